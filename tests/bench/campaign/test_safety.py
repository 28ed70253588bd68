"""`tas-bench safe`, and the lock on each instrument, against instruments on the real clock."""

import subprocess
import sys

import pytest
import tomli_w

import tas_bench as api
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.safety import instruments_held
from tas_bench._model.bench import Bench
from tas_bench.driver import Call
from tas_simulators.wireless.cmw import CmwApplication
from tests.bench.campaign.commands import is_safe, served, tas_bench, wait_for
from tests.campaign import EXAMPLES, device_of, simulated

HOSTAPD, STEPS = {"driver": "hostapd"}, {"driver": "device-steps"}
IPERF3 = {"driver": "iperf3", "device_address": "phone"}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "bench.toml"


def switch_tas_off(bench):
    with bench.world:
        bench.world.phone.set_tas(False)


@pytest.mark.slow
def test_a_run_holds_its_instruments_until_it_is_killed_and_safe_works_all_the_same(
    table, out, file, tmp_path, monkeypatch, capsys
):
    with served(file, monkeypatch, level_check=True) as bench:
        (other := tmp_path / "other.toml").write_text(file.read_text().replace("127.0.0.1", "localhost"))
        words = ["run", table, "--bench", file, "--only", "drop", "--out", out]
        with subprocess.Popen([sys.executable, "-m", "tas_bench", *words], stdin=subprocess.DEVNULL) as run:
            try:
                wait_for(lambda: bench.world.phone.uplink and not bench.world.phone.tas_enabled)
                assert tas_bench("run", table, "--bench", other, "--out", tmp_path / "second") == 2
                assert tas_bench("check", table, "--bench", file) == 2
                assert capsys.readouterr().err.count(f"is in use by tas-bench run in {out} (process ") == 2
                assert not (tmp_path / "second").exists()
            finally:
                run.kill()
        (out / "run.json").write_text("{")
        assert tas_bench("resume", out) == 2 and not is_safe(bench)
        assert "run: tas-bench safe --bench" in capsys.readouterr().err
        with open_bench(file, bench.world.device) as opened, instruments_held(opened, "the next run"):
            assert tas_bench("safe", "--bench", file) == 0 and is_safe(bench)
        assert "the next run (process" in capsys.readouterr().err
        switch_tas_off(bench)
        assert api.safe(file) == tuple(bench.instruments) and is_safe(bench)
        assert capsys.readouterr().err == ""


def test_safe_goes_past_a_dead_link_a_wrong_table_and_a_lost_loss_file(file, monkeypatch, capsys):
    monkeypatch.setattr("tas_bench._campaign.safety._RECONNECT_S", 0)
    with served(file, monkeypatch) as bench:
        switch_tas_off(bench)
        bench.hub.links["cmw500"].refusing_until_s = 1e9
        bench.tables["instruments"]["meter-A1"]["adress"] = "a slip"
        bench.tables["instruments"]["spare"] = {"calibration_due": "soon"}
        bench.tables["ports"]["A1"]["meter_loss_db"] = "gone.s2p"
        file.write_text(tomli_w.dumps(bench.tables))
        assert tas_bench("safe", "--bench", file) == 3 and is_safe(bench)
    said = capsys.readouterr().err
    assert "cmw500" in said and "adress" in said and "spare" in said and "gone.s2p" not in said


def test_safe_goes_past_tables_that_are_wrong_only_together(file, monkeypatch, capsys):
    with served(file, monkeypatch) as bench:
        switch_tas_off(bench)
        bench.tables["instruments"]["spare"] = STEPS
        file.write_text(tomli_w.dumps(bench.tables))
        status = tas_bench("safe", "--bench", file)
        assert is_safe(bench) and status == 3
    assert "spare: a bench has only one device control" in capsys.readouterr().err


@pytest.mark.parametrize("library", ["@lost", "lost/visa64.dll", 3])
def test_safe_goes_past_a_visa_library_that_cannot_be_loaded(library, file, monkeypatch, capsys):
    with served(file, monkeypatch) as bench:
        switch_tas_off(bench)
        file.write_text(tomli_w.dumps(bench.tables | {"visa_library": library}))
        assert tas_bench("safe", "--bench", file) == 0 and is_safe(bench)
    assert f"{library!r} cannot be loaded" in capsys.readouterr().err


