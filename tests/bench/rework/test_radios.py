"""A rework of groups of radios, of Wi-Fi and of MIMO rows."""

import pytest

from tests.bench.rework.lab import OTHER, change

pytestmark = pytest.mark.slow

FCC = {"procedure": "fcc"}


@pytest.fixture
def en_dc(lab):
    lab.rows["nr"] = lab.rows["wcdma"] | {"technology": "NR", "band": "n66"}
    lab.device["simultaneous"] = [{"configurations": ["body", "nr"]}]
    return lab


@pytest.fixture
def wifi(lab):
    row = {"technology": "WIFI", "band": "5", "antenna": "A3", "state": "body", "duty_cycle": 0.9}
    lab.rows["wifi"] = row | {"p_max_nom_dbm": 20, "p_limit_nom_dbm": 17, "tolerance_db": 1, "ps_sar_w_per_kg": 1.0}
    lab.device["tas"]["radios"] = ["cellular", "wifi"]
    return lab


def test_a_total_power_is_part_of_a_test_of_two_radios(en_dc):
    first = en_dc.run("simultaneous", **FCC)
    assert en_dc.plan(first, **FCC).kept == (first[0].id,)
    en_dc.device["simultaneous"][0]["total_power_dbm"] = 24
    assert en_dc.plan(first, **FCC).kept == ()


def test_a_group_that_is_no_longer_declared_supersedes_nothing_without_new_firmware(en_dc):
    first = en_dc.run("simultaneous", algorithm="budget-per-radio", **FCC)
    del en_dc.device["simultaneous"]
    assert en_dc.run("drop", after=first, **FCC).verdict == "fail"
    change(en_dc, "device.identity.fvin", "1.1")
    assert en_dc.run("drop", after=first, **FCC).superseded == (first[0].id,)


def test_a_radio_that_is_no_longer_declared_keeps_its_failure(wifi):
    options = {"procedure": "spr-004-extended"}
    first = wifi.run("full-load_wifi", algorithm="no-tas", **options)
    del wifi.device["tas"]["radios"]
    assert wifi.run(OTHER, after=first, **options).verdict == "fail"
    del wifi.rows["wifi"]
    assert wifi.run(OTHER, after=first, **options).superseded == ("full-load_wifi",)


def test_a_correction_of_wifi_gives_the_levels_of_the_right_loss(wifi):
    def levels(run):
        events = {event["event"]: event for event in run[0].events()}
        check = events["level-check"]
        return (
            run[0].max_ratio,
            check["measured_w"],
            check["curve"]["burst_w"],
            events["stage-levels"]["measured_p_max_w"],
        )

    right = wifi.run("full-load_wifi", **FCC)
    change(wifi, "bench.ports.A3.meter_loss_db", 20.4)
    wrong = wifi.run("full-load_wifi", **FCC)
    change(wifi, "bench.ports.A3.meter_loss_db", 20.8)
    run = wifi.run("full-load_wifi", after=wrong, **FCC)
    assert run.rejudged == ("full-load_wifi",) and levels(run) == pytest.approx(levels(right), rel=5e-3)


def test_a_correction_keeps_the_airtime_in_the_scale_of_a_sar_test_of_wifi(wifi):
    def maximum(run):
        return next(event["maximum"] for event in run[0].events() if event["event"] == "sar-reference")

    options = {"procedure": "spr-004-extended"}
    first = wifi.run("full-load-sar_wifi", **options)
    change(wifi, "rows.wifi.ps_sar_w_per_kg", 1.05)
    run = wifi.run("full-load-sar_wifi", after=first, **options)
    assert run.rejudged and maximum(run) == maximum(first) and maximum(run)["airtime_share"] != 1


@pytest.mark.parametrize("density", ["apd_w_per_m2", "ipd_w_per_m2"])
def test_a_corrected_power_density_costs_no_bench_time(wifi, density):
    wifi.rows["wifi"] |= {"band": "6", density: 4}
    first = wifi.run("full-load_wifi", **FCC)
    wifi.rows["wifi"][density] = 4.5
    assert wifi.plan(first, **FCC).rejudged == ("full-load_wifi",)


def test_the_loss_of_a_second_chain_has_a_mimo_row_measured_again(wifi):
    wifi.rows["other"] = wifi.rows["wifi"] | {"antenna": "A4"}
    wifi.rows["mimo"] = wifi.rows["wifi"] | {"antenna": "A3+A4", "ps_sar_w_per_kg": 1.2}
    first = wifi.run("full-load_mimo", **FCC)
    change(wifi, "bench.ports.A4.meter_loss_db", 20.9)
    assert first and "full-load_mimo" in [test.id for test in wifi.plan(first, **FCC)]
