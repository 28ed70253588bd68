"""What a report claims: its radios, its procedure, its device and its highest mean."""

import re

import pytest

import tas_bench
from tas_bench._model.device import DeviceIdentity
from tests.bench.measuring.sar_runs import spends
from tests.bench.report.pages import text_of
from tests.bench.report.runs import SMALL, short_run
from tests.campaign import device_of, run_on, simulated

pytestmark = pytest.mark.slow

TABLE = """\
name,technology,band,modulation,antenna,state,p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,psSAR 1g (W/kg),power_basis,duty_cycle
lte2,LTE,2,QPSK,A1,body,23,20,1,1.0,frame,1
lte66,LTE,66,QPSK,A2,body,23,20,1,1.0,frame,1
n104,NR,n104,QPSK,A3,body,23,20,1,1.1,frame,0.4
wifi,WLAN,5GHz,,A4,body,20,17,1,1.0,frame,1
"""  # noqa: E501
PAIRS = "simultaneous = [{ configurations = ['lte2', 'lte66'] }, { configurations = ['lte2', 'n104'] }]"


@pytest.fixture
def device_file(tmp_path):
    (tmp_path / "d.csv").write_text(TABLE)
    (tmp_path / "d.toml").write_text(f"table = 'd.csv'\n{PAIRS}\n")
    return tmp_path / "d.toml"


def html_of(*folders, **options):
    tas_bench.write_report(*folders, formats="html", **options)
    return text_of(folders[0], "html")


def test_spr_004_ends_at_6_ghz(device_file):
    plan = tas_bench.plan(device_file)
    assert not any("n104" in test.configurations for test in plan)
    assert [row.radio for row in plan.not_covered] == ["Wi-Fi", "Cellular above 6 GHz"]
    assert "outside the scope of SPR-004" in repr(plan)


def test_a_pin_outside_the_scope_is_refused(device_file):
    device_file.write_text(device_file.read_text() + "pins = [{ kind = 'drop', configurations = ['n104'] }]")
    with pytest.raises(tas_bench.InputError, match=r"pins\[1\]: n104 .* cellular radios up to 6 GHz"):
        tas_bench.plan(device_file)


@pytest.mark.parametrize(
    ("more", "covered"),
    [
        ("windows = [{ window_s = 360 }]", False),
        ("highest_mhz = 7125", True),
        ("windows = [{ below_mhz = 6000, window_s = 360 }, { window_s = 120 }]", True),
    ],
)
def test_a_labs_procedure_goes_above_6_ghz_only_if_it_says_so(device_file, more, covered):
    (procedure := device_file.with_name("own.toml")).write_text(f"name = 'Acme'\nbased_on = 'spr-004'\n{more}")
    assert any("n104" in test.configurations for test in tas_bench.plan(device_file, procedure=procedure)) == covered


def test_the_first_page_and_the_checklist_name_each_untested_radio(device_file, tmp_path):
    run = tas_bench.run(device_file, "simultaneous", bench="sim", out=tmp_path / "run", quiet=True)
    cover, _, rest = html_of(run.folder).partition("Contents")
    assert "Not tested: Wi-Fi (WLAN 5GHz); Cellular above 6 GHz (NR n104)." in cover
    assert "Simultaneous transmissionpass in part" in rest and "do not stand for Wi-Fi, Cellular above 6 GHz" in rest
    assert "Wi-Fi (WLAN 5GHz)not testedIt was not declared as a radio that TAS manages." in rest


@pytest.mark.parametrize("name", ["ISED SPR-004", "spr004 issue 2", "\uff33\uff30\uff32\u2013004", "FCC"])
def test_a_labs_procedure_cannot_take_our_name(tmp_path, name):
    (tmp_path / "own.toml").write_text(f"name = '{name}'\nbased_on = 'spr-004'", encoding="utf-8")
    with pytest.raises(tas_bench.InputError, match="a name of its own"):
        tas_bench.plan(SMALL, procedure=tmp_path / "own.toml")


