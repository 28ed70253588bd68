"""One uplink of a call, and the steps that every call box takes with it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import ClassVar, Self

from tas_bench.driver import Call, CallSettings, InstrumentError, w_to_dbm
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.channels import Waveform, channel_of, lte_allocation, nr_allocation
from tas_drivers._cellular.power import LTE_TDD_DUTY, TddPattern, choose_pattern, require_duty
from tas_drivers._cellular.tester import POLL_S, RadioTester, Repeater

_LONGEST_PASSING_S = 10.0
CHANNEL = frozenset(("uplink_channel", "frequency_mhz"))
UPLINK = CHANNEL | {"bandwidth_mhz", "resource_blocks", "modulation"}


class Stage(Enum):
    """What an instrument's word for the state of a call means."""

    ABSENT = auto()
    """No phone is on the cell."""
    IDLE = auto()
    """The phone waits for the next step towards a call."""
    BUSY = auto()
    """There is no call, and nothing to do but wait."""
    PASSING = auto()
    """The phone is signalling. The call may be there again afterwards."""
    CONNECTED = auto()


class Carrier(ABC):
    """One configuration's uplink on a call box. Made without I/O; raises `Unsupported` if it cannot be called."""

    page_again_s: ClassVar[float] = 5.0

    read_back: frozenset[str] = frozenset()
    """The fields of `CallSettings` that each call and each change confirms from the instrument."""
    duty_cycle = 1.0
    bandwidth_mhz = 5.0
    blocks = first_block = spacing_khz = 0
    lte_pattern: int | None = None
    """The UL/DL configuration of LTE TDD."""
    nr_pattern: TddPattern | None = None
    requested_w = math.nan
    """The last request as it was really made, and P_max,nom for the maximum."""

    def __init__(self, box: RadioTester, call: Call) -> None:
        self.box, self.call, self.row = box, call, call.configuration
        self.channel = channel_of(self.row)

    def __str__(self) -> str:
        return f"{self.row.technology} band {self.row.band}"

    @abstractmethod
    def send_request(self) -> None:
        """Ask for the power in `call`, and set `requested_w`."""

    @abstractmethod
    def send_levels(self) -> None:
        """Set the path loss in `call`, and then ask for its power."""

    @abstractmethod
    def state(self) -> str:
        """The instrument's word for the state of this uplink."""

    @abstractmethod
    def stage(self, state: str) -> Stage: ...

    @abstractmethod
    def page(self, state: str) -> None:
        """Take the next step towards a call, from a state that is `Stage.IDLE`."""

    @abstractmethod
    def drop(self) -> None: ...

    @abstractmethod
    def reconnect(self) -> None:
        """Undo `drop`. For a second uplink, this also adds it for the first time."""

    @abstractmethod
    def check_move_from(self, source: Self) -> None:
        """Raise `Unsupported` if `move_from` cannot work. No I/O."""

    @abstractmethod
    def move_from(self, source: Self) -> None:
        """Take over the live call, with this carrier's loss and request, and confirm it from the instrument."""

    def confirm_set_up(self) -> None:  # noqa: B027
        """Read the carrier, the frame and the uplink back, unless each was read back when it was set."""

    def prompts(self, source: Self | None) -> Iterable[str]:
        """What a person must do to make the call here, or to bring it here from `source`."""
        return ()

    def prompts_for_drop(self) -> Iterable[str]:
        return ()

    def has_phone(self) -> bool:
        """Whether a connected phone is on this cell, for an instrument that has one state for all its cells."""
        return True

    @property
    def tuning(self) -> tuple[str, str, int, float]:
        """What only a hand-over can change."""
        return self.row.technology, self.row.band, self.channel.downlink, self.bandwidth_mhz

    def as_made(self) -> CallSettings:
        made = CallSettings(
            uplink_channel=self.channel.uplink,
            frequency_mhz=self.channel.uplink_mhz,
            modulation=self.row.modulation,
            duty_cycle=self.duty_cycle,
            read_back=self.read_back,
        )
        if not self.blocks:  # WCDMA and GSM have one bandwidth, and no resource blocks.
            return made
        return replace(
            made, bandwidth_mhz=self.bandwidth_mhz, resource_blocks=self.blocks, first_resource_block=self.first_block
        )

    def request(self, power_w: float | None) -> float:
        self.call = replace(self.call, request_w=power_w)
        self.send_request()
        return self.requested_w

    def is_connected(self) -> bool:
        """Asks again for a few seconds while the phone is signalling."""
        clock = self.box.clock
        deadline_s = clock.now_s() + _LONGEST_PASSING_S
        while (stage := self.stage(self.state())) is Stage.PASSING and clock.now_s() < deadline_s:
            clock.sleep(POLL_S)
        return stage is Stage.CONNECTED

    def require_call(self) -> None:
        if not self.is_connected():
            raise InstrumentError(f"{self.box.context.name}: the call was lost before it could be moved")

    def establish(self, timeout_s: float, may_wake: bool = False) -> None:
        """From any state of a cell that is on: wait for the phone, call it, and wait for the connection."""
        repeater, wake_if_due = Repeater(self.box.clock, self.page_again_s), self.box.waker(may_wake)

        def step() -> bool:
            if (stage := self.stage(state := self.state())) is Stage.ABSENT:
                wake_if_due()
            elif stage is Stage.IDLE and repeater.is_due(state):
                self.page(state)
                # A person may have taken all the time that was left.
                stage = self.stage(self.state())
            return stage is Stage.CONNECTED and self.has_phone()

        self.box.wait(step, timeout_s, f"the phone to take a call on {self}")

    def _allocate_lte(self, fixed_pattern: int | None) -> None:
        self.bandwidth_mhz, self.blocks = lte_allocation(self.row)
        if self.row.duplex == "TDD":
            self.lte_pattern = choose_pattern(self.row, LTE_TDD_DUTY, "UL/DL configuration", fixed_pattern)
            self.duty_cycle = LTE_TDD_DUTY[self.lte_pattern]
        else:
            require_duty(self.row, 1.0, "an FDD call")

    def _allocate_nr(self, waveform: Waveform, patterns: Sequence[TddPattern]) -> None:
        self.spacing_khz, self.bandwidth_mhz, self.blocks, self.first_block = nr_allocation(self.row, waveform)
        if self.row.duplex == "FDD":
            require_duty(self.row, 1.0, "an FDD call")
        elif patterns:
            self.nr_pattern = choose_pattern(self.row, {each: each.duty_cycle for each in patterns}, "TDD pattern")
            self.duty_cycle = self.nr_pattern.duty_cycle

    def _require_headroom(self, signalled_p_max_dbm: int) -> None:
        if signalled_p_max_dbm < (burst_dbm := w_to_dbm(self.row.p_max_w / self.row.duty_cycle)) - 1e-9:
            raise Unsupported(
                f"the signalled P-max of {signalled_p_max_dbm} dBm would cap a phone that may send "
                f"bursts of {burst_dbm:.1f} dBm, and so hide what its TAS does"
            )
