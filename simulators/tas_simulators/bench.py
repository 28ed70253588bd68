"""The whole simulated bench: one phone, the instruments that look at it, and the bench file that names them."""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from tas_bench.simulation import Bench, Clock, Device, InputError, RealClock, VirtualClock
from tas_simulators import modem, sar_system
from tas_simulators._call_box import SimulatedCallBox
from tas_simulators.algorithm import TasAlgorithm
from tas_simulators.algorithms.catalogue import DEFAULT_PHONE, describe_phones
from tas_simulators.algorithms.loading import load_algorithm
from tas_simulators.bare_phone import BarePhone
from tas_simulators.call_boxes import choose_call_boxes, describe_call_boxes, serve_call_boxes
from tas_simulators.faults.injector import FaultInjector
from tas_simulators.faults.spec import describe_faults, parse_fault
from tas_simulators.hub import Hub
from tas_simulators.keysight_polled import SimulatedU2000, TemplatedU2000
from tas_simulators.keysight_x_series import SimulatedXSeries
from tas_simulators.lan import TRANSPORTS
from tas_simulators.nrp import SimulatedNrp
from tas_simulators.nrx import SimulatedNrx
from tas_simulators.paths import filter_ranges_mhz
from tas_simulators.simulated_operator import SimulatedOperator
from tas_simulators.transmitter import LifelikeTransmitter
from tas_simulators.wireless.link import Linked
from tas_simulators.world import World

Table = dict[str, Any]
Robot = Literal["universal-robots", "grbl", "external"]
Placement = Literal["cabled", "phantom"]
_SENSORS = (SimulatedNrp, SimulatedNrx, SimulatedXSeries, SimulatedU2000, TemplatedU2000)
METERS = {str(sensor.entry["driver"]): sensor.serve for sensor in _SENSORS}
# Nobody watches virtual time go by, and each poll costs wall time.
_VIRTUAL_POLL_INTERVAL_S = 10.0
_LIFELIKE_ISOLATION_DB = 30.0


