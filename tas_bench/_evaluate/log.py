"""Judges a log that was recorded elsewhere, in one pass where it can and in flat memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._base.units import db_to_ratio, watts
from tas_bench._criteria.result import lacking_data, result_from
from tas_bench._criteria.rolling import RollingCriterion
from tas_bench._criteria.steps import ABOVE, MEASURED, MISSING, Scale, Steps, normalised, with_all_rows
from tas_bench._evaluate.options import Evaluation, LogOptions, Watcher
from tas_bench._inputs.log import LogColumns, find_log_columns
from tas_bench._model.base import Verdict
from tas_bench._model.record import Ruling
from tas_bench._model.roles import Floats
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._tables.intervals import Intervals
from tas_bench._tables.samples import Block, SampleReader
from tas_bench._tables.source import Source, open_source

# An interval of exactly five medians is no gap, whichever way the subtraction of two times rounded.
_GAP_SLACK = 1 + 1e-4
_TIME_ROUNDING_S = 1e-7
_MOST_W, _MOST_W_PER_KG = 1000.0, 10_000.0
# Noise takes a reading a little under zero. These shares of the limit are far beyond that.
_LEAST_POWER_RATIO, _LEAST_SAR_RATIO = -0.02, -0.5
_COARSE_INTERVAL_S = 1.0
# Far under the lowest request of SPR-004, which is 1 mW.
_SILENCE_DB = 40


@dataclass(frozen=True)
class _Samples:
    """Each field is one number for all samples, or one for each."""

    time_s: Floats
    level: Floats
    limit: Floats
    ceiling: Floats
    duration_s: Floats
    missing: Floats


class _Pass:
    """One reading of the whole log. Gaps depend on the median interval, so without one the first block's is assumed."""

    def __init__(self, source: Source, columns: LogColumns, options: LogOptions, median_s: float | None) -> None:
        self._where, self._columns, self._options = source.where, columns, options
        self.reader = SampleReader(source, columns.time, columns.numbers, options.columns.interval_s)
        self.criterion = RollingCriterion(options.window_s)
        self.intervals = Intervals()
        self.assumed_s = median_s
        self.no_value_count = self.over_maximum_count = 0
        self.highest_ratio = self.missing_s = 0.0
        self._tolerance = db_to_ratio(options.tolerance_db)
        self._gain = db_to_ratio(options.loss_db) * options.duty_cycle
        self._latest_limit = np.nan
        self.limit = options.sar_reference_w_per_kg
        if options.limit and not columns.is_sar:
            self.limit = options.limit.watts * self._tolerance
        self.has_limit = bool(self.limit or columns.limit)
        self.gaps_bounded = bool(options.maximum or columns.maximum)

    @property
    def median_s(self) -> float:
        return self._options.columns.interval_s or self.intervals.median_s

    @property
    def assumed_wrongly(self) -> bool:
        if self._columns.duration or self.assumed_s in (None, self.median_s):
            return False
        return self.intervals.longest_s > CURRENT_THRESHOLDS.gap_factor * min(self.assumed_s or 0, self.median_s)

    def run(self, watcher: Watcher | None) -> None:
        if watcher:
            watcher.begin(self._columns.is_sar, self.has_limit)
        for edges_s, samples in self._with_edges():
            steps = self._steps(edges_s, samples)
            rolling = self.criterion.add(steps)
            self.highest_ratio = max(self.highest_ratio, float(steps.rows[MEASURED].max()))
            if len(steps.rows) > 1:
                self.missing_s += float((steps.rows[MISSING] * np.diff(steps.edges_s)).sum())
            if not self.has_limit and self.criterion.figures.complete:
                option = "--sar-reference" if self._columns.is_sar else "--limit"
                raise InputError(f"{self._where} has no column for its limit: give {option}, or --limit-column")
            if watcher:
                sample = _samples_of(steps, edges_s)
                limit, ceiling = (
                    np.broadcast_to(each, samples.level.shape)[sample] for each in (samples.limit, samples.ceiling)
                )
                watcher.add(steps, rolling, limit, limit * (ceiling if self.gaps_bounded else np.nan))

    def _with_edges(self) -> Iterator[tuple[Floats, _Samples]]:
        """A block's last sample holds until the next block begins."""
        waiting = None
        for block in self.reader.blocks():
            if waiting:
                edges_s = np.append(waiting.time_s, block.time_s[0])
                self.intervals.add(np.diff(edges_s))
                yield edges_s, waiting
            waiting = self._samples(block)
        assert waiting
        self.intervals.add(np.diff(waiting.time_s))
        last_s = waiting.duration_s[-1] if self._columns.duration else self.median_s
        yield np.append(waiting.time_s, waiting.time_s[-1] + last_s), waiting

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
        rows = with_all_rows(steps.rows)
        sample = _samples_of(steps, edges_s)
        partly = (samples.missing[sample] != 0) & (rows[MISSING] == 0)
        rows[MISSING, partly] = 1.0
        rows[ABOVE, partly] = np.broadcast_to(samples.ceiling, samples.level.shape)[sample[partly]]
        return Steps(steps.edges_s, rows)

    def _samples(self, block: Block) -> _Samples:
        columns, options = self._columns, self._options
        values = iter(block.values)
        readings = [next(values) for _ in columns.readings]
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
        self.no_value_count += int(np.count_nonzero(np.isnan(level)))
        return _Samples(block.time_s, level, limit, ceiling, duration_s, next(values, np.zeros(1)))

    def _limits(self, block: Block, limit: Floats, level: Floats) -> Floats:
        unknown = np.isnan(limit)
        wrong = (unknown & ~np.isnan(level)) | (limit < 1e-12) | (limit > _MOST_W)
        if wrong.any():
            self._refuse(block, wrong, "the limit is missing or implausible")
        self._latest_limit = np.fmin(self._latest_limit, np.fmin.reduce(limit))
        if unknown.any():
            # An empty row is a gap, and the lowest limit so far gives it the highest bound.
            limit = np.where(unknown, np.nan_to_num(self._latest_limit, nan=1e-12), limit)
        return limit * self._tolerance

    def _check_plausible(self, block: Block, level: Floats, limit: Floats) -> None:
        sar = self._columns.is_sar
        most, unit = (_MOST_W_PER_KG, "W/kg") if sar else (_MOST_W, "W")
        if np.fmax.reduce(level) > most:
            self._refuse(block, level > most, f"a reading over {most:g} {unit} is implausible: check its unit")
        if np.fmin.reduce(level) < 0:
            negative = level < limit * (_LEAST_SAR_RATIO if sar else _LEAST_POWER_RATIO)
            if negative.any():
                self._refuse(block, negative, "the reading is further below zero than noise can be: check its unit")

    def _refuse(self, block: Block, wrong: Any, cause: str) -> None:
        raise InputError(f"{self._where}, row {block.rows[int(wrong.argmax())]}: {cause}")


