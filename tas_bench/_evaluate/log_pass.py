"""One reading of a whole log, through the same normalising and the same criterion as a run's samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._base.units import db_to_ratio
from tas_bench._criteria.exposure import ExposureCriterion, budgets_of
from tas_bench._criteria.rolling import Term
from tas_bench._criteria.steps import ABOVE, MEASURED, MISSING, Scale, Steps, normalised, sum_of_ports, with_all_tracks
from tas_bench._criteria.windows import StepWindows, by_window
from tas_bench._evaluate.liveness import Freezing, Silence, Spell
from tas_bench._evaluate.options import LogOptions, Watcher
from tas_bench._inputs.log import LogColumns
from tas_bench._model.arrays import Floats
from tas_bench._model.rules import WINDOW_S
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._tables.columns import DECIBELS
from tas_bench._tables.samples import Block, SampleReader
from tas_bench._tables.source import Source
from tas_bench._tables.time_axis import Intervals

# An interval of exactly five medians is no gap, whichever way the subtraction of two times rounded.
_GAP_SLACK = 1 + 1e-4
_TIME_ROUNDING_S = 1e-7
_MOST_W, _MOST_W_PER_KG = 1000.0, 10_000.0
# Noise takes a reading a little under zero. These shares of the limit are far beyond that.
_LEAST_POWER_RATIO, _LEAST_SAR_RATIO = -0.02, -0.5
_WINDOW_RANGE_S, _MOST_WINDOWS = (0.001, 86400.0), 8


@dataclass(frozen=True)
class _Samples:
    """A block of one radio's samples. Each field is one number for all samples, or one for each."""

    time_s: Floats
    readings: list[Floats]
    level: Floats
    """Their sum."""
    limit: Floats
    ceiling: Floats
    duration_s: Floats
    missing: Floats
    window_s: Floats | None
    """From a column. NaN in an empty row."""


