"""A log of 520 s that fails, and a loss of 21.4 dB at 1880 MHz. All figures are invented."""

import pytest

DBM = [23.4 if 20 <= index < 58 else 16.8 for index in range(130)]
HALF_DBM = [round(level - 3.0103, 4) for level in DBM]
RATIO = pytest.approx((152 * 218.776 + 208 * 47.863) / 36000, abs=1e-6)
LIMIT = ("--limit", "20dBm")
CURVE = ((700, 20.3), (1200, 20.8), (1800, 21.4), (1950, 21.4), (2700, 22.2))


def log(folder, header, row, count=130, name="log.csv"):
    """`row` gives the line for an index."""
    (folder / name).write_text("\n".join([header, *map(row, range(count)), ""]), "utf-8")
    return folder / name


def behind(loss_file):
    """The arguments that judge a log which was read 21.4 dB under the port."""
    sensor = log(loss_file.parent, "Time (s),Power (dBm)", lambda i: f"{4 * i},{DBM[i] - 21.4:.1f}", name="sensor.csv")
    return sensor, *LIMIT, "--loss", loss_file, "--frequency", "1880MHz"


def loss_table(folder, header, row, tail=""):
    """`row` is a format with `mhz`, `ghz`, `db` and the count `n`."""
    rows = (row.format(n=n, mhz=mhz, ghz=mhz / 1000, db=db) for n, (mhz, db) in enumerate(CURVE, 1))
    (folder / "loss.csv").write_text("\n".join([header, *rows, tail]), "utf-8")
    return folder / "loss.csv"
