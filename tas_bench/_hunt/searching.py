"""Tries sequences on every core. The trials depend on the seed alone, never on the number of cores or their speed."""

import itertools
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from tas_bench._base import hangs
from tas_bench._base.clock import RealClock
from tas_bench._base.errors import ScenarioError
from tas_bench._base.workers import Pool, Work
from tas_bench._hunt.inventing import LONGEST_SEQUENCE_S, Inventor, survey
from tas_bench._hunt.playing import Player
from tas_bench._hunt.sequences import StepSequence
from tas_bench._hunt.shrinking import shrunk
from tas_bench._hunt.space import SearchSpace
from tas_bench._model.rehearsal import BarePhone

OVER = 1.001
"""A ratio above this is worth confirming. The rest is rounding."""
_BATCHES_AHEAD = 32
_MOST_PERIODS = 400_000
_MOST_PARENTS = 12
_NOTABLE = 0.003
_COST_PER_HOUR = 0.004
_GAIN = 1.02
_SURVEYED_FIRST = 32
TRIALS_WITHOUT_GAIN = 400
"""After a finding, the search goes on until this many trials have not made it larger."""


@dataclass(frozen=True)
class Trial:
    sequence: StepSequence
    ratio: float
    """If it is over the limit, the lowest of several timings."""
    lucky_ratio: float
    nominal_ratio: float
    crash: str | None = None
    played_s: float = 0.0
    algorithm_cpu_s: float = field(default=0.0, compare=False)

    @property
    def promise(self) -> float:
        return self.nominal_ratio - _COST_PER_HOUR * self.sequence.duration_s / 3600


@dataclass
class Tally:
    trials: int = 0
    played_s: float = 0.0
    algorithm_cpu_s: float = 0.0
    rows: set[str] = field(default_factory=set)
    best: Trial | None = None
    luckiest: Trial | None = None
    gained_at: int = 0

    @property
    def found(self) -> bool:
        return self.best is not None and (self.best.ratio > OVER or self.best.crash is not None)

    def add(self, trial: Trial) -> None:
        self.trials += 1
        self.played_s += trial.played_s
        self.algorithm_cpu_s += trial.algorithm_cpu_s
        self.rows.update(trial.sequence.rows)
        best = self.best
        if best is None or trial.ratio > best.ratio * _GAIN:
            self.gained_at = self.trials
        if best is None or (not best.crash and (trial.crash or trial.ratio > best.ratio + 1e-6)):
            self.best = trial
        if self.luckiest is None or trial.lucky_ratio > self.luckiest.lucky_ratio:
            self.luckiest = trial


@dataclass(frozen=True)
class _Batch:
    seed: int
    numbers: range
    parents: Sequence[StepSequence] = ()
    to_beat: float = 0.0


_News = StepSequence | list[Trial]
"""The sequence that is about to be played, and at the end the whole batch's trials."""


class _Worker:
    def __init__(self, space: SearchSpace, make_phone: Callable[[], BarePhone]) -> None:
        self._player = Player(space, make_phone())
        longest_s = _longest_sequence_s(space, self._player.phone.period_s)
        self._survey, self._inventor = list(survey(space, longest_s)), Inventor(space, longest_s)

    def __call__(self, batch: _Batch, send: Callable[[_News], None]) -> None:
        player, trials = self._player, []
        for number in batch.numbers:
            player.played_s = player.phone.cpu_s = 0.0
            sequence = self._surveyed(number)
            if sequence is None or player.space.route(sequence) is None:
                sequence = self._inventor.invent(f"{batch.seed} {number}", batch.parents)
            send(sequence)
            trial = self._try(sequence, batch.to_beat)
            trials.append(replace(trial, played_s=player.played_s, algorithm_cpu_s=player.phone.cpu_s))
        send(trials)

    def _surveyed(self, number: int) -> StepSequence | None:
        """A long survey takes turns with invented sequences, or it would use up a short hunt."""
        turns, is_invented = divmod(max(number - _SURVEYED_FIRST, 0), 2)
        index = min(number, _SURVEYED_FIRST) + turns
        return None if is_invented or index >= len(self._survey) else self._survey[index]

    def _try(self, sequence: StepSequence, to_beat: float) -> Trial:
        try:
            exposure = self._player.play(sequence)
            ratio = exposure.ratio
            if ratio > OVER:
                ratio = self._player.sure_ratio(sequence, to_beat) if ratio > to_beat else 0.0
        except ScenarioError as error:
            return Trial(sequence, 0.0, 0.0, 0.0, str(error))
        return Trial(sequence, ratio, exposure.ratio, exposure.nominal_ratio)


