"""`tas-bench evaluate`.

The JSON has `verdict`, `max_ratio`, `reasons`, `warnings`, `notes`, `findings`, `margin_db`, `max_at_s`,
`kindest_ratio`, `worst_ratio`, `windows_s`, `window_s` (the longest), `spr_004`, `simulated` and `read`. `max_ratio` is
null if there is no complete window.

Our own HDF5 files hold their limits and losses, so only `--json`, `--plot` and `--window` apply to them. Such a file
may be finished, still being written, or left by a kill.
"""

import argparse
import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from tas_bench._base.errors import InputError, input_from
from tas_bench._base.units import parse_db, parse_power
from tas_bench._base.wording import printable
from tas_bench._evaluate import Evaluation, LogOptions, evaluate
from tas_bench._inputs.log import ColumnChoices
from tas_bench._model.ruling import Finding
from tas_bench._tables.cells import FREQUENCY_UNITS, SAR_UNITS, TIME_UNITS, quantity, unit_named
from tas_bench._tables.source import Format

T = TypeVar("T")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a log as text or XLSX, or one of our HDF5 files")
    parser.add_argument("--json", action="store_true", help="write the result as JSON")
    parser.add_argument("--plot", metavar="FILE", type=Path, help="draw the result as PNG, SVG or PDF")
    parser.add_argument("--plot-from", metavar="TIME", help="draw only from this time on, such as 300s or 5min")
    parser.add_argument("--plot-to", metavar="TIME", help="draw only up to this time; the whole file is still judged")
    parser.add_argument("--plot-dbm", action="store_true", help="draw the power in dBm, and not in mW")

    add = parser.add_argument_group("limits").add_argument
    add("--limit", metavar="POWER", help="P_limit,nom, frame-averaged, such as 20dBm")
    add("--tolerance", metavar="DB", help="add this to the limit and the maximum (default: 0dB)")
    add("--max", metavar="POWER", help="P_max,nom, frame-averaged; without it a log with gaps cannot pass")
    add("--window", metavar="TIME", help="another averaging time than 360s; the result is then no SPR-004 verdict")
    add("--sar-reference", metavar="SAR", help="judge point SAR against this reading at P_limit,nom, such as 0.8W/kg")
    add("--ps-sar", metavar="SAR", help="psSAR, to state the time-averaged SAR in W/kg as well")
    add("--silence-is-real", action="store_true", help="vouch that the device sent nothing where the log is silent")

    add = parser.add_argument_group("corrections to the readings").add_argument
    add("--loss", metavar="DB|FILE", help="path loss to add: a number of dB, a loss table or a Touchstone file")
    add("--frequency", metavar="MHZ", help="where to read the loss file, such as 1880MHz")
    add("--loss-sheet", metavar="SHEET", help="the sheet of the loss file, by name or number")
    add("--loss-section", metavar="NAME", help="the section of the loss file, or the path that its rows name")
    add("--loss-column", metavar="COLUMN", help="the curve of the loss file: a heading, or a name such as S31")
    add("--loss-ignore-column", metavar="COLUMN", action="append", help="a harmless column of the loss file")
    add("--duty-cycle", metavar="SHARE", help="turn readings of burst power into frame averages, such as 0.4 or 40%%")

    add = parser.add_argument_group("columns, by heading or by number from 1").add_argument
    add(
        "--power-column",
        metavar="COLUMN",
        action="append",
        default=[],
        help="the column of power or point SAR; repeat it to add ports",
    )
    add("--ignore-column", metavar="COLUMN", action="append", default=[], help="a column that you know to be harmless")
    add("--unit", help="the unit of the readings: W, mW, uW, dBm, W/kg or mW/g")
    add("--limit-column", metavar="COLUMN", help="the column of a changing limit; limit_w is found by itself")
    add("--limit-unit", metavar="UNIT", help="the unit of the limit column")
    add("--window-column", metavar="COLUMN", help="the column of a changing window; window_s is found by itself")
    add("--time-column", metavar="COLUMN", help="the column of time, or 'none'")
    add("--time-unit", metavar="UNIT", help="s, ms, us, ns, min, h, or d for Excel's serial dates")
    add(
        "--interval",
        metavar="TIME",
        help="the time between samples, such as 100ms, if the log's times are absent or coarse",
    )
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read dates such as 01/02/2026")

    add = parser.add_argument_group("the file's form, found by itself unless given").add_argument
    add("--sheet", help="the sheet of a workbook, by name or number")
    add("--encoding", help="the code page, such as cp1252 or gbk")
    add("--delimiter", help="comma, semicolon, tab, space or one character")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--skip-rows", metavar="N", type=int, default=0, help="rows to ignore at the top")
    add("--last-row", metavar="N", type=int, help="the last row to read, in a file with several tables")


def run(arguments: argparse.Namespace) -> int:
    options = _options(arguments)
    if arguments.plot is None:
        if arguments.plot_from or arguments.plot_to or arguments.plot_dbm:
            raise InputError("--plot-from, --plot-to and --plot-dbm need --plot")
        evaluation = evaluate(arguments.file, options)
    else:
        from tas_bench._evaluate.plotting import evaluate_and_plot

        seconds = _number_in(TIME_UNITS, "300s or 5min")
        from_s, to_s = (_option(arguments, name, seconds) for name in ("plot_from", "plot_to"))
        span_s = (-math.inf if from_s is None else from_s, math.inf if to_s is None else to_s)
        evaluation = evaluate_and_plot(arguments.file, options, arguments.plot, span_s, arguments.plot_dbm)
    print(json.dumps(evaluation.as_json(), indent=2) if arguments.json else _as_text(evaluation))
    return evaluation.result.verdict.exit_status


