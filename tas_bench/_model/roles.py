"""What the runner asks of instruments and of the operator. Drivers fill these roles; scenarios never see a model.

Any operation may raise `InstrumentError`. After a `LinkError` the runner calls `open` again and repeats the whole
operation, so each must be safe to repeat unless it says otherwise.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from tas_bench._model.arrays import Floats as Floats
from tas_bench._model.base import Model
from tas_bench._model.configuration import Configuration
from tas_bench._model.parameters import ParameterSet

Role = Literal[
    "base-station", "access-point", "traffic-source", "power-meter", "device-control", "robot", "probe", "external-sar"
]
DeviceAction = Literal["restart", "state", "antenna", "tas-on", "tas-off"]
"""What `DeviceControl.perform` is asked to do. A steps file spells the last two with an underscore."""
PointMm = tuple[float, float, float]


class Identity(Model):
    """What an instrument says about itself."""

    manufacturer: str = ""
    model: str = ""
    serial_number: str = ""
    firmware: str = ""
    options: tuple[str, ...] = ()
    simulated: bool = False


@dataclass(frozen=True)
class SampleBlock:
    """Readings since the last block, as they are at the sensor: watts, or W/kg for a probe.

    `time_s` is the start of each reading on the bench's clock, rising. Lost or unusable readings are left out,
    and `trouble` says why.
    """

    time_s: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    overloaded: bool = False
    trouble: str | None = None


@dataclass(frozen=True)
class Call:
    """What a call box needs to know to make or move a call."""

    configuration: Configuration
    loss_db: float
    """From the antenna port to the call box."""
    request_w: float | None = None
    """Frame-averaged at the antenna port. None asks for maximum power."""


class Instrument(Protocol):
    def open(self) -> Identity:
        """Open or reopen the link and identify the instrument. Changes no setting."""

    def make_safe(self) -> None:
        """RF off, motion stopped, TAS on. Works from any state, also on a link that was just opened."""

    def close(self) -> None:
        """Release the link. Never raises."""


@runtime_checkable
class BaseStation(Instrument, Protocol):
    def cannot_call(self, configuration: Configuration) -> str | None:
        """Why this call cannot be made, or None if it can. No I/O."""

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        """Why a call cannot be moved like this, or None if it can. No I/O."""

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        """What a person must do to call the first configuration, move through the rest, and drop. No I/O."""

    def connect(self, call: Call) -> float:
        """From any state: set everything, turn the cell on, and wait for the call. Returns what `request` does."""

    def request(self, power_w: float | None) -> float:
        """Ask for a power, or the maximum for None. Returns the request really made, P_max,nom for the maximum."""

    def change(self, call: Call) -> float:
        """Move the live call, and confirm it from the instrument. Returns what `request` does. Never repeated."""

    def drop(self) -> None:
        """Take the radio link away, not only the bearer."""

    def reconnect(self) -> None:
        """Bring the dropped call back as fast as possible, with its last request."""

    def is_connected(self) -> bool: ...


@dataclass(frozen=True)
class PowerCap:
    """A limit that the network signals to the device. A low one would hide what its TAS does."""

    name: str
    scope: Literal["primary", "secondary", "total"]
    burst_dbm: float | None
    """At the antenna port, as read back. None if it is not signalled, or not known."""
    known: bool = True
    """False if the instrument has no command that reads it."""


@runtime_checkable
class FramingStation(BaseStation, Protocol):
    """Optional: a call box whose frames may differ a little from a configuration's duty cycle."""

    def called_duty_cycle(self, configuration: Configuration) -> float:
        """The share of the time for which the device really sends in this configuration's call. No I/O."""


@runtime_checkable
class DualUplinkStation(BaseStation, Protocol):
    """Optional: a call box that can add a second uplink to a call, as in EN-DC or carrier aggregation.

    In a pair, `request` and `is_connected` are the primary's. `drop`, `reconnect` and `make_safe` act on both legs.
    `change` cannot move the carrier, and `connect` goes back to one leg. No network keeps a secondary leg alone.
    """

    def cannot_pair(self, primary: Configuration, secondary: Configuration) -> str | None:
        """Why these cannot send together in this order, or None if they can. No I/O."""

    def connect_pair(self, primary: Call, secondary: Call) -> tuple[float, float]:
        """As `connect`, for both legs. Returns the two requests really made."""

    def request_secondary(self, power_w: float | None) -> float:
        """As `request`. The primary's request stays as it is."""

    def drop_secondary(self) -> None:
        """End the second uplink. The primary stays up."""

    def reconnect_secondary(self) -> None:
        """Bring the second uplink back, with its last request."""

    def is_secondary_connected(self) -> bool: ...

    def power_caps(self) -> tuple[PowerCap, ...]:
        """Every cap on either leg or on their total, read back during a paired call."""


@dataclass(frozen=True)
class CallSettings:
    """One uplink as the call box made it. A field is None if it does not apply, or if the driver does not know it."""

    uplink_channel: int | None = None
    """The EARFCN, NR-ARFCN, UARFCN or ARFCN."""
    frequency_mhz: float | None = None
    """Of that channel."""
    bandwidth_mhz: float | None = None
    resource_blocks: int | None = None
    first_resource_block: int | None = None
    modulation: str | None = None
    """Spelt as in a device table."""
    duty_cycle: float | None = None
    read_back: frozenset[str] = frozenset()
    """The names of the fields that the instrument confirmed. The others were only set, or asked of the operator.
    A confirmed downlink channel confirms the uplink channel that is paired with it.
    """


