"""A whole hunt: search, shrink, and confirm through the real drivers."""

import math
import shutil
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from tas_bench._base import plugins
from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError, ScenarioError
from tas_bench._base.hangs import watching_for_hangs
from tas_bench._base.wording import counted, describe_duration
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import start_run
from tas_bench._hunt.searching import OVER, TRIALS_WITHOUT_GAIN, Tally, search, shrink
from tas_bench._hunt.sequences import StepSequence, runnable
from tas_bench._hunt.space import MOST_ROWS, SearchSpace
from tas_bench._hunt.writing import as_script, in_words
from tas_bench._model.base import Verdict
from tas_bench._model.device import Device
from tas_bench._model.record import Ruling
from tas_bench._model.rehearsal import Algorithm, BarePhone
from tas_bench._planner.choice import Procedure
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.layout import writing

SCRIPT, PLOT, RUN = "worst.py", "worst.png", "run"
# Shares of the budget. What follows the search takes a few seconds, and longer for a finding.
_SEARCH_SHARE, _LONGEST_RESERVE_S = 0.72, 20.0
_SEARCH_SHARE_WITH_FINDING = 0.45
_SHRINKING_SHARE = 0.4


@dataclass(frozen=True, repr=False)
class Hunt:
    """What `hunt` found. All of it is simulated."""

    exceeded: bool
    """Whether `script` failed the device through the real drivers."""
    max_ratio: float
    """The ratio of that run, or of the search if the run has none."""
    story: str
    """One sentence on what happens."""
    script: Path
    plot: Path
    run_folder: Path
    procedure: str
    seed: int
    trials: int
    """With `seed`, this repeats the search."""
    played_s: float
    """The device's time in all trials together."""
    rows_tried: int
    rows: int
    warnings: tuple[str, ...] = ()
    parameter_set: str | None = None
    """The one under which `script` begins."""
    algorithm_cpu_s: float = field(default=0.0, compare=False)
    """Spent inside the algorithm during the search."""

    def __repr__(self) -> str:
        verdict = "OVER THE LIMIT" if self.exceeded else "Nothing over the limit was found"
        proof = (
            "The real drivers confirmed it."
            if self.exceeded
            else "This does not prove that the algorithm is compliant."
        )
        return "\n".join(
            [
                f"{verdict} (simulated): the highest ratio is {self.max_ratio:.3f}. {proof}",
                self.story,
                f"The hunt tried {counted(self.trials, 'sequence')} on {self.rows_tried} of "
                f"{counted(self.rows, 'configuration')}, in {describe_duration(self.played_s)} of simulated time. To "
                f"repeat: --seed {self.seed} --trials {self.trials}",
                *(f"Warning: {warning}" for warning in self.warnings),
                f"Scenario: {self.script}",
                f"Plot: {self.plot}",
            ]
        )