def _option(arguments: argparse.Namespace, name: str, parse: Callable[[str], T]) -> T | None:
    text = getattr(arguments, name)
    with input_from(f"--{name.replace('_', '-')}"):
        return None if text is None else parse(text)


def _options(arguments: argparse.Namespace) -> LogOptions:
    def option(name: str, parse: Callable[[str], T]) -> T | None:
        return _option(arguments, name, parse)

    seconds, sar = _number_in(TIME_UNITS, "100ms or 60s"), _number_in(SAR_UNITS, "0.8W/kg")
    frequency_mhz = option("frequency", _number_in(FREQUENCY_UNITS, "1880MHz"))
    for name in ("frequency", "loss_sheet", "loss_section", "loss_column", "loss_ignore_column"):
        if getattr(arguments, name) is not None and (arguments.loss is None or quantity(arguments.loss)):
            raise InputError(f"--{name.replace('_', '-')} says where to read a loss file, and --loss names none")
    window_s, duty_cycle = option("window", seconds), option("duty_cycle", _number_in({"%": 0.01}, "0.4 or 40%"))
    decimal = {"point": ".", "comma": ","}.get(arguments.decimal)
    loss_db, remarks = option("loss", lambda text: _loss(text, frequency_mhz, arguments)) or (0.0, ())
    return LogOptions(
        limit=option("limit", parse_power),
        maximum=option("max", parse_power),
        tolerance_db=option("tolerance", parse_db) or 0.0,
        loss_db=loss_db,
        loss_warnings=tuple(Finding.warning("loss-file", text) for text in remarks),
        duty_cycle=1.0 if duty_cycle is None else duty_cycle,
        sar_reference_w_per_kg=option("sar_reference", sar),
        ps_sar_w_per_kg=option("ps_sar", sar),
        window_s=window_s,
        silence_is_real=arguments.silence_is_real,
        form=Format(
            arguments.sheet, arguments.encoding, arguments.delimiter, decimal, arguments.skip_rows, arguments.last_row
        ),
        columns=ColumnChoices(
            time=arguments.time_column,
            time_unit=arguments.time_unit,
            date_order=arguments.date_order,
            interval_s=option("interval", seconds),
            readings=tuple(arguments.power_column),
            unit=arguments.unit,
            limit=arguments.limit_column,
            limit_unit=arguments.limit_unit,
            window=arguments.window_column,
            decimal=decimal,
            ignored=tuple(arguments.ignore_column),
        ),
    )


def _number_in(units: Mapping[str, float], example: str) -> Callable[[str], float]:
    """A parser of a number with its unit. A bare number is in the base unit: seconds, W/kg or MHz."""

    def parse(text: str) -> float:
        number = quantity(text)
        if number is None or (number[1] and unit_named(number[1]) not in units):
            raise InputError(f"{text!r} cannot be read: write it like {example}")
        return number[0] * units.get(unit_named(number[1]) or "", 1.0)

    return parse


def _loss(text: str, frequency_mhz: float | None, arguments: argparse.Namespace) -> tuple[float, tuple[str, ...]]:
    """The loss in dB, and the remarks on its file."""
    if quantity(text):
        return parse_db(text), ()
    from tas_bench._inputs.loss import read_loss

    loss = read_loss(
        text,
        sheet=arguments.loss_sheet,
        section=arguments.loss_section,
        column=arguments.loss_column,
        ignore_columns=arguments.loss_ignore_column or (),
    )
    if frequency_mhz is None:
        raise InputError("a loss file needs --frequency")
    return loss.at_db(frequency_mhz), loss.remarks


def _as_text(evaluation: Evaluation) -> str:
    result, read = evaluation.result, dict(evaluation.read)
    applies = {"simulated": evaluation.simulated, "not an SPR-004 verdict": not evaluation.is_spr_004}
    marks = [mark for mark in applies if applies[mark]]
    lines = [f"Verdict: {result.verdict}" + (f" ({', '.join(marks)})" if marks else "")]
    if result.max_ratio is not None:
        margin = "" if result.margin_db is None else f", margin {result.margin_db + 0.0:+.3f} dB"
        windows = " and ".join(f"{window_s:g} s" for window_s in evaluation.windows_s)
        what = f"exposure over {windows}" if evaluation.windows_s[1:] or result.radios else f"{windows} mean"
        lines.append(f"Largest {what}: {result.max_ratio:.6f} of its limit{margin}, at {result.max_at_s:.1f} s")
    for label, texts in (("Reason", result.reasons), ("Warning", result.warnings), ("Note", result.notes)):
        lines += [f"{label}: {text}" for text in texts]
    if skipped := read.pop("skipped", None):
        read["rows_skipped"] = f"{read['rows_skipped']} ({', '.join(f'{n} {kind}' for kind, n in skipped.items())})"
    read.pop("ignored", None)  # A note lists them.
    lines.append("How the file was read:")
    for key, value in read.items():
        if value is not None:
            text = f"{value:.9g} s" if key.endswith("_s") else value
            lines.append(f"  {key.removesuffix('_s').replace('_', ' '):<14}{text}")
    return printable("\n".join(lines))