@runtime_checkable
class ReadingBackStation(BaseStation, Protocol):
    """Optional: a call box that says which call it made, for the report."""

    def call_as_made(self, leg: int = 0) -> CallSettings:
        """The uplink after the last `connect`, `connect_pair` or `change`. Leg 1 is the second of a pair. No I/O."""


@runtime_checkable
class PreparingStation(BaseStation, Protocol):
    """Optional: a call box that can do the slow part of a change ahead of its moment.

    While `change` runs, either limit may apply, so a long one can leave a compliant device undecided.
    """

    def prepare_change(self, call: Call) -> None:
        """Get ready for this `change`, and leave the live call as it is."""


@runtime_checkable
class AssistedPairStation(Protocol):
    """A call box with two uplinks may add this, if a pair needs other steps by hand than its first uplink alone."""

    def pair_operator_steps(self, primary: Configuration, secondary: Configuration) -> tuple[str, ...]:
        """What a person must do to bring this pair up. No I/O."""


@runtime_checkable
class PowerMeter(Instrument, Protocol):
    gapless: bool
    """False if the readings are spot samples with blind time between them."""

    def interval_s(self, aperture_s: float) -> float:
        """The time from one sample to the next. No I/O. Raises `InputError` for an aperture out of range."""

    def start(self, frequency_hz: float, aperture_s: float) -> None:
        """From any state: set everything and start measuring."""

    def set_frequency(self, frequency_hz: float) -> None:
        """Follow a hand-over while measuring."""

    def read(self) -> SampleBlock:
        """Fetch what is new. Never repeated: after an error the runner calls `open` and `start`."""

    def stop(self) -> None: ...


@runtime_checkable
class RangedMeter(Protocol):
    """A meter may add this, to choose its range."""

    def expect_peak(self, power_w: float) -> None:
        """Called once, before `open`: the highest envelope power that the device can bring to the sensor. No I/O."""


@runtime_checkable
class DeviceControl(Instrument, Protocol):
    """The way to restart the device, set its state and antenna, and switch its TAS off and on."""

    def needs_operator(self, action: DeviceAction) -> bool:
        """Whether a person must do this action. A plan asks this, so it does no I/O."""

    def perform(self, action: DeviceAction, value: str = "") -> bool:
        """Act; `value` is the state or the antenna. True if a read-back confirmed it, False if there is none."""


@runtime_checkable
class WakingControl(DeviceControl, Protocol):
    """Optional: a device control that can make the device look for a cell."""

    def wake_radio(self) -> bool:
        """Needs no person and does not restart the device. False if it has no way to do so."""


@runtime_checkable
class ParameterControl(DeviceControl, Protocol):
    """Optional: a device control that can set TAS parameters. With any other, the operator is asked to."""

    def applies_by_hand(self, parameter_set: ParameterSet) -> bool:
        """No I/O. Raises `InputError` if the set's steps cannot be carried out, or nothing would confirm them."""

    def apply_parameters(self, parameter_set: ParameterSet) -> None: ...

    def confirm_parameters(self, parameter_set: ParameterSet) -> bool:
        """Changes nothing and needs no person. False if there is no read-back. Raises if the set is not in force."""


@runtime_checkable
class Robot(Instrument, Protocol):
    def position_mm(self) -> PointMm:
        """Where the probe's tip is now. Raises `MotionError` unless the robot is at rest and free to move."""

    def move(self, target_mm: PointMm, speed_mm_per_s: float) -> None:
        """Go in a straight line, and return when the robot's own state says so. Never repeated.

        Any error or interrupt stops the robot. Nothing is sent to a robot that is not free to move.
        """


@runtime_checkable
class HomingRobot(Protocol):
    """A robot may add this, if homing leaves it outside the work volume."""

    def clear_height_mm(self) -> float | None:
        """The height from which the probe may cross to the work volume, if there is one. No I/O."""


@runtime_checkable
class Probe(Instrument, Protocol):
    def cannot_measure(self, configuration: Configuration) -> str | None:
        """Why not, such as no calibration at this frequency. No I/O."""

    def interval_s(self) -> float:
        """The time from one reading to the next. No I/O."""

    def zero(self, configuration: Configuration) -> float:
        """With RF off: take the zero offset. Returns the noise of one reading in W/kg."""

    def start(self, configuration: Configuration) -> None:
        """From any state: set everything and start measuring. The zero offset is kept, also over a reopened link."""

    def read(self) -> SampleBlock:
        """Fetch what is new, as point SAR. Never repeated: after an error the runner calls `open` and `start`."""

    def stop(self) -> None: ...


@runtime_checkable
class ExternalSar(Instrument, Protocol):
    def interval_s(self) -> float:
        """The time from one value of a recording to the next. No I/O."""

    def read_export(self, path: Path) -> SampleBlock:
        """Read what the vendor's software exported. Its times are on that software's clock. Raises `InputError`."""


@dataclass(frozen=True)
class Prompt:
    """A request to the operator. `action` and `values` say the same as `text` to a simulated one."""

    text: str
    action: str = "other"
    values: dict[str, str] = field(default_factory=dict)


class Operator(Protocol):
    def ask(self, prompt: Prompt) -> str:
        """Wait for the operator and return what they typed. Raises `OperatorError` if nobody answers."""

    def tell(self, text: str) -> None:
        """Show a line that needs no answer, such as a countdown."""