def test_a_labs_procedure_is_always_called_its_own_and_can_cite_its_plan(tmp_path):
    (own := tmp_path / "own.toml").write_text("name = 'FCC final'\nbased_on = 'fcc'\napproved_plan = 'Plan <7>'")
    run = tas_bench.run(SMALL, "drop", bench="sim", procedure=own, out=tmp_path / "run", quiet=True)
    text = html_of(run.folder)
    assert text.count("FCC final") == text.count("laboratory's own procedure “FCC final”") == 3
    assert "approved plan: Plan <7>." in text and "recalled" not in text


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [({"fcc_id": "A"}, {"fcc_id": "B"}, "fcc_id is 'A'"), ({}, {"fvin": "3.0"}, "fvin is not given in one")],
)
def test_identity_is_compared_in_full(tmp_path, first, second, cause):
    folders = [tmp_path / "a", tmp_path / "b"]
    for folder, identity in zip(folders, (first, second), strict=True):
        short_run(folder, device=SMALL.model_copy(update={"identity": DeviceIdentity(**identity)}))
    with pytest.raises(tas_bench.InputError, match=cause):
        html_of(*folders)
    (details := tmp_path / "details.toml").write_text("identity.fvin = '3.0'")
    if not first:
        assert "(FVIN)3.0" in html_of(*folders, details=details)


def test_a_failure_within_the_first_window_is_the_highest_mean(tmp_path):
    @tas_bench.scenario
    def short(test):
        test.request_maximum()
        test.hold(300)

    short_run(tmp_path / "good")
    with simulated(SMALL, algorithm="no-tas") as bench:
        [test] = run_on(bench, tmp_path / "bad", scenarios=[short]).tests
    assert (test.verdict, test.max_ratio) == ("fail", None)
    assert f"mean was {test.kindest_ratio:.4f} of its limit" in html_of(tmp_path / "good", tmp_path / "bad")


@pytest.mark.parametrize(
    ("offset_db", "share", "serial", "verdict"),
    [(0.9, 1.2, None, "fail"), (-0.4, 0.95, None, "pass"), (0, 0.95, "2", "invalid")],
)
def test_a_joined_run_of_the_same_unit_gives_sar_its_scale(tmp_path, offset_db, share, serial, verdict):
    [row] = (device := device_of("lte2-a1-body")).configurations
    unit = device_of(configurations=(row.model_copy(update={"p_max_nom_dbm": row.p_max_nom_dbm + offset_db}),))
    for measurement, placement, number in (("conducted", "cabled", None), ("sar", "phantom", serial)):
        declared = device.model_copy(update={"identity": DeviceIdentity(serial_number=number)})
        with simulated(unit, algorithm=spends(share), placement=placement) as bench:
            run = tas_bench.run(
                declared, "startup-b", measurement=measurement, bench=bench, out=tmp_path / measurement, quiet=True
            )
    assert run.verdict == "invalid"
    text = html_of(tmp_path / "sar", tmp_path / "conducted")
    assert f"{verdict.upper()}. Maximum TAS" in text
    assert ("judged again with the unit's maximum" in text) == (verdict != "invalid")


def test_each_call_is_stated_as_it_was_made_with_its_differences(tmp_path):
    [row] = device_of("lte41-a1-body").configurations
    changes = {"duty_cycle": 0.633, "frequency_mhz": 2593.04, "bandwidth_mhz": 20, "resource_blocks": 50}
    short_run(tmp_path / "run", device=device_of(configurations=(row.model_copy(update=changes),)))
    # Band 41 begins at 2496 MHz with channel 39650, in steps of 0.1 MHz.
    made = r"40620.?2593.?20.?50.? @ \d+.?QPSK.?60.?The table has 2593.04 MHz, a duty cycle of 63.3%"
    assert re.search(made, html_of(tmp_path / "run"))
