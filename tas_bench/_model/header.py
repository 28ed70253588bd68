"""What is known before an attempt starts."""

from datetime import date, datetime
from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from tas_bench._model.base import Measurement, Model
from tas_bench._model.configuration import Configuration
from tas_bench._model.course import Course
from tas_bench._model.parameters import Parameters
from tas_bench._model.plan import PlannedTest
from tas_bench._model.roles import Identity
from tas_bench._model.rules import WINDOW_S, Rules
from tas_bench._model.thresholds import Thresholds

FORMAT_VERSION = 3
SAR_CHANNEL = "sar"


class InstrumentRecord(Model):
    name: str
    driver: str
    role: str
    identity: Identity
    calibration_date: date | None = None
    calibration_due: date | None = None


class Channel(Model):
    """One stream of judged samples."""

    name: str
    """The antenna, or `SAR_CHANNEL`. A sensor behind a combiner takes the name of the first antenna in the test."""
    instrument: str
    antennas: tuple[str, ...]
    """Every antenna that this sensor sees."""
    gapless: bool
    interval_s: float
    """From one sample to the next."""
    loss_db: dict[str, float] = {}
    """The path loss already added to the samples, by the name of the configuration in force."""
    radio: int = 0
    """The radio that its power is booked to. An idle port's goes to the first."""
    range_mhz: tuple[float, float] | None = None
    """What the filter before the sensor lets through, if there is one."""

    def sees(self, row: Configuration) -> bool:
        low_mhz, high_mhz = self.range_mhz or (0.0, row.frequency_mhz)
        return any(each in self.antennas for each in row.antennas) and low_mhz <= row.frequency_mhz <= high_mhz

    def chain_of(self, row: Configuration) -> int | None:
        """Which of a MIMO configuration's chains it sees, if any."""
        return next((chain for chain, each in enumerate(row.chains) if each in self.antennas and self.sees(row)), None)


class Radio(Model):
    """One transmitter, with its own requests."""

    configurations: tuple[str, ...] = Field(min_length=1)
    """Those that it goes through in turn."""
    measurement: Measurement = "conducted"
    budget: int = Field(default=0, ge=0)
    """Radios with the same number share a budget, so their exposures add."""

    @property
    def name(self) -> str:
        return self.configurations[0]


class Header(Model):
    """What is known before an attempt starts, with every rule that will judge it.

    A field that is added later needs a default that means what the files without it meant.
    """

    software_version: str
    device_name: str
    test: PlannedTest
    configurations: tuple[Configuration, ...]
    """The test's own, in order."""
    attempt: int
    run_seed: int
    seed: int
    """Derived from the run's seed and the test."""
    simulated: bool
    started_utc: datetime
    procedure: str
    course: Course
    windows_s: dict[str, PositiveFloat]
    """By configuration."""
    sar_tolerance: bool = False
    """Whether the tolerance is added to the limit of a SAR test too."""
    rules: Rules
    thresholds: Thresholds
    radios: tuple[Radio, ...] = Field(min_length=1)
    channels: tuple[Channel, ...]
    instruments: tuple[InstrumentRecord, ...] = ()
    base_station_loss_db: dict[str, float] = {}
    """By configuration."""
    pre_trigger_limit_nom_w: dict[str, float] = {}
    """By configuration: the limit that stands in for its own until a proximity sensor triggers (6.2.4)."""
    longest_pause_s: float = 0.0
    """The device file declares that the algorithm may silence the transmitter for this long."""
    parameters: Parameters | None = None
    """Those of the TAS algorithm, as declared for this test. None if they were not recorded."""
    uncertainty_db: float | None = None
    uncertainty_is_example: bool = False

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        names = {row.name for row in self.configurations}
        if names != set(self.windows_s) or names != {name for radio in self.radios for name in radio.configurations}:
            raise ValueError("each configuration of the test, and no other, must have a window and a radio")
        if (self.test.budget is None) != (len(self.radios) == 1):
            raise ValueError("a test has a budget if it has several radios, and only then")
        if self.channels and {channel.radio for channel in self.channels} != set(range(len(self.radios))):
            raise ValueError("each channel must belong to a radio of the test, and each radio must have one")
        return self

    def configuration(self, name: str) -> Configuration:
        return next(row for row in self.configurations if row.name == name)

    def window_s(self, row: Configuration) -> float:
        return self.windows_s[row.name]

    @property
    def longest_window_s(self) -> float:
        return max(self.windows_s.values())

    def allowance_s(self, usual_s: float) -> float:
        """A time for which something may go unseen, cut down to suit a short window."""
        share, window_s = self.thresholds.longest_allowance_windows, min(self.windows_s.values())
        return min(usual_s, share * window_s) if share and window_s < WINDOW_S else usual_s

    def stuck_s(self, channel: Channel) -> float:
        """How long a sensor may repeat one value."""
        rule_s, least_s = self.rules.stuck_s, self.thresholds.least_stuck_s
        scaled_s = rule_s * min(self.windows_s.values()) / WINDOW_S
        return min(rule_s, max(scaled_s, least_s, 10 * channel.interval_s)) if least_s else rule_s

    @property
    def budgets(self) -> list[list[int]]:
        """The groups of radios whose exposures add."""
        groups: dict[int, list[int]] = {}
        for number, radio in enumerate(self.radios):
            groups.setdefault(radio.budget, []).append(number)
        return list(groups.values())

    @property
    def chain_count(self) -> int:
        return max(len(row.antennas) for row in self.configurations)

    def of_radio(self, number: int) -> "Header":
        """As if that radio had been tested alone."""
        names, channels = self.radios[number].configurations, self.channels
        part = {
            "configurations": tuple(map(self.configuration, names)),
            "course": self.course if number == len(self.radios) - 1 else Course(),
            "windows_s": {name: self.windows_s[name] for name in names},
            "radios": (self.radios[number],),
            "channels": tuple(each.model_copy(update={"radio": 0}) for each in channels if each.radio == number),
        }
        return self.model_copy(update=part)
