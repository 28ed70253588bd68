"""The blind spots of a procedure's choices: a test is added for each, or the plan says that none could show it."""

from collections.abc import Iterator, Sequence

from tas_bench._model.plan import PlannedTest, ReferenceEvidence, SoughtFault
from tas_bench._planner.changes import describe_change
from tas_bench._planner.choice import Choice
from tas_bench._planner.faults import USUAL_RESERVE, FaultModel, Trial
from tas_bench._planner.needs import Need, best_trial, needs_of
from tas_bench._planner.reuse.cover import Cover
from tas_bench._planner.rows import Candidate, describe_gap


class BlindSpots:
    """A procedure's choices, with the tests that close their blind spots."""

    def __init__(self, choices: Sequence[Choice], rows: Sequence[Candidate], model: FaultModel) -> None:
        self.choices = list(choices)
        self._rows, self._model = rows, model
        self._settled: list[tuple[Need, str | None]] = []
        """Each need as strictly as the table can meet it, and what stays unseen."""
        for need in needs_of(model.rulebook, rows):
            trials = [trial for choice in self.choices if need.is_about(trial := choice.trial(model.rulebook))]
            if need.fault == "own-budget" and not any(trial.budget == "shared" for trial in trials):
                continue
            if trials:
                self._settle(need, trials)
            elif need.measurement == "conducted" and (best := best_trial(need, rows, model)):
                unseen = f"No test looks for {need.words}, since that test is omitted. {_route(best)} would show it."
                self._settled.append((need, unseen))

    def run_what_the_reference_cannot_show(self, cover: Cover, reference: ReferenceEvidence) -> None:
        """Moves those tests back from `cover.covered`. Nothing is taken from what the reference's plan said."""
        theirs = FaultModel(reference.device, self._model.rulebook)
        for test in list(cover.covered):
            trials = [theirs.trial_of(each) for each in reference.tests if each.id in test.by]
            served = (need for need, _ in self._settled if need.is_met_by(self._model.trial_of(test), self._model))
            if unmet := [need for need in served if not any(need.is_met_by(trial, theirs) for trial in trials)]:
                cover.take_back(test, f"The reference's tests could not have shown {unmet[0].words}.")

    def sought(self, tests: Sequence[PlannedTest]) -> Iterator[SoughtFault]:
        trials = {test.id: self._model.trial_of(test) for test in tests}
        for need, unseen in self._settled:
            by = tuple(test_id for test_id, trial in trials.items() if need.is_met_by(trial, self._model))
            yield SoughtFault(kind=need.kinds[0].name, fault=need.fault, words=need.words, by=by, blind_spot=unseen)

    def _settle(self, need: Need, trials: Sequence[Trial]) -> None:
        for strict in need.strictest_first():
            if not any(strict.is_met_by(trial, self._model) for trial in trials):
                if (trial := best_trial(strict, self._rows, self._model)) is None:
                    continue
                self._add(strict, trial)
            self._settled.append((strict, _only_with_a_deep_reserve(strict)))
            return
        if need.at_a_switch and (trial := best_trial(need, self._rows, self._model, any_switch=True)):
            unseen = (
                f"Only a switch that no call box is documented to make can show {need.words}. If yours makes it, pin "
                f"{' to '.join(row.name for row in trial.rows)}."
            )
        elif need.at_a_switch and all(len(trial.rows) == 1 for trial in trials):
            return  # There is no switch to make.
        else:
            what = "declared group" if need.kinds[0].together else "configuration"
            unseen = f"No {what} can show {need.words}: the test would stay within the limit and its tolerance."
        self._settled.append((need, unseen))

    def _add(self, need: Need, trial: Trial) -> None:
        by_name = {row.name: row for row in self._rows}
        rows = tuple(by_name[row.name] for row in trial.rows)
        ratio = self._model.ratio(need.fault, trial, need.reserve)
        alone = " with nothing else changed" if need.pure else ""
        words = [f"Added, since no other test could show {need.words}{alone}. Here it would reach {ratio:.2f}."]
        if len(rows) == 1:
            words.append(f"In {rows[0].name}, {describe_gap(rows[0])}.")
        elif trial.kind.changes:
            words += describe_change(rows[0], rows[1], trial.kind.changes)
        if need.measurement == "sar":
            twin = "This configuration is measured as SAR, so the same test is run as conducted power."
            self.choices.append(Choice(trial.kind.name, rows, twin))
        self.choices.append(Choice(trial.kind.name, rows, " ".join(words), need.measurement, trial.budget))


def _only_with_a_deep_reserve(need: Need) -> str | None:
    if need.fault != "lost-history" or need.reserve == USUAL_RESERVE:
        return None
    return (
        f"No configuration can show {need.words} in a device that falls back to {USUAL_RESERVE:.0%} of its limit. "
        f"The tests show it in one that falls back to {need.reserve:.0%} or less."
    )


def _route(trial: Trial) -> str:
    return f"A test {'from' if len(trial.rows) > 1 else 'on'} {' to '.join(row.name for row in trial.rows)}"
