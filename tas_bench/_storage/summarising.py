"""From attempts to the verdicts of tests and of the run. `verify` repeats the same steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._model.base import Verdict
from tas_bench._model.health import HEALTH_NOTE, HealthReading
from tas_bench._model.plan import PlannedTest, ReferenceRun
from tas_bench._model.record import Ended, Finding, LevelCheckPutOff, Note, Ruling
from tas_bench._model.summary import AttemptSummary, ClosingCheck, NotRun, RunManifest, Summary, TestSummary
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.sharing import digest_of

Attempts = Mapping[str, Sequence[AttemptSummary]]
"""By test id, in order."""
NOT_CLOSED = "It passed, but the closing level check of its cabling is still to be made. Resume the run."


def summarise_attempt(folder: Path, file: str) -> AttemptSummary:
    with open_attempt(folder / file) as attempt:
        ended = next((event for event in attempt.events if isinstance(event, Ended)), None)
        if attempt.result is None or ended is None:
            raise InputError(f"{folder / file}: is not finished: resume the run")
        notes = [event for event in attempt.events if isinstance(event, Note)]
        return AttemptSummary(
            **dict(attempt.result),
            attempt=attempt.header.attempt,
            file=file,
            sha256=digest_of(folder / file),
            status=ended.status,
            script_mistake=ended.script_mistake,
            simulated=attempt.header.simulated,
            started_utc=attempt.header.started_utc,
            duration_s=ended.time_s - min(0.0, attempt.events[0].time_s),
            needs_closing_check=any(isinstance(event, LevelCheckPutOff) for event in attempt.events),
            health=tuple(HealthReading(**note.numbers) for note in notes if note.code == HEALTH_NOTE),
        )


def standing(attempts: Sequence[AttemptSummary]) -> AttemptSummary:
    """A failure stands whatever follows it."""
    return next((attempt for attempt in attempts if attempt.verdict is Verdict.FAIL), attempts[-1])


def has_verdict(attempts: Sequence[AttemptSummary]) -> bool:
    return bool(attempts) and standing(attempts).verdict in (Verdict.PASS, Verdict.FAIL)


def is_settled(attempts: Sequence[AttemptSummary], retries: int) -> bool:
    """Whether the test gets no further attempt. An interrupted one uses up no retry, and a mistake all of them."""
    if not attempts:
        return False
    counted = sum(attempt.status != "interrupted" for attempt in attempts)
    last = attempts[-1]
    return has_verdict(attempts) or last.script_mistake or (counted > retries and last.status != "interrupted")


def is_unconfirmed(attempt: AttemptSummary, closing_checks: Sequence[ClosingCheck]) -> bool:
    """Whether it is a pass that lacks its closing level check."""
    waits = attempt.needs_closing_check and attempt.verdict is Verdict.PASS
    return waits and not any(attempt.file in check.confirmed for check in closing_checks)


def summarise(
    manifest: RunManifest,
    run_sha256: str,
    attempts: Attempts,
    left: Mapping[str, str] | None = None,
    closing_checks: Sequence[ClosingCheck] = (),
    stopped_because: str | None = None,
) -> Summary:
    """The summary of these attempts. `left` says why a chosen test was passed over.

    A pass that lacks its closing level check shows as a pass only while the run goes on, and never passes the run.
    """
    tests, not_run, finished, unconfirmed = [], [], True, set()
    why_not_chosen = _why_not_chosen(manifest)
    rework = manifest.rework
    kept = rework.ids("kept") if rework else ()
    for test in (test for test in manifest.plan.tests if test.id not in kept):
        made, chosen = attempts.get(test.id, ()), test.id in manifest.chosen
        if made:
            tests.append(_summarise_test(test, made))
            if is_unconfirmed(standing(made), closing_checks):
                unconfirmed.add(test.id)
                if stopped_because:
                    tests[-1] = tests[-1].made_invalid(Finding.invalid("closing-check-due", NOT_CLOSED))
        else:
            why = (test.obstacle or (left or {}).get(test.id, "Not run yet.")) if chosen else why_not_chosen
            not_run.append(NotRun(**dict(test), why=why, chosen=chosen))
        finished &= not chosen or bool(test.obstacle) or is_settled(made, manifest.bench.run.retries)
    verdicts = {test.id: Verdict.INVALID if test.id in unconfirmed else test.verdict for test in tests}
    passed = {*kept, *(test_id for test_id, verdict in verdicts.items() if verdict is Verdict.PASS)}
    lifted = [(each.result.id, each.is_superseded(passed)) for each in (rework.failures if rework else ())]
    standing_failures = tuple(dict.fromkeys(test_id for test_id, is_superseded in lifted if not is_superseded))
    earlier = [*(Verdict.PASS for _ in kept), *(Verdict.FAIL for _ in standing_failures)]
    required = [*earlier, *(verdicts[test.id] for test in tests if test.kind in manifest.rulebook)]
    incomplete = any(test.kind in manifest.rulebook for test in not_run) or any(
        each.required for each in manifest.plan.omitted
    )
    sources: list[AttemptSummary | ReferenceRun] = [each for made in attempts.values() for each in made]
    sources += rework.runs if rework else ()
    return Summary(
        verdict=Verdict.worst(*earlier, *verdicts.values(), *[Verdict.INVALID for test in not_run if test.chosen]),
        campaign_verdict=Verdict.worst(*required, *[Verdict.INVALID] * incomplete),
        simulated=manifest.bench.simulated or any(each.simulated for each in sources),
        seed=manifest.seed,
        device_name=manifest.device.name,
        procedure=manifest.rulebook.name,
        shard=manifest.shard,
        finished=finished and not unconfirmed,
        stopped_because=stopped_because,
        run_sha256=run_sha256,
        tests=tuple(tests),
        not_run=tuple(not_run),
        omitted=manifest.plan.omitted,
        covered=manifest.plan.covered,
        kept=kept,
        rejudged=rework.ids("rejudged") if rework else (),
        superseded=tuple(dict.fromkeys(test_id for test_id, is_superseded in lifted if is_superseded)),
        standing_failures=standing_failures,
        closing_checks=tuple(closing_checks),
    )


def _summarise_test(test: PlannedTest, attempts: Sequence[AttemptSummary]) -> TestSummary:
    stands = standing(attempts)
    return TestSummary(
        **dict(test),
        **{name: getattr(stands, name) for name in Ruling.model_fields},
        duration_s=sum(attempt.duration_s for attempt in attempts),
        file=stands.file,
        attempts=tuple(attempts),
    )


def _why_not_chosen(manifest: RunManifest) -> str:
    options = {
        "--only": ",".join(manifest.only),
        "--test": ",".join(manifest.test_ids),
        "--measurement": manifest.measurement,
        "--shard": manifest.shard,
        "--scenario": ", ".join(Path(file).name for file in manifest.scenario_files),
    }
    given = " ".join(f"{option} {value}" for option, value in options.items() if value)
    return f"Left out by {given}." if given else "Not chosen for this run."
