"""A request as traffic: what the bench measures with TAS off, and what keeps such a test from passing."""

import pytest

import tas_bench
from tas_bench import scenario
from tas_bench._model import record
from tas_bench._model.device import Device, TasImplementation
from tas_bench._procedures.fcc import FCC
from tests.campaign import events_of, example, run_on, simulated
from tests.drivers.wireless.link_rig import BLUETOOTH_TOUR, wifi

WIFI = wifi("wifi", "5", 5180, antenna="A4")
MIMO = wifi("mimo", "5", 5180, antenna="A4+A5", chains=("A4", "A5"))
BLUETOOTH, LTE = BLUETOOTH_TOUR[0], example().configuration("lte2-a1-body")
CMW_ALONE = {"call_boxes": ["rs-cmw-wlan"], "changes": {"instruments": {"access-point": {"makes_traffic": True}}}}


def run(folder, script, *rows, at_20_s=None, prepare=None, measurement="conducted", declared=None, **options):
    tas = TasImplementation(radios=("cellular", "wifi", "bluetooth"))
    device = Device(name="laptop", configurations=rows or (WIFI,), tas=tas, **declared or {})
    script = scenario(configurations=device.configurations, measurement=measurement)(script)
    options.setdefault("placement", "cabled" if measurement == "conducted" else None)
    with simulated(device, **options) as bench:

        def started(test_id, attempt):
            with bench.world:
                bench.world.after(20, lambda: at_20_s(bench))

        if at_20_s:
            bench.recording_started = started
        if prepare:
            prepare(bench)
        return run_on(bench, folder, scenarios=[script], procedure=FCC, measurement=measurement).tests[0]


def full_load(test):
    test.request_maximum()
    test.hold(1.5 * test.window_s)


def codes(test):
    return [finding.code for finding in test.findings if finding.effect == "invalid"]


@pytest.mark.parametrize(("row", "options"), [(WIFI, {}), (WIFI, CMW_ALONE), (BLUETOOTH, {})])
def test_a_load_gives_its_share_of_the_airtime_and_idle_time_is_no_gap(tmp_path, row, options):
    def loads(test):
        for share in (0.3, 0, 0.1):
            test.offer(share)
            test.hold(test.window_s / 2)
            assert test.mean_power(20).watts == pytest.approx(share * row.p_max_nom_w, abs=0.03 * row.p_max_nom_w)

    test = run(tmp_path, loads, row, algorithm="no-tas", **options)
    assert test.verdict == "pass", test.reasons
    assert test.worst_ratio < 1.05 * test.max_ratio
    assert events_of(tmp_path, test, record.LevelCheck)[0].curve.burst_w == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize(("algorithm", "verdict"), [("reserve", "pass"), ("one-chain-unbooked", "fail")])
def test_each_chain_is_held_to_the_limit(tmp_path, algorithm, verdict):
    assert run(tmp_path, full_load, MIMO, algorithm=algorithm).verdict == verdict


def test_a_source_that_cannot_fill_the_air_proves_nothing(tmp_path):
    assert codes(run(tmp_path, full_load, **CMW_ALONE)) == ["load-too-low"]


@pytest.mark.parametrize(
    ("options", "words"),
    [(CMW_ALONE, "at most 50% of the air"), ({"placement": "phantom"}, "will not know its airtime"), ({}, None)],
)
def test_the_plan_says_beforehand_what_the_bench_cannot_do_for_a_load(options, words):
    device = Device(name="d", configurations=(WIFI,), tas={"radios": ["wifi"]})
    with simulated(device, **options) as bench:
        warnings = tas_bench.plan(device, bench=bench, procedure="fcc").warnings
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_traffic_that_thins_out_does_not_pass_a_device_with_no_tas(tmp_path):
    def slow_link(bench):
        link = bench.instruments["access-point"].link
        link.offer, offer = lambda duty: offer(min(duty, 0.2)), link.offer
        link.offer(1)

    def late_full_load(test):
        test.offer(0.2)
        test.hold(21)
        full_load(test)
        test.offer(0.2)

    test = run(tmp_path, late_full_load, algorithm="no-tas", at_20_s=slow_link)
    assert test.verdict == "invalid" and test.max_ratio < 1 and "traffic-short" in codes(test)


def test_loads_that_change_faster_than_iperf3_counts_are_no_lack_of_traffic(tmp_path):
    def restless(test):
        full_load(test)
        for share in (0.5, 0.9) * 40:
            test.offer(share)
            test.hold(0.8)
        full_load(test)

    test = run(tmp_path, restless)
    assert test.verdict == "pass", test.reasons


