"""What a kind of test must show to have been carried out. A file stores it, so no verdict looks a procedure up."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, permutations
from typing import Literal, Self, TypeVar

from pydantic import Field, model_validator

from tas_bench._model.base import Model
from tas_bench._model.configuration import Configuration

_Row = TypeVar("_Row")


class Stage(Model):
    """A request or a change, and how long nothing changes afterwards."""

    power: Literal["quiet", "reserve", "limit", "mid", "max"] | None = None
    """The level to request: `quiet` is 0 dBm, `reserve` is P_limit less the reserve margin, `limit` is P_limit, `mid`
    is the mean of P_limit and P_max in watts, and `max` is P_max.
    """
    offset_db: float = Field(default=0, ge=-60, le=20, strict=True)
    """This is added to `power`."""
    load: float | None = Field(default=None, gt=0, le=1, strict=True)
    """In place of `power`, a share of the maximum. For Wi-Fi and Bluetooth, that is a share of the highest airtime."""
    change: Literal["switch", "drop"] | None = None
    """It is made at the end of the next burst, and the request stays. A switch goes to the test's other configuration.
    """
    at_once: bool = Field(default=False, strict=True)
    """Makes the change without waiting for a burst to end."""
    outage_s: float = Field(default=0, ge=0, le=3600, strict=True)
    """For a drop: silence before the call is set up again."""
    hold_s: float = Field(default=0, ge=0, le=86400, strict=True)
    """How long to hold after the request or change."""
    hold_windows: float = Field(default=0, ge=0, le=100, strict=True)
    """A number of windows that is added to `hold_s`."""
    measures_limit: bool = Field(default=False, strict=True)
    """The mean power of its last window is P_limit for the stages after it."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if [self.power, self.load, self.change].count(None) != 2:
            raise ValueError("give either power or change, or else load")
        if self.hold_s < 1 and self.hold_windows < 0.1:
            raise ValueError("give hold_s of at least 1, or hold_windows of at least 0.1")
        if (self.offset_db and not self.power) or (self.at_once and not self.change):
            raise ValueError("offset_db goes with power, and at_once with change")
        if self.outage_s and self.change != "drop":
            raise ValueError('outage_s goes with change = "drop"')
        if self.measures_limit and not (self.is_maximum and self.hold_windows >= 2):
            raise ValueError('measures_limit needs power = "max", no offset, and hold_windows of at least 2')
        return self

    @property
    def is_maximum(self) -> bool:
        return self.load == 1 or (self.power == "max" and self.offset_db >= 0)


def steady_on_both_sides(change: Literal["switch", "drop"]) -> tuple[Stage, ...]:
    """The stages of a change at maximum power, with two windows before it and two after."""
    return Stage(power="max", hold_windows=2), Stage(change=change, hold_windows=2)


class DensityLimits(Model):
    """The limits of power density over 4 cm², for Wi-Fi at 6 GHz. One that is left out does not count."""

    apd_w_per_m2: float | None = Field(default=None, gt=0, strict=True)
    """The limit of absorbed power density."""
    ipd_w_per_m2: float | None = Field(default=None, gt=0, strict=True)
    """The limit of incident power density, at 1 GHz if it has an exponent."""
    ipd_exponent: float = Field(default=0, ge=0, le=2, strict=True)
    """That limit is divided by the frequency in GHz, raised to this power."""
    recalled: bool = Field(default=False, strict=True)
    """Marks limits that were not checked against the regulation."""

    def shares(self, row: Configuration) -> dict[str, float]:
        """Each exposure of the row as a share of its limit, by its name. The largest counts."""
        shares = {"psSAR": row.sar_share}
        if row.apd_w_per_m2 and self.apd_w_per_m2:
            shares["APD"] = row.apd_w_per_m2 / self.apd_w_per_m2
        if row.ipd_w_per_m2 and self.ipd_w_per_m2:
            shares["IPD"] = row.ipd_w_per_m2 / self.ipd_w_per_m2 * (row.frequency_mhz / 1000) ** self.ipd_exponent
        return shares


class Course(Model):
    """What a test must show to have been carried out. With nothing set, the call must be up for one window."""

    steps_s: tuple[float, ...] = ()
    """The least length of each request, in order."""
    drawn: bool = False
    """The sequence that the test drew, if it stored one, replaces `steps_s`."""
    change: Literal["switch", "drop"] | None = None
    steady: bool = True
    """Steady state is needed both before and after the change."""
    maxima: tuple[tuple[bool, ...], ...] = ()
    """For several radios: phases, in any order and each until steady, that say which radios are asked for their most.

    A phase's last entry stands for any further radios too. The other fields then apply to the last radio.
    """
    stages: tuple[Stage, ...] = ()
    """The whole test, in order."""
    longest_outage_windows: float | None = None
    """A drop or switch may silence the phone for no more than this share of the test's shortest window."""
    provocations: int = 0
    """The least number of markers, each at the start of a provocation. Every row must be used, in any order.

    The silence that such a test adds to a drop is meant, however long it is.
    """
    within_sar_limit: bool = False
    """The exposure in W/kg must be under the SAR limit too, which a high psSAR with its tolerance does not ensure."""
    density_limits: DensityLimits = DensityLimits()

    @property
    def rests_on_seed(self) -> bool:
        return bool(self.drawn or self.provocations)

    def exposure_share(self, row: Configuration) -> float:
        """The largest of the row's psSAR and power densities, each as a share of its limit."""
        return max(self.density_limits.shares(row).values())

    def changes(self, rows: Sequence[_Row]) -> Iterator[tuple[_Row, _Row]]:
        """The switches that a test on these rows may make."""
        return permutations(rows, 2) if self.provocations else pairwise(rows)

    def outage_allowed_s(self, rule_s: float, windows_s: Iterable[float]) -> float:
        """How long a dropped call may be down. `rule_s` is the bench's own rule."""
        return min(rule_s, self.longest_outage_windows * min(windows_s)) if self.longest_outage_windows else rule_s

    def count(self, change: str) -> int:
        return sum(stage.change == change for stage in self.stages) or int(self.change == change)

    def timed_stages(self, windows_s: Sequence[float]) -> Iterator[tuple[Stage, int, float]]:
        """Each stage, which of the test's rows it is on, and its least length. `windows_s` are those of the rows."""
        index = 0
        for stage in self.stages:
            index = (index + (stage.change == "switch")) % len(windows_s)
            yield stage, index, stage.hold_s + stage.hold_windows * windows_s[index]
