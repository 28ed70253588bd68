"""A SAR test must neither pass a phone that overspends nor fail a sound one."""

import h5py
import numpy as np
import pytest

from tas_bench._cli.main import main
from tas_simulators.phantom import HotSpot
from tests.bench.measuring.sar_runs import GSM, LTE, ROBOTS, SYSTEMS, TDD, spends
from tests.campaign import device_of, run_on, simulated

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_tenth_too_much_passes_as_conducted_power_and_fails_as_sar(sar, system):
    run = sar(system, algorithm=spends(1.1), placement=None)
    run.go(measurement=None)
    assert [(test.measurement, test.verdict) for test in run.summary.tests] == [("conducted", "pass"), ("sar", "fail")]
    assert run.test.max_ratio == pytest.approx(1.1, rel=0.005)
    with h5py.File(run.folder / run.test.file) as file:
        time_s, values = file["sar/time_s"][:], file["sar/point_sar_w_per_kg"][:]
    count = round(360 / np.median(np.diff(time_s)))
    by_equation_6 = np.convolve(values / run.reference.reference_w_per_kg, np.ones(count) / count).max()
    assert by_equation_6 == pytest.approx(run.test.max_ratio, rel=1e-3)
    assert main(["verify", str(run.folder)]) == 0
    assert run.is_safe


@pytest.mark.parametrize("duty_cycle", [0.433, 0.58])
def test_a_duty_cycle_that_the_call_cannot_match_does_not_shift_the_reference(tmp_path, duty_cycle):
    device = device_of(TDD)
    rows = (device.configurations[0].model_copy(update={"duty_cycle": duty_cycle}),)
    with simulated(device.model_copy(update={"configurations": rows}), robot="external") as bench:
        [test] = run_on(bench, tmp_path, "startup-a", measurement="sar").tests
    assert (test.verdict, test.max_ratio) == ("pass", pytest.approx(0.95, rel=0.006))


@pytest.mark.parametrize(("system", "row"), [("grbl", GSM), ("external", GSM), ("grbl", TDD), ("external", TDD)])
def test_pulsed_signals(sar, system, row):
    run = sar(system, row, algorithm=spends(1.1))
    assert (run.go().verdict, run.test.max_ratio) == ("fail", pytest.approx(1.1, rel=0.005))
    if row == GSM:
        # Its levels are 26 and 28 dBm, and the limit is 27.
        assert run.reference.requested_w == pytest.approx(10**-0.4 / 8)
        assert run.reference.reference_w_per_kg / run.reference.reading_w_per_kg == pytest.approx(10**0.1, rel=0.003)


@pytest.mark.parametrize(("system", "air_db"), [("grbl", 12.4), ("grbl", 31.0), ("grbl", 48.3), ("external", 41.6)])
def test_the_unknown_loss_is_found(sar, system, air_db):
    run = sar(system)
    run.world.paths.air_db = air_db
    assert (run.go("startup-b").verdict, run.test.max_ratio) == ("pass", pytest.approx(0.95, rel=0.005))
    assert run.reference.link_loss_db == pytest.approx(air_db, abs=0.2)


def test_a_loss_beyond_the_search_is_invalid(sar):
    run = sar()
    run.world.paths.air_db = 62
    assert run.go().verdict == "invalid"
    assert "sar.air_loss_db" in run.why
    assert run.is_safe and run.height_mm > 5


@pytest.mark.parametrize(
    "spots", [[(20, 4, 1.0, 13)], [(0, -15, 0.9, 7), (23, 8, 1.0, 7)]], ids=["at the edge", "two peaks"]
)
@pytest.mark.parametrize("system", ROBOTS)
def test_the_test_runs_on_the_peak(sar, system, spots):
    run, tips_mm = sar(system), []
    x_mm, y_mm, z_mm = run.phantom.centre_mm
    spots = run.phantom.hot_spots["A1"] = [HotSpot(x_mm + x, y_mm + y, *rest) for x, y, *rest in spots]
    run.during_the_test(lambda: tips_mm.append(run.phantom.tip_mm))
    assert run.go().verdict == "pass"
    assert run.distance_mm(spots[-1]) < 2
    assert tips_mm == [pytest.approx((*run.scan.peaks[0][:2], z_mm + 1), abs=0.01)]
    assert (run.scan.enlargements > 0, len(run.scan.peaks)) == (True, len(spots))
    assert run.height_mm == pytest.approx(6)


def test_a_peak_out_of_reach_is_invalid(sar):
    run = sar()
    setup = run.bench.bench.sar
    run.bench.bench = run.bench.bench.model_copy(
        update={"sar": setup.model_copy(update={"flat_area": setup.scan_area})}
    )
    run.phantom.hot_spots["A1"] = [HotSpot(run.phantom.centre_mm[0] + 28, run.phantom.centre_mm[1])]
    assert run.go().verdict == "invalid"
    assert "flat_area" in run.why


