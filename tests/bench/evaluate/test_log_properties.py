"""Random logs in random forms, read whole and in small chunks, against a sum that shares no code with ours."""

from datetime import timedelta
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import InputError, watts
from tas_bench._evaluate import LogOptions, evaluate
from tas_bench._tables import quick, source
from tests.bench.evaluate.clean_log import LIMIT, RATIO, moment, plain, write
from tests.bench.inputs.saving import ANY_FORM, save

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


@pytest.mark.parametrize("between", [",", "     "])
def test_plain_chunks_take_the_quick_way(tmp_path, judged, between):
    path = write(tmp_path, f"time_s{between}power_dbm\n", lambda index: f"  {plain(index).replace(',', between)} ")
    parse, counts = quick.QuickParser.parse, []

    def counting(parser, chunk):
        arrays = parse(parser, chunk)
        counts.append(len(arrays[0]))
        return arrays

    with small_chunks(), mock.patch.object(quick.QuickParser, "parse", counting):
        assert judged(path, *LIMIT)["max_ratio"] == RATIO
    assert sum(counts) > 850


@pytest.mark.parametrize("line", ["1.0,20", "300.0,x", "300.0,20,1", "300.0,230", '300.0,"20;'])
def test_a_fault_deep_in_a_log_is_named_by_its_row(tmp_path, line):
    path = write(tmp_path, row=lambda index: line if index == 600 else plain(index))
    with small_chunks(), pytest.raises(InputError, match="row 602"):
        evaluate(path, LogOptions(limit=watts(0.1)))
