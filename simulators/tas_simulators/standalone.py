"""One simulated instrument on its own, for the tests of a driver."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from tas_bench.simulation import Clock, Configuration, Device, VirtualClock
from tas_simulators.algorithm import PowerRequest
from tas_simulators.hub import Hub
from tas_simulators.scpi import ScpiInstrument
from tas_simulators.world import World

_Instrument = TypeVar("_Instrument", bound=ScpiInstrument)


@dataclass(frozen=True)
class Served(Generic[_Instrument]):
    simulator: _Instrument
    address: str
    clock: Clock
    """Virtual. Give it to the driver."""


class _Obedient:
    period_s = 10.0

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        return [request.power_w for request in requests]


@contextlib.contextmanager
def served(make: Callable[[World, str], _Instrument]) -> Iterator[Served[_Instrument]]:
    """Serve a subclass of `ScpiInstrument` on loopback."""
    row = Configuration(
        name="lte2", technology="LTE", band="2", duplex="FDD", modulation="QPSK", antenna="A1", state="body",
        frequency_mhz=1880, p_max_nom_dbm=23, p_limit_nom_dbm=20, tolerance_db=1, ps_sar_w_per_kg=1,
    )  # fmt: skip
    world = World(Device(name="standalone", configurations=(row,)), VirtualClock(), _Obedient)
    with contextlib.closing(Hub(world)) as hub:
        simulator = make(world, "instrument")
        simulator.reset()
        yield Served(simulator, hub.listen_visa("instrument", simulator), world.clock)
