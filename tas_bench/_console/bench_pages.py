"""What every page offers: the prompts, the stop and the safe state. Also the page of a job."""

from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from werkzeug import Response

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError
from tas_bench._console.station import Activity, station
from tas_bench._storage import mailbox
from tas_bench._storage.run_folder import MANIFEST

routes = Blueprint("bench", __name__)
_TITLES = {"check": "The check of", "safe": "The safe state of"}


@routes.get("/activities.json")
def activities() -> list[dict[str, Any]]:
    return [_shown(activity) for activity in station().activities(fresh=False)]


def _shown(activity: Activity) -> dict[str, Any]:
    desk, now = mailbox.read_desk(activity.mailbox), RealClock().utc_now()
    job, prompt = activity.job, desk.prompt
    return {
        "id": activity.id,
        "title": activity.run or (job and f"{_TITLES[job.record.command]} {job.record.bench}"),
        "address": url_for("bench.job", job_id=job.id) if job else url_for("run.live", run=activity.run),
        "stopping": mailbox.is_asked_to_stop(activity.mailbox),
        "prompt": prompt and {"id": prompt.id, "text": prompt.text, "left_s": (prompt.ends_utc - now).total_seconds()},
        "told": desk.told_utc and {"text": desk.told, "age_s": (now - desk.told_utc).total_seconds()},
    }


def _chosen_activity() -> Activity:
    for activity in station().activities():
        if activity.id == request.form["activity"]:
            return activity
    raise InputError("It is no longer running.")


@routes.post("/answer")
def answer() -> dict[str, Any]:
    """An answer names its prompt, so one from a stale tab never confirms a later step."""
    activity, text = _chosen_activity(), request.form.get("text", "")[:2000]
    prompt = mailbox.read_desk(activity.mailbox).prompt
    if prompt and prompt.action == "sar-export" and (file := text.strip("\"' ")):
        text = str(station().folder.inside(file))
    if not prompt or prompt.id != request.form["prompt"] or not mailbox.send_answer(activity.mailbox, prompt, text):
        raise InputError("This prompt has already been answered.")
    return {}


@routes.post("/stop")
def stop() -> dict[str, Any]:
    mailbox.ask_to_stop(_chosen_activity().mailbox)
    return {}


@routes.post("/safe")
def make_safe() -> Response:
    folder = station().folder
    if bench := request.form.get("bench"):
        folder.argument(bench, [name for name in folder.contents().benches if name != "sim"], "bench file")
    jobs = station().make_safe(bench)
    return redirect(url_for("bench.safe", job=[job.id for job in jobs]), 303)


@routes.get("/safe")
def safe() -> str:
    jobs = [job for job in station().jobs.all() if job.id in request.args.getlist("job")]
    benches = [name for name in station().folder.contents().benches if name != "sim"]
    going = station().may_transmit()
    busy = going or any(job.is_running for job in jobs)
    return render_template("safe.html", jobs=jobs, benches=benches, going=going, busy=busy)


@routes.get("/job/<job_id>")
def job(job_id: str) -> Response | str:
    shown = next((job for job in station().jobs.all() if job.id == job_id), None) or abort(404)
    busy, record = shown.is_running, shown.record
    if record.command == "safe":
        return redirect(url_for("bench.safe", job=job_id))
    if record.command in ("run", "resume") and (station().folder.inside(record.run or "") / MANIFEST).exists():
        return redirect(url_for("run.live", run=record.run))
    return render_template("job.html", job=shown, busy=busy, result=shown.result())
