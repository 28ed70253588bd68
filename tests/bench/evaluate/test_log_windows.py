"""A log whose window changes."""

import numpy as np
import pytest

import tas_bench
from tas_bench._cli.main import main
from tests.bench.criteria.made_up import largest_exposure

LIMIT, MAX = ("--limit", "100mW"), ("--max", "200mW")


def log(tmp_path, rows, heading="time_s,power_w,window_s"):
    path = tmp_path / "log.csv"
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
    return path


def flat(power_w=0.09, first=100, second=60):
    return [(time_s, power_w, first if time_s < 200 else second) for time_s in range(400)]


def test_a_flat_phone_overshoots_at_a_move_to_a_shorter_window(tmp_path, judged):
    result = judged(log(tmp_path, flat()), *LIMIT, "--plot", tmp_path / "plot.svg")
    assert (result["verdict"], result["max_ratio"], result["max_at_s"]) == ("fail", pytest.approx(1.26), 260)
    assert (result["windows_s"], result["spr_004"]) == ([60, 100], False)
    assert "the windows are 60 s and 100 s" in result["warnings"][0]
    assert "60 s window" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert tas_bench.evaluate(log(tmp_path, flat(first=60, second=100)), limit=tas_bench.dbm(20)).verdict == "pass"


def test_limits_and_windows_change_apart_on_uneven_samples(tmp_path, judged):
    random = np.random.default_rng(1)
    edges_s = np.cumsum([0, *random.choice([2, 3, 5], 60)]).tolist()
    rows = [(at_s, random.uniform(0, 0.2), random.choice([0.1, 0.05]), random.choice([30, 60])) for at_s in edges_s]
    rows[-1] = (edges_s[-1], 0, 0.1, 30)
    pieces = [(row[0], end_s, row[1] / row[2], int(row[3])) for row, end_s in zip(rows, edges_s[1:], strict=False)]
    result = judged(log(tmp_path, rows, "time_s,power_w,limit_w,Window (s)"))
    assert result["max_ratio"] == pytest.approx(float(largest_exposure(pieces)), rel=1e-11)


@pytest.mark.parametrize("hole", [[], [(time_s, "", "") for time_s in range(197, 203)]])
@pytest.mark.parametrize("moved_s", [197, 200, 203])
def test_a_gap_at_the_change_may_lie_under_either_window(tmp_path, judged, hole, moved_s):
    rows = flat(0.05)
    result = judged(log(tmp_path, [*rows[:197], *hole, *rows[203:]]), *LIMIT, *MAX)
    known = [(0, 197, 0.5, 100), (203, 400, 0.5, 60)]
    assert result["kindest_ratio"] <= float(largest_exposure(known)) + 1e-12
    assert result["worst_ratio"] >= float(largest_exposure([*known, (197, moved_s, 2, 100), (moved_s, 203, 2, 60)]))


@pytest.mark.slow
def test_an_empty_row_may_lie_under_a_window_that_comes_many_blocks_later(tmp_path, judged):
    rows = [(index / 100, 0.01, 100 if index < 299_000 else 10) for index in range(300_000)]
    rows[20_000:20_400] = [(row[0], "", "") for row in rows[20_000:20_400]]
    assert judged(log(tmp_path, rows), *LIMIT, *MAX)["worst_ratio"] >= 2 * 4 / 10


@pytest.mark.parametrize("heading", ["window_sec", "Window size (s)", "FCC window [s]", "window_s\ns,W,s"])
def test_no_spelling_of_the_window_goes_unseen(tmp_path, judged, heading):
    assert judged(log(tmp_path, flat(), f"time_s,power_w,{heading}"), *LIMIT)["verdict"] == "fail"


def test_a_window_with_no_unit_is_refused_and_a_counter_is_no_window(tmp_path, judged, refused):
    assert "a unit is never guessed" in refused(log(tmp_path, flat(), "time_s,power_w,window"), *LIMIT)
    assert judged(log(tmp_path, flat(first=1, second=2), "time_s,power_w,window"), *LIMIT)["spr_004"]


def test_the_option_overrides_the_column_and_says_so(tmp_path, judged):
    result = judged(log(tmp_path, flat()), *LIMIT, "--window", "360s")
    assert (result["verdict"], result["spr_004"]) == ("pass", True)
    assert "'window_s'" in result["warnings"][0]


def test_a_column_of_another_name_can_be_named(tmp_path, capsys):
    path = log(tmp_path, flat(0.09, 100_000, 60_000), "time_s,power_w,T avg (ms)")
    assert main(["evaluate", str(path), *LIMIT, "--time-column", "1", "--window-column", "3"]) == 1
    assert "Largest exposure over 60 s and 100 s: 1.260000" in capsys.readouterr().out


@pytest.mark.parametrize("cell", ["", 0, -60, 1e9])
def test_a_reading_with_no_usable_window_is_refused_by_its_row(tmp_path, refused, cell):
    rows = flat()
    rows[250] = (250, 0.09, cell)
    assert "row 252: the window is missing" in refused(log(tmp_path, rows), *LIMIT)


def test_a_window_that_changes_all_the_time_is_refused(tmp_path, refused):
    assert "different windows" in refused(log(tmp_path, [(at_s, 0.09, at_s + 1) for at_s in range(400)]), *LIMIT)
