"""A run as JUnit XML, for a CI server.

The file is replaced at the start and after each attempt, so it is current even if the run is killed. A `fail` is a
`failure` element. A test that is `invalid`, `error`, or chosen but not run is an `error` element. A test that was not
chosen is `skipped`. A bench that could not be made safe adds an error named `safe-state`. The suite's properties are
`verdict`, `campaign_verdict`, `simulated` and `seed`.
"""

import os
import re
from pathlib import Path
from xml.etree import ElementTree

from tas_bench._base.errors import InputError
from tas_bench._model.base import Verdict
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import RunObserver
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._observers.outcome import advice_if_unsafe, headline
from tas_bench._observers.replaced_file import ReplacedFile

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class JUnitFile(RunObserver):
    """The observer that writes JUnit XML.

    It does so at the start and after each attempt, so that a killed run never leaves a file that looks like a pass.
    """

    def __init__(self, path: Path | str) -> None:
        self._path = Path(path).absolute()
        self._file: ReplacedFile | None = None
        nearest = next((folder for folder in self._path.parents if folder.exists()), self._path)
        if self._path.is_dir():
            raise InputError(f"{path}: is a folder; name the JUnit file itself")
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{path}: the JUnit file cannot be written, because {nearest} is not a writable folder")

    def run_started(self, folder: Path, manifest: RunManifest, summary: Summary) -> None:
        self._write(summary)

    def attempt_finished(self, test: PlannedTest, attempt: AttemptSummary, summary: Summary) -> None:
        self._write(summary)

    def run_finished(self, summary: Summary) -> None:
        self._write(summary)
        file, self._file = self._file, None
        if file is not None:
            file.finish()

    def _write(self, summary: Summary) -> None:
        root = ElementTree.Element("testsuites", name="tas-bench")
        root.append(_suite(summary))
        ElementTree.indent(root)
        text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
        self._file = self._file or ReplacedFile(self._path)
        self._file.write(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'.encode())


def _suite(summary: Summary) -> ElementTree.Element:
    suite = ElementTree.Element("testsuite", name=summary.device_name + (" (simulated)" if summary.simulated else ""))
    facts = {
        "verdict": summary.verdict,
        "campaign_verdict": summary.campaign_verdict,
        "simulated": str(summary.simulated).lower(),
        "seed": summary.seed,
        "shard": summary.shard,
        "stopped_because": summary.stopped_because,
    }
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in facts.items():
        if value is not None:
            ElementTree.SubElement(properties, "property", name=name, value=str(value))

    def case(name: str, group: str, duration_s: float = 0.0) -> ElementTree.Element:
        classname = f"tas-bench-simulated.{group}" if summary.simulated else f"tas-bench.{group}"
        return ElementTree.SubElement(suite, "testcase", name=name, classname=classname, time=f"{duration_s:.3f}")

    for test in summary.tests:
        element = case(test.id, test.measurement, test.duration_s)
        if test.verdict != Verdict.PASS:
            tag = "failure" if test.verdict == Verdict.FAIL else "error"
            message = test.reasons[0] if test.reasons else test.verdict.value
            ElementTree.SubElement(element, tag, type=test.verdict.value, message=message).text = "\n".join(
                test.reasons
            )
        lines = [f"max_ratio: {test.max_ratio}", f"attempts: {len(test.attempts)}", f"file: {test.file}"]
        lines += [f"warning: {warning}" for warning in test.warnings]
        ElementTree.SubElement(element, "system-out").text = "\n".join(lines)
    for missing in summary.not_run:
        # CI servers show a skip as success, and a test that this run was to carry out is never that.
        tag, kind = ("error", {"type": "not-run"}) if missing.chosen else ("skipped", {})
        ElementTree.SubElement(case(missing.id, missing.measurement), tag, kind, message=missing.why)
    for resting in summary.covered:
        message = f"Covered by the reference's {', '.join(resting.by)}."
        ElementTree.SubElement(case(resting.id, resting.measurement), "skipped", message=message)
    for test_id in summary.kept:
        ElementTree.SubElement(case(test_id, "kept"), "skipped", message="Its pass in an earlier run is kept.")
    for test_id in summary.standing_failures:
        message = "It failed in an earlier run, and nothing has superseded that."
        ElementTree.SubElement(case(test_id, "earlier"), "failure", type="fail", message=message)
    if summary.unsafe:
        message = " ".join([*summary.unsafe, advice_if_unsafe()])
        ElementTree.SubElement(case("safe-state", "bench"), "error", type="unsafe", message=message)
    ElementTree.SubElement(suite, "system-out").text = headline(summary)
    for name, path in {"tests": "", "failures": "/failure", "errors": "/error", "skipped": "/skipped"}.items():
        suite.set(name, str(len(suite.findall(f"testcase{path}"))))
    suite.set("time", f"{sum(test.duration_s for test in summary.tests):.3f}")
    return suite