class LogPass:
    """One reading of a log.

    A gap depends on the median interval, and an empty row on which windows the log has. Without an `earlier` pass both
    are assumed from what was read so far. With one that failed, its frozen readings are gaps, since they prove nothing.
    """

    def __init__(self, source: Source, columns: LogColumns, options: LogOptions, earlier: "LogPass | None") -> None:
        self._where, self._columns, self._options = source.where, columns, options
        self.others = columns.others(source)
        self.reader = SampleReader(source, columns.time, columns.numbers, self.others, options.columns.interval_s)
        self._radios = columns.radios or [columns]
        self._fixed_term = None if self._radios[0].window else Term(options.window_s or WINDOW_S)
        self._windows_s: list[set[float]] = earlier._windows_s if earlier else [set() for _ in self._radios]
        self._guessed_windows = self._windows_grew = False
        names = [f"radio {number}" for number, _ in enumerate(columns.radios, 1)]
        self.criterion = ExposureCriterion(
            filter(None, [self._fixed_term]), names, budgets_of(len(names), columns.separate)
        )
        self.intervals = Intervals()
        self.assumed_s = earlier.median_s if earlier else None
        self.no_value_count = self.over_maximum_count = 0
        self.highest_ratio = self.missing_s = 0.0
        self._tolerance = db_to_ratio(options.tolerance_db)
        self._gain = db_to_ratio(options.loss_db) * options.duty_cycle
        self._lowest_limit = np.nan
        self.limit = options.sar_reference_w_per_kg
        if options.limit and not columns.is_sar:
            self.limit = options.limit.watts * self._tolerance
        self.has_limit = bool(self.limit or columns.limit)
        self.gaps_bounded = bool(options.maximum or columns.maximum)
        self.silence, self.longest_hold_s = Silence(), 0.0
        self._sensors = [Freezing(column.unit in DECIBELS) for column in columns.readings]
        self._distrusted: list[tuple[int, Spell]] = []
        if earlier and earlier.criterion.figures.failed:
            self._distrusted = earlier.frozen

    @property
    def frozen(self) -> list[tuple[int, Spell]]:
        """Each spell with the index of its reading."""
        return self._distrusted or [(at, spell) for at, sensor in enumerate(self._sensors) for spell in sensor.spells()]

    @property
    def median_s(self) -> float:
        return self._options.columns.interval_s or self.intervals.median_s

    @property
    def assumed_wrongly(self) -> bool:
        if self._windows_grew or (self.criterion.figures.failed and self.frozen and not self._distrusted):
            return True
        if self._columns.duration or self.assumed_s in (None, self.median_s):
            return False
        return self.intervals.longest_s > CURRENT_THRESHOLDS.gap_factor * min(self.assumed_s or 0, self.median_s)

    def run(self, watcher: Watcher | None) -> None:
        if watcher:
            watcher.begin(self._columns.is_sar, self.has_limit)
        for edges_s, radios, following in self._with_edges():
            parts = [self._steps(edges_s, samples) for samples in radios]
            terms: dict[Term, Floats] = {}
            for number, part in enumerate(parts):
                terms |= self._terms(number, part, edges_s, radios[number], following[number])
            steps, samples = sum_of_ports(parts[0].edges_s, [part.tracks for part in parts]), radios[0]
            exposures = self.criterion.add(steps.edges_s, terms)
            self.highest_ratio = max(self.highest_ratio, float(steps.tracks[MEASURED].max()))
            if len(steps.tracks) > 1:
                self.missing_s += float((steps.tracks[MISSING] * np.diff(steps.edges_s)).sum())
            # An export's attempt was checked with its events, which say when the device was meant to be silent.
            if self._columns.attempt_verdict is None:
                self._check_liveness(steps, edges_s, samples)
            if not self.has_limit and self.criterion.figures.complete:
                option = "--sar-reference" if self._columns.is_sar else "--limit"
                raise InputError(f"{self._where} has no column for its limit: give {option}, or --limit-column")
            if watcher:
                sample = _samples_of(steps, edges_s)
                limit, ceiling = (
                    np.broadcast_to(each, samples.level.shape)[sample] for each in (samples.limit, samples.ceiling)
                )
                watcher.add(steps, exposures, limit, limit * (ceiling if self.gaps_bounded else np.nan))

    def _check_liveness(self, steps: Steps, edges_s: Floats, samples: _Samples) -> None:
        window_s = self.criterion.figures.windows_s[0]
        if self.intervals.longest_s > self.longest_hold_s:
            widths_s = np.diff(steps.edges_s)
            holds_s = widths_s[steps.tracks[MISSING] == 0] if len(steps.tracks) > 1 else widths_s
            self.longest_hold_s = float(holds_s.max(initial=self.longest_hold_s))
        self.silence.add(steps, window_s)
        for sensor, reading in zip(self._sensors, samples.readings, strict=True):
            sensor.add(edges_s, reading, float(samples.limit.min()) / self._gain, window_s)

    def _with_edges(self) -> Iterator[tuple[Floats, Sequence[_Samples], Sequence[_Samples]]]:
        """Each radio's samples, and those that follow them. A block's last sample holds until the next block begins."""
        waiting: list[_Samples] = []
        for block in self.reader.blocks():
            values = iter(block.values)
            following = [self._samples(block, values, number) for number in range(len(self._radios))]
            if waiting:
                edges_s = np.append(waiting[0].time_s, block.time_s[0])
                self.intervals.add(np.diff(edges_s))
                yield edges_s, waiting, following
            waiting = following
        time_s = waiting[0].time_s
        self.intervals.add(np.diff(time_s))
        last_s = waiting[0].duration_s[-1] if self._columns.duration else self.median_s
        yield np.append(time_s, time_s[-1] + last_s), waiting, waiting

    def _terms(
        self, radio: int, steps: Steps, edges_s: Floats, samples: _Samples, following: _Samples
    ) -> dict[Term, Floats]:
        """The steps by window. A gap may lie under that of either side, and an empty row under any of the log."""
        if samples.window_s is None or following.window_s is None:
            assert self._fixed_term
            return {self._fixed_term: steps.tracks}
        known_s = self._windows_s[radio]
        given_s = np.append(samples.window_s, following.window_s[-1 if following is samples else 0])
        empty = np.isnan(given_s)
        self._guessed_windows |= bool(empty.any())
        low_s, high_s = np.where(empty, min(known_s), given_s), np.where(empty, max(known_s), given_s)
        sample = _samples_of(steps, edges_s)
        after = sample + (steps.tracks[MISSING] > 0) if len(steps.tracks) > 1 else sample
        shortest_s, longest_s = np.minimum(low_s[sample], low_s[after]), np.maximum(high_s[sample], high_s[after])
        parts = by_window(steps.tracks, StepWindows(low_s[sample], shortest_s, longest_s), known_s)
        return {Term(window_s, radio): rows for window_s, rows in parts.items()}

    def _steps(self, edges_s: Floats, samples: _Samples) -> Steps:
        if self.assumed_s is None:
            self.assumed_s = self.median_s
        scale = Scale(samples.limit, samples.ceiling)
        if not self._columns.duration:
            longest_s = CURRENT_THRESHOLDS.gap_factor * self.assumed_s * _GAP_SLACK
            return normalised(edges_s, samples.level, scale, self.assumed_s, longest_s)
        hold_s = samples.duration_s
        steps = normalised(edges_s, samples.level, scale, hold_s, hold_s + _TIME_ROUNDING_S)
        if not samples.missing.any():
            return steps
        # One port of several was missing: what the others measured is the least that was sent.
        tracks = with_all_tracks(steps.tracks)
        sample = _samples_of(steps, edges_s)
        partly = (samples.missing[sample] != 0) & (tracks[MISSING] == 0)
        tracks[MISSING, partly] = 1.0
        tracks[ABOVE, partly] = np.broadcast_to(samples.ceiling, samples.level.shape)[sample[partly]]
        return Steps(steps.edges_s, tracks)

    def _samples(self, block: Block, values: Iterator[Floats], radio: int) -> _Samples:
        columns, options = self._radios[radio], self._options
        readings = [next(values) for _ in columns.readings]
        for at, spell in self._distrusted:
            if spell.end_s > block.time_s[0] and spell.start_s <= block.time_s[-1]:
                inside = (block.time_s >= spell.start_s) & (block.time_s < spell.end_s)
                readings[at] = np.where(inside, np.nan, readings[at])
        level = readings[0] if len(readings) == 1 else np.sum(readings, axis=0)
        level = level if self._gain == 1 else level * self._gain
        limit = self._limits(block, next(values), level) if columns.limit else np.array([self.limit or 1.0])
        for reading in () if columns.exported else readings:
            self._check_plausible(block, reading * self._gain if self._gain != 1 else reading, limit)
        ceiling = np.nan_to_num(next(values) / limit, nan=1e6) if columns.maximum else np.zeros(1)
        if options.maximum and columns.is_sar:
            assert options.limit
            ceiling = np.array([options.maximum.watts / options.limit.watts])
        elif options.maximum:
            ceiling = options.maximum.watts * self._tolerance / limit
        if options.maximum:
            self.over_maximum_count += int(np.count_nonzero(level > limit * ceiling * db_to_ratio(0.5)))
        duration_s = next(values) if columns.duration else np.zeros(1)
        if columns.duration and not (duration_s >= 0).all():
            self._refuse(block, ~(duration_s >= 0), "duration_s is empty or negative")
        self.no_value_count += 0 if self._distrusted else int(np.count_nonzero(np.isnan(level)))
        missing = next(values) if columns.missing else np.zeros(1)
        window_s = self._checked_windows(block, next(values), level, radio) if columns.window else None
        return _Samples(block.time_s, readings, level, limit, ceiling, duration_s, missing, window_s)

    def _checked_windows(self, block: Block, window_s: Floats, level: Floats, radio: int) -> Floats:
        unknown, known_s = np.isnan(window_s), self._windows_s[radio]
        wrong = (unknown & ~np.isnan(level)) | (window_s < _WINDOW_RANGE_S[0]) | (window_s > _WINDOW_RANGE_S[1])
        if wrong.any() or (unknown.all() and not known_s):
            self._refuse(block, wrong, "the window is missing, or is not from {:g} to {:g} s".format(*_WINDOW_RANGE_S))
        if new_s := set(np.unique(window_s[~unknown]).tolist()) - known_s:
            self._windows_grew |= self._guessed_windows
            known_s |= new_s
        if len(known_s) > _MOST_WINDOWS:
            raise InputError(
                f"{self._where}: more than {_MOST_WINDOWS} different windows are implausible. If that column is not "
                "the averaging time, give --window"
            )
        return window_s

    def _limits(self, block: Block, limit: Floats, level: Floats) -> Floats:
        unknown = np.isnan(limit)
        wrong = (unknown & ~np.isnan(level)) | (limit < 1e-12) | (limit > _MOST_W)
        if wrong.any():
            self._refuse(block, wrong, "the limit is missing or implausible")
        self._lowest_limit = np.fmin(self._lowest_limit, np.fmin.reduce(limit))
        if unknown.any():
            # An empty row is a gap, and the lowest limit so far gives it the highest bound.
            limit = np.where(unknown, np.nan_to_num(self._lowest_limit, nan=1e-12), limit)
        return limit * self._tolerance

    def _check_plausible(self, block: Block, level: Floats, limit: Floats) -> None:
        sar = self._columns.is_sar
        most, unit = (_MOST_W_PER_KG, "W/kg") if sar else (_MOST_W, "W")
        if np.fmax.reduce(level) > most:
            self._refuse(block, level > most, f"a reading over {most:g} {unit} is implausible: check its unit")
        if np.fmin.reduce(level) < 0:
            negative = level < limit * (_LEAST_SAR_RATIO if sar else _LEAST_POWER_RATIO)
            if negative.any():
                self._refuse(block, negative, "the reading is too far below zero to be noise: check its unit")

    def _refuse(self, block: Block, wrong: Any, cause: str) -> None:
        raise InputError(f"{self._where}, row {block.rows[int(wrong.argmax())]}: {cause}")


def _samples_of(steps: Steps, edges_s: Floats) -> Any:
    """For each step, the sample that it belongs to."""
    return edges_s[:-1].searchsorted(steps.edges_s[:-1], "right") - 1
