"""Plays a small run to observers, and keeps its folder as the runner does."""

import time
from datetime import UTC, datetime

from tas_bench._model.base import Verdict
from tas_bench._model.bench import Bench
from tas_bench._model.progress import Reading
from tas_bench._model.summary import AttemptSummary, NotRun, RunManifest, Summary, TestSummary
from tests.bench.planner.tables import device, row
from tests.planning import make_plan

AWKWARD = "<img src=x> [/bold] \x1b[2J & 天线"


def eventually(condition):
    deadline_s = time.monotonic() + 20
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return result


class PlayedRun:
    def __init__(self, folder, observer, chosen=None):
        dut = device(row("lte2"))
        self.folder, self.observer, self.plan = folder, observer, make_plan(dut)
        self.manifest = RunManifest(
            software_version="0", started_utc=datetime.now(UTC), seed=7, device=dut, plan=self.plan,
            bench=Bench(instruments={}, simulated=True), chosen=[test.id for test in self.plan.tests[:chosen]],
        )  # fmt: skip
        self.done = []
        (folder / "run.json").write_text(self.manifest.model_dump_json(), encoding="utf-8")
        observer.run_started(folder, self.manifest, self.summary())

    def summary(self, **others):
        left = [
            NotRun(**test.model_dump(), why="Not reached.", chosen=test.id in self.manifest.chosen)
            for test in self.plan.tests[len(self.done) :]
        ]
        verdicts = [test.verdict for test in self.done]
        summary = Summary(
            verdict=Verdict.worst(*verdicts, *(Verdict.INVALID for test in left if test.chosen)),
            campaign_verdict=Verdict.worst(*verdicts, *(Verdict.INVALID for _ in left)),
            simulated=True, seed=7, device_name="test", finished=not any(test.chosen for test in left),
            run_sha256="0", tests=self.done, not_run=left, **others,
        )  # fmt: skip
        (self.folder / "draft").write_text(summary.model_dump_json(), encoding="utf-8")
        (self.folder / "draft").replace(self.folder / "summary.json")
        return summary

    def start(self):
        self.test, self.time_s = self.plan.tests[len(self.done)], 0.0
        self.observer.attempt_started(self.test, 1, 3600)

    def read(self, duration_s, level=0.1, ratio=0.5, step_s=0.25):
        for _ in range(round(duration_s / step_s)):
            self.time_s += step_s
            self.observer.reading(Reading(self.time_s, level, level, 0.2, 0.125, ratio, ratio, ratio > 1, 600, 3600))

    def finish(self, verdict, status="completed", **others):
        result = {"verdict": verdict, "max_ratio": 0.5, "file": "a.h5", "duration_s": self.time_s, **others}
        attempt = AttemptSummary(
            **result, attempt=1, simulated=True, sha256="0", status=status, started_utc=datetime.now(UTC)
        )
        self.done.append(TestSummary(**self.test.model_dump(), **result, attempts=[attempt]))
        self.observer.attempt_finished(self.test, attempt, self.summary())

    def play(self, verdict, **others):
        self.start()
        self.read(5)
        self.finish(verdict, **others)

    def end(self, **others):
        self.observer.run_finished(self.summary(**others))
