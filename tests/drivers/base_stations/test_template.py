"""The driver that takes its commands from the bench file, and the example for the MT8821C."""

import json
from pathlib import Path

import pytest

from tas_bench._base.errors import InputError, InstrumentError
from tas_bench._cli.main import main
from tas_bench._inputs.bench import load_bench
from tas_bench.testing import make_driver, scripted
from tas_drivers.scpi_base_station import TemplateBaseStation
from tests.campaign import EXAMPLES, device_of, run_on, simulated
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import SIM_KEY, call, call_box, offline, template_settings, traffic_of

MT8821C = Path(__file__).parents[3] / "examples" / "mt8821c.toml"
REST_OF_THE_BENCH = """
[instruments.sensor]
driver = "rs-nrp"
address = "TCPIP::127.0.0.1::1::SOCKET"

[ports]
A1 = { meter = "sensor", meter_loss_db = 20, base_station_loss_db = 2 }
A2 = { meter = "sensor", meter_loss_db = 20, base_station_loss_db = 2 }
"""


def test_a_whole_band_test_passes_through_it(tmp_path):
    def use_template(tables):
        address = tables["instruments"].pop("cmw500")["address"]
        tables["instruments"]["box"] = {"driver": "scpi-base-station", "address": address, **template_settings()}

    with simulated(device_of("lte2-a1-body", "lte7-a1-body"), robot=None, changes=use_template) as bench:
        (test,) = run_on(bench, tmp_path, "band").tests
    assert (test.verdict, test.base_station) == ("pass", "box")
    sent = [entry["text"] for entry in traffic_of(tmp_path / "traffic.jsonl") if entry["driver"] == "scpi-base-station"]
    assert "PREP:LTE:SIGN:HAND:ENH FDD,OB7,3100,B100,NS01" in sent


def test_it_can_allow_for_the_loss_itself():
    power = ["CONF:LTE:SIGN:UL:PUSC:TPC:CLTP {connector_dbm}", "CONF:LTE:SIGN:UL:PUSC:TPC:SET CLO"]
    with call_box("template", rows.LTE41, **template_settings(loss=[], power=power)) as box:
        box.station.connect(call(rows.LTE41, 10))
        assert box.sent_dbm() == pytest.approx(10, abs=0.05)


def test_it_masks_the_sim_key_also_in_a_refusal(tmp_path):
    settings = template_settings(cell_on=["NO:SUCH:KEY #H{sim_key}"]) | {"sim_key": SIM_KEY}
    log = tmp_path / "traffic.jsonl"
    with call_box("template", traffic_path=log, **settings) as box, pytest.raises(InstrumentError, match=r"#H\*\*\*"):
        box.station.connect(call(rows.LTE2))
    assert SIM_KEY not in log.read_text(encoding="utf-8")


def test_it_reads_refusals_from_the_event_register_and_still_sends_every_rf_off():
    rf_off = ["NO:SUCH:COMMAND", "SOUR:LTE:SIGN:CELL:STAT OFF"]
    with call_box("template", error_query="*ESR?", rf_off=rf_off) as box:
        box.station.write("SOUR:LTE:SIGN:CELL:STAT ON")
        with pytest.raises(InstrumentError, match=r"command error\. RF may still be on"):
            box.station.make_safe()
        assert box.station.query("SOUR:LTE:SIGN:CELL:STAT:ALL?").startswith("OFF")


def test_a_prompt_that_comes_again_after_a_drop_is_planned_again():
    station = offline("template", **template_settings(call=[{"prompt": "Call band {band}."}]))
    assert station.operator_steps((rows.LTE2,), False) == ("Call band 2.",)
    assert station.operator_steps((rows.LTE2,), True) == ("Call band 2.",) * 2


