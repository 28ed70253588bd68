"""One row on one cell. Its procedures are lists, so that the plan reads the same steps that a run carries out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, ClassVar

from tas_bench.driver import Call, w_to_dbm
from tas_drivers._cellular.channels import channel_of
from tas_drivers._cellular.duty import choose_pattern, require_duty
from tas_drivers._cellular.placeholders import Values
from tas_drivers._cellular.power import PowerSteps, frame_w
from tas_drivers._cellular.refusal import Unsupported

if TYPE_CHECKING:
    from tas_drivers._assisted.box import AssistedCallBox

# These indexes give the same modulation in each uplink table of TS 36.213 8.6.1 that has it.
LTE_MCS = {"QPSK": 5, "16QAM": 13, "64QAM": 22, "256QAM": 28}
# In the 64QAM table of TS 38.214, with and without transform precoding.
NR_MCS = {"QPSK": 2, "16QAM": 10, "64QAM": 19}
_LOWEST_BURST_DBM = -40
_RESOLUTION_DB = 0.1


@dataclass(frozen=True)
class Set:
    """A setting. If a query for it is known, it is read back once the settings around it have been sent."""

    command: str
    query: str | None = None
    expected: str = ""


@dataclass(frozen=True)
class Gap:
    """A step with no known command: the lab's own under `name`, or else a prompt."""

    name: str
    text: str = ""
    """What the operator is to do. Without it, the step is optional."""


Action = Set | Gap | Callable[[], object]
Actions = list[Action]


class Stage(StrEnum):
    ABSENT = "no phone is on the cell"
    IDLE = "the phone can be called"
    PASSING = "signalling is under way"
    CONNECTED = "the call is up"


class Leg(ABC):
    """Made without I/O; raises `Unsupported` for a row that it cannot call."""

    sets_loss: ClassVar[bool] = False
    """If not, the levels that it asks for are those at the instrument's connector."""
    modulations: ClassVar[Sequence[str]]

    cell = ""
    duty_cycle = 1.0
    bandwidth_mhz = 5.0
    blocks = 0
    tdd_period_ms, uplink_slots = 0.0, 0

    def __init__(self, box: "AssistedCallBox", call: Call) -> None:
        self.box, self.call, self.row = box, call, call.configuration
        self.channel = channel_of(self.row)
        self.band = int(self.row.band.removeprefix("n"))
        box.require_headroom(self.row)
        if self.row.modulation not in self.modulations:
            raise Unsupported(f"the driver has no {self.row.technology} uplink with {self.row.modulation}")
        if self.row.duplex == "FDD":
            require_duty(self.row, 1.0, "an FDD call")

    @abstractmethod
    def set_up(self) -> Actions:
        """With the cell off: all but the levels."""

    @abstractmethod
    def levels(self) -> Actions:
        """What depends on the path loss, other than the power request."""

    @abstractmethod
    def power(self, level_dbm: str, maximum: bool) -> Actions:
        """`level_dbm` is the target of the closed loop, or the level to expect at maximum power."""

    @abstractmethod
    def switch(self, on: bool) -> Actions: ...

    @abstractmethod
    def page(self) -> Actions: ...

    @abstractmethod
    def release(self) -> Actions: ...

    @abstractmethod
    def stage(self) -> Stage: ...

    @abstractmethod
    def move_from(self, source: "Leg") -> Actions:
        """Bring the live call here, all but its levels. Raises `Unsupported`."""

    def select(self) -> None:
        """Make the commands that follow reach this cell."""
        return

    @property
    def values(self) -> Values:
        row, channel = self.row, self.channel
        return {
            "technology": row.technology, "band": self.band, "duplex": row.duplex, "modulation": row.modulation,
            "uplink_channel": channel.uplink, "downlink_channel": channel.downlink, "uplink_mhz": channel.uplink_mhz,
            "bandwidth_mhz": self.bandwidth_mhz, "resource_blocks": self.blocks, "cell": self.cell,
            "p_max_dbm": self.box.settings.signalled_p_max_dbm, "tdd_period_ms": self.tdd_period_ms,
            "uplink_slots": self.uplink_slots,
        }  # fmt: skip

    @property
    def carrier(self) -> tuple[str, int, int, float]:
        return self.row.technology, self.band, self.channel.downlink, self.bandwidth_mhz

    @property
    def loss_db(self) -> float:
        return round(self.call.loss_db, 1)

    @property
    def requested_w(self) -> float:
        return self.row.p_max_nom_w if self.call.request_w is None else frame_w(self._burst_dbm(), self.duty_cycle)

    def request(self) -> Actions:
        level_dbm = self._burst_dbm() - (0 if self.sets_loss else self.loss_db)
        return self.power(f"{level_dbm:.1f}", self.call.request_w is None)

    def choose_nr_pattern(self) -> None:
        """At 30 kHz. The slot that turns the link round counts as downlink."""
        patterns = {
            f"{count} of {2 * period_ms} slots": (period_ms, count)
            for period_ms in (5, 10)
            for count in range(1, 2 * period_ms - 1)
        }
        duty_cycles = {name: count / (2 * period_ms) for name, (period_ms, count) in patterns.items()}
        name = choose_pattern(self.row, duty_cycles, "TDD pattern")
        (self.tdd_period_ms, self.uplink_slots), self.duty_cycle = patterns[name], duty_cycles[name]

    def hand_over_by_lab(self, source: "Leg", where: str) -> Gap:
        kinds = {
            "technology": source.row.technology != self.row.technology,
            "duplex": source.row.duplex != self.row.duplex,
        }
        kind = next((kind for kind, differs in kinds.items() if differs), "band")
        return Gap(f"change_{kind}", f"hand the call over to {where}")

    def _burst_dbm(self) -> float:
        if self.call.request_w is None:
            return w_to_dbm(self.row.p_max_nom_w / self.duty_cycle)
        settings = self.box.settings
        lowest_dbm = max(_LOWEST_BURST_DBM, settings.lowest_input_dbm + self.loss_db)
        steps = PowerSteps(lowest_dbm, 33, max(settings.power_step_db, _RESOLUTION_DB))
        return round(steps.nearest_dbm(self.call.request_w, self.duty_cycle), 1)