def _longest_sequence_s(space: SearchSpace, period_s: float) -> float:
    return max(min(LONGEST_SEQUENCE_S, _MOST_PERIODS * period_s), 4 * max(space.windows_s.values()))


def search(
    space: SearchSpace,
    make_phone: Callable[[], BarePhone],
    seed: int,
    most_trials: int | None,
    left_s: Callable[[Tally], float],
    trials_without_gain: int = TRIALS_WITHOUT_GAIN,
) -> Iterator[Tally]:
    """Yields the tally after each batch. Ends when the trials or the time run out, or a finding stops growing."""
    tally, parents = Tally(), _Parents()
    size = 8 if make_phone().period_s >= 0.05 else 1
    end = most_trials or sys.maxsize
    batches = (range(first, min(first + size, end)) for first in range(0, end, size))
    done: dict[int, list[Trial]] = {}
    playing: dict[int, StepSequence] = {}

    def take_news() -> None:
        for batch, news in pool.news():
            first = batch.numbers.start
            if isinstance(news, StepSequence):
                playing[first] = news
            elif isinstance(news, list):
                done[first] = news
            elif news.lost and first not in playing:
                raise ScenarioError(f"a worker of the hunt could not start: {news.lost}")
            elif (sequence := playing.pop(first)) and news.lost:
                done[first] = [Trial(sequence, 0.0, 0.0, 0.0, _blaming_the_algorithm(news.lost))]
                pool.waiting.clear()

    with Pool[_Batch, _News](partial(_Worker, space, make_phone)) as pool:
        pool.waiting += (_Batch(seed, numbers) for numbers in itertools.islice(batches, _BATCHES_AHEAD))
        take_news()  # Begins the first batches, so that a hang is named even if setting up has used the budget.
        while tally.trials < end and left_s(tally) > 0:
            if tally.trials not in done:
                take_news()
                continue
            for trial in done.pop(tally.trials):
                tally.add(trial)
                parents.add(trial)
            yield tally
            assert tally.best is not None
            settled = tally.found and tally.trials - tally.gained_at >= trials_without_gain
            if settled or tally.best.crash:
                return
            if numbers := next(batches, None):
                pool.waiting.append(_Batch(seed, numbers, parents.best(), tally.best.ratio))
        # A hang that began as the time ran out must not end as "nothing found".
        pool.waiting.clear()
        clock = RealClock()
        while pool and not tally.found and clock.now_s() < 1.5 * hangs.LONGEST_CALL_S:
            take_news()
        if crashed := [trial for _, trials in sorted(done.items()) for trial in trials if trial.crash]:
            tally.add(crashed[0])
            yield tally


def shrink(space: SearchSpace, make_phone: Callable[[], BarePhone], sequence: StepSequence, within_s: float) -> Trial:
    """A shorter sequence that shows the same. It is found in a worker, since the algorithm may crash on the way."""
    crash = None
    with Pool[StepSequence, StepSequence](partial(_shrinker, space, make_phone, within_s), 1) as pool:
        pool.waiting.append(sequence)
        while pool:
            for _, news in pool.news():
                if isinstance(news, StepSequence):
                    sequence = news
                elif news.lost:
                    crash = _blaming_the_algorithm(news.lost.removeprefix("ScenarioError: "))
    return Trial(sequence, 0.0, 0.0, 0.0, crash)


def _shrinker(
    space: SearchSpace, make_phone: Callable[[], BarePhone], within_s: float
) -> Work[StepSequence, StepSequence]:
    def work(sequence: StepSequence, send: Callable[[StepSequence], None]) -> None:
        clock, player = RealClock(), Player(space, make_phone(), before_play=send)
        send(shrunk(sequence, player, lambda: clock.now_s() < within_s))

    return work


def _blaming_the_algorithm(loss: str) -> str:
    return loss if "algorithm" in loss else f"the simulated phone's algorithm crashed: {loss}"


class _Parents:
    """The best sequence of each sort, among those that stand out from the usual exposure."""

    def __init__(self) -> None:
        self._by_sort: dict[object, Trial] = {}
        self._first_ratios: list[float] = []

    def add(self, trial: Trial) -> None:
        if len(self._first_ratios) < 64:
            self._first_ratios.append(trial.nominal_ratio)
        sort = (trial.sequence.start, frozenset(step.action for step in trial.sequence.steps))
        if sort not in self._by_sort or trial.promise > self._by_sort[sort].promise:
            self._by_sort[sort] = trial

    def best(self) -> list[StepSequence]:
        usual = statistics.median_high(self._first_ratios)
        notable = [trial for trial in self._by_sort.values() if trial.nominal_ratio > usual + _NOTABLE]
        return [trial.sequence for trial in sorted(notable, key=lambda trial: -trial.promise)[:_MOST_PARENTS]]