@dataclass(frozen=True)
class Hunter:
    device: Device
    procedure: Procedure
    algorithm: Algorithm
    folder: Path
    seed: int
    show: Callable[[str], None]
    """Takes a line of progress."""
    restarts: bool = False
    trials_without_gain: int = TRIALS_WITHOUT_GAIN

    def hunt(self, budget_s: float | None, most_trials: int | None) -> Hunt:
        clock = RealClock()
        if used := next((name for name in (SCRIPT, PLOT, RUN) if (self.folder / name).exists()), None):
            raise InputError(f"{self.folder / used} exists already: give --out a new folder")
        space = SearchSpace(self.device, self.procedure.rulebook, self.restarts, self.seed)
        with watching_for_hangs(), open_bench("sim", space.device, algorithm=self.algorithm):
            pass  # An algorithm that cannot be made is bad input, and no finding.
        if not space.rows:
            raise InputError(
                f"the simulated bench can call no configuration of {self.device.name}: {_first(space.left_out)}"
            )
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        return self._conclude(space, self._search(space, clock, budget_s, most_trials), clock, budget_s)

    def _make_phone(self, space: SearchSpace) -> Callable[[], BarePhone]:
        return partial(plugins.load("benches", "sim").bare_phone, space.device, self.algorithm, space.windows_s)

    def _search(self, space: SearchSpace, clock: RealClock, budget_s: float | None, most_trials: int | None) -> Tally:
        def left_s(tally: Tally) -> float:
            if budget_s is None:
                return math.inf
            end_s = max(_SEARCH_SHARE * budget_s, budget_s - _LONGEST_RESERVE_S)
            return (_SEARCH_SHARE_WITH_FINDING * budget_s if tally.found else end_s) - clock.now_s()

        tally = Tally()
        for tally in search(space, self._make_phone(space), self.seed, most_trials, left_s, self.trials_without_gain):
            assert tally.best is not None
            self.show(f"{clock.now_s():.0f} s: {tally.trials} sequences tried, highest ratio {tally.best.ratio:.3f}")
        if tally.best is None:
            raise ScenarioError("no sequence was finished in time. Give a larger --budget, if the algorithm is slow")
        return tally

    def _conclude(self, space: SearchSpace, tally: Tally, clock: RealClock, budget_s: float | None) -> Hunt:
        assert tally.best is not None
        assert tally.luckiest is not None
        short = tally.best
        if not short.crash:
            self.show("Shortening the worst sequence")
            within_s = _SHRINKING_SHARE * ((budget_s or math.inf) - clock.now_s())
            short = shrink(space, self._make_phone(space), short.sequence, within_s)
        if short.crash:
            self._write(space, sequence := runnable(short.sequence), "These steps made the algorithm fail.")
            steps = textwrap.shorten(in_words(sequence, space), 400)
            raise ScenarioError(f"{short.crash}. {self.folder / SCRIPT} holds the steps that led to it. {steps}")
        sequences = [short.sequence]
        if tally.luckiest.lucky_ratio > OVER:
            sequences += [tally.best.sequence, tally.luckiest.sequence] if tally.found else [tally.luckiest.sequence]
        self.show("Running it through the real drivers")
        for sequence in dict.fromkeys(sequences):
            ruling, file = self._confirm(space, sequence)
            if ruling.verdict is Verdict.FAIL:
                break
        ratio = ruling.max_ratio or tally.best.ratio
        story = f"{in_words(sequence, space)}, the exposure reaches {ratio:.2f} times the limit."
        self._write(space, sequence, story)
        self._draw(file)
        return Hunt(
            exceeded=ruling.verdict is Verdict.FAIL,
            max_ratio=ratio,
            story=story,
            script=self.folder / SCRIPT,
            plot=self.folder / PLOT,
            run_folder=self.folder / RUN,
            procedure=self.procedure.rulebook.name,
            seed=self.seed,
            trials=tally.trials,
            played_s=tally.played_s,
            rows_tried=len(tally.rows),
            rows=len(self.device.configurations),
            warnings=_warnings(self.device, space, tally, ruling),
            parameter_set=sequence.parameter_set,
            algorithm_cpu_s=tally.algorithm_cpu_s,
        )

    def _confirm(self, space: SearchSpace, sequence: StepSequence) -> tuple[Ruling, Path]:
        """Run a sequence through the real drivers.

        The run keeps a copy of its script, so the heading can be completed afterwards.
        """
        self._write(space, sequence, f"{in_words(sequence, space)}.")
        shutil.rmtree(folder := self.folder / RUN, ignore_errors=True)
        summary = start_run(
            space.device, "sim", folder, Selection(), RunOptions(), procedure=self.procedure, seed=self.seed,
            scenarios=[self.folder / SCRIPT], algorithm=self.algorithm,
        )  # fmt: skip
        if not summary.tests:
            why = summary.stopped_because or " ".join(test.why for test in summary.not_run if test.chosen)
            raise ScenarioError(f"{self.folder / SCRIPT} could not be run on the simulated bench: {why}")
        with open_attempt(file := folder / summary.tests[0].file) as attempt:
            assert attempt.result is not None
            if attempt.result.verdict is Verdict.ERROR:
                raise ScenarioError(f"{self.folder / SCRIPT} ended in an error: {' '.join(attempt.result.reasons)}")
            return attempt.result, file

    def _write(self, space: SearchSpace, sequence: StepSequence, heading: str) -> None:
        rulebook = self.procedure.rulebook
        procedure = "FILE.toml" if rulebook.based_on else rulebook.name
        with writing(path := self.folder / SCRIPT):
            path.write_text(
                as_script(sequence, space, heading, procedure),
                encoding="utf-8",
            )

    def _draw(self, file: Path) -> None:
        from tas_bench import _plot  # Here, since matplotlib is slow to load.

        with open_attempt(file) as attempt:
            _plot.save_figure(_plot.draw_trace(_plot.plot_of_attempt(attempt, attempt.result)), self.folder / PLOT)


def _warnings(device: Device, space: SearchSpace, tally: Tally, ruling: Ruling) -> tuple[str, ...]:
    found = []
    if len(space.device.configurations) < (count := len(device.configurations)):
        found.append(f"The seed chose {MOST_ROWS} of the {count} configurations. Another seed chooses others.")
    if space.left_out:
        found.append(
            f"{len(space.left_out)} configurations or groups cannot be called, such as {_first(space.left_out)}."
        )
    if untried := len(space.rows) - len(tally.rows):
        found.append(f"The search ended before it reached {untried} of the configurations.")
    assert tally.luckiest is not None
    if ruling.verdict is not Verdict.FAIL and tally.luckiest.lucky_ratio > OVER:
        found.append(
            f"The algorithm alone reached {tally.luckiest.lucky_ratio:.3f} with these steps, but the real drivers did "
            "not repeat that. The fault may need an exact timing. Try another seed or a larger budget."
        )
    return tuple(found)


def _first(left_out: dict[str, str]) -> str:
    return "{}: {}".format(*next(iter(left_out.items())))
