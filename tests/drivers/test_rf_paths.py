"""Loss files and combiners, through whole runs."""

import numpy as np
import pytest
import tomli_w

from tas_bench._inputs.bench import load_bench
from tests.campaign import device_of, run_on, simulated
from tests.drivers.short_runs import errors_against_the_phone_db, run_with_a_switch, stored

BANDS = device_of("lte2-a1-body", "lte7-a1-body")
ANTENNAS = device_of("lte2-a1-body", "lte2-a2-body")
SLOPE_DB_PER_GHZ = 2.0


def write_losses(folder, form, highest_mhz):
    """The simulated paths, as a lab would have measured them at two frequencies."""
    losses = {}
    for key, flat_db in (("meter_loss_db", 20.8), ("base_station_loss_db", 2.0)):
        points = [[mhz, flat_db + SLOPE_DB_PER_GHZ * mhz / 1000] for mhz in (500, highest_mhz)]
        files = {
            "csv": ["Frequency (GHz),Loss (dB)", *(f"{mhz / 1000},{db}" for mhz, db in points)],
            "s2p": ["# MHz S DB R 50", *(f"{mhz} -30 0 {-db} 0 -60 0 -30 0" for mhz, db in points)],
        }
        losses[key] = f"{key}.{form}" if form in files else points
        if form in files:
            (folder / losses[key]).write_text("\n".join(files[form]) + "\n")
    return losses


def sloping_bench(folder, form, highest_mhz=3000):
    bench = simulated(BANDS, robot=None, changes={"run": {"retries": 0}})
    bench.world.paths.slope_db_per_ghz = SLOPE_DB_PER_GHZ
    bench.tables["ports"]["A1"] |= write_losses(folder, form, highest_mhz)
    (folder / "bench.toml").write_text(tomli_w.dumps(bench.tables))
    bench.bench = load_bench(folder / "bench.toml")
    return bench


@pytest.mark.parametrize("form", ["pairs", "csv", "s2p"])
def test_the_loss_follows_the_frequency_through_a_hand_over(form, tmp_path):
    with sloping_bench(tmp_path, form) as bench:
        test, origin_s = run_with_a_switch(bench, tmp_path / "out")
    time_s, power_w, _ = stored(tmp_path / "out", test)
    assert test.verdict == "pass", test.reasons
    assert np.abs(errors_against_the_phone_db(bench, time_s + origin_s, power_w, 0.06)).max() < 0.07


@pytest.mark.parametrize("form", ["pairs", "s2p"])
def test_a_loss_is_never_extrapolated(form, tmp_path):
    with sloping_bench(tmp_path, form, highest_mhz=2500) as bench:
        summary = run_on(bench, tmp_path / "out", "band")
    (left,) = (test for test in summary.not_run if test.chosen)
    assert "covers 500 to 2500 MHz, not 2535 MHz" in left.why
    assert summary.verdict != "pass" and not summary.tests


def test_one_sensor_behind_a_combiner_measures_both_antennas_and_says_what_it_cannot_see(tmp_path):
    with simulated(ANTENNAS, robot=None, combiner=True) as bench:
        test, origin_s = run_with_a_switch(bench, tmp_path)
    time_s, power_w, _ = stored(tmp_path, test)
    assert test.verdict == "pass", test.reasons
    assert np.abs(errors_against_the_phone_db(bench, time_s + origin_s, power_w, 0.06)).max() < 0.07
    assert any("A1, A2 through a combiner" in warning for warning in test.warnings)


def test_behind_a_combiner_an_antenna_command_with_no_effect_cannot_pass(tmp_path):
    phone = {"antenna": [{"at": "AT+SIMANT={value}"}], "antenna_values": {"A2": 0}}
    with simulated(ANTENNAS, robot=None, combiner=True, changes={"instruments": {"phone": phone}}) as bench:
        (test,) = run_on(bench, tmp_path, "antenna").tests
    assert test.verdict == "invalid" and "did not happen" in test.reasons[0]


def test_with_one_sensor_and_no_combiner_the_antenna_switch_is_not_run(tmp_path):
    with simulated(ANTENNAS, robot=None, combiner=True, changes={"combiner": False}) as bench:
        summary = run_on(bench, tmp_path, "antenna")
    assert summary.verdict != "pass"
    assert any("there is no combiner" in test.why for test in summary.not_run if test.chosen)