def _samples_of(steps: Steps, edges_s: Floats) -> Any:
    """For each step, the sample that it belongs to."""
    return edges_s[:-1].searchsorted(steps.edges_s[:-1], "right") - 1


def evaluate_log(path: Path, options: LogOptions, watcher: Watcher | None) -> Evaluation:
    with open_source(path, options.form) as source:
        sar = options.sar_reference_w_per_kg is not None
        columns = find_log_columns(source, options.columns, sar, sar or options.limit is not None)
        _check_options_fit(source.where, columns, options)
        done = _Pass(source, columns, options, None)
        done.run(watcher)
        if done.assumed_wrongly:
            done = _Pass(source, columns, options, done.median_s)
            done.run(watcher)
    figures = done.criterion.figures
    if done.has_limit:
        doubts = [*_inherited_doubts(columns), *_silence(done)]
        result = result_from(figures, CURRENT_THRESHOLDS, doubts, done.gaps_bounded)
    else:
        reasons = lacking_data(figures, CURRENT_THRESHOLDS, done.gaps_bounded)
        result = Ruling(verdict=Verdict.INVALID, max_ratio=None, reasons=(*reasons, "No limit was given (--limit)."))
    notes = []
    if options.ps_sar_w_per_kg and result.max_ratio is not None:
        notes.append(
            f"By equations 5 and 6 the time-averaged SAR peaks at {result.max_ratio * options.ps_sar_w_per_kg:.4g} "
            f"W/kg, against a psSAR of {options.ps_sar_w_per_kg:g} W/kg."
        )
    result = result.model_copy(update={"warnings": tuple(_warnings(done, columns)), "notes": tuple(notes)})
    return Evaluation(result, options.window_s, columns.simulated, _account(source, columns, options, done))


