"""A run's report: its details, the commands that write it and the reviewer's package, and their files."""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import tomli_w
from flask import Blueprint, abort, redirect, render_template, request, send_file, url_for
from werkzeug import Response

from tas_bench._base.errors import InputError
from tas_bench._console import uploads
from tas_bench._console.details_form import DetailsForm, Field
from tas_bench._console.station import station
from tas_bench._inputs.toml_file import read_toml
from tas_bench._report.details import read_details
from tas_bench._storage.disk import sha256_of, write_atomically
from tas_bench._storage.run_folder import SUMMARY

routes = Blueprint("report", __name__)
_DETAILS, _PACKAGES = "details.toml", "packages"
_CHANGED = "The details were changed elsewhere since this page was opened. To replace those changes, save again."
_KINDS = {"pdf": "Report as PDF", "docx": "Report for Word", "html": "Report as HTML", "zip": "Reviewer's package"}


def _file(run: str, kind: str) -> Path:
    folder = station().folder
    path = folder.run(run)
    return folder.inside(f"{_PACKAGES}/{run}.zip") if kind == "zip" else folder.inside(path / f"report.{kind}")


def _downloads(run: str) -> list[dict[str, Any]]:
    sources = [path for name in (SUMMARY, _DETAILS) if (path := station().folder.run(run) / name).exists()]
    changed_s = max((path.stat().st_mtime for path in sources), default=0.0)
    stats = {kind: path.stat() for kind in _KINDS if (path := _file(run, kind)).is_file()}
    return [
        {
            "kind": kind,
            "title": _KINDS[kind],
            "megabytes": stat.st_size / 1e6,
            "written": datetime.fromtimestamp(stat.st_mtime, UTC),
            "is_stale": stat.st_mtime < changed_s,
        }
        for kind, stat in stats.items()
    ]


def _form(run: str, values: dict[str, Any]) -> DetailsForm:
    jobs = (job for job in station().jobs.all() if job.record.run == run and job.record.command == "report")
    manifest = station().view(run).manifest
    results = (job.result() for job in jobs if job.record.started_utc > manifest.started_utc)
    result: dict[str, Any] = next(filter(None, results), {})
    return DetailsForm(manifest, values, result.get("missing", {}))


def _saved(run: str, like: str | None = None) -> dict[str, Any]:
    """The details of `like`, which is usually the run itself, with its files named from the run's folder."""
    folder = station().folder
    source, target = folder.run(like or run), folder.run(run)
    values = read_toml(source / _DETAILS) if (source / _DETAILS).exists() else {}
    if source == target:
        return values

    def moved(field: Field) -> str:
        is_file = field.kind in ("picture", "file") and field.value
        return _relative(source / field.value, target) if is_file else field.value

    return _form(run, values).filled(moved)


def _version(run: str) -> str:
    path = station().folder.run(run) / _DETAILS
    return sha256_of(path) if path.exists() else ""


def _relative(path: Path, start: Path) -> str:
    return Path(os.path.relpath(station().folder.inside(path), start)).as_posix()


def _page(run: str, values: dict[str, Any], error: str | None = None) -> str:
    folder, view = station().folder, station().view(run)
    state = view.state()
    job = station().jobs.latest(run, "report", "package")
    arguments = job.record.arguments if job else ()
    return render_template(
        "report.html",
        run=run,
        state=state,
        form=_form(run, values),
        error=error,
        version=_version(run),
        job=job if job and job.record.started_utc > view.manifest.started_utc else None,
        busy=bool(job and job.is_running),
        downloads=_downloads(run),
        template=next((word.partition("./")[2] for word in arguments if word.startswith("--template=")), ""),
        templates=folder.contents().templates,
        others=[other for other in folder.runs() if other != run and (folder.root / other / _DETAILS).exists()],
    )


@routes.get("/report/<path:run>/")
def report(run: str) -> str:
    return _page(run, _saved(run, request.args.get("like")))


@routes.post("/report/<path:run>/")
def write(run: str) -> Response | tuple[str, int]:
    """Save the details, and then start the command that the button names."""
    folder = station().folder
    path, values = folder.run(run), _saved(run, request.args.get("like"))
    problems = [] if request.form.get("version", _version(run)) == _version(run) else [_CHANGED]

    def entered(field: Field) -> str:
        text = request.form.get(field.name, field.value)
        try:
            if field.kind == "picture" and (upload := request.files.get(field.name)):
                return _relative(uploads.add_picture(folder, upload), path)
            if field.kind in ("picture", "file") and text.strip():
                return _relative(path / text.strip().replace("\\", "/"), path)
        except InputError as error:
            problems.append(str(error))
            return field.value
        return text

    values = _form(run, values).filled(entered)
    try:
        if problems:
            raise InputError("\n".join(problems))
        _save(run, values)
    except InputError as error:
        return _page(run, values, str(error)), 400
    if command := request.form.get("command"):
        _start(run, command)
    return redirect(url_for("report.report", run=run), 303)


def _save(run: str, values: dict[str, Any]) -> None:
    """The file is replaced only by details that `report` would take, and only if they differ."""
    if values == _saved(run):
        return
    path = station().folder.run(run) / _DETAILS
    with station().starting:
        write_atomically(draft := path.with_name(f".{_DETAILS}"), content := tomli_w.dumps(values).encode())
        try:
            read_details(draft, [station().view(run).manifest])
        except InputError as error:
            raise InputError(str(error).replace(str(draft), "The form")) from error
        finally:
            draft.unlink()
        write_atomically(path, content)


def _start(run: str, command: str) -> None:
    folder, jobs = station().folder, station().jobs
    arguments = [f"./{run}"]
    if (folder.run(run) / _DETAILS).exists():
        arguments.append(f"--details=./{run}/{_DETAILS}")
    if template := request.form.get("template"):
        arguments.append(f"--template={folder.argument(template, folder.contents().templates, 'template')}")
    with station().starting:
        if (job := jobs.latest(run, "report", "package")) and job.is_running:
            raise InputError("The details are saved, but the report is still being written. Try again after it.")
        if command == "package":
            (package := _file(run, "zip")).parent.mkdir(parents=True, exist_ok=True)
            jobs.start("package", [*arguments, f"--out=./{folder.name_of(package)}"], run)
        else:
            jobs.start("report", [*arguments, "--json"], run)


@routes.get("/download/<kind>/<path:run>")
def download(kind: str, run: str) -> Response:
    if kind not in _KINDS or not (path := _file(run, kind)).is_file():
        abort(404)
    name = f"{Path(run).name}-{'package' if kind == 'zip' else 'report'}.{kind}"
    response = send_file(path, as_attachment=True, download_name=name)
    response.headers["Content-Security-Policy"] = "sandbox"
    return response
