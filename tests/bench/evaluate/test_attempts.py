"""`evaluate` and `export` on our own files."""

import csv
import re
import shutil

import h5py
import numpy as np
import pytest

from tas_bench._cli.main import main
from tas_bench._model import record
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.attempt_writer import AttemptWriter
from tests.campaign import device_of, run_on, simulated

TIMES_S = np.arange(800) * 0.5
WAVE = 1 + 0.1 * np.sin(TIMES_S * np.pi / 10)


@pytest.fixture(scope="module")
def switched(tmp_path_factory):
    """The file and the summary of an antenna switch, which has two ports and two limits."""
    folder = tmp_path_factory.mktemp("run") / "out"
    with simulated(device_of("lte2-a1-body", "lte2-a2-body")) as bench:
        [test] = [test for test in run_on(bench, folder, "antenna").tests if test.file]
    return folder / test.file, test


@pytest.fixture
def killed(switched, tmp_path):
    """Makes a file as a kill leaves it: a copy of one that is still open."""
    with open_attempt(switched[0]) as attempt:
        header = attempt.header

    def make(samples, events=(), measurement="conducted"):
        channels = tuple(
            channel.model_copy(update={"name": name, "interval_s": 0.5})
            for name, channel in zip(samples, header.channels, strict=False)
        )
        test = header.test.model_copy(update={"measurement": measurement})
        radios = (header.radios[0].model_copy(update={"measurement": measurement}),)
        changed = header.model_copy(update={"channels": channels, "test": test, "radios": radios})
        writer = AttemptWriter(tmp_path / "open.h5", changed, lambda: 0.0)
        for event in events:
            writer.add_event(event)
        for port, (time_s, values) in enumerate(samples.values()):
            writer.add_samples(port, time_s, values)
        shutil.copy(tmp_path / "open.h5", tmp_path / "killed.h5")
        writer.close()
        return tmp_path / "killed.h5"

    return make


@pytest.fixture
def exported(tmp_path, capsys):
    def run(path):
        assert main(["export", str(path)]) == 0
        text = capsys.readouterr().out
        (tmp_path / "export.csv").write_text(text, "utf-8")
        header, *rows = csv.reader(text.splitlines())
        columns = {title: np.array([row[index] for row in rows], float) for index, title in enumerate(header[:-1])}
        return tmp_path / "export.csv", columns

    return run


@pytest.mark.slow
def test_the_file_and_its_export_give_the_runs_own_result(switched, judged, exported):
    path, test = switched
    text, columns = exported(path)
    assert list(columns)[:4] == ["time_s", "power_w", "limit_w", "requested_w"]
    assert np.unique(columns["limit_w"]) == pytest.approx([10**2.0 / 1000, 10**2.15 / 1000])
    for file in (path, text):
        result = judged(file)
        assert (result["verdict"], result["simulated"]) == ("pass", True)
        assert result["max_ratio"] == pytest.approx(test.max_ratio, rel=1e-9)


@pytest.mark.slow
def test_the_first_three_columns_are_enough(switched, judged, exported):
    text, _ = exported(switched[0])
    text.write_text("".join(",".join(line.split(",")[:3]) + "\n" for line in text.read_text().splitlines()))
    assert judged(text)["max_ratio"] == pytest.approx(switched[1].max_ratio, rel=1e-9)


def test_sensors_in_step_give_one_row_for_each_sample(killed, exported):
    _, columns = exported(killed({"A1": (TIMES_S, 0.1 * WAVE), "A2": (TIMES_S + 1e-12, 0.01 * WAVE)}))
    assert columns["time_s"] == pytest.approx(TIMES_S)
    assert columns["port_A2_w"] == pytest.approx(0.01 * WAVE)
    # The limit of A2 is 1.5 dB lower, so its power counts for that much more.
    assert columns["power_w"] == pytest.approx((0.1 + 0.01 * 10**0.15) * WAVE)


def test_a_killed_file_is_read_and_neither_it_nor_its_export_passes(killed, judged, exported):
    path = killed({"A1": (TIMES_S, 0.1 * WAVE)})
    before = path.read_bytes()
    for file, reason in ((path, "interrupted"), (exported(path)[0], "whose verdict is invalid")):
        for options in ((), ("--window", "100s")):
            result = judged(file, *options)
            assert (result["verdict"], result["max_ratio"]) == ("invalid", pytest.approx(10**-0.15))
            assert reason in " ".join(result["reasons"])
    assert path.read_bytes() == before


