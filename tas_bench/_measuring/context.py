"""What an attempt offers to a way of measuring, and what it asks in return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from tas_bench._bench.director import DeviceDirector
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import RadioControl, Radios
from tas_bench._measuring.acquisition import Source
from tas_bench._measuring.recording import Recording
from tas_bench._measuring.sar.scan import AreaScan
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Channel, LevelCheck, UnitMaximum


@dataclass(frozen=True)
class Survey:
    """What the SAR tests of one configuration share."""

    scan: AreaScan
    loss_db: float
    at_maximum_w_per_kg: float


@dataclass
class Remembered:
    """What earlier attempts measured, by configuration. They share it until the device is recabled or moved."""

    level_checks: dict[str, LevelCheck] = field(default_factory=dict)
    surveys: dict[str, Survey] = field(default_factory=dict)
    link_losses_db: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class AttemptContext:
    """All that one attempt at a test works with."""

    test: PlannedTest
    attempt: int
    seed: int
    device: Device
    rows: tuple[Configuration, ...]
    folder: Path
    equipment: Equipment
    director: DeviceDirector
    radios: Radios
    recording: Recording
    later_tests: Sequence[PlannedTest]
    remembered: Remembered
    unit_maximum: UnitMaximum | None = None
    """For a SAR test: the measured maximum that gives it its scale."""

    @property
    def control(self) -> RadioControl:
        """The control of the first configuration."""
        return self.radios.control(self.rows[0])


class Measuring(Protocol):
    """Conducted power or point SAR."""

    @property
    def instruments(self) -> Sequence[str]:
        """Those that it uses, besides the radios' instruments and device control."""

    @property
    def channels(self) -> Sequence[Channel]: ...

    @property
    def sources(self) -> Sequence[Source]:
        """One for each channel, or none if the samples come only afterwards."""

    def base_station_loss_db(self, row: Configuration) -> float: ...

    def prepare(self) -> None:
        """Get ready, before the device's history is cleared. Leaves no call up, and TAS on."""

    def finish(self) -> None:
        """Make the closing measurements, after a recording that ran to its end, with the call hung up."""

    def leave(self, problem: BaseException | None) -> None:
        """Last of all, with the RF off. `problem` is what cut the attempt short. Only an interrupt escapes."""
