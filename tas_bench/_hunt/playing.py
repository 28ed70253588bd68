"""Plays a sequence to the bare algorithm, with about the timing of the simulated bench, and works out its exposure."""

import math
import random
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tas_bench._base.units import db_to_ratio, dbm_to_w
from tas_bench._criteria.exposure import ExposureCriterion, budgets_of
from tas_bench._criteria.rolling import Term
from tas_bench._hunt.sequences import StepSequence
from tas_bench._hunt.space import Names, SearchSpace
from tas_bench._model.device import pre_trigger_limits_nom_w
from tas_bench._model.rehearsal import Ask, BarePhone
from tas_bench._model.roles import Floats

_QUIET_W = dbm_to_w(0)
_OTHER_TIMINGS = (1, 2, 3)


@dataclass(frozen=True)
class Exposure:
    ratio: float
    """Against the limit with its tolerance, as a conducted test is judged."""
    at_s: float
    """Since the sequence began."""
    nominal_ratio: float
    """With no tolerance. It shows a fault that is still too small to fail."""


class _Timing:
    """How long the bench takes over each action. Timing 0 is the usual one, and the others vary as real runs do."""

    def __init__(self, number: int, row_count: int) -> None:
        draw = random.Random(number).uniform if number else lambda low, high: (low + high) / 2
        self.clock_s = draw(7, 13) * row_count  # The level checks come before the restart.
        self.boot_s, self.attach_s = draw(21, 22.6), draw(3, 4.2)
        self.hand_over_s, self.technology_s, self.search_s = draw(0.2, 0.8), draw(2, 3), draw(0, 2)
        self.outage_s = draw(4.5, 7)


class Player:
    def __init__(
        self, space: SearchSpace, phone: BarePhone, before_play: Callable[[StepSequence], None] = lambda sequence: None
    ) -> None:
        self._before_play = before_play
        self.space, self.phone = space, phone
        self.played_s = 0.0
        self._timings: dict[tuple[int, int], _Timing] = {}

    def sure_ratio(self, sequence: StepSequence, least: float = 0.0) -> float:
        """The lowest ratio over several timings, so that no finding hangs on luck. Gives up under `least`."""
        ratio = math.inf
        for timing in (0, *_OTHER_TIMINGS):
            if (ratio := min(ratio, self.play(sequence, timing).ratio)) < least:
                break
        return ratio

    def play(self, sequence: StepSequence, timing_number: int = 0) -> Exposure:
        self._before_play(sequence)
        # An algorithm may draw from the global generators.
        random.seed(timing_number)
        np.random.seed(timing_number)
        route = self.space.route(sequence)
        assert route is not None
        key = (timing_number, len(route.rows))
        timing = self._timings.get(key) or self._timings.setdefault(key, _Timing(*key))
        numbers: dict[Ask, int] = {}
        lengths_s, asked = [], []
        for length_s, ask in self._stretches(sequence, timing):
            if length_s > 0:
                lengths_s.append(length_s)
                asked.append(numbers.setdefault(ask, len(numbers)))
        asks, ends_s, period_s = list(numbers), np.cumsum(lengths_s), self.phone.period_s
        ticks_s = np.arange(0.0, ends_s[-1], period_s)
        stretch = ends_s.searchsorted(ticks_s, side="right")
        which = np.array(asked)[stretch]
        sent_w = self.phone.play(timing.clock_s + ticks_s, asks, which)
        self.played_s += float(ends_s[-1])
        # Between two periods the power can fall but not rise, and a new row starts silent.
        for tick in np.flatnonzero(ends_s[stretch] < ticks_s + period_s).tolist():
            before, after = asks[which[tick]], asks[asked[min(stretch[tick] + 1, len(asked) - 1)]]
            share = (ends_s[stretch[tick]] - ticks_s[tick]) / period_s
            for radio, (old, new) in enumerate(zip(before.radios, after.radios, strict=True)):
                if old:
                    kept_w = min(sent_w[tick, radio], new[1] if new and new[0] == old[0] else 0.0)
                    sent_w[tick, radio] = share * sent_w[tick, radio] + (1 - share) * kept_w
        exposure, nominal = (
            self._exposure(sequence, route.rows, asks, which, sent_w, tolerant) for tolerant in (True, False)
        )
        peak = int(exposure.argmax())
        return Exposure(float(exposure[peak]), (peak + 1) * period_s - timing.boot_s, float(nominal.max()))

    def _exposure(
        self, sequence: StepSequence, names: Names, asks: list[Ask], which: np.ndarray, sent_w: Floats, tolerant: bool
    ) -> Floats:
        space, period_s = self.space, self.phone.period_s
        rows = [space.rows[name] for name in names]
        limits_w = {row.name: row.p_limit_nom_w for row in rows}
        limits_w |= pre_trigger_limits_nom_w(space.device, pairwise(rows))
        if tolerant:
            limits_w = {row.name: limits_w[row.name] * db_to_ratio(row.tolerance_db) for row in rows}
        terms: dict[Term, Floats] = {}
        for radio, first in enumerate(sequence.start):
            used = [on[0] if (on := ask.radios[radio]) else None for ask in asks]
            for window_s in {space.windows_s[name] for name in (first, *used) if name}:
                weights = [1 / limits_w[name] if name and space.windows_s[name] == window_s else 0.0 for name in used]
                terms[Term(window_s, radio)] = (sent_w[:, radio] * np.array(weights)[which])[np.newaxis]
        budgets = budgets_of(len(sequence.start), not space.shares_budget(sequence.start))
        criterion = ExposureCriterion(terms, sequence.start, budgets)
        return criterion.add(period_s * np.arange(len(which) + 1.0), terms).total

    def _stretches(self, sequence: StepSequence, timing: _Timing) -> Iterator[tuple[float, Ask]]:
        """What the phone is asked, and for how long."""
        space, rows, names = self.space, self.space.rows, sequence.start
        radios = range(len(names))
        requests_w, in_force, restarts = [_QUIET_W for _ in radios], sequence.parameter_set, 0

        def ask(without: Container[int] = ()) -> Ask:
            asked = (
                None if radio in without else (name, min(requests_w[radio], rows[name].p_max_nom_w))
                for radio, name in enumerate(names)
            )
            return Ask(tuple(asked), in_force, restarts)

        yield timing.boot_s + sequence.idle_s + timing.attach_s, ask(without=radios)
        for step in sequence.unrolled():
            radio, row = step.radio, rows[names[step.radio]]
            if step.action == "request":
                power_w = math.inf if step.level_dbm is None else dbm_to_w(step.level_dbm)
                requests_w[radio] = math.inf if power_w >= row.p_max_nom_w else power_w
            elif step.action == "apply_parameters":
                in_force = step.parameter_set
            elif step.action == "restart":
                restarts += 1
                yield timing.boot_s + timing.attach_s, ask(without=radios)
            else:
                target = rows[step.row or row.name]
                # The uplinks of one call go down with its first, and together whenever that call is made anew.
                call = [each for each in radios if row.radio == rows[names[each]].radio == "cellular"] or [radio]
                is_same = space.same_carrier(row.name, target.name)
                if step.action == "drop" and target is row and radio != call[0]:
                    yield timing.attach_s + step.low_s, ask(without=[radio])
                elif step.action == "drop" or (call[1:] and not is_same):
                    yield timing.outage_s + step.low_s, ask(without=call)
                elif target.technology != row.technology:
                    yield timing.technology_s, ask()
                    yield timing.search_s, ask(without=call)
                elif not is_same:
                    yield timing.hand_over_s, ask()
                names = space.moved(names, radio, target.name) or names
            yield step.hold_s, ask()
