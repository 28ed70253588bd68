"""The times of a log's samples, in seconds that always rise, and the median interval between them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tas_bench._base.errors import InputError
from tas_bench._model.arrays import Floats
from tas_bench._tables.columns import StampColumn, TimeColumn
from tas_bench._tables.delimited import second_table

# Later times than this are epochs or readings of a counter, and are counted from the first sample instead.
_LATEST_START_S = 1e6
# Stamps in whole seconds lag their samples by up to one, and two clocks drift apart.
_STAMP_SLACK_S = 1.5
_CLOCK_ERROR = 1e-3
_HOUR_S, _NEAR_THE_HOUR_S = 3600, 60
# Keeps 14 bits of a double's fraction: 16,384 bins to an octave, however many samples fall in them.
_DROPPED_BITS = 38


class TimeAxis:
    """The times of one pass through a log. With `interval_s`, a time column only serves to check it."""

    def __init__(self, time: TimeColumn | None, interval_s: float | None, where: str) -> None:
        self._time, self._interval_s, self._where = time, interval_s, where
        self._is_local = time.is_local if isinstance(time, StampColumn) else bool(time and time.unit == "d")
        self._origin_s: float | None = None
        self._last_raw_s, self._last_s, self._last_row, self._wraps, self._count = -math.inf, -math.inf, 0, 0, 0
        self.clock_change = ""
        """A sentence, if the time leaps forward as it does when daylight saving begins."""

    def times(self, rows: NDArray[np.int64], raw_s: Floats | None) -> Floats:
        if self._interval_s is None:
            assert raw_s is not None
            return self._rising(rows, self._unwrapped(raw_s))
        time_s = np.arange(self._count, self._count + len(rows), dtype=np.float64) * self._interval_s
        self._count += len(rows)
        if raw_s is not None:
            lag_s = self._unwrapped(raw_s) - time_s
            wrong = np.abs(lag_s) > _STAMP_SLACK_S + self._interval_s + _CLOCK_ERROR * time_s
            if wrong.any():
                at = int(wrong.argmax())
                advice = self._daylight_saving(lag_s[at], self._interval_s) or "--time-column none ignores it"
                raise InputError(
                    f"{self._where}, row {rows[at]}: the time column is {lag_s[at]:+.3g} s away from what "
                    f"--interval gives, so samples are missing or the interval is wrong. {advice}"
                )
        return time_s

    def _unwrapped(self, raw_s: Floats) -> Floats:
        time_s = raw_s
        stamped = isinstance(self._time, StampColumn)
        if isinstance(self._time, StampColumn) and self._time.wraps_s:
            wraps = self._wraps + np.cumsum(np.diff(raw_s, prepend=self._last_raw_s) < -0.75 * self._time.wraps_s)
            self._wraps, self._last_raw_s = int(wraps[-1]), float(raw_s[-1])
            time_s = raw_s + wraps * self._time.wraps_s
        if self._origin_s is None:
            self._origin_s = (
                float(time_s[0]) if stamped or self._interval_s or abs(time_s[0]) > _LATEST_START_S else 0.0
            )
        if self._origin_s:
            # A double holds an epoch to a quarter of a microsecond, and the rest is noise.
            time_s = np.round(time_s - self._origin_s, 9 if stamped else 6)
        return time_s

    def _rising(self, rows: NDArray[np.int64], time_s: Floats) -> Floats:
        if time_s[0] <= self._last_s or not (time_s[1:] > time_s[:-1]).all():
            steps_s = np.diff(time_s, prepend=self._last_s)
            at = int(np.argmax(steps_s <= 0))
            before = rows[at - 1] if at else self._last_row
            cause = (
                f"time runs backwards, by {-steps_s[at]:g} s from row {before}"
                if steps_s[at] < 0
                else f"the time is the same as in row {before}; for stamps coarser than the samples, give --interval"
            )
            advice = f". {second_table(int(before))}" if rows[at] > before + 1 else ""
            if clock := self._daylight_saving(steps_s[at], np.sort(np.abs(steps_s))[(len(steps_s) - 1) // 2]):
                advice = f". {clock}"
            raise InputError(f"{self._where}, row {rows[at]}: {cause}{advice}")
        if self._is_local and time_s[-1] - self._last_s >= _HOUR_S - _NEAR_THE_HOUR_S:
            steps_s = np.diff(time_s, prepend=self._last_s)
            for at in np.flatnonzero(np.abs(steps_s - _HOUR_S) <= _NEAR_THE_HOUR_S)[:1]:
                clock = self._daylight_saving(_HOUR_S, np.sort(steps_s)[(len(steps_s) - 1) // 2])
                self.clock_change = f"The time leaps by an hour in row {rows[at]}. {clock}."
        self._last_s, self._last_row = float(time_s[-1]), int(rows[-1])
        return time_s

    def _daylight_saving(self, leap_s: float, interval_s: float) -> str:
        """A sentence, if a change of the clock would explain this leap."""
        if not self._is_local or abs(abs(leap_s) - _HOUR_S) > _NEAR_THE_HOUR_S:
            return ""
        return (
            "The clock may have changed for daylight saving. If no row is missing, give --time-column none "
            f"--interval {interval_s:.6g}s"
        )


class Intervals:
    """A histogram of intervals, in flat memory, that keeps each bin's sum.

    The median is exact for even spacing, and within 0.007 % for any.
    """

    def __init__(self) -> None:
        self._bins = np.zeros(0, np.int64)
        self._counts: NDArray[Any] = np.zeros(0)
        self._sums_s: NDArray[Any] = np.zeros(0)
        self.longest_s = 0.0

    def add(self, intervals_s: Floats) -> None:
        if not len(intervals_s):
            return
        extremes_s = np.array([intervals_s.min(), intervals_s.max()])
        self.longest_s = max(self.longest_s, float(extremes_s[1]))
        bins = _bins_of(extremes_s)
        if bins[0] == bins[1]:
            bins, counts, sums_s = bins[:1], np.array([len(intervals_s)]), np.array([intervals_s.sum()])
        else:
            ordered_s = np.sort(intervals_s)
            bins = _bins_of(ordered_s)
            starts = np.flatnonzero(np.diff(bins, prepend=-1))
            bins, counts, sums_s = bins[starts], np.diff(starts, append=len(bins)), np.add.reduceat(ordered_s, starts)
        self._bins, places = np.unique(np.concatenate([self._bins, bins]), return_inverse=True)
        self._counts = np.bincount(places, np.concatenate([self._counts, counts]))
        self._sums_s = np.bincount(places, np.concatenate([self._sums_s, sums_s]))

    @property
    def median_s(self) -> float:
        """The median, or zero with no intervals. Of two in the middle it is the shorter, which finds more gaps."""
        if not len(self._bins):
            return 0.0
        middle = np.searchsorted(np.cumsum(self._counts), self._counts.sum() / 2)
        return float(f"{self._sums_s[middle] / self._counts[middle]:.9g}")


def _bins_of(intervals_s: Floats) -> NDArray[np.int64]:
    # Rounding to the nearest puts 0.5 s and 1 s in the middle of a bin, not on an edge.
    return (intervals_s.view(np.int64) + (1 << (_DROPPED_BITS - 1))) >> _DROPPED_BITS