def _inherited_doubts(columns: LogColumns) -> list[str]:
    """An export has the samples but not the events, so it must not pass where its attempt did not."""
    verdict = columns.attempt_verdict
    if verdict in (None, Verdict.PASS) or (verdict is Verdict.FAIL and not columns.limit):
        return []
    return [f"This was exported from an attempt whose verdict is {verdict}: evaluate its HDF5 file to see why."]


def _silence(done: _Pass) -> list[str]:
    if done.highest_ratio >= db_to_ratio(-_SILENCE_DB):
        return []
    return [f"No signal: no sample comes within {_SILENCE_DB} dB of the limit. Check the column, its unit and --loss."]


def _check_options_fit(where: str, columns: LogColumns, options: LogOptions) -> None:
    if options.columns.limit_unit and not columns.limit:
        raise InputError(f"{where}: --limit-unit is for a column of limits, and none is used: give --limit-column")
    if columns.is_sar:
        if options.tolerance_db or options.loss_db or options.duty_cycle != 1:
            raise InputError(f"{where} holds point SAR, and equation 5 has no tolerance, path loss or duty cycle")
        if bool(options.limit) != bool(options.maximum) or (options.limit and not options.sar_reference_w_per_kg):
            raise InputError(
                f"{where} holds point SAR, which is judged against --sar-reference; "
                "--limit and --max may then be given together, to bound its gaps"
            )
    elif options.ps_sar_w_per_kg:
        raise InputError(f"{where} holds power, so --ps-sar does not apply; for point SAR give --sar-reference")
    elif columns.exported and columns.limit and options.tolerance_db:
        raise InputError(f"{where} was written by `export`, and its limit_w already includes the tolerance")


def _warnings(done: _Pass, columns: LogColumns) -> Iterator[str]:
    yield from columns.warnings
    yield from done.reader.tally.warnings
    if done.missing_s:
        empty = f"; {done.no_value_count:,} row(s) hold no value or an overload code" if done.no_value_count else ""
        yield f"Gaps cover {done.missing_s:.4g} s of the log{empty}."
    if done.over_maximum_count:
        yield (
            f"{done.over_maximum_count:,} sample(s) lie more than 0.5 dB above the maximum power with its tolerance: "
            "check --max, the path loss and the duty cycle."
        )
    if done.has_limit and done.highest_ratio < 1 - 1e-9:
        yield "No sample reaches the limit, so this log does not show a limiter at work: check the unit and --loss."
    if done.median_s > _COARSE_INTERVAL_S:
        yield f"The samples are {done.median_s:g} s apart, and SPR-004 expects much less than 1 s."


def _account(source: Source, columns: LogColumns, options: LogOptions, done: _Pass) -> dict[str, Any]:
    tally = done.reader.tally
    time = columns.time.describe() if columns.time else None
    if options.columns.interval_s:
        time = "from --interval" + (f", checked against {time}" if time else "")
    limit = columns.limit.describe() if columns.limit else None
    if done.limit:
        limit = f"{done.limit:g} W/kg" if columns.is_sar else str(watts(done.limit))
    if limit and options.tolerance_db:
        limit += f", {'plus' if columns.limit else 'including'} a tolerance of {options.tolerance_db:g} dB"
    reading = " plus ".join(column.describe() for column in columns.readings)
    reading += f", with {options.loss_db:g} dB of path loss added" if options.loss_db else ""
    reading += f", times a duty cycle of {options.duty_cycle:g}" if options.duty_cycle != 1 else ""
    commas = any(column.decimal == "," for column in columns.numbers)
    return {
        "format": source.describe() + (", with decimal commas" if commas else ""),
        "time": time,
        "point_sar" if columns.is_sar else "power": reading,
        "reference" if columns.is_sar else "limit": limit,
        "interval_s": done.median_s,
        "duration_s": round(done.criterion.figures.duration_s, 6),
        "rows_used": tally.used,
        "rows_skipped": sum(tally.skipped.values()),
        "skipped": tally.skipped,
    }
