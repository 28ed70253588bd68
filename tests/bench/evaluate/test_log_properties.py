"""Random logs in random forms, read whole and in small chunks, against a sum that shares no code with ours."""

from datetime import timedelta
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import InputError, watts
from tas_bench._evaluate import LogOptions, evaluate
from tas_bench._inputs.log import ColumnChoices, find_log_columns
from tas_bench._tables import quick, source
from tas_bench._tables.samples import SampleReader
from tests.bench.evaluate.clean_log import COUNT, DBM, WATTS, moment, plain, write
from tests.bench.inputs.saving import ANY_FORM, save

pytestmark = pytest.mark.slow

WINDOW_MS = 5000
POWERS = {
    "Power (W)": lambda mw: mw / 1e3,
    "power_mw": lambda mw: mw,
    "P [uW]": lambda mw: round(mw * 1000),
    "Level/dBm": lambda mw: float(10 * np.log10(mw)),
}
TIMES = {
    "time_s": lambda ms: ms / 1000,
    "Time (ms)": lambda ms: ms,
    "Epoch": lambda ms: 1770000000000 + ms,
    "Timestamp": lambda ms: f"{moment(230) + timedelta(milliseconds=ms):%Y-%m-%dT%H:%M:%S.%f}",
    "Time": lambda ms: f"{moment(230) + timedelta(milliseconds=ms):%H:%M:%S.%f}",
}


def small_chunks():
    return mock.patch.multiple(source, CHUNK_BYTES=700, _TAIL_BYTES=200)


def largest_by_the_millisecond(intervals_ms, powers_mw):
    median_ms = sorted(intervals_ms)[(len(intervals_ms) - 1) // 2]
    held = []
    for length_ms, power_mw in zip([*intervals_ms, median_ms], np.nan_to_num(powers_mw), strict=True):
        known_ms = median_ms if length_ms > 5 * median_ms else length_ms
        held += [power_mw] * known_ms + [0] * (length_ms - known_ms)
    sums = np.cumsum([0, *held])
    return (sums[WINDOW_MS:] - sums[:-WINDOW_MS]).max() / WINDOW_MS


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), ANY_FORM, st.sampled_from(list(TIMES)), st.sampled_from(list(POWERS)), st.booleans())
def test_random_logs_in_random_forms_come_back(tmp_path_factory, seed, form, time, power, swapped):
    random = np.random.default_rng(seed)
    intervals_ms = random.choice([40, 100, 100, 100, 130, 900], 119).tolist()
    powers_mw = np.where(random.random(120) < 0.03, np.nan, random.integers(1, 30000, 120) / 100).tolist()
    rows = [(time, power)] + [
        (TIMES[time](ms), random.choice(["", "NAN", "9.91e37"]) if np.isnan(mw) else POWERS[power](mw))
        for ms, mw in zip(np.cumsum([0, *intervals_ms]).tolist(), powers_mw, strict=True)
    ]
    path = save(tmp_path_factory.getbasetemp(), [row[:: -1 if swapped else 1] for row in rows], form)
    options = LogOptions(limit=watts(0.1), window_s=WINDOW_MS / 1000)
    whole = evaluate(path, options)
    with small_chunks():
        chunked = evaluate(path, options)
    for evaluation in (whole, chunked):
        assert evaluation.result.max_ratio == pytest.approx(largest_by_the_millisecond(intervals_ms, powers_mw) / 100)
        assert evaluation.read["rows_used"] == 120
    assert chunked.read["skipped"] == whole.read["skipped"]


def stamped(pattern, between=",", trim=False):
    def row(index):
        # A dated log begins at 9:58, so that the hour gains a digit, and then leaps to the next day.
        when = (
            moment(index)
            - timedelta(hours=14) * (index < 450 and "%d" in pattern)
            + timedelta(milliseconds=10 * (index % 11))
        )
        text = f"{when:{pattern}}"
        text = text.rstrip("0").rstrip(".").replace(" 09:", " 9:") if trim else text
        return f"{text}{between}{DBM[index]}"

    return row