def test_gaps_stay_gaps_even_on_one_port(killed, judged, exported):
    first, second = ~np.isin(TIMES_S, (0, 0.5, 100, 200)), ~np.isin(TIMES_S, (0, 0.5, 100))
    path = killed({"A1": (TIMES_S[first], 0.1 * WAVE[first]), "A2": (TIMES_S[second] + 1e-12, 0.01 * WAVE[second])})
    text, columns = exported(path)
    assert list(columns["time_s"][np.isnan(columns["power_w"])]) == [0, 100]
    assert list(columns["time_s"][columns["missing"] == 1]) == [0, 100, 200]
    result = judged(text)
    assert result["max_ratio"] == pytest.approx(judged(path)["max_ratio"], rel=1e-9)
    assert "Gaps cover 2 s of the log" in " ".join(result["warnings"])


def test_a_sar_file_and_its_export(killed, judged, exported):
    levels = {"reading_w_per_kg": 0.5, "reference_w_per_kg": 0.5, "at_maximum_w_per_kg": 1, "noise_w_per_kg": 0.001}
    reference = record.SarReference(time_s=-1, phase="before", requested_w=0.1, link_loss_db=30, **levels)
    path = killed({"sar": (TIMES_S, 0.6 * WAVE)}, [reference], "sar")
    text, columns = exported(path)
    assert columns["point_sar_w_per_kg"] == pytest.approx(0.6 * WAVE)
    for file in (path, text):
        result = judged(file)
        assert (result["verdict"], result["max_ratio"]) == ("fail", pytest.approx(1.2))


def test_no_name_becomes_a_formula_or_a_column(killed, exported):
    _, columns = exported(killed({'=A1,"@x;': (TIMES_S, 0.1 * WAVE), '+A1,"@x;': (TIMES_S, 0.01 * WAVE)}))
    assert all(re.fullmatch(r"[a-z]\w+", title) for title in columns)
    assert sum(title.startswith("port_") for title in columns) == 2


def test_a_file_with_no_samples(killed, judged, exported):
    path = killed({"A1": (TIMES_S[:0], WAVE[:0])})
    assert judged(path)["verdict"] == "invalid"
    assert len(exported(path)[1]["time_s"]) == 0


def test_the_verdict_comes_from_the_samples_and_not_from_the_label(switched, judged, tmp_path):
    with h5py.File(shutil.copy(switched[0], tmp_path / "altered.h5"), "r+") as file:
        file["conducted/A1/power_w"][:] *= 1.5
    result = judged(tmp_path / "altered.h5")
    assert result["verdict"] == "fail"
    assert "The file says pass" in " ".join(result["warnings"])


@pytest.mark.slow
def test_another_window_and_a_plot(switched, judged, tmp_path):
    result = judged(switched[0], "--window", "60s", "--plot", tmp_path / "plot.svg")
    assert (result["verdict"], result["spr_004"]) == ("fail", False)
    assert all(words in (tmp_path / "plot.svg").read_text("utf-8") for words in ("SIMULATED", "Rolling 60 s mean"))


@pytest.mark.parametrize(
    "option", ["--limit 30dBm", "--tolerance 1dB", "--loss 1", "--duty-cycle 50%", "--sheet 1", "--interval 1s"]
)
def test_a_logs_option_is_refused(switched, refused, option):
    assert f"{option.split()[0]} cannot apply" in refused(switched[0], *option.split())


@pytest.mark.parametrize("command", ["evaluate", "export"])
def test_files_that_are_not_ours_or_not_whole(switched, refused, tmp_path, command):
    path = tmp_path / "file.h5"
    assert "cannot be read" in refused(path, command=command)
    h5py.File(path, "w").close()
    assert "not one that tas-bench wrote" in refused(path, command=command)
    path.write_bytes(switched[0].read_bytes()[:3000])
    assert "damaged" in refused(path, command=command)
    path.write_bytes(b"")
    assert "file.h5 is " in refused(path, command=command)
