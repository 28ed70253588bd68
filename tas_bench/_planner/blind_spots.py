"""The blind spots of a procedure's choices: a test is added for each, or the plan says that none could show it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tas_bench._model.plan import PlannedTest, ReferenceEvidence, SoughtFault
from tas_bench._planner.changes import describe_change
from tas_bench._planner.choice import Choice, Choices
from tas_bench._planner.faults import AT_A_CHANGE, USUAL_RESERVE, FaultModel, Trial
from tas_bench._planner.needs import SURE_RATIO, Need, TrialSearch, needs_of, needs_of_technologies
from tas_bench._planner.reuse.cover import Cover
from tas_bench._planner.rows import describe_gap


class BlindSpots:
    """A procedure's choices, with the tests that close their blind spots."""

    def __init__(self, chosen: Choices, search: TrialSearch) -> None:
        self.choices = list(chosen.choices)
        self._search, self._model = search, search.model
        self._settled: list[tuple[Need, str | None]] = []
        """Each need as strictly as the table can meet it, and what stays unseen."""
        rulebook, rows = search.model.rulebook, search.rows
        for need in needs_of(rulebook, rows):
            trials = self._trials(need)
            if need.fault == "own-budget" and not any(trial.budget == "shared" for trial in trials):
                continue
            if trials or (need.kinds[0].name in chosen.unwaived and need.radios == ("cellular", "cellular")):
                self._settle(need, trials)
            elif need.measurement == "conducted" and (best := search.best(need)):
                unseen = f"No test looks for {need.words}, since that test is omitted. {_route(best)} would show it."
                self._settled.append((need, unseen))
        planned = {choice.kind for choice in self.choices}
        for need in needs_of_technologies([kind for kind in rulebook.kinds if kind.name in planned], rows):
            self._settle_technology(need)
        # A test that barely shows a fault misses it in a device that keeps a little more in hand.
        for need, _ in self._settled:
            if need.fault in AT_A_CHANGE and not need.into and self._met_by(need):
                self._meet(replace(need, pure=False, least_ratio=SURE_RATIO))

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

    def _trials(self, need: Need) -> list[Trial]:
        return [trial for choice in self.choices if need.is_about(trial := choice.trial(self._model.rulebook))]

    def _met_by(self, need: Need) -> Trial | None:
        return next((trial for trial in self._trials(need) if need.is_met_by(trial, self._model)), None)

    def _meet(self, need: Need) -> Trial | None:
        """A test that meets the need, which is added if the plan lacks one."""
        trial = self._met_by(need)
        if trial is None and (trial := self._search.best(need)):
            self._add(need, trial)
        return trial

    def _settle_technology(self, need: Need) -> None:
        """The need goes to the line of the test that meets it. Each line has already said what no row can show."""
        for strict in need.strictest_first():
            if trial := self._meet(strict):
                self._settled.append((replace(strict, kinds=(trial.kind,)), None))
                return
        if trial := self._search.best(need, any_switch=True):
            unseen = (
                f"No test looks for {need.words}. {_route(trial)} would show it, but no call box is documented to "
                "make that switch, or its step may leave a compliant device undecided. To try it, pin it."
            )
            self._settled.append((replace(need, kinds=(trial.kind,)), unseen))

    def _settle(self, need: Need, trials: Sequence[Trial]) -> None:
        for strict in need.strictest_first():
            if self._meet(strict):
                self._settled.append((strict, _only_with_a_deep_reserve(strict)))
                return
        if need.at_a_switch and (trial := self._search.best(need, any_switch=True)):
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
        by_name = {row.name: row for row in self._search.rows}
        rows = tuple(by_name[row.name] for row in trial.rows)
        ratio = self._model.ratio(need.fault, trial, need.reserve)
        how = " with nothing else changed" if need.pure else " clearly" if need.least_ratio == SURE_RATIO else ""
        words = [f"Added, since no other test could show {need.words}{how}. Here it would reach {ratio:.2f}."]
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
