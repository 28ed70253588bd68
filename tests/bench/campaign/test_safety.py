"""`tas-bench safe`, and the lock on each instrument, against instruments on the real clock."""

import subprocess
import sys

import pytest
import tomli_w

import tas_bench as api
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.safety import instruments_held, links_of
from tas_bench._model.bench import InstrumentEntry
from tests.bench.campaign.commands import is_safe, served, tas_bench, wait_for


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
        bench.tables["ports"]["A1"]["meter_loss_db"] = "gone.s2p"
        file.write_text(tomli_w.dumps(bench.tables))
        assert tas_bench("safe", "--bench", file) == 3 and is_safe(bench)
    said = capsys.readouterr().err
    assert "cmw500" in said and "adress" in said and "gone.s2p" not in said


def test_safe_does_not_claim_tas_that_only_a_person_can_switch_on(file, monkeypatch):
    with served(file, monkeypatch) as bench:
        del bench.tables["instruments"]["phone"]
        file.write_text(tomli_w.dumps(bench.tables))
        with pytest.raises(api.TasBenchError, match="Only a person can switch TAS on"):
            api.safe(file)


def test_an_instrument_has_one_lock_however_its_address_is_spelt():
    def links(**settings):
        return tuple(links_of(InstrumentEntry(driver="any", **settings)))

    same = ["TCPIP::box::INSTR", "tcpip0::BOX::inst0::INSTR", "TCPIP::box::hislip0", "TCPIP0::box::5025::SOCKET"]
    assert {links(address=address) for address in same} == {links(host="box")}
    apart = ["TCPIP::box::INSTR", "TCPIP::box::gpib0,7::INSTR", "TCPIP::box::4001::SOCKET", "ASRL3::INSTR"]
    assert len({links(address=address) for address in apart}) == len(apart)
