"""The plan as a timeline of the night, and the check and the run that start from it."""

import itertools
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug import Response

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError
from tas_bench._base.wording import counted
from tas_bench._console.device_pages import tables_of
from tas_bench._console.folder import plain_name
from tas_bench._console.station import station
from tas_bench._model.device import NotCovered, untested_radios
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rework import Rework

routes = Blueprint("plan", __name__)
_CHOICES = ("device", "bench", "procedure", "after", "keep", "shortest")


@dataclass(frozen=True)
class Slot:
    """A test's place in the night. One that the bench cannot run takes no time."""

    test: PlannedTest
    start_s: float
    length_s: float

    @property
    def visits_s(self) -> list[float]:
        return [self.start_s + time_s for time_s in self.test.operator_times_s]


@dataclass(frozen=True)
class Timeline:
    slots: list[Slot]
    start: datetime

    @classmethod
    def of(cls, tests: list[PlannedTest], start: datetime) -> "Timeline":
        lengths_s = [0.0 if test.obstacle else test.estimated_duration_s for test in tests]
        return cls(list(map(Slot, tests, itertools.accumulate(lengths_s, initial=0.0), lengths_s)), start)

    @property
    def length_s(self) -> float:
        return sum(slot.length_s for slot in self.slots)

    @property
    def attended(self) -> list[Slot]:
        return [slot for slot in self.slots if slot.test.operator_steps and slot.length_s]

    @property
    def visits_s(self) -> list[int]:
        """When a person is needed. The end of one test and the start of the next are one visit."""
        return sorted({round(time_s) for slot in self.attended for time_s in slot.visits_s})

    @property
    def longest_alone(self) -> tuple[float, float]:
        """The length and the start of the longest time between two visits."""
        return max((end - start, start) for start, end in itertools.pairwise([0, *self.visits_s, self.length_s]))

    def at(self, time_s: float) -> datetime:
        return self.start + timedelta(seconds=time_s)

    def percent(self, time_s: float) -> str:
        return f"{100 * time_s / (self.length_s or 1):.3f}%"


def _choices() -> dict[str, Any]:
    return {name: given for name in _CHOICES if any(given := request.values.getlist(name))}


def _bench_arguments() -> list[str]:
    """Those that `plan`, `check` and `run` share. Only files that the folder lists can be named."""
    folder, given = station().folder, request.values
    contents = folder.contents()
    device = folder.argument(given.get("device", ""), contents.devices, "device")
    tables_of(given["device"])
    bench = folder.argument(given.get("bench", ""), contents.benches, "bench")
    procedure = folder.argument(given.get("procedure", "spr-004"), contents.procedures, "procedure")
    return [device, f"--bench={bench}", f"--procedure={procedure}", *(["--shortest"] if given.get("shortest") else [])]


def _plan_arguments() -> list[str]:
    arguments, given = _bench_arguments(), request.values
    if after := given.get("after"):
        station().folder.run(after)
        if "," in after:
            raise InputError(f"{after}: a comma separates runs, so rename this folder first")
        arguments += [f"--after=./{after}", *(f"--keep={kind}" for kind in given.getlist("keep"))]
    return arguments


@routes.get("/plan")
def plan() -> str:
    made = station().jobs.ask("plan", *_plan_arguments())
    now = RealClock().utc_now().astimezone()
    timeline = Timeline.of([PlannedTest.model_validate(test) for test in made["tests"]], now)
    stem = "".join(each if each.isalnum() else "-" for each in Path(request.args["device"]).stem)[:60].strip("-")
    name = station().folder.unused("runs", f"{stem or 'run'}-{now:%Y-%m-%d}").name
    untested = untested_radios([NotCovered.model_validate(row) for row in made["not_covered"]])
    made["not_covered"] = [f"{radio}: {radio.why}" for radio in untested]
    rework = _shown_rework(Rework.model_validate(made["rework"])) if made["rework"] else {}
    return render_template("plan.html", plan=made, timeline=timeline, choices=_choices(), name=name, **rework)


def _shown_rework(rework: Rework) -> dict[str, Any]:
    earlier = [decision.earlier for decision in rework.decisions if decision.earlier]
    causes = Counter(each.why for each in rework.decided("measured"))
    return {
        "rejudged": [f"{each.id}: {each.why}" for each in rework.decided("rejudged")],
        "kept": [f"{each.id}: {each.why}" for each in rework.decided("kept")],
        "causes": [f"{counted(count, 'test')}: {why}" for why, count in causes.items()],
        "has_new_firmware": any(change.kind == "firmware" for each in rework.decisions for change in each.changes),
        "left_behind": _failed_runs_outside(rework),
        "standing": sorted({failure.result.id for failure in rework.failures if not failure.changes}),
        "kinds": sorted({test.kind for test in earlier} - {failure.result.kind for failure in rework.failures}),
    }


def _failed_runs_outside(rework: Rework) -> list[str]:
    """Those of the same device and procedure in the folder, whose failures its report would not show."""
    runs = [run for run in station().runs() if "problem" not in run]
    inside = {run.started_utc for run in rework.runs}
    alike = {(run["device"], run["procedure"], run["simulated"]) for run in runs if run["started_utc"] in inside}
    return [
        run["name"]
        for run in runs
        if run["started_utc"] not in inside and (run["device"], run["procedure"], run["simulated"]) in alike
        if any(test["status"] == "fail" for test in run["tests"])
    ]


@routes.post("/check")
def check() -> Response:
    arguments, bench = [*_bench_arguments(), "--json"], request.form["bench"]
    with station().starting:
        _refuse_if_in_use(bench)
        job = station().jobs.start("check", arguments, None, bench, url_for("plan.plan", **_choices()))
    return redirect(url_for("bench.job", job_id=job.id), 303)


@routes.post("/start")
def start() -> Response:
    form, bench = request.form, request.form.get("bench", "")
    run = f"runs/{plain_name(form.get('name', ''), 'a run')}"
    arguments = [*_plan_arguments(), f"--out=./{run}"]
    if len(tests := form.getlist("test")) < form.get("test_count", 0, int):
        if not tests:
            raise InputError("Choose at least one test.")
        arguments.append(f"--test={','.join(tests)}")
    if form.get("after"):
        arguments.append(f"--reason={form.get('reason', '')}")
    arguments += [f"--{flag}" for flag in ("unattended", "fail-fast") if flag in form]
    if any("\0" in word for word in arguments):
        raise InputError("The form holds a control character.")
    with station().starting:
        if station().folder.inside(run).exists() or any(each.run == run for each in station().activities()):
            raise InputError(f"{run} already exists. Give the run another name.")
        _refuse_if_in_use(bench)
        job = station().jobs.start("run", arguments, run, bench, url_for("plan.plan", **_choices()))
    return redirect(url_for("bench.job", job_id=job.id), 303)


def _refuse_if_in_use(bench: str) -> None:
    """The command would refuse too, but only once the other has come as far as its instruments."""
    for activity in station().activities():
        if bench != "sim" and activity.job and activity.job.record.bench == bench:
            user = activity.run or f"tas-bench {activity.job.record.command}"
            raise InputError(f"{bench} is in use by {user}. Wait for its end, or stop it.")
