"""A log of 450 s that crosses midnight, and its result by a plain sum."""

from datetime import datetime, timedelta

import numpy as np
import pytest

COUNT, INTERVAL_S = 900, 0.5
DBM = [round((23.0 if index % 400 < 100 else 17.0) + index % 7 / 100, 2) for index in range(COUNT)]
WATTS = [10 ** (level / 10) / 1000 for level in DBM]
HEADER = "time_s,power_dbm\n"
LIMIT = ("--limit", "20dBm")


def largest_mean(values, window_s=360):
    width = round(window_s / INTERVAL_S)
    return pytest.approx(np.convolve(values, np.ones(width), "valid").max() / width, rel=1e-8)


RATIO = largest_mean(np.array(WATTS) / 0.1)


def plain(index):
    return f"{index * INTERVAL_S},{DBM[index]:.2f}"


def moment(index):
    return datetime.fromisoformat("2026-03-04 23:58") + timedelta(seconds=index * INTERVAL_S)


def write(folder, head=HEADER, row=plain, tail=""):
    """`row` gives the line for an index, or None to leave it out."""
    lines = (f"{line}\n" for line in map(row, range(COUNT)) if line is not None)
    (folder / "log.csv").write_text(head + "".join(lines) + tail, "utf-8")
    return folder / "log.csv"
