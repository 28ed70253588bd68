"""The ratio that a device with one known fault would reach in a test.

The device is the usual one: it sends all that is requested until `BUDGET` of its nominal limit is spent, and then falls
back to a reserve. The formulas take arrays too, so that one call scores every pair of a table.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any, get_args

import numpy as np

from tas_bench._base.units import db_to_ratio
from tas_bench._model.base import Budget, Measurement
from tas_bench._model.configuration import Configuration
from tas_bench._model.course import Stage
from tas_bench._model.device import USUAL_RESERVE_MARGIN_DB, Device, pre_trigger_limits_nom_w
from tas_bench._model.plan import Fault, PlannedTest
from tas_bench._model.record import StageLevels
from tas_bench._model.rulebook import Kind, Rulebook
from tas_bench._model.rules import RANDOM_REQUEST_COUNT, WEIBULL_SCALE, WEIBULL_SHAPE

BUDGET = 0.95
USUAL_RESERVE = 0.5
"""As a share of the nominal limit."""
FAILS_OVER = 1.025
"""A failure needs its lower bound over 1, so a predicted ratio must have a little in hand."""
_OUTAGE_S = 3.0
JOINING_S = 12.0
"""The silence while a device finds a network and joins it, as measured with Linux's own stack on a busy machine."""
_SURE_DEVIATIONS = 3

Figure = Any
"""A number, or an array of them."""


@dataclass(frozen=True)
class Levels:
    """A row's frame-averaged levels in one test."""

    requested_w: Figure
    held_w: Figure
    """The limit that the algorithm works to."""
    allowed_w: Figure
    """The limit that the test is judged by."""
    window_s: Figure
    outage_s: Figure = _OUTAGE_S
    """The silence of a change that ends in this row."""

    def burst_s(self, reserve: float) -> Figure:
        """The whole window, if the algorithm never has to act."""
        load = np.maximum(self.requested_w / self.held_w, BUDGET)
        return self.window_s * (BUDGET - reserve) / (load - reserve)

    def exposure(self, duration_s: Figure, reserve: float) -> Figure:
        """What this much time adds to its window, counted from the start of a burst or back from its end."""
        duration_s = np.clip(duration_s, 0, self.window_s)
        high_s = np.minimum(duration_s, self.burst_s(reserve))
        sent = self.requested_w * high_s + reserve * self.held_w * (duration_s - high_s)
        return sent / (self.allowed_w * self.window_s)


def lost_history(source: Levels, target: Levels, change: Stage, reserve: float) -> Figure:
    """A second burst follows the one that has just ended, within one window."""
    left_s = source.window_s - target.outage_s - change.outage_s
    hold_s = change.hold_s + change.hold_windows * target.window_s
    # The exposure is linear between these times after the change.
    turns_s = (target.burst_s(reserve), np.maximum(left_s - source.burst_s(reserve), 0), target.window_s)
    times_s = (np.minimum(turn_s, hold_s) for turn_s in turns_s)
    return reduce(np.maximum, (source.exposure(left_s - t, reserve) + target.exposure(t, reserve) for t in times_s))


def stale_limit(source: Levels, target: Levels, change: Stage, reserve: float) -> Figure:
    """The highest of the first and the last window after the switch, and of that which still holds the last burst."""
    hold_s = change.hold_s + change.hold_windows * target.window_s
    # For as long as a longer window holds something, the device cuts its reserve in proportion.
    cut = np.minimum(target.window_s / source.window_s, 1)

    def at(time_s: Figure, reserve: float) -> Figure:
        burst_s, sent_s = source.burst_s(reserve), np.clip(time_s, 0, target.window_s)
        uncut = np.clip((time_s - source.window_s) / target.window_s, 0, 1)
        # The budget that was spent over the reserve comes back as the last burst leaves its window.
        spent = np.clip(source.requested_w / source.held_w, reserve, BUDGET) - reserve
        freed = np.clip((time_s + target.outage_s - source.window_s + burst_s) / burst_s, 0, 1)
        load = reserve * (cut + (1 - cut) * uncut) + BUDGET - reserve - spent * (1 - freed)
        after = np.minimum(load * source.held_w, target.requested_w) * sent_s / (target.allowed_w * target.window_s)
        return source.exposure(source.window_s - target.outage_s - time_s, reserve) + after

    last_with_the_burst_s = np.clip(source.window_s - target.outage_s - source.burst_s(reserve), 0, hold_s)
    ends_s = (np.minimum(hold_s, target.window_s), hold_s)
    return reduce(np.maximum, (at(end_s, USUAL_RESERVE) for end_s in ends_s), at(last_with_the_burst_s, reserve))


