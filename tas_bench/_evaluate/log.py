"""The verdict on a log that was recorded elsewhere, made in one pass where it can and in flat memory.

- Power can be in W, mW, µW, nW, dBm or dBW. Point SAR can be in W/kg, mW/g or mW/kg. The unit can stand in the heading,
  in the row under it, in each cell or in the next column.
- Time can be in s, ms, µs, ns, min or h. It can also be an epoch, a date and time in one or two columns, or a time of
  day that crosses midnight. Excel's serial dates need `--time-unit d`. If several columns may be the time, the one that
  advances is used. A stamp can name its zone or its offset. With neither, a leap of an hour is a gap, and a warning
  says that the clock may have changed.
- A header can have two rows, such as `Power (dBm)` over `Port 1` and `Port 2`.
- A zero-span trace is read with the units under `X Axis Units` and `Y Axis Units`, or `x-Unit` and `y-Unit`.
- A LabVIEW file (`.lvm`) is read with the units, start and interval of each segment. A pause between segments is a gap.
- Each sample holds until the next. An interval of over five times the median is a gap.
- `9.9e37`, `9.91e37`, `NAN`, `INV`, `-inf`, `-999` dBm, `#N/A` and an empty cell are gaps.
- Summary rows under the data are skipped with a warning. So is a last line that lacks a cell, or has fewer digits than
  every line before it.

`evaluate` never guesses anything that could change the result. It refuses these files until you settle the question:

| The file has | Give |
|---|---|
| A column with no unit | `--unit` or `--time-unit` |
| Several columns that may be the power | `--power-column` |
| `03/04/2026` and then `03/05/2026`, which may be a day or a month later | `--date-order` |
| `199.526` µW, where the point may group thousands | `--decimal` |
| Rows that take turns between sensors or carriers | A column for each, and `--power-column` |
| A column of flags whose meaning is not known | `--ignore-column`, after you have emptied the bad readings |
| A local clock that goes back an hour for daylight saving | `--time-column none` and `--interval` |
| Two columns of time that both advance, or that disagree | `--time-column` |
| A second trace, or a second header with other names or units | `--last-row` or `--skip-rows` |
| A trace with fewer points than its header states | A complete file, or `--last-row` |
| The same time in two rows | `--interval` |
| A unit that only begins like a known one, such as `dBm/Hz` | A corrected file |
| Time that runs backwards, a word among the readings, or a reading over 1000 W | A corrected file |

Memory holds only one window of a log. Text is read in whole columns. Some forms are read row by row, which is tens of
times slower: XLSX, LabVIEW files with segments or with no times, and text with comments or empty rows in it.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError
from tas_bench._base.units import db_to_ratio, watts
from tas_bench._criteria.result import lacking_data, result_from
from tas_bench._evaluate.liveness import frozen_finding, too_coarse
from tas_bench._evaluate.log_pass import LogPass
from tas_bench._evaluate.options import Evaluation, LogOptions, Watcher
from tas_bench._inputs.log import LogColumns, find_log_columns
from tas_bench._model.base import Verdict
from tas_bench._model.ruling import Finding, Ruling
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._tables.source import Source, open_source

_COARSE_INTERVAL_S = 1.0
# Far under the lowest request of SPR-004, which is 1 mW.
_NO_SIGNAL_DB = 40


def evaluate_log(path: Path, options: LogOptions, watcher: Watcher | None) -> Evaluation:
    with open_source(path, options.form) as source:
        sar = options.sar_reference_w_per_kg is not None
        columns = find_log_columns(
            source, options.columns, sar, sar or options.limit is not None, bool(options.window_s)
        )
        _check_options_fit(source.where, columns, options)
        done = LogPass(source, columns, options, None)
        done.run(watcher)
        while done.assumed_wrongly:
            done = LogPass(source, columns, options, done)
            done.run(watcher)
    figures = done.criterion.figures
    if done.has_limit:
        result = _ruling(done, columns, options)
    else:
        reasons = lacking_data(figures, CURRENT_THRESHOLDS, done.gaps_bounded)
        result = Ruling(verdict=Verdict.INVALID, max_ratio=None).with_findings(
            [*reasons, Finding.invalid("no-limit", "No limit was given (--limit).")]
        )
    notes = []
    if options.ps_sar_w_per_kg and result.max_ratio is not None:
        notes.append(
            Finding.note(
                "peak-sar",
                "By equations 5 and 6, the time-averaged SAR peaks at "
                f"{result.max_ratio * options.ps_sar_w_per_kg:.4g} W/kg. The psSAR is {options.ps_sar_w_per_kg:g} "
                "W/kg.",
                sar_w_per_kg=result.max_ratio * options.ps_sar_w_per_kg,
            )
        )
    if done.others.ignored and not columns.exported:
        notes.append(Finding.note("columns-ignored", f"These columns were not used: {', '.join(done.others.ignored)}."))
    result = result.with_findings([*result.findings, *options.loss_warnings, *_warnings(done, columns), *notes])
    return Evaluation(result, figures.windows_s, columns.simulated, _account(source, columns, options, done))


def _inherited_doubts(columns: LogColumns) -> list[Finding]:
    """The reason why an export, which lacks the events, cannot pass where its attempt did not."""
    verdict = columns.attempt_verdict
    if verdict in (None, Verdict.PASS) or (verdict is Verdict.FAIL and not columns.limit):
        return []
    return [
        Finding.invalid(
            "not-a-pass",
            f"This was exported from an attempt whose verdict is {verdict}. Evaluate its HDF5 file to see why.",
        )
    ]


def _ruling(done: LogPass, columns: LogColumns, options: LogOptions) -> Ruling:
    figures = done.criterion.figures
    found = [*_inherited_doubts(columns), *_liveness_findings(done, columns, options)]
    doubts = [each for each in found if each.effect == "invalid"]
    result = result_from(figures, CURRENT_THRESHOLDS, doubts, done.gaps_bounded)
    result = result.with_findings([*result.findings, *(each for each in found if each.effect != "invalid")])
    if coarse := too_coarse(done.median_s, done.longest_hold_s, figures.windows_s[0]):
        # What lies between so few samples is unknown, so they prove no failure either.
        return result.with_findings([coarse, *result.found("invalid", "warning")], verdict=Verdict.INVALID)
    return result


def _liveness_findings(done: LogPass, columns: LogColumns, options: LogOptions) -> Iterator[Finding]:
    if done.highest_ratio < db_to_ratio(-_NO_SIGNAL_DB):
        cause = f"no sample comes within {_NO_SIGNAL_DB} dB of the limit"
        yield Finding.invalid("no-signal", f"No signal: {cause}. Check the column, its unit and --loss.")
    elif silent := done.silence.finding(done.criterion.figures.windows_s[0], options.silence_is_real):
        yield silent
    for at, spell in done.frozen[:1]:
        yield frozen_finding(columns.readings[at].label, spell)


def _check_options_fit(where: str, columns: LogColumns, options: LogOptions) -> None:
    if options.columns.limit_unit and not columns.limit:
        raise InputError(f"{where}: --limit-unit is for a column of limits, and none is used: give --limit-column")
    if columns.is_sar:
        if options.tolerance_db or options.loss_db or options.duty_cycle != 1:
            raise InputError(f"{where} holds point SAR, and equation 5 has no tolerance, path loss or duty cycle")
        if bool(options.limit) != bool(options.maximum) or (options.limit and not options.sar_reference_w_per_kg):
            raise InputError(
                f"{where} holds point SAR, which is judged against --sar-reference. You may also give both --limit "
                "and --max, to set an upper bound for its gaps"
            )
    elif options.ps_sar_w_per_kg:
        raise InputError(f"{where} holds power, so --ps-sar does not apply; for point SAR give --sar-reference")
    elif columns.exported and columns.limit and options.tolerance_db:
        raise InputError(f"{where} was written by `export`, and its limit_w already includes the tolerance")


def _warnings(done: LogPass, columns: LogColumns) -> Iterator[Finding]:
    yield from (*columns.warnings, *done.reader.tally.warnings)
    if done.missing_s:
        empty = f"; {done.no_value_count:,} row(s) hold no value or an overload code" if done.no_value_count else ""
        yield Finding.warning(
            "samples-missing", f"Gaps cover {done.missing_s:.4g} s of the log{empty}.", missing_s=done.missing_s
        )
    if done.over_maximum_count:
        yield (
            Finding.warning(
                "above-maximum",
                f"{done.over_maximum_count:,} sample(s) lie more than 0.5 dB above the maximum power with its "
                "tolerance. Check --max, the path loss and the duty cycle.",
                count=done.over_maximum_count,
            )
        )
    if done.has_limit and done.highest_ratio < 1 - 1e-9:
        yield (
            Finding.warning(
                "never-limited",
                "No sample reaches the limit, so this log does not show that TAS limits the power. Check the unit and "
                "--loss.",
            )
        )
    if done.median_s > _COARSE_INTERVAL_S:
        yield Finding.warning(
            "sampled",
            f"The samples are {done.median_s:g} s apart, and SPR-004 expects much less than 1 s.",
            interval_s=done.median_s,
        )


def _account(source: Source, columns: LogColumns, options: LogOptions, done: LogPass) -> dict[str, Any]:
    tally = done.reader.tally
    time = columns.time.describe() if columns.time else None
    if options.columns.interval_s:
        time = "from --interval" + (f", checked against {time}" if time else "")
    radios = columns.radios or [columns]
    limit = " and ".join(radio.limit.describe() for radio in radios if radio.limit) or None
    if done.limit:
        limit = f"{done.limit:g} W/kg" if columns.is_sar else str(watts(done.limit))
    if limit and options.tolerance_db:
        limit += f", {'plus' if columns.limit else 'including'} a tolerance of {options.tolerance_db:g} dB"
    readings = (column for radio in radios for column in radio.readings)
    reading = " plus ".join(column.describe() for column in readings)
    reading += f", with {options.loss_db:g} dB of path loss added" if options.loss_db else ""
    reading += f", times a duty cycle of {options.duty_cycle:g}" if options.duty_cycle != 1 else ""
    commas = any(column.decimal == "," for column in columns.numbers)
    return {
        "format": source.describe() + (", with decimal commas" if commas else ""),
        "time": time,
        "point_sar" if columns.is_sar else "power": reading,
        "reference" if columns.is_sar else "limit": limit,
        **({"window": columns.window.describe()} if columns.window else {}),
        "ignored": done.others.ignored,
        "interval_s": done.median_s,
        "duration_s": round(done.criterion.figures.duration_s, 6),
        "rows_used": tally.used,
        "rows_skipped": sum(tally.skipped.values()),
        "skipped": tally.skipped,
    }
