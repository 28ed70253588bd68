import subprocess
import sys

import numpy as np
import pytest

from tas_bench._cli.main import main
from tests.bench.evaluate.clean_log import COUNT, DBM, HEADER, LIMIT, RATIO, WATTS, largest_mean, plain, write

POWERS_W = np.array(WATTS)
MAX = ("--max", "23.1dBm")


@pytest.mark.parametrize(("power_w", "verdict"), [(0.1, "pass"), (0.100001, "fail")])
def test_exactly_at_the_limit_passes(tmp_path, judged, power_w, verdict):
    assert judged(write(tmp_path, "time_s,power_w\n", lambda i: f"{i / 2},{power_w}"), *LIMIT)["verdict"] == verdict


@pytest.mark.parametrize(
    ("options", "factor"),
    [(("--tolerance", "1dB"), 10**-0.1), (("--loss", "3dB"), 10**0.3), (("--duty-cycle", "40%"), 0.4)],
)
def test_corrections(tmp_path, judged, options, factor):
    assert judged(write(tmp_path), *LIMIT, *options)["max_ratio"] == largest_mean(POWERS_W * factor / 0.1)


def test_a_loss_from_a_table(tmp_path, judged):
    (tmp_path / "loss.csv").write_text("f (MHz),loss (dB)\n1000,2\n2000,4\n")
    result = judged(write(tmp_path), *LIMIT, "--loss", tmp_path / "loss.csv", "--frequency", "1.5GHz")
    assert result["max_ratio"] == largest_mean(POWERS_W * 10**0.3 / 0.1)


def test_each_sample_is_divided_by_its_own_limit(tmp_path, judged):
    limits_w = np.where(np.arange(COUNT) < 420, 0.2, 0.05)
    result = judged(write(tmp_path, "time_s,power_dbm,limit_w\n", lambda i: f"{plain(i)},{limits_w[i]}"))
    assert (result["verdict"], result["max_ratio"]) == ("fail", largest_mean(POWERS_W / limits_w))


def test_uneven_samples_are_weighted_by_time(tmp_path, judged):
    # In every 3 s: 0.2 W for 2 s in one sample, and nothing for 1 s in two.
    rows = [f"{3 * (i // 3) + (0, 2, 2.5)[i % 3]},{(0.2, 0, 0)[i % 3]}" for i in range(COUNT)]
    assert judged(write(tmp_path, "time_s,power_w\n", rows.__getitem__), *LIMIT)["max_ratio"] == pytest.approx(4 / 3)


@pytest.mark.parametrize("code", ["9.9e37", "9.91E+37", "-9.9e37", "NAN", "INV", "", "#N/A", "-999", "-nan(ind)"])
def test_a_code_is_a_gap_and_never_a_number(tmp_path, judged, code):
    path = write(tmp_path, row=lambda i: f"{i / 2},{code}" if i in (0, 450) else plain(i))
    assert "no upper bound" in judged(path, *LIMIT)["reasons"][0]
    result, gaps = judged(path, *LIMIT, *MAX), np.isin(np.arange(COUNT), (0, 450))
    assert (result["verdict"], result["max_ratio"]) == ("pass", largest_mean(np.where(gaps, 0, POWERS_W) / 0.1))
    assert result["worst_ratio"] == largest_mean(np.where(gaps, 10**2.31 / 1000, POWERS_W) / 0.1)


def test_an_empty_row_of_a_lone_column_keeps_its_place(tmp_path, judged):
    path = write(tmp_path, "power_dbm\n", lambda i: "" if i == 450 else DBM[i])
    result = judged(path, *LIMIT, "--interval", "0.5")
    assert (result["verdict"], result["read"]["duration_s"]) == ("invalid", 450)


@pytest.mark.parametrize(("lost", "verdict"), [(4, "pass"), (5, "invalid")])
def test_an_interval_over_five_medians_is_a_gap(tmp_path, judged, lost, verdict):
    path = write(tmp_path, row=lambda i: None if 200 < i <= 200 + lost else plain(i))
    assert judged(path, *LIMIT)["verdict"] == verdict


def test_a_window_may_lack_no_more_than_five_percent(tmp_path, judged):
    path = write(tmp_path, row=lambda i: None if 400 < i < 440 else plain(i))
    assert "Missing samples" in judged(path, *LIMIT, *MAX)["reasons"][0]


def test_a_modems_short_sparse_log_is_invalid_and_says_why(tmp_path, judged):
    head = "time_s,pusch_tx_power_dbm,resource_blocks\n"
    path = write(tmp_path, head, lambda i: f"{i * 0.04 + 6 * (i > 800):.3f},{12 + i % 16},2")
    for options in ((), LIMIT):
        result = judged(path, *options)
        assert (result["verdict"], result["max_ratio"]) == ("invalid", None)
        assert "No complete window: the data cover 42.0 s" in result["reasons"][0]