def compliant_upper_bound(source: Levels, target: Levels) -> Figure:
    """What a device with no fault may score, since either limit can apply while a switch is under way."""
    bounds = []
    for one, other in ((source, target), (target, source)):
        sent_w = np.minimum(one.requested_w, BUDGET * one.held_w)
        doubt = sent_w * _OUTAGE_S / (other.allowed_w * other.window_s)
        bounds.append(BUDGET * other.held_w / other.allowed_w + doubt)
    return np.maximum(*bounds)


AT_A_CHANGE = {"lost-history": lost_history, "stale-limit": stale_limit}


@dataclass(frozen=True)
class Trial:
    """A test, as far as its power to show a fault goes."""

    kind: Kind
    rows: Sequence[Configuration]
    measurement: Measurement = "conducted"
    budget: Budget | None = None


class FaultModel:
    """Predicts the ratios of one device under one procedure."""

    def __init__(self, device: Device, rulebook: Rulebook) -> None:
        self.device, self.rulebook = device, rulebook
        self.sensed_states = {state for state, trigger in device.states.items() if trigger.by_proximity}
        self._sensed_rows: dict[tuple[str, float], list[Configuration]] = {}
        for row in (row for row in device.configurations if row.state in self.sensed_states):
            self._sensed_rows.setdefault((row.antenna, row.frequency_mhz), []).append(row)

    def trial_of(self, test: PlannedTest) -> Trial:
        rows = [self.device.configuration(name) for name in dict.fromkeys(test.configurations)]
        return Trial(self.rulebook.kind(test.kind), rows, test.measurement, test.budget)

    def catches(self, trial: Trial) -> tuple[Fault, ...]:
        return tuple(fault for fault in get_args(Fault) if self.ratio(fault, trial) > FAILS_OVER)

    def ratio(self, fault: Fault, trial: Trial, reserve: float = USUAL_RESERVE) -> float:
        """Zero if the test does nothing that the fault answers, or nothing that is known beforehand."""
        if not (trial.kind.stages or trial.kind.course.drawn) or trial.kind.together != bool(trial.budget):
            return 0.0
        changes = [] if trial.budget else list(trial.kind.course.changes(trial.rows))
        early_w = pre_trigger_limits_nom_w(self.device, changes, state_alone=bool(trial.kind.course.provocations))
        levels = [self.levels(row, trial.measurement, early_w.get(row.name)) for row in trial.rows]
        if trial.budget:
            return _together(fault, trial, self._under_total_power(fault, trial.rows, levels), reserve)
        if fault == "no-tas":
            return self._without_tas(trial, levels)
        if fault == "own-budget" or (first := first_change(trial.kind)) is None:
            return 0.0
        request, change = first
        asked = [self.asked(request, row, each) for row, each in zip(trial.rows, levels, strict=True)]
        for index, (before, row) in enumerate(pairwise([trial.rows[0], *trial.rows])):
            is_new_link = change.change == "drop" or not before.same_radio(row)
            if is_new_link and {before.radio, row.radio} != {"cellular"}:
                asked[index] = replace(asked[index], outage_s=JOINING_S)
        if change.change == "drop":
            return float(lost_history(asked[0], asked[0], change, reserve)) if fault == "lost-history" else 0.0
        if fault == "lost-history":
            ratios = [lost_history(*pair, change, reserve) for pair in pairwise(asked)]
        else:  # The first limit stays for the whole call. With no reserve, only the steady state counts.
            ratios = [stale_limit(asked[0], row, change, reserve if row is asked[1] else 0) for row in asked[1:]]
        return float(max(ratios, default=0))

    def levels(self, row: Configuration, measurement: Measurement, early_w: float | None = None) -> Levels:
        """At maximum power. `early_w` is the limit before a proximity sensor triggers, if the test counts that."""
        with_tolerance = measurement == "conducted" or self.rulebook.sar_tolerance
        allowed_w = (early_w or row.p_limit_nom_w) * db_to_ratio(row.tolerance_db if with_tolerance else 0)
        if self.rulebook.other_course.within_sar_limit:
            allowed_w = min(allowed_w, row.p_limit_nom_w / self.rulebook.other_course.exposure_share(row))
        siblings = filter(row.same_radio, self._sensed_rows.get((row.antenna, row.frequency_mhz), ()))
        limits_w = filter(None, (self.device.pre_trigger_limit_nom_w(row, other) for other in siblings))
        # A unit that is known to be weak has less room over its limit in which to show a fault.
        maximum_w = row.p_max_nom_w * min(self.device.measured_maximum_share(row) or 1.0, 1.0)
        return Levels(maximum_w, min(limits_w, default=row.p_limit_nom_w), allowed_w, self.rulebook.window_s(row))

    def asked(self, request: Stage, row: Configuration, levels: Levels) -> Levels:
        if request.is_maximum:
            return levels
        margin_db = self.device.tas.given_reserve_margin_db
        nominal = StageLevels(
            time_s=0,
            p_max_w=row.p_max_nom_w,
            p_limit_w=row.p_limit_nom_w,
            reserve_margin_db=USUAL_RESERVE_MARGIN_DB if margin_db is None else margin_db,
        )
        return replace(levels, requested_w=min(nominal.request_w(request), levels.requested_w))

    def _under_total_power(self, fault: Fault, rows: Sequence[Configuration], levels: list[Levels]) -> list[Levels]:
        """In EN-DC, LTE is asked for less than the device's total, and NR gets what LTE leaves."""
        if (total_w := self.device.total_power_w(rows)) is None:
            return levels
        technologies = [row.technology for row in rows]
        lte, nr = technologies.index("LTE"), technologies.index("NR")
        lte_w = min(levels[lte].requested_w, self.device.highest_lte_burst_w(rows) * rows[lte].duty_cycle)
        sent_w = min(lte_w, BUDGET * levels[lte].held_w) if fault == "own-budget" else lte_w
        nr_w = min(levels[nr].requested_w, (total_w - sent_w / rows[lte].duty_cycle) * rows[nr].duty_cycle)
        asked_w = {lte: lte_w, nr: nr_w}
        return [replace(each, requested_w=asked_w.get(index, each.requested_w)) for index, each in enumerate(levels)]

    def _without_tas(self, trial: Trial, levels: Sequence[Levels]) -> float:
        if trial.kind.course.drawn:
            return _least_drawn_share(trial.rows[0].gap_db) * float(levels[0].requested_w / levels[0].allowed_w)
        ratios = []
        for index, steps in _visits(trial.kind, [each.window_s for each in levels]):
            row, own = trial.rows[index], levels[index]
            powers_w = [self.asked(request, row, own).requested_w for request, _ in steps]
            ratios.append(_highest_mean(powers_w, [length_s for _, length_s in steps], own.window_s) / own.allowed_w)
        return float(max(ratios))