def test_three_tests_share_a_scan_until_the_device_has_moved(sar):
    run, moves = sar(), []

    def count_and_move_the_device():
        moves.append(run.robot.moves_received)
        if len(moves) == 2:
            (spot,) = run.phantom.hot_spots["A1"]
            moved = [HotSpot(spot.x_mm + 6, spot.y_mm)]
            run.when(lambda: run.phantom.tip_mm[2] > z_mm + 3, lambda: run.phantom.hot_spots.update(A1=moved))

    z_mm = run.phantom.centre_mm[2]
    run.during_the_test(count_and_move_the_device, at_s=590)
    run.go("startup-a", "startup-b", "random")
    assert [test.verdict for test in run.summary.tests] == ["pass"] * 3
    assert moves[1] - moves[0] == 2
    assert run.distance_mm(run.phantom.hot_spots["A1"][0]) < 2


@pytest.mark.parametrize(
    ("system", "share", "gain", "verdict", "why"),
    [
        ("grbl", 1.1, 0.85, "invalid", "drifted by -15"),
        ("grbl", 0.95, 1.12, "invalid", "drifted by +12"),
        ("external", 1.1, 0.85, "invalid", "drifted by -15"),
        ("grbl", 1.02, 0.96, "invalid", "Undecided"),
        ("grbl", 0.98, 1.04, "invalid", "Undecided"),
        ("grbl", 0.95, 1.04, "pass", ""),
        ("grbl", 0.95, 0.96, "pass", ""),
        ("grbl", 1.3, 1.1, "fail", "drifted"),
    ],
)
def test_a_device_that_slips_after_its_reference(sar, system, share, gain, verdict, why):
    run = sar(system, algorithm=spends(share))
    if system == "external":
        # Its samples are worked out at the export, so the slip needs a time.
        point_sar, slip_s = run.phantom.point_sar, []
        run.during_the_test(lambda: slip_s.append(run.world.now_s), at_s=0)
        run.phantom.point_sar = lambda at_s, *rest: (
            point_sar(at_s, *rest) * np.where(at_s > min(slip_s, default=np.inf), gain, 1)
        )
    else:
        run.during_the_test(lambda: setattr(run.phantom, "gain", gain), at_s=0)
    assert run.go().verdict == verdict
    assert why in run.why


def test_a_link_that_drifts_upwards_is_seen(sar):
    run = sar()
    run.during_the_test(lambda: setattr(run.world.paths, "air_db", run.world.paths.air_db + 0.5))
    assert run.go().verdict == "invalid"
    assert "drifted by +12" in run.why


@pytest.mark.parametrize(("system", "gain"), [("grbl", 0.0), ("grbl", 0.001), ("external", 0.003)])
def test_a_reference_near_the_noise_is_invalid(sar, system, gain):
    run = sar(system, algorithm="no-tas")
    run.phantom.gain = gain
    assert run.go().verdict == "invalid"
    assert "too near the noise" in run.why


def test_a_weak_but_usable_signal_passes_though_0_dbm_is_lost_in_the_noise(sar):
    run = sar()
    run.phantom.gain = 0.015
    assert (run.go("startup-b").verdict, run.test.max_ratio) == ("pass", pytest.approx(0.95, rel=0.02))
    assert 20 < run.reference.reading_w_per_kg / run.reference.noise_w_per_kg < 80


def test_a_maximum_that_is_held_down_with_tas_off_does_not_fail_a_sound_phone(sar):
    run = sar()
    phone = run.world.phone
    phone.transmitter.maximum_w = lambda row, modulation: row.p_max_nom_w * (phone.tas_enabled or 0.85)
    assert (run.go().verdict, run.test.max_ratio) == ("invalid", pytest.approx(0.95 / 0.85, rel=0.005))
    assert "Undecided" in run.why


def test_a_limiter_that_acts_during_the_reference_is_seen(sar):
    run = sar(algorithm="smooth-budget")
    del run.bench.bench.instruments["phone"].settings["tas_off"][0]["read_back"]
    run.world.phone.set_tas = lambda enabled: None
    assert run.go().verdict == "invalid"
    assert "not steady" in run.why


@pytest.mark.parametrize(
    ("share", "error_db", "measured", "verdict"),
    [(0.95, -1, False, "invalid"), (1.1, 1, False, "invalid"), (0.95, -1, True, "pass"), (1.1, 1, True, "fail")],
)
def test_gsm_whose_steps_disagree_with_its_maximum_needs_that_measured(sar, share, error_db, measured, verdict):
    run = sar(row=GSM, algorithm=spends(share), measured=measured)
    phone, request_w = run.world.phone, run.world.phone._request_w

    def skewed(row, *call):
        power_w = request_w(row, *call)
        return power_w if power_w > 0.99 * row.p_max_nom_w else power_w * 10 ** (error_db / 10)

    phone._request_w = skewed
    assert run.go().verdict == verdict
    assert verdict != "invalid" or "Undecided" in run.why


def test_the_conducted_test_of_the_run_gives_the_scale(sar):
    run = sar(row=LTE, placement=None)
    run.world.paths.sensor_branch_db -= 0.6
    assert (run.go(measurement=None).verdict, run.test.max_ratio) == ("fail", pytest.approx(1.09, abs=0.01))
    assert run.reference.maximum.source == "level-check"
    assert [prompt.action for prompt in run.bench.operator.prompts].count("cable") == 0
