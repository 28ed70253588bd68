import json
import zipfile

import pytest

from tas_bench._base.errors import Interrupted
from tas_bench._bench.opening import open_bench
from tas_bench._check.bundle import bundling
from tas_bench._check.procedure import check_bench
from tas_bench._cli.main import main
from tas_bench._model.device import Device
from tas_bench._procedures.spr004 import SPR_004
from tas_bench.driver import InputError, InstrumentError
from tas_bench.testing import replay
from tas_drivers.rs_nrp import NrpSensor
from tas_simulators.bench import METERS, SimulatedBench
from tests.campaign import EXAMPLES
from tests.rig import row

KEY = "000102030405060708090A0B0C0D0EFF"


def bundle_of(folder, spoil=lambda bench: None, **options):
    device, path = Device(name="test", configurations=(row(),)), folder / "check.zip"
    options = {"robot": None, "algorithm": "flat-cap"} | options
    with SimulatedBench(device, **options) as bench, open_bench(bench, device) as opened:
        spoil(bench)
        with bundling(path, device, opened.equipment, {}):
            check_bench(device, SPR_004, opened.equipment, folder)
    return path


def members(path):
    with zipfile.ZipFile(path) as bundle:
        return {name: bundle.read(name).decode() for name in bundle.namelist()}


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    changes = {
        "instruments": {"cmw500": {"sim_key": KEY}},
        "run": {"webhook_url": "http://127.0.0.1/secret-path"},
        "name": f"the bench with the SIM {KEY.lower()}",
    }
    return bundle_of(tmp_path_factory.mktemp("bundle"), robot="universal-robots", changes=changes)


def test_it_holds_identities_and_versions_and_no_secret(bundle):
    texts = members(bundle)
    assert "NRP18S" in texts["identities.json"] and "pyvisa-py" in json.loads(texts["versions.json"])
    assert "SKEY #H***" in texts["traffic.jsonl"]
    everything = "".join(texts.values()).upper()
    assert KEY not in everything and "SECRET-PATH" not in everything
    assert [path.name for path in bundle.parent.iterdir()] == ["check.zip"]


@pytest.mark.parametrize("instrument", ["cmw500", "meter-A1", "probe"])
def test_each_scpi_instrument_plays_to_the_end(bundle, instrument):
    with replay(bundle, instrument) as log:
        outcomes = log.play()
        assert log.advance() is None
    assert dict(outcomes)["open"].simulated


@pytest.mark.parametrize("meter", [name for name in METERS if name != "rs-nrp"])
def test_a_meter_with_a_task_of_its_own_plays_too(tmp_path, meter):
    with replay(bundle_of(tmp_path, meter=meter), "meter-A1") as log:
        highest_w = max(block.values.max(initial=0) for method, block in log.play() if method == "read")
    assert highest_w == pytest.approx(1e-3 * 10 ** ((23.5 - 20.8) / 10), rel=0.02)


def test_the_labs_fault_comes_back_in_the_replay(tmp_path):
    path = bundle_of(tmp_path, lambda bench: setattr(bench.instruments["meter-A1"], "drains", False))
    with replay(path, "meter-A1") as log:
        (error,) = (outcome for _, outcome in log.play() if isinstance(outcome, InstrumentError))
    assert "does not empty its buffer" in str(error)


def test_a_link_that_broke_breaks_again_in_the_replay(tmp_path):
    path = bundle_of(tmp_path, lambda bench: bench.world.after(5, lambda: bench.hub.disconnect("cmw500", reset=True)))
    with replay(path, "cmw500") as log:
        (error,) = (outcome for _, outcome in log.play() if isinstance(outcome, InstrumentError))
        assert "closed the connection" in str(error) and log.advance() is None


def test_a_driver_that_now_says_something_else_fails_the_replay(bundle):
    class Changed(NrpSensor):
        def stop(self):
            self.write("ABOR")

    with pytest.raises(AssertionError, match="sent 'ABOR'"), replay(bundle, "meter-A1", Changed) as log:
        log.play()


def test_a_bundle_gives_no_settings_to_a_driver_that_could_act_on_them(bundle):
    with replay(bundle, "phone") as log:
        assert log.driver.settings.at_port is None
        with pytest.raises(InputError, match="only the SCPI instruments"):
            log.play()
    with pytest.raises(InputError, match="host"), replay(bundle, "robot"):
        pass


def test_a_file_that_is_no_bundle_is_named(bundle, tmp_path):
    (path := tmp_path / "cut.zip").write_bytes(bundle.read_bytes()[:500])
    with pytest.raises(InputError, match=r"cut\.zip: not a bundle"), replay(path, "cmw500"):
        pass
    with pytest.raises(InputError, match="no instrument 'nobody'; it names cmw500"), replay(bundle, "nobody"):
        pass


def test_an_interrupted_check_still_leaves_its_bundle(tmp_path):
    with pytest.raises(Interrupted):
        bundle_of(tmp_path, lambda bench: bench.world.after(20, bench.clock.interrupt))
    assert "*IDN?" in members(tmp_path / "check.zip")["traffic.jsonl"]


def test_the_command_replaces_only_a_bundle(bundle, tmp_path, capsys):
    (table := tmp_path / "one.csv").write_text("\n".join((EXAMPLES / "phone.csv").read_text().splitlines()[:2]))
    command = ["check", str(table), "--bench", "sim", "--json", "--bundle"]
    assert main([*command, str(table)]) == 2 and "choose another name" in capsys.readouterr().err
    (path := tmp_path / "again.zip").write_bytes(bundle.read_bytes())
    assert main([*command, str(path)]) == 0
    assert json.loads(members(path)["check.json"]) == json.loads(capsys.readouterr().out)