def test_a_change_with_no_procedure_is_refused():
    station = offline("template", **template_settings(change_duplex=None))
    assert "no change_duplex for LTE" in station.cannot_change(rows.LTE2, rows.LTE41)


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        (template_settings(setup=["BAND {bnad}"]), "{bnad} is not a placeholder"),
        (template_settings(setup=["BAND {band.__class__}"]), "is not a placeholder"),
        (template_settings(setup=["BAND {band"]), "LTE.setup"),
        (template_settings(setup=["BAND {duplex:.1f}"]), "LTE.setup"),
        (template_settings(setup=["LEVEL {power_dbm}"]), "{power_dbm} is not a placeholder"),
        (template_settings(setup=["BAND?"]), "a reply must be read"),
        (template_settings(setup=[{"query": "BAND?"}]), "go together"),
        (template_settings(setup=["KEY {sim_key}"]), "needs the setting sim_key"),
        (template_settings(power=["LEVEL 10"]), "must hold {power_dbm}"),
        (template_settings(loss=[]), "must set {loss_db}"),
        (template_settings(power=["LEVEL {connector_dbm}"]), "already allows for the loss"),
        (template_settings(registered=[]), "`registered`"),
        (template_settings() | {"rf_off": [{"prompt": "Switch it off."}]}, "nobody at the bench"),
        (template_settings() | {"rf_off": ["OFF {band}"]}, "{band} is not a placeholder"),
    ],
)
def test_a_mistake_is_named_before_any_instrument_is_touched(settings, why):
    with pytest.raises(InputError) as refusal:
        make_driver(TemplateBaseStation, address="unused", **settings)
    assert why in str(refusal.value)


@pytest.mark.slow
def test_the_mt8821c_example_plans_with_prompts_for_what_is_not_known(tmp_path, capsys):
    bench = tmp_path / "bench.toml"
    bench.write_text(MT8821C.read_text(encoding="utf-8") + REST_OF_THE_BENCH, encoding="utf-8")
    assert main(["plan", str(EXAMPLES / "module.csv"), "--bench", str(bench), "--json"]) == 0
    tests = [test for test in json.loads(capsys.readouterr().out)["tests"] if test["measurement"] == "conducted"]

    def prompts(test_id):
        (test,) = (test for test in tests if test["id"].startswith(test_id))
        assert test["obstacle"] is None
        return " ".join(step for step in test["operator_steps"] if "MT8821C" in step)

    assert prompts("random_lte7") == prompts("random_wcdma") == prompts("drop") == prompts("band_lte66") == ""
    assert "configuration to 0" in prompts("random_lte41")
    assert "TDD band 41, downlink channel 40620" in prompts("duplex")
    assert "WCDMA band 2, downlink channel 9800" in prompts("technology_lte2-a1-body_wcdma")
    assert all("no commands for GSM" in test["obstacle"] for test in tests if "gsm" in test["id"])


def test_the_mt8821c_example_sends_anritsus_words():
    def checked(*commands):
        return [line for command in commands for line in (command, ("*ESR?", "0"))]

    settings = load_bench(MT8821C).instruments["mt8821c"].settings | {"address": "unused"}
    script = [
        ("*ESR?", "0"),
        *checked("LVL OFF", "STDSEL LTE", "CALLPROC ON", "FRAMETYPE FDD", "BANDWIDTH 10MHZ", "DLCHAN 900"),
        *checked("ULCHAN 18900", "MAXULPWR 33", "ULRMC_64QAM ENABLED", "ULRMC_256QAM ENABLED", "ULRMC_RB 12"),
        *checked("ULRB_START 0", "ULIMCS 5", "OLVL -58.0", "ILVL 8.0", "TPCPAT AUTO", "LVL ON"),
        ("CALLSTAT?", "1"),
        ("CALLSTAT?", "2"),
        *checked("CALLSA"),
        ("CALLSTAT?", "6"),
        *checked("ILVL 21.5", "TPCPAT ALL3"),
    ]
    with scripted(TemplateBaseStation, *script, **settings) as station:
        assert station.connect(call(rows.LTE2, 10)) == pytest.approx(0.01)
        station.request(None)
