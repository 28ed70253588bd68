import json

import numpy as np
import pytest

import tas_bench
from tas_bench._base.errors import InputError
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import resume_run
from tas_bench._cli.main import main
from tas_bench._model.device import Device
from tas_bench._model.record import SwitchDone, SwitchStarted
from tas_bench._procedures.fcc import FCC
from tas_simulators.phone import PowerCommand, Uplink
from tests.campaign import device_of, events_of, run_on, simulated
from tests.rig import row

TABLE = """name,technology,band,duplex,modulation,antenna,state,frequency_mhz,p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,ps_sar_w_per_kg,sar_mass_g
lte2,LTE,2,FDD,QPSK,A1,body,1880,23.5,20.5,1.0,0.98,1
"""  # noqa: E501


@pytest.mark.slow
def test_a_lifelike_unit_passes_and_resume_keeps_it(tmp_path):
    (table := tmp_path / "device.csv").write_text(TABLE)
    folder = tmp_path / "run"
    options = ["--bench", "sim", "--only", "startup-a", "--measurement", "conducted", "--seed", "3", "--sim-lifelike"]
    assert main(["run", str(table), "--out", str(folder), *options]) == 0
    [first] = json.loads((folder / "summary.json").read_text())["tests"]
    assert first["max_ratio"] != pytest.approx(0.95 / 10**0.1, rel=0.02)
    for path in (folder / "summary.json", folder / first["file"]):
        path.unlink()
    [again] = resume_run(folder, RunOptions()).tests
    assert (again.verdict, again.max_ratio) == ("pass", pytest.approx(first["max_ratio"], rel=0.002))


def test_a_bench_file_cannot_be_made_lifelike(tmp_path):
    with pytest.raises(InputError, match="--sim-lifelike works only with --bench sim"):
        tas_bench.run(device_of("lte2-a1-body"), bench=tmp_path / "bench.toml", out=tmp_path / "run", lifelike=True)


@pytest.mark.parametrize(("lifelike", "share"), [(False, 0), (True, 1e-3)])
def test_only_lifelike_ports_leak(lifelike, share):
    with simulated(device_of("lte2-a1-body", "lte2-a2-body"), robot=None, lifelike=lifelike) as bench, bench.world:
        bench.world.phone.set_tas(False)
        bench.world.phone.transmit(bench, Uplink("LTE", "2", "FDD", "QPSK", 1880e6), PowerCommand())
        own_w, other_w = (
            bench.instruments[name].readings_w(np.arange(101.0)).mean() for name in ("meter-A1", "meter-A2")
        )
    assert other_w / own_w == pytest.approx(share, abs=1e-5)


def test_a_slow_call_box_is_routed_before_the_moment_of_a_hand_over(tmp_path):
    """Either limit may apply during a switch, so eight seconds of routing there left a sound phone undecided."""
    wide = row("wcdma5", technology="WCDMA", band="5", frequency_mhz=836.6, p_max_nom_dbm=24, p_limit_nom_dbm=21.5)
    tight = row("lte7", band="7", frequency_mhz=2535, p_max_nom_dbm=20, p_limit_nom_dbm=13)

    @tas_bench.scenario(configurations=(wide, tight))
    def hand_over(test):
        test.request_maximum()
        test.switch(tight)
        test.hold(110)

    with simulated(Device(name="phone", configurations=(wide, tight)), robot=None, lifelike=True) as bench:
        [test] = run_on(bench, tmp_path, scenarios=[hand_over], procedure=FCC).tests
    [started], [done] = (events_of(tmp_path, test, kind) for kind in (SwitchStarted, SwitchDone))
    assert done.time_s - started.time_s < 6
    assert test.verdict == "pass", test.reasons