def first_change(kind: Kind) -> tuple[Stage, Stage] | None:
    """The request in force, and the first switch or drop. None unless that comes at the end of a burst."""
    request, change = next(((one, other) for one, other in pairwise(kind.stages) if other.change), (None, None))
    return None if request is None or change is None or change.at_once else (request, change)


def _visits(kind: Kind, windows_s: Sequence[float]) -> Iterator[tuple[int, list[tuple[Stage, float]]]]:
    """Each stay on one row: its index, and its requests with their lengths."""
    stages = kind.stages
    if kind.row_count is None and stages[-1].change == "switch":
        stages += stages[-1:] * (len(windows_s) - 2)
    index, request = 0, stages[0]
    steps: list[tuple[Stage, float]] = []
    for stage in stages:
        if stage.change:
            # With no TAS there is no burst, so the change waits for a whole window.
            yield index, steps if stage.at_once else [*steps, (request, windows_s[index])]
            index, steps = (index + (stage.change == "switch")) % len(windows_s), []
        request = request if stage.change else stage
        steps.append((request, stage.hold_s + stage.hold_windows * windows_s[index]))
    yield index, steps


def _highest_mean(powers_w: Sequence[float], lengths_s: Sequence[float], window_s: float) -> float:
    edges_s = np.array([0.0, *accumulate(lengths_s)])
    energies = [0.0, *accumulate(np.multiply(powers_w, lengths_s))]
    ends_s = np.concatenate([edges_s, edges_s + window_s])
    sums = np.interp(ends_s, edges_s, energies) - np.interp(ends_s - window_s, edges_s, energies)
    return float(sums.max()) / window_s


def _least_drawn_share(gap_db: float) -> float:
    """The mean of the pseudo-random requests over P_max, which all but a rare seed reach."""
    quantiles = (np.arange(200) + 0.5) / 200
    depths = WEIBULL_SCALE * (-np.log1p(-quantiles)) ** (1 / WEIBULL_SHAPE)
    shares = 10 ** (-depths * max(gap_db, 0) / 10)
    return float(shares.mean() - _SURE_DEVIATIONS * shares.std() / math.sqrt(RANDOM_REQUEST_COUNT))


def _together(fault: Fault, trial: Trial, radios: Sequence[Levels], reserve: float) -> float:
    """With every radio at its maximum."""
    shared = trial.budget == "shared"
    if fault == "no-tas":
        ratios = [radio.requested_w / radio.allowed_w for radio in radios]
        return float(sum(ratios) if shared else max(ratios))
    if fault == "own-budget" and shared:
        return float(sum(min(radio.requested_w, BUDGET * radio.held_w) / radio.allowed_w for radio in radios))
    first = first_change(trial.kind)
    if fault == "lost-history" and shared and first and len({radio.window_s for radio in radios}) == 1:
        load = sum(radio.requested_w / radio.held_w for radio in radios)
        as_one = Levels(load, 1.0, max(radio.allowed_w / radio.held_w for radio in radios), radios[0].window_s)
        return float(lost_history(as_one, as_one, first[1], reserve))
    return 0.0
