"""The first page, with the earlier runs, and the page of one run."""

from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug import Response

from tas_bench._base.errors import InputError
from tas_bench._console.station import station
from tas_bench._storage.run_folder import MANIFEST, SUMMARY

routes = Blueprint("run", __name__)
_JOBS_SHOWN = 5


@routes.get("/")
def home() -> str:
    jobs = station().jobs.all()
    checks = [job for job in jobs if job.record.command in ("check", "safe")][:_JOBS_SHOWN]
    chosen = request.args.to_dict()
    if after := chosen.get("after"):
        chosen = _choices_of(after) | chosen
    contents, runs = station().folder.contents(), station().runs()
    return render_template("home.html", contents=contents, chosen=chosen, runs=runs, checks=checks)


def _choices_of(run: str) -> dict[str, str]:
    """What a run was started with, as far as that is still in the folder."""
    folder, manifest = station().folder, station().view(run).manifest
    inputs = [folder.name_of(path) for path in manifest.input_digests]
    own_procedure = next((name for name in folder.contents().procedures if name in inputs), None)
    return {
        "device": next(filter(None, map(folder.name_of, manifest.device.sources[:1])), ""),
        "bench": station().bench_of(run) or "sim",
        "procedure": own_procedure or manifest.rulebook.name,
    }


@routes.get("/run/<path:run>/")
def live(run: str) -> str:
    station().view(run)
    return render_template("run.html", run=run)


@routes.get("/messages.json")
def messages() -> dict[str, object]:
    """What the last sitting printed, and whether it refused to begin."""
    folder = station().folder
    job, path = station().jobs.latest(request.args["run"], "run", "resume"), folder.inside(request.args["run"])
    if job is None or not job.spoke_since(path / MANIFEST):
        return {"text": "", "refused": False}
    return {"text": folder.shorten(job.messages()), "refused": job.exit_status == 2 and job.spoke_since(path / SUMMARY)}


@routes.post("/resume")
def resume() -> Response:
    run = request.form["run"]
    station().folder.run(run)
    flags = [f"--{flag}" for flag in ("retry", "unattended") if flag in request.form]
    with station().starting:
        if any(activity.run == run for activity in station().activities()):
            raise InputError(f"{run} is already running.")
        station().jobs.start("resume", [f"./{run}", *flags], run, station().bench_of(run))
    return redirect(url_for("run.live", run=run), 303)
