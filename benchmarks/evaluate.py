"""`evaluate` on long CSV files, beside polars and pandas."""

import json
from functools import partial
from typing import NamedTuple

from benchmarks.environments import python_of
from benchmarks.measuring import TAS_BENCH, Figure, growth, medians, run, scratch

_PANDAS = """
import sys, pandas
print(pandas.read_csv(sys.argv[1])["power_w"].rolling(36_000).mean().max() / 0.1)
"""
_POLARS = """
import sys, polars as pl
table = pl.read_csv(sys.argv[1], {options})
print(table.select(({power}).rolling_mean(36_000).max() / 0.1, {time}.max()).row(0)[0])
"""
_PIECE = 100_000
_FIRST_MS = 1_773_525_600_000


class Spelling(NamedTuple):
    """How a log is written, and what polars is told about it. tas-bench is told nothing."""

    header: str = "time_s,power_w"
    stamps: str = ""
    """A pattern for dates and times, of the kind that polars takes."""
    unit: str = ""
    decimal_comma: bool = False
    is_ordinary: bool = False
    """Whether the target is polars' own speed, and not half of it."""


_SPELLINGS = {
    "dates like `2026-03-14T22:00:00.010`": Spelling("time,power_w", "%Y-%m-%dT%H:%M:%S%.3f", is_ordinary=True),
    "dates like `03/14/2026 22:00:00.010`": Spelling("time,power_w", "%m/%d/%Y %H:%M:%S%.3f", is_ordinary=True),
    "dates like `14-Mar-2026 10:00:00.010 PM`": Spelling("time,power_w", "%d-%b-%Y %I:%M:%S%.3f %p"),
    "decimal commas": Spelling("time_s;power_w", decimal_comma=True),
    "a unit in each cell": Spelling("time_s,power", unit=" W"),
}


def evaluate(size):
    for peer in ("polars", "pandas"):
        python_of(peer)
    rows = size.of(20_000_000, 2_000_000)
    with scratch() as logs:
        small, large = (_write_log(logs / f"{count}.csv", count, Spelling()) for count in (rows // 10, rows))
        jobs = {"small": partial(_evaluate, small), "large": partial(_evaluate, large)}
        jobs["polars"] = partial(_polars, large, Spelling())
        jobs["pandas"] = lambda _: run(python_of("pandas"), "-c", _PANDAS, large)
        usages = medians(size.rounds, **jobs)
    ours, work = usages["large"], f"`evaluate` on a CSV of {rows / 1e6:g} million rows"
    yield _beside(work, ours, "polars", usages.pop("polars"), "At least as fast as polars", 1)
    yield _beside("The same, beside pandas", ours, "pandas", usages.pop("pandas"), "Faster than pandas", 1)
    grown = growth(f"`evaluate`, from {rows / 1e7:g} million rows to {rows / 1e6:g}", **usages)
    flat = ours.peak_mb <= 1.25 * usages["small"].peak_mb
    yield Figure(
        grown.work, grown.measured, "Time grows no faster than the job; memory within 25 %", grown.met and flat
    )
    for name, spelling in _SPELLINGS.items():
        with scratch() as logs:
            log = _write_log(logs / "log.csv", rows // 2, spelling)
            usages = medians(size.rounds, ours=partial(_evaluate, log), peer=partial(_polars, log, spelling))
        yield _beside(
            f"`evaluate` on {rows / 2e6:g} million rows with {name}",
            usages["ours"],
            "polars",
            usages["peer"],
            *(("At least as fast as polars", 1) if spelling.is_ordinary else ("Half as fast or better", 2)),
        )


def _beside(work, ours, name, peer, target, most):
    assert abs(json.loads(ours.output)["max_ratio"] - float(peer.output)) < 1e-6, f"{name} finds another ratio"
    measured = f"{ours.wall_s / peer.wall_s:.2f} times the time of {name}: " + " against ".join(
        it.describe() for it in (ours, peer)
    )
    return Figure(work, measured, target, ours.wall_s <= most * peer.wall_s)


def _evaluate(log, _):
    return run(*TAS_BENCH, "evaluate", log, "--limit", "20dBm", "--max", "23dBm", "--json")


def _polars(log, spelling, _):
    script = _POLARS.format(
        options="separator=';', decimal_comma=True" * spelling.decimal_comma,
        time="pl.nth(0)" + f".str.to_datetime({spelling.stamps!r}, cache=False)" * bool(spelling.stamps),
        power="pl.nth(1)" + f".str.strip_suffix({spelling.unit!r}).cast(pl.Float64)" * bool(spelling.unit),
    )
    return run(python_of("polars"), "-c", script, log)


def _write_log(path, rows, spelling):
    """100 samples a second of a phone that bursts for a minute in every three."""
    import numpy as np
    import polars as pl

    noise = np.random.default_rng(1)
    with path.open("wb") as file:
        file.write(f"{spelling.header}\n".encode())
        for first in range(0, rows, _PIECE):
            count = np.arange(first, first + _PIECE)
            time = pl.Series(count / 100)
            power = pl.Series((np.where(count % 18_000 < 6000, 0.19, 0.04) * noise.normal(1, 0.01, _PIECE)).round(7))
            if spelling.stamps:
                time = pl.Series(_FIRST_MS + 10 * count).cast(pl.Datetime("ms")).dt.strftime(spelling.stamps)
            if spelling.unit:
                power = power.cast(pl.String) + spelling.unit
            commas = {"separator": ";", "decimal_comma": True} if spelling.decimal_comma else {}
            file.write(pl.DataFrame({"time": time, "power": power}).write_csv(include_header=False, **commas).encode())
    return path
