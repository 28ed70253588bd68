"""What a reviewer needs beyond the results: results from elsewhere, all warnings, every attempt, and how to verify."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date
from pathlib import PureWindowsPath

from tas_bench._base.wording import describe_duration
from tas_bench._model.base import Verdict
from tas_bench._model.health import HEALTH_NOTE, HealthReading
from tas_bench._model.record import Note
from tas_bench._plot import chart_of_trace
from tas_bench._report.attachments import ExternalResult
from tas_bench._report.document import Span, TableRow, TextLike, as_text, prose
from tas_bench._report.draft import NONE, Draft, outcome
from tas_bench._report.filing import days_in_use, deviations
from tas_bench._report.model import EXTERNAL_CHAPTER, Report, ReportedTest, labels
from tas_bench._report.runs import ReportedRun
from tas_bench._report.sections import earlier
from tas_bench._report.sections.method import instruments_of
from tas_bench._report.sections.results import ratio_of
from tas_bench._storage import run_folder
from tas_bench._version import __version__

_MARK = "Not measured by this bench"


def records(draft: Draft, report: Report) -> None:
    """The last chapters of every form."""
    earlier.chapter(draft, report)
    chapter = report.form.records
    external(draft, report)
    if report.attachments.photos:
        draft.heading("P", "Photographs", new_page=True)
    for bitmap, photo in zip(report.attachments.photos, report.details.photos, strict=True):
        draft.photo(bitmap, photo.caption)
    draft.heading(chapter, "Records")
    draft.heading(f"{chapter}a", "Warnings and deviations")
    draft.table(
        "Deviations, with the laboratory's reasons",
        [("Deviation", "<1"), ("Reason", "<1")],
        [(each.text, draft.need(each.reason, each.table, each.key)) for each in deviations(report)],
    )
    warnings = [*_run_warnings(report), *_test_warnings(report)]
    draft.say("No warning changes a verdict." if warnings else "There were no warnings.")
    draft.table("All warnings, of every attempt", [("About", "<1.2"), ("Warning", "<5.8")], warnings)
    _attempts(draft, report)
    _health(draft, report)
    _verification(draft, report)
    if draft.missing:
        draft.heading(f"{chapter}d", "Details yet to be supplied")
        draft.say("The report marks each missing detail. Give them in a TOML file, with {}.", Span("--details", "code"))
        rows = [(Span(table, "code"), Span(", ".join(keys), "code")) for table, keys in draft.missing.items()]
        draft.table("Missing details", [("Table", "<2"), ("Keys", "<5")], rows)


def _run_warnings(report: Report) -> Iterator[tuple[str, str]]:
    yield from dict.fromkeys(("Device table", text) for run in report.runs for text in run.manifest.device.warnings)
    yield from dict.fromkeys(("Plan", text) for run in report.runs for text in run.manifest.plan.warnings)
    for run in report.runs:
        summary = run.summary
        texts = [f"The run stopped early: {summary.stopped_because}"] if summary.stopped_because else []
        texts += [] if summary.finished else ["The run is not finished."]
        texts += [f"The bench could not be made safe: {step}" for step in summary.unsafe]
        if run.manifest.plan.omitted != report.runs[-1].manifest.plan.omitted or _required(run) != _required(
            report.runs[-1]
        ):
            texts.append("Its plan differs from that of the latest run, which says what is required.")
        yield from ((f"Run {run.number}", text) for text in texts)
    for item in instruments_of(report):
        if item.calibration_date and item.calibration_date > min(days_in_use(report, item), default=date.max):
            yield item.name, f"It was used before its calibration date, {item.calibration_date}."


def _required(run: ReportedRun) -> set[str]:
    return {test.id for test in run.manifest.plan.tests if test.kind in run.manifest.rulebook}


def _test_warnings(report: Report) -> Iterator[tuple[str, str]]:
    found: dict[str, list[ReportedTest]] = {}
    for test, attempt in report.attempts:
        result, texts = attempt.result, list(attempt.result.warnings)
        budget_db = report.budget(report.run_of(attempt), test.plan.measurement).expanded_db
        if budget_db != result.uncertainty_db:
            # The run warned by a budget that the details have replaced, and that the report does not show.
            texts = [each.text for each in result.found("warning") if each.code != "margin-within-uncertainty"]
            if result.margin_db is not None and abs(result.margin_db) < budget_db:
                texts.append(
                    f"The margin is smaller than the uncertainty of {budget_db:.2f} dB in {report.form.uncertainty}."
                )
        if test.verdict == "pass" and attempt is test.attempts[-1] and result.verdict is not Verdict.PASS:
            texts.append("An attempt after the one that passed gave no valid result.")
        for text in texts:
            found.setdefault(text, []).append(test)
    yield from ((labels(tests), text) for text, tests in found.items())


def _attempts(draft: Draft, report: Report) -> None:
    draft.heading(f"{report.form.records}b", "Every attempt")
    rows: list[TableRow | list[TextLike]] = []
    for test, attempt in report.attempts:
        result = attempt.result
        digest = Span(attempt.sha256, "code") if attempt.sha256 else Span("No digest was recorded.")
        rows.append(
            [
                *(test.label, f"{attempt.run_number} / {attempt.number}"),
                f"{attempt.started_utc.astimezone(UTC):%Y-%m-%d %H:%M}\n{describe_duration(attempt.duration_s)}",
                *(ratio_of(result), outcome(result.verdict.value)),
                prose("{}\n{}", attempt.file, digest),
            ]
        )
        if result.reasons and attempt is not test.standing:
            rows.append(TableRow((as_text(" ".join(result.reasons)),)))
    draft.say("This table lists every attempt, with any result." if rows else "No attempt was made.")
    draft.table(
        "Attempts, with the SHA-256 digest of each file",
        [
            *(("Test", "<0.38"), ("Run / attempt", "^0.55"), ("Start (UTC), duration", "<1.03"), ("Ratio", ">0.52")),
            *(("Result", "^0.52"), ("File and digest", "<4")),
        ],
        rows,
    )


def _health(draft: Draft, report: Report) -> None:
    rows: list[list[TextLike]] = []
    for test, attempt in report.attempts:
        if notes := [note for note in attempt.of(Note) if note.code == HEALTH_NOTE]:
            first, *last = (HealthReading(**note.numbers) for note in notes)
            waited = describe_duration(first.waited_s) if first.waited_s else NONE
            number = f"{attempt.run_number} / {attempt.number}"
            rows.append([test.label, number, waited, str(first), str(last[-1]) if last else NONE])
    draft.table(
        "The device's battery and temperature in each attempt",
        [
            ("Test", "<0.5"),
            ("Run / attempt", "^0.8"),
            ("Rest before", "<1"),
            ("At the start", "<2"),
            ("At the end", "<2"),
        ],
        rows,
    )


def _verification(draft: Draft, report: Report) -> None:
    draft.heading(f"{report.form.records}c", "Recomputing the verdicts")
    draft.say(
        "Each attempt has one HDF5 file. It holds the raw samples and everything else that the verdict needs. The "
        "command below checks the digest of every file in a run's folder, and computes every verdict again from the "
        "samples. tas-bench {} made this check when it wrote this report.",
        __version__,
    )
    for run in report.runs:
        draft.heading("", f"Run {run.number}")
        draft.facts(_about(run))
        differences = [(difference,) for difference in run.differences]
        draft.table(f"Differences found in run {run.number}", [("Difference", "<1")], differences)


def _about(run: ReportedRun) -> Iterator[tuple[TextLike, TextLike]]:
    manifest, summary, name = run.manifest, run.summary, run.folder.resolve().name
    word = name if re.fullmatch(r"\w[\w.-]*", name) else "FOLDER"
    yield "Folder", name
    yield "Command", Span(f"tas-bench verify {word}", "code")
    yield "Outcome", Span("not verified", "bad") if run.differences else Span("verified", "good")
    started = f"{manifest.started_utc.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    shard = f", shard {manifest.shard}" if manifest.shard else ""
    yield "Started", f"{started}, by tas-bench {manifest.software_version}, with seed {manifest.seed}{shard}"
    yield "Bench", manifest.bench.name
    if run.simulated:
        words = ["Yes."]
        words += [f"Algorithm: {PureWindowsPath(manifest.sim_algorithm).name}."] if manifest.sim_algorithm else []
        words += ["The device and its RF paths had realistic imperfections."] if manifest.sim_lifelike else []
        words += ["The simulated unit was not as the device table declares."] if manifest.sim_unit else []
        words += [f"Injected faults: {', '.join(manifest.sim_faults)}."] if manifest.sim_faults else []
        yield "Simulated", " ".join(words)
    digests = [
        (run_folder.SUMMARY, run.summary_sha256),
        (run_folder.MANIFEST, summary.run_sha256),
        (run_folder.TRAFFIC, summary.traffic_sha256),
        # This form of path splits at either slash, so a run from any system shows only the file's name.
        *((PureWindowsPath(file).name, digest) for file, digest in manifest.input_digests.items()),
    ]
    yield from ((f"SHA-256 of {file}", Span(digest, "code")) for file, digest in digests if digest)


def external(draft: Draft, report: Report) -> None:
    if not report.attachments.external:
        return
    draft.heading(EXTERNAL_CHAPTER, "Results that were not measured by this bench")
    draft.say(
        "The laboratory supplied these results. tas-bench computed the rolling mean of each log with the laboratory's "
        "figures. It cannot check how a log was recorded, what was requested, or what a cited report says."
    )
    for result in report.attachments.external:
        draft.heading("", f"{result.label}: {{}}", result.given.radio)
        facts: list[tuple[TextLike, TextLike]] = [("Source", Span(_MARK, "open"))]
        texts = {"Description": result.given.description, "Cited report": result.given.report}
        draft.facts([*facts, *((name, text) for name, text in texts.items() if text), *_about_the_log(result)])
        if result.plot:
            title = f"{result.label}  {result.given.radio}. {_MARK}"
            chart = chart_of_trace(replace(result.plot, title=title, cites_equations=False))
            draft.figure(chart, prose("{}, {}. {}.", result.label, result.given.radio, _MARK))


def _about_the_log(result: ExternalResult) -> list[tuple[TextLike, TextLike]]:
    if result.evaluation is None or result.file is None:
        return []
    ruling, read = result.evaluation.result, result.evaluation.read
    return [
        ("Log", prose("{}\n{}", result.file.name, Span(result.sha256 or "", "code"))),
        ("Result", prose("{}, with a ratio of {}", outcome(ruling.verdict.value), ratio_of(ruling))),
        *([("Frequency", f"{mhz:g} MHz")] if (mhz := result.given.frequency_mhz) else []),
        ("Window", " and ".join(f"{window_s:g} s" for window_s in result.evaluation.windows_s)),
        *((key.replace("_", " ").capitalize(), read[key]) for key in ("power", "point_sar", "limit") if read.get(key)),
        *((finding.effect.capitalize(), finding.text) for finding in ruling.findings),
    ]