def test_part_of_a_window_can_prove_a_failure(tmp_path, judged):
    result = judged(write(tmp_path, row=lambda i: f"{i / 4},23"), *LIMIT)
    assert (result["verdict"], result["max_ratio"]) == ("fail", None)


def test_point_sar_by_equations_5_and_6(tmp_path, judged):
    path = write(tmp_path, "time_s,SAR (mW/g)\n", lambda i: f"{i / 2},{WATTS[i] * 8}")
    result = judged(path, "--sar-reference", "0.8W/kg", "--ps-sar", "1.2")
    assert (result["verdict"], result["max_ratio"]) == ("pass", RATIO)
    assert f"{1.2 * result['max_ratio']:.4g} W/kg" in result["notes"][0]


def test_another_window_is_no_spr_004_verdict(tmp_path, judged):
    result = judged(write(tmp_path), *LIMIT, "--window", "100s")
    assert (result["max_ratio"], result["spr_004"]) == (largest_mean(POWERS_W / 0.1, 100), False)
    assert "not an SPR-004 verdict" in result["warnings"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "give --limit"),
        (("--limit", "20"), "--limit: '20' is not a power"),
        ((*LIMIT, "--unit", "mW"), "says that it is in dBm"),
        ((*LIMIT, "--duty-cycle", "40"), "percentage"),
        ((*LIMIT, "--window", "0"), "--window must be"),
        ((*LIMIT, "--frequency", "1880"), "--loss names none"),
        ((*LIMIT, "--limit-unit", "W"), "--limit-column"),
        ((*LIMIT, "--ps-sar", "1"), "does not apply"),
        ((*LIMIT, "--sheet", "1"), "not an XLSX"),
        ((*LIMIT, "--power-column", "x"), "has no column 'x'"),
        ((*LIMIT, "--plot", "plot.bmp"), ".png, .svg or .pdf"),
        ((*LIMIT, "--plot", "absent/plot.png"), "no folder"),
    ],
)
def test_options_that_cannot_apply_are_refused(tmp_path, refused, options, cause):
    assert cause in refused(write(tmp_path), *options)


def test_the_output_says_how_the_file_was_read(tmp_path, capsys):
    assert main(["evaluate", str(write(tmp_path, "Bench 2\n" + HEADER, tail="\nMean,19\n")), *LIMIT]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == "Verdict: pass"
    assert {
        "time column 'time_s', in s",
        "power column 'power_dbm', in dBm",
        "interval 0.5 s",
        "rows used 900",
        "rows skipped 3 (1 above the data, 1 empty, 1 summary)",
    } <= set(lines)


@pytest.mark.slow
def test_a_plot_shows_the_result(tmp_path, judged):
    path = write(tmp_path, row=lambda i: None if 200 < i < 220 else plain(i))
    result = judged(path, *LIMIT, *MAX, "--window", "100s", "--plot", tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text("utf-8")
    for words in ("Not an SPR-004 verdict", f"{result['max_ratio']:.4f} of 100.0 mW", "Gap"):
        assert words in drawn


@pytest.mark.parametrize(("power_w", "verdict"), [(0, "invalid"), (1e-9, "invalid"), (0.001, "pass")])
def test_a_log_of_noise_cannot_pass(tmp_path, judged, power_w, verdict):
    assert judged(write(tmp_path, "time_s,power_w\n", lambda i: f"{i / 2},{power_w}"), *LIMIT)["verdict"] == verdict


@pytest.mark.parametrize("title", ["RSRP (dBm)", "DL power (dBm)"])
def test_a_downlink_level_is_not_taken_for_the_power(tmp_path, judged, refused, title):
    path = write(tmp_path, f"time_s,TxPwr,{title}\n", lambda i: f"{plain(i)},-15")
    assert "'TxPwr' has no unit" in refused(path, *LIMIT)
    assert judged(path, *LIMIT, "--unit", "dBm")["max_ratio"] == RATIO


@pytest.mark.parametrize("names", ["AB", "123"])
def test_sensors_that_take_turns_are_refused_and_one_switch_is_not(tmp_path, judged, refused, names):
    head = "time_s,power_dbm,Sensor\n"
    assert "take turns" in refused(write(tmp_path, head, lambda i: f"{plain(i)},{names[i % len(names)]}"), *LIMIT)
    assert judged(write(tmp_path, head, lambda i: f"{plain(i)},{names[i > 5]}"), *LIMIT)["max_ratio"] == RATIO


@pytest.mark.slow
def test_a_log_is_judged_without_loading_what_only_a_run_needs(tmp_path):
    script = "import sys; from tas_bench._cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "evaluate", write(tmp_path), *LIMIT]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "tas_bench._tables.samples" in loaded
    assert not loaded & {"tas_bench._model.device", "tas_bench._model.record", "h5py", "pandas", "matplotlib"}
