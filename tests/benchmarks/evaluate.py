"""`evaluate` on a long CSV, beside pandas."""

import importlib.util
import json
import sys
from functools import partial

from tests.benchmarks.measuring import TAS_BENCH, Figure, growth, medians, run, scratch

_PANDAS = """
import sys, pandas
print(pandas.read_csv(sys.argv[1])["power_w"].rolling(36_000).mean().max() / 0.1)
"""
_PIECE = 100_000


def evaluate(size):
    rows = size.of(20_000_000, 2_000_000)
    with scratch() as logs:
        small, large = _write_log(logs / "small.csv", rows // 10), _write_log(logs / "large.csv", rows)
        jobs = {"small": partial(_evaluate, small), "large": partial(_evaluate, large)}
        if importlib.util.find_spec("pandas"):
            jobs["pandas"] = lambda _: run(sys.executable, "-c", _PANDAS, large)
        usages = medians(size.rounds, **jobs)
    ours, peer = usages["large"], usages.pop("pandas", None)
    work, target = f"`evaluate` on a CSV of {rows / 1e6:g} million rows", "Faster than pandas"
    if peer is None:
        yield Figure(work, f"{ours.wall_s:.1f} s; pandas is not installed", target)
    else:
        assert abs(json.loads(ours.output)["max_ratio"] - float(peer.output)) < 1e-6, "pandas finds another ratio"
        measured = (
            f"{ours.wall_s:.1f} s ({ours.cpu_s:.1f} s of CPU); "
            f"pandas takes {peer.wall_s:.1f} s ({peer.cpu_s:.1f} s of CPU, {peer.peak_mb:.0f} MB)"
        )
        yield Figure(work, measured, target, ours.wall_s < peer.wall_s)
    grown = growth(f"`evaluate`, from {rows / 1e7:g} million rows to {rows / 1e6:g}", **usages)
    flat = ours.peak_mb <= 1.25 * usages["small"].peak_mb
    yield Figure(
        grown.work, grown.measured, "Time grows no faster than the job; memory within 25 %", grown.met and flat
    )


def _evaluate(log, _):
    return run(*TAS_BENCH, "evaluate", log, "--limit", "20dBm", "--max", "23dBm", "--json")


def _write_log(path, rows):
    """100 samples a second of a phone that bursts for a minute in every three."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    noise = np.random.default_rng(1)
    schema = pa.schema({"time_s": pa.float64(), "power_w": pa.float64()})
    with path.open("wb") as file:
        file.write(b"time_s,power_w\n")
        with pyarrow.csv.CSVWriter(
            file, schema, write_options=pyarrow.csv.WriteOptions(include_header=False)
        ) as writer:
            for first in range(0, rows, _PIECE):
                time_s = np.arange(first, first + _PIECE) / 100
                power_w = np.where(time_s % 180 < 60, 0.19, 0.04) * noise.normal(1, 0.01, _PIECE)
                writer.write_table(pa.table([time_s, power_w.round(7)], schema=schema))
    return path
