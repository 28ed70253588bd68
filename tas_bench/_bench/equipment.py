"""A bench's drivers: made from the bench file, opened on demand, reopened after a fault, and left safe."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from tas_bench._base import plugins
from tas_bench._base.clock import Clock
from tas_bench._base.errors import InputError, InstrumentError, LinkError, QueryRefusedError, input_from
from tas_bench._base.units import db_to_ratio
from tas_bench._bench.placement import Setup, setup_for
from tas_bench._inputs.toml_file import validated
from tas_bench._link.driver import Driver, DriverContext
from tas_bench._link.traffic import TrafficLog
from tas_bench._model import roles, traffic_roles
from tas_bench._model.base import Measurement
from tas_bench._model.bench import Bench, InstrumentEntry
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.record import InstrumentRecord
from tas_bench._model.roles import RangedMeter

_T = TypeVar("_T")
# In the order in which they are made safe: motion, then RF, then TAS.
_PROTOCOLS: dict[str, Any] = {
    "robot": roles.Robot,
    "base-station": roles.BaseStation,
    "access-point": traffic_roles.AccessPoint,
    "traffic-source": traffic_roles.TrafficSource,
    "device-control": roles.DeviceControl,
    "power-meter": roles.PowerMeter,
    "probe": roles.Probe,
    "external-sar": roles.ExternalSar,
}
_DEFAULT_CONTROL = InstrumentEntry(driver="device-steps")
_TRIES = 4
_SAFE_RECONNECT_S = 30.0
# The envelope's peak over a burst's mean, with room to spare: for 8PSK, and for OFDM and WCDMA.
_GSM_CREST_DB, _CREST_DB = 4.0, 10.0


class Equipment:
    """The drivers of one bench. Making it touches no instrument. One task at a time may use each instrument."""

    def __init__(self, bench: Bench, clock: Clock, operator: roles.Operator) -> None:
        self.bench = bench
        self.clock = clock
        self.operator = operator
        self.traffic = TrafficLog(clock)
        self.identities: dict[str, roles.Identity] = {}
        self.on_link_fault: Callable[[str], None] = lambda text: None
        self._where = bench.sources[0] if bench.sources else bench.name
        self._open: set[str] = set()
        self._entries = dict(bench.instruments)
        self.drivers: dict[str, Driver] = {}
        self._make_drivers()
        if not self._with_role("device-control"):
            name = "operator" if "operator" not in self.drivers else "the operator"
            self._entries[name] = _DEFAULT_CONTROL
            self.drivers[name] = self._make_driver(name, _DEFAULT_CONTROL)
        self.base_stations: dict[str, roles.BaseStation] = self._with_role("base-station")
        self.access_points: dict[str, traffic_roles.AccessPoint] = self._with_role("access-point")
        self.traffic_sources = {
            name: driver for name, driver in self.drivers.items() if isinstance(driver, traffic_roles.TrafficSource)
        }
        self.meters: dict[str, roles.PowerMeter] = self._with_role("power-meter")
        self.control_name, *spare_controls = self._with_role("device-control")
        self.control: roles.DeviceControl = self._with_role("device-control")[self.control_name]
        self.robots: dict[str, roles.Robot] = self._with_role("robot")
        self.probes: dict[str, roles.Probe] = self._with_role("probe")
        self.sar_systems: dict[str, roles.ExternalSar] = self._with_role("external-sar")
        if spare_controls:
            raise InputError(f"{self._where}: instruments.{spare_controls[0]}: a bench has only one device control")
        self._check_references()

    def setup_for(self, configurations: Sequence[Configuration], measurement: Measurement) -> Setup:
        return setup_for(self.bench, configurations, measurement)

    def open(self, name: str, patience_s: float | None = None) -> roles.Identity:
        """Open the link if it is not open, trying for `patience_s`. It must be the same instrument as before."""
        if name in self._open:
            return self.identities[name]
        deadline_s = self.clock.now_s() + (self.bench.run.reconnect_s if patience_s is None else patience_s)
        pause_s = 0.1
        while True:
            try:
                identity = self.drivers[name].open()
                break
            except LinkError as error:
                if isinstance(error, QueryRefusedError) or self.clock.now_s() + pause_s > deadline_s:
                    raise
            self.clock.sleep(pause_s)
            pause_s = min(2 * pause_s, 2.0)
        known = self.identities.setdefault(name, identity)
        if (known.model, known.serial_number) != (identity.model, identity.serial_number):
            self.drivers[name].close()
            raise InstrumentError(
                f"{name} was {known.model} {known.serial_number}, and now answers as "
                f"{identity.model} {identity.serial_number}"
            )
        self._open.add(name)
        return known

    def do(self, name: str, operation: Callable[[], _T], *, repeat: bool = True, patience_s: float | None = None) -> _T:
        """Run an operation of one instrument. After a link fault, reopen and, with `repeat`, run it again."""
        tries_left = _TRIES if repeat else 1
        while True:
            self.clock._raise_if_stopped()
            self.open(name, patience_s)
            try:
                return operation()
            except BaseException as error:
                # Whatever cut the operation short may have left a reply in flight.
                self.drop_link(name)
                if not isinstance(error, LinkError) or isinstance(error, QueryRefusedError):
                    raise
                self.on_link_fault(str(error))
                tries_left -= 1
                if not tries_left:
                    raise

    def drop_link(self, name: str) -> None:
        """Have the next operation open the link afresh."""
        self._open.discard(name)

    def record_of(self, name: str) -> InstrumentRecord:
        entry = self._entries[name]
        return InstrumentRecord(
            name=name,
            driver=entry.driver,
            role=self.drivers[name].role,
            identity=self.identities.get(name, roles.Identity()),
            calibration_date=entry.calibration_date,
            calibration_due=entry.calibration_due,
        )

    def make_safe(self, names: Iterable[str] | None = None) -> dict[str, str]:
        """Robots stopped, RF off and TAS on, by default for all that were ever opened. Returns the failures by name.

        Neither a failing step nor an interrupt skips the others.
        """
        order = list(_PROTOCOLS)
        chosen = list(self.identities if names is None else names)
        failures = []
        with self.clock.shielded():
            for name in sorted(chosen, key=lambda name: order.index(self.drivers[name].role)):
                # A dead robot link must not keep the RF on, so waiting comes only once everything has had a try.
                try:
                    self.do(name, self.drivers[name].make_safe, patience_s=0)
                except Exception as error:
                    failures.append((name, error))
            return {name: text for name, error in failures if (text := self._insist_on_safe(name, error))}

    def close(self) -> None:
        for driver in self.drivers.values():
            driver.close()
        self._open.clear()
        self.traffic.close()

    def _insist_on_safe(self, name: str, first_error: Exception) -> str | None:
        if not isinstance(first_error, LinkError):
            return f"{name}: {first_error}"
        try:
            self.do(name, self.drivers[name].make_safe, patience_s=min(_SAFE_RECONNECT_S, self.bench.run.reconnect_s))
        except Exception as error:
            return f"{name}: {error}"
        return None

    def _wake_device(self) -> bool:
        control = self.control
        return isinstance(control, roles.WakingControl) and self.do(self.control_name, control.wake_radio)

    def _prepare_device(self, preparation: traffic_roles.Preparation) -> bool:
        control = self.control
        if not isinstance(control, traffic_roles.PreparingControl):
            return False
        return self.do(self.control_name, lambda: control.prepare(preparation))

    def _with_role(self, role: str) -> dict[str, Any]:
        return {name: driver for name, driver in self.drivers.items() if driver.role == role}

    def _make_drivers(self) -> None:
        problems = []
        for name, entry in self._entries.items():
            try:
                self.drivers[name] = self._make_driver(name, entry)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(problems))

    def _make_driver(self, name: str, entry: InstrumentEntry) -> Driver:
        where = f"{self._where}: instruments.{name}"
        with input_from(where):
            driver_class = plugins.load("drivers", entry.driver)
        role = getattr(driver_class, "role", None)
        if not (isinstance(driver_class, type) and issubclass(driver_class, Driver) and role in _PROTOCOLS):
            raise InputError(f"{where}: {entry.driver} is not a Driver with a role of {', '.join(_PROTOCOLS)}")
        settings = validated(driver_class.Settings, entry.settings, where)
        folder = Path(self.bench.sources[0]).parent if self.bench.sources else Path()
        context = DriverContext(
            *(name, entry.driver, self.clock, self.operator, self.traffic, folder, self.bench.visa_library),
            wake_device=self._wake_device,
            prepare_device=self._prepare_device,
        )
        with input_from(where):
            driver = driver_class(settings, context)
            if not isinstance(driver, _PROTOCOLS[role]):
                missing = [item for item in vars(_PROTOCOLS[role]) if item[0] != "_" and not hasattr(driver, item)]
                raise InputError(f"{entry.driver} does not fill the role {role}: it lacks {', '.join(missing)}")
            if isinstance(driver, roles.PowerMeter):
                driver.interval_s(self.bench.run.aperture_s)
        return driver  # type: ignore[no-any-return]

    def _check_references(self) -> None:
        wanted = []
        for antenna, port in self.bench.ports.items():
            place = f"ports.{antenna}.{'sensors' if port.sensors else 'meter'}"
            wanted += [(place, name, "power-meter") for name in port.meters]
            place = f"ports.{antenna}.base_station_losses_db"
            wanted += [
                (place, name, "base-station") for name in port.base_station_losses_db if name not in self.access_points
            ]
        for key, role in (("robot", "robot"), ("probe", "probe"), ("external", "external-sar")):
            if name := getattr(self.bench.sar, key, None):
                wanted.append((f"sar.{key}", name, role))
        for place, name, role in wanted:
            if name not in (known := self._with_role(role)):
                raise InputError(
                    f"{self._where}: {place}: no {role} is named {name!r}; the bench has {', '.join(known) or 'none'}"
                )


def sensor_paths(bench: Bench, device: Device) -> Iterator[tuple[Configuration, str, float]]:
    """Each row that reaches a sensor, with that meter's name and the loss to it in dB."""
    for row in device.configurations:
        for port in filter(None, map(bench.ports.get, row.antennas)):
            with contextlib.suppress(InputError):  # With no loss for its frequency, the plan refuses the row.
                sensor = port.sensor_at(row.frequency_mhz)
                yield row, sensor.meter, sensor.meter_loss_db.at_db(row.frequency_mhz)


def announce_peaks(equipment: Equipment, device: Device) -> None:
    """Tell each meter that has ranges how much power can reach it."""
    peaks_w: dict[str, float] = {}
    for row, name, loss_db in sensor_paths(equipment.bench, device):
        crest_db = _GSM_CREST_DB if row.technology == "GSM" else _CREST_DB
        peak_w = row.p_max_nom_w / row.duty_cycle * db_to_ratio(row.tolerance_db + crest_db - loss_db)
        peaks_w[name] = max(peaks_w.get(name, 0.0), peak_w)
    for name, peak_w in peaks_w.items():
        if isinstance(meter := equipment.meters[name], RangedMeter):
            meter.expect_peak(peak_w)