def test_safe_goes_past_a_driver_that_cannot_be_made(file, monkeypatch, capsys):
    with served(file, monkeypatch) as bench:
        switch_tas_off(bench)
        monkeypatch.setattr("tas_drivers.rs_nrp.NrpSensor.__init__", lambda *_, **__: 1 / 0)
        assert tas_bench("safe", "--bench", file) == 3 and is_safe(bench)
    assert "meter-A1" in capsys.readouterr().err


def test_safe_does_not_claim_tas_that_only_a_person_can_switch_on(file, monkeypatch):
    with served(file, monkeypatch) as bench:
        del bench.tables["instruments"]["phone"]
        file.write_text(tomli_w.dumps(bench.tables))
        with pytest.raises(api.TasBenchError, match="Only a person can switch TAS on"):
            api.safe(file)


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["hostapd", "rs-cmw-wlan"])
def test_wifi_and_bluetooth_are_locked_and_made_safe(driver, file, monkeypatch, capsys):
    monkeypatch.setattr("tas_simulators.wireless.link._SCAN_S", 0.1)
    for application in CmwApplication.__subclasses__():
        monkeypatch.setattr(application, "starting_s", 0.1)
    device = api.load_device(EXAMPLES / "wifi-laptop.toml")
    with simulated(device, real_time=True, robot=None, call_boxes=[driver]) as bench:
        file.write_text(tomli_w.dumps(bench.tables))
        senders = [bench.instruments[name] for name in ("access-point", "bluetooth")]
        with open_bench(file, device) as opened, instruments_held(opened, "the run"):
            opened.equipment.open("access-point")
            opened.equipment.access_points["access-point"].connect(Call(device.configurations[0], 0, None))
            with bench.world:
                bench.instruments["bluetooth"].turn("ON")
            wait_for(lambda: all(each.rf_on for each in senders))
            for name in ("access-point", "bluetooth", "traffic"):
                alone = {"instruments": {name: bench.tables["instruments"][name]}}
                assert refusal(alone, device).startswith(f"{name} is in use by the run")
            assert tas_bench("safe", "--bench", file) == 0 and "the run (process" in capsys.readouterr().err
            assert not any(each.rf_on for each in senders)


def refusal(tables, device):
    """Why a command is refused these instruments, if it is. None of them is touched."""
    try:
        with open_bench(Bench.model_validate(tables), device) as opened, instruments_held(opened, "the second"):
            return None
    except api.InputError as error:
        return str(error)


def scpi(address):
    return {"driver": "rs-cmw500", "address": address}


@pytest.mark.parametrize(
    ("first", "second", "is_shared"),
    [
        (scpi("TCPIP::box::INSTR"), scpi("tcpip0::BOX::inst0::INSTR"), True),
        (scpi("TCPIP::box::hislip0"), scpi("TCPIP0::box::5025::SOCKET"), True),
        (scpi("TCPIP::box::INSTR"), {"driver": "rs-cmw-wlan", "address": "TCPIP::box::hislip0::INSTR"}, True),
        (scpi("TCPIP::box::INSTR"), {"driver": "universal-robots", "host": "box"}, True),
        (scpi("TCPIP::box::INSTR"), scpi("TCPIP::box::gpib0,7::INSTR"), False),
        (scpi("TCPIP::box::INSTR"), scpi("TCPIP::box::4001::SOCKET"), False),
        (HOSTAPD, HOSTAPD | {"host": "localhost", "interface": "wlan0"}, True),
        (HOSTAPD | {"host": "lab@ap"}, HOSTAPD | {"host": "root@ap"}, True),
        (HOSTAPD | {"host": "ap"}, HOSTAPD | {"host": "ap", "interface": "wlan1"}, False),
        (IPERF3, IPERF3, True),
        (IPERF3 | {"host": "ap"}, IPERF3 | {"host": "ap", "device_address": "other"}, False),
        (STEPS | {"at_port": "COM7"}, STEPS | {"steps_file": "steps.toml"}, True),
    ],
)
def test_an_instrument_has_one_lock_however_it_is_named(first, second, is_shared, tmp_path, monkeypatch):
    monkeypatch.setattr("tas_bench._campaign.safety._LOCKS", tmp_path / "locks")
    monkeypatch.setattr("tas_bench._campaign.safety._LOCK_WAIT_S", 0)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "steps.toml").write_text('at_port = "COM7"')
    device = device_of("lte2-a1-body")
    with open_bench(Bench(instruments={"one": first}), device) as opened, instruments_held(opened, "the first"):
        assert bool(refusal({"instruments": {"other": second}}, device)) == is_shared