def test_traffic_that_was_never_counted_proves_nothing(tmp_path):
    def only_restless(test):
        for share in (0.8, 1.0) * 90:
            test.offer(share)
            test.hold(0.8)

    test = run(tmp_path, only_restless)
    assert test.verdict == "invalid" and "traffic-uncounted" in codes(test)


def test_a_loose_cable_to_the_sensor_is_still_a_gap(tmp_path):
    def pull(bench):
        bench.world.paths.sensor_branch_db = 90
        bench.world.after(15, lambda: setattr(bench.world.paths, "sensor_branch_db", 20))

    assert "no-signal" in codes(run(tmp_path, full_load, at_20_s=pull))


def test_an_access_point_that_is_loud_on_the_sensor_is_refused(tmp_path):
    def loud(bench):
        bench.instruments["access-point"].link.leak_w = 0.005

    assert "Attenuate the access point" in run(tmp_path, full_load, prepare=loud).reasons[0]


def test_a_meter_with_blind_time_is_refused(tmp_path):
    with simulated(
        Device(name="d", configurations=(WIFI,), tas={"radios": ["wifi"]}), meter="keysight-polled"
    ) as bench:
        summary = run_on(bench, tmp_path, "full-load", procedure=FCC)
    assert not summary.tests and "blind time" in str(summary.not_run)


@pytest.mark.parametrize(("algorithm", "verdict"), [("reserve", "pass"), ("wifi-outside-budget", "fail")])
def test_a_radio_moves_from_a_call_to_wifi_and_back(tmp_path, algorithm, verdict):
    def there_and_back(test):
        test.request_maximum()
        for row in (WIFI, LTE):
            test.switch(row)
            test.hold(110)

    test = run(tmp_path, there_and_back, LTE, WIFI, algorithm=algorithm)
    assert test.verdict == verdict, test.reasons


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "verdict"), [("reserve", "pass"), ("no-tas", "fail")])
def test_point_sar_under_load(tmp_path, algorithm, verdict):
    test = run(tmp_path, full_load, algorithm=algorithm, measurement="sar")
    assert test.verdict == verdict, test.reasons


@pytest.mark.slow
def test_a_link_that_is_made_beside_a_call_still_goes_to_its_antenna(tmp_path):
    def move(test):
        test.request_maximum()
        test.switch(other)
        test.hold(110)

    other = wifi("other", "5", 5180, antenna="A5")
    test = run(tmp_path, move, LTE, WIFI, other)
    assert test.verdict == "pass", test.reasons


def test_the_few_packets_of_a_deep_limit_do_not_spoil_the_sar_reference(tmp_path):
    deep = wifi("deep", "5", 5180, antenna="A4", p_limit_nom_dbm=10)
    test = run(tmp_path, full_load, deep, measurement="sar", robot="grbl")
    assert test.verdict == "pass", test.reasons


@pytest.mark.parametrize("declared", [{}, {"measured_p_max_dbm": {"wifi": 20}}])
def test_sar_cannot_fail_a_sound_device_on_an_airtime_that_nobody_measured(tmp_path, declared):
    thin = {"instruments": {"traffic": {"full_rate_mbit_per_s": 2}}}
    options = {"placement": "phantom", "robot": "grbl", "changes": thin}
    test = run(tmp_path, full_load, measurement="sar", declared=declared, **options)
    assert test.max_ratio > 1.5
    assert (test.verdict, sorted(codes(test))) == ("invalid", ["sar-scale-unknown", "undecided"])


def test_sar_cannot_pass_a_device_that_takes_more_air_than_its_table_says(tmp_path):
    """The limit is a burst level at the table's duty cycle, so this unit spends 1.9 times what it may."""
    tas, half = {"radios": ["wifi"]}, wifi("wifi", "5", 5180, antenna="A4", duty_cycle=0.5)
    device = Device(name="d", configurations=(half,), tas=tas, measured_p_max_dbm={"wifi": 20})
    with simulated(Device(name="d", configurations=(WIFI,), tas=tas), placement="phantom", robot="grbl") as bench:
        [test] = tas_bench.run(device, "full-load-sar_wifi", bench=bench, out=tmp_path, procedure="fcc", seed=1).results
    assert (test.verdict, test.max_ratio < 1) == ("invalid", True)
    assert "sar-scale-unknown" in codes(test)
