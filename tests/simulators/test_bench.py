import math
from pathlib import Path

import pytest

import tas_bench
import tas_simulators
from studies.harness import laptop_with_modem
from tas_bench._base.errors import InputError
from tas_bench._inputs.device import load_device
from tas_bench._model.roles import Prompt
from tas_simulators.algorithms.catalogue import PHONES
from tas_simulators.bench import METERS, SimulatedBench
from tas_simulators.faults.kinds import KINDS

EXAMPLES = Path(tas_bench.__file__).parent / "_example"
MODULE = load_device(EXAMPLES / "module.csv")


def test_the_bench_file_names_what_is_served_with_the_true_losses():
    with SimulatedBench(MODULE) as sim:
        assert sim.bench.simulated
        assert set(sim.bench.instruments) == set(sim.instruments) == {
            "cmw500", "phone", "meter-A1", "meter-A2", "robot", "probe",
        }  # fmt: skip
        port = sim.bench.ports["A2"]
        assert (port.meter, sim.instruments["meter-A2"].antennas) == ("meter-A2", ("A2",))
        assert port.meter_loss_db.at_db(1880) == sim.world.paths.to_sensor_db(1.88e9)
        assert port.base_station_loss_db.at_db(1880) == sim.world.paths.to_base_station_db(1.88e9)
        assert sim.tables["sar"]["air_loss_db"] != sim.world.paths.air_db


@pytest.mark.parametrize("meter", METERS)
def test_one_meter_of_any_kind_can_serve_all_ports(meter):
    with SimulatedBench(MODULE, meter=meter, combiner=True, robot=None) as sim:
        assert sim.bench.combiner and sim.bench.sar is None
        assert sim.bench.instruments["meter"].driver == meter
        assert sim.instruments["meter"].antennas == ("A1", "A2")


def test_changes_are_merged_into_the_file():
    with SimulatedBench(MODULE, changes={"run": {"retries": 0}}) as sim:
        assert (sim.bench.run.retries, sim.bench.run.poll_interval_s) == (0, 10)


def test_an_unknown_loss_stays_out_of_the_bench_file():
    with SimulatedBench(MODULE, faults=["unknown-loss"]) as sim:
        unknown_db = sim.world.paths.to_sensor_db(1e9) - sim.bench.ports["A1"].meter_loss_db.at_db(1000)
        assert unknown_db == pytest.approx(3)


@pytest.mark.parametrize("robot", ["universal-robots", "grbl"])
def test_every_fault_finds_an_instrument_to_strike(robot):
    with SimulatedBench(laptop_with_modem(), robot=robot, faults=[f"{kind},at=1" for kind in KINDS]) as sim:
        sim.recording_started("test", 1)
        sim.clock.sleep(2)
        assert sim.trouble() is None
        assert [fault.kind for fault in sim.faults.injected] == list(KINDS)


def test_the_operator_does_what_each_prompt_asks():
    with SimulatedBench(MODULE) as sim:
        phone = sim.world.phone
        for action, value in [("position", ""), ("state", "hotspot"), ("antenna", "A2"), ("tas-off", "")]:
            sim.operator.ask(Prompt("", action, {"value": value}))
        assert (sim.world.paths.cabled, phone.state, phone.antenna, phone.tas_enabled) == (
            False,
            "hotspot",
            "A2",
            False,
        )
        for action in ("cable", "restart"):
            sim.operator.ask(Prompt("", action))
        with sim.world:
            assert (sim.world.paths.cabled, phone.state, phone.ready, phone.tas_enabled) == (True, "body", True, True)


class LateMistake:
    period_s = 1.0

    def transmit(self, now_s, requests):
        return [] if now_s < 5 else Path("no such file").read_bytes()


def test_a_mistake_in_an_algorithm_is_told_once_with_its_own_line():
    with SimulatedBench(MODULE, algorithm=LateMistake) as sim:
        sim.clock.sleep(10)
        line = LateMistake.transmit.__code__.co_firstlineno + 1
        assert f"test_bench.py, line {line}: FileNotFoundError" in sim.trouble()
        assert sim.trouble() is None


@pytest.mark.parametrize("period_s", [0, math.nan, "fast", None])
def test_an_algorithm_that_cannot_start_is_bad_input(period_s):
    with pytest.raises(InputError, match="algorithm failed"):
        SimulatedBench(MODULE, algorithm=type("Mine", (LateMistake,), {"period_s": period_s}))


def test_the_help_lists_every_phone():
    assert all(f"\n  {name} " in SimulatedBench.describe_options() for name in PHONES)


def test_every_public_name_resolves():
    assert all(getattr(tas_simulators, name).__name__ == name for name in tas_simulators.__all__)
    with pytest.raises(AttributeError):
        tas_simulators.Phone  # noqa: B018