CLOCKS = [
    *("%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S.%f+01:00", "%m/%d/%Y %H:%M:%S.%f", "%d-%b-%Y %H:%M:%S.%f"),
    *("%Y%m%d_%H%M%S.%f", "%a %b %d %H:%M:%S.%f %Y", "[%H:%M:%S.%f]", "%m/%d/%y %I:%M:%S.%f %p"),
    *('"%b %d, %Y %H:%M:%S,%f"', "%Y年%m月%d日 %H:%M:%S.%f"),
]
QUICK = {
    "plain": ("time_s,power_dbm", plain),
    "padded": ("time_s,power_dbm", lambda i: f"  {plain(i).replace(',', ' ,   ')} \r"),
    "aligned": ("time_s     power_dbm", lambda i: f"  {plain(i).replace(',', '     ')} "),
    "signs and exponents": ("n,time_s,power_w,note", lambda i: f"{i},{i / 2:+.8E},{WATTS[i]:+.10E},ok"),
    "decimal commas": ("time_s;power_dbm", lambda i: plain(i).replace(",", ";").replace(".", ",")),
    "quoted decimal commas": (
        "time_s,power_dbm",
        lambda i: f'"{i / 2}";"{DBM[i]}"'.replace(".", ",").replace(";", ","),
    ),
    "a mark for each column": ("time_s;power_dbm", lambda i: f"{i / 2};" + str(DBM[i]).replace(".", ",")),
    "units in cells": (
        "Time,Power",
        lambda i: f"{i / 2} s," + [f"{WATTS[i]} W", f"{DBM[i]}dBm", f"{WATTS[i] * 1e6} µW"][i % 3],
    ),
    "units between spaces": ("Time Power", lambda i: f"{i / 2} s {DBM[i]} dBm"),
    "units beside": ("time_s,Value,Unit", lambda i: f"{i / 2}," + (f"{WATTS[i]},W" if i % 2 else f"{DBM[i]},dBm")),
    "codes": (
        "time_s,power_dbm",
        lambda i: f"{i / 2}," + [*("", "NAN", "-inf dBm", "9.9e37", "#N/A"), *[str(DBM[i])] * 8][i % 13],
    ),
    "date apart": ("Date;Time;P (dBm)", stamped("%d.%m.%Y;%H:%M:%S,%f", ";")),
    "date between spaces": ("Time P/dBm", stamped("%d.%m.%Y %H:%M:%S.%f", " ")),
    "stamps of any length": ("Time,P (dBm)", stamped("%d.%m.%Y %H:%M:%S.%f", trim=True)),
    "minutes and seconds": ("Time,P (dBm)", lambda i: f"{moment(i):%M:%S.%f},{DBM[i]}"),
    **{pattern: ("Time,P (dBm)", stamped(pattern)) for pattern in CLOCKS},
}


def samples_of(path):
    with source.open_source(path, source.Format()) as opened:
        columns = find_log_columns(opened, ColumnChoices(date_order="mdy"), False, True, False)
        blocks = list(SampleReader(opened, columns.time, columns.numbers, columns.others(opened)).blocks())
    return np.concatenate([[block.rows, block.time_s, *block.values] for block in blocks], axis=1)


@pytest.mark.parametrize("name", QUICK)
def test_the_quick_way_is_taken_and_gives_what_reading_row_by_row_gives(tmp_path, name):
    head, row = QUICK[name]
    path = write(tmp_path, head + "\n", row)
    read_rows, slow = SampleReader._read_rows, []

    def counting(reader, rows):
        slow.extend(rows)
        return read_rows(reader, rows)

    with mock.patch.multiple(source, CHUNK_BYTES=5000, _TAIL_BYTES=200):
        with mock.patch.object(quick.QuickParser, "parse", return_value=lambda: None):
            by_rows = samples_of(path)
        with mock.patch.object(SampleReader, "_read_rows", counting):
            np.testing.assert_allclose(samples_of(path), by_rows, rtol=1e-13, atol=1e-9)
    assert by_rows.shape[1] == COUNT
    assert len(slow) < 40


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.sampled_from(list(QUICK)), st.integers(0, 40), st.integers(0, 2), st.sampled_from([*'\n,; "#.:-79', "", "W"]))
def test_a_damaged_row_fares_alike_either_way(tmp_path_factory, name, place, length, piece):
    head, row = QUICK[name]
    lines = [row(index) for index in range(230, 290)]
    lines[30] = lines[30][:place] + piece + lines[30][place + length :]
    (path := tmp_path_factory.getbasetemp() / "log.csv").write_text("\n".join([head, *lines, ""]), "utf-8", newline="")

    def outcome():
        try:
            return samples_of(path)
        except InputError as error:
            return str(error)

    by_rows = outcome()
    with small_chunks():
        chunked = outcome()
    if isinstance(by_rows, str) or isinstance(chunked, str):
        assert (type(by_rows), type(chunked)) == (str, str)
    else:
        np.testing.assert_allclose(chunked, by_rows, rtol=1e-13, atol=1e-9)


@pytest.mark.parametrize("line", ["1.0,20", "300.0,x", "300.0,20,1", "300.0,230", '300.0,"20;'])
def test_a_fault_deep_in_a_log_is_named_by_its_row(tmp_path, line):
    path = write(tmp_path, row=lambda index: line if index == 600 else plain(index))
    with small_chunks(), pytest.raises(InputError, match="row 602"):
        evaluate(path, LogOptions(limit=watts(0.1)))