class SimulatedBench:
    """A simulated bench, which serves from when it is made until `close`.

    `placement` leaves the phone in one place, for a client that has no simulated operator to move it; the bench then
    names only what can measure it there. `changes` is merged into the bench file's tables, or is a function that edits
    them in place; the simulated world does not follow, so it can make the file wrong. Benches with one `seed` have the
    same phone, and each `part` has its own noise and faults.
    """

    def __init__(
        self,
        device: Device,
        *,
        seed: int = 0,
        part: str = "",
        algorithm: str | Callable[[], TasAlgorithm] | None = None,
        faults: Sequence[str] = (),
        lifelike: bool = False,
        windows_s: Mapping[str, float] | None = None,
        real_time: bool = False,
        robot: Robot | None = "universal-robots",
        meter: str = "rs-nrp",
        call_boxes: Sequence[str] = (),
        transport: str = "socket",
        combiner: bool = False,
        placement: Placement | None = None,
        changes: Mapping[str, Any] | Callable[[Table], object] | None = None,
    ) -> None:
        parsed_faults = [parse_fault(spec) for spec in faults]
        algorithm = DEFAULT_PHONE if algorithm is None else algorithm
        call_boxes = choose_call_boxes(call_boxes, device)
        if meter not in METERS:
            raise InputError(f"there is no simulated meter {meter!r}: choose from {', '.join(METERS)}")
        if transport not in TRANSPORTS:
            raise InputError(f"there is no transport {transport!r}: choose from {', '.join(TRANSPORTS)}")
        self.clock: Clock = RealClock() if real_time else VirtualClock()
        self.world = World(
            device, self.clock, load_algorithm(algorithm) if isinstance(algorithm, str) else algorithm, seed, part
        )
        if failure := self.trouble():
            raise InputError(failure)
        self.world.paths.cabled = placement != "phantom"
        self.operator = SimulatedOperator(self.world)
        self.instruments: dict[str, Any] = {}
        """The simulators, by their names in the bench file. Touch them only inside `with bench.world:`."""
        self.tables: Table = {"name": "simulated bench", "simulated": True, "instruments": {}}
        """The bench file, ready to be written as TOML."""
        if not real_time:
            self.tables["run"] = {"poll_interval_s": _VIRTUAL_POLL_INTERVAL_S}
        self.hub = Hub(self.world, TRANSPORTS[transport])
        try:
            with self.world:
                self._serve_calls(call_boxes, has_operator=not real_time)
                if placement != "phantom":
                    self._serve_meters(meter, combiner)
                if placement != "cabled" and robot is not None:
                    self._serve_sar_system(robot)
                if lifelike:
                    self._be_lifelike()
            self.use_windows(windows_s or {})
            if any(fault.name == "small-battery" for fault in parsed_faults):
                _merge(self.tables, copy.deepcopy(modem.HEALTH_TABLES))
            if callable(changes):
                changes(self.tables)
            else:
                _merge(self.tables, changes or {})
            self.bench = Bench.model_validate(self.tables)
            self.faults = FaultInjector(self.hub, self.instruments, parsed_faults)
        except BaseException:
            self.close()
            raise

    bare_phone = BarePhone

    @staticmethod
    def describe_options() -> str:
        return f"{describe_phones()}\n\n{describe_faults()}\n\n{describe_call_boxes()}"

    def use_windows(self, windows_s: Mapping[str, float]) -> None:
        """Tell the phone each row's averaging window, by the row's name. A row that is left out has 360 s."""
        with self.world:
            self.world.phone.set_windows(windows_s)

    def recording_started(self, test_id: str, attempt: int) -> None:
        self.faults.recording_started(test_id, attempt)

    def trouble(self) -> str | None:
        with self.world:
            failure, self.world.phone.failure = self.world.phone.failure, None
        return failure

    def close(self) -> None:
        self.hub.close()

    def __enter__(self) -> "SimulatedBench":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _add(self, name: str, served: tuple[Any, Table]) -> None:
        self.instruments[name], self.tables["instruments"][name] = served

    def _be_lifelike(self) -> None:
        self.world.phone.transmitter = LifelikeTransmitter(self.world.device, self.world.lasting_random)
        self.world.paths.isolation_db = self.world.paths.filter_rejection_db = _LIFELIKE_ISOLATION_DB
        for instrument in self.instruments.values():
            if isinstance(instrument, SimulatedCallBox | Linked):
                instrument.be_lifelike()

    def _serve_calls(self, drivers: Sequence[str], has_operator: bool) -> None:
        for name, served in serve_call_boxes(self.hub, drivers, has_operator):
            self._add(name, served)
            if isinstance(box := self.instruments[name], SimulatedCallBox):
                self.operator.at_call_boxes[name] = box.operate
        self._add("phone", modem.serve(self.hub, "phone"))

    def _serve_meters(self, meter: str, combiner: bool) -> None:
        device, paths = self.world.device, self.world.paths

        def sensor(name: str, antennas: tuple[str, ...]) -> Table:
            while name in self.instruments:
                name += "_"
            self._add(name, METERS[meter](self.hub, name, antennas))
            return {"meter": name, "meter_loss_db": paths.to_sensor_db(0.0)}

        def sensors_of(antenna: str) -> Table:
            name = "meter-" + re.sub(r"[^\w-]", "_", antenna)
            filtered: list[Table] = []
            for number, range_mhz in enumerate(filter_ranges_mhz(device, antenna), 1):
                filtered.append(sensor(f"{name}-{number}", (antenna,)) | {"range_mhz": list(range_mhz)})
                self.instruments[filtered[-1]["meter"]].range_mhz = range_mhz
            return {"sensors": filtered} if filtered else sensor(name, (antenna,))

        shared = sensor("meter", device.antennas) if combiner else None
        self.tables["ports"] = {
            antenna: (shared or sensors_of(antenna)) | {"base_station_loss_db": paths.to_base_station_db(0.0)}
            for antenna in device.antennas
        }
        if combiner:
            self.tables["combiner"] = True

    def _serve_sar_system(self, robot: Robot) -> None:
        simulators, entries, self.tables["sar"] = sar_system.serve(self.hub, robot=robot)
        self.instruments |= simulators
        self.tables["instruments"] |= entries
        if robot == "external":
            self.operator.at_sar_software = simulators["sar"].answer


def _merge(tables: Table, changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(tables.get(key), dict):
            _merge(tables[key], value)
        else:
            tables[key] = value
