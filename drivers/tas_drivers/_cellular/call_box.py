"""The bases of the base-station drivers. They fill the roles from the steps of their carriers."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import ClassVar, Generic, Literal, TypeVar

from pydantic import Field

from tas_bench.driver import Call, CallSettings, Configuration, InstrumentError, PowerCap
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import Carrier
from tas_drivers._cellular.channels import bands_overlap
from tas_drivers._cellular.tester import RadioTester

CarrierT = TypeVar("CarrierT", bound=Carrier)
_Class = TypeVar("_Class")


class CallBoxSettings(RadioTester.Settings):
    power_step_db: float = Field(default=0.1, ge=0.01, le=5)
    """The resolution of closed-loop power requests."""
    signalled_p_max_dbm: int = Field(default=33, ge=-30, le=33)
    """The P-max that the cell signals. A configuration whose bursts could exceed it is refused, because this cap
    would hide what TAS does.
    """


class LteSettings(CallBoxSettings):
    lte_tdd_configuration: int | None = Field(default=None, ge=0, le=6)
    """Fixes the UL/DL configuration. Otherwise it follows each configuration's duty cycle."""
    lte_special_subframe: int = Field(default=7, ge=0, le=9)
    """The special subframe configuration."""


def reason_against(attempt: Callable[[], object]) -> str | None:
    try:
        attempt()
    except Unsupported as refusal:
        return str(refusal)
    return None


class CallBox(RadioTester, ABC, Generic[CarrierT]):
    """A base station with one uplink. It remembers its call when the link is reopened, as the instrument does."""

    role: ClassVar[Literal["base-station"]] = "base-station"

    _first: CarrierT | None = None
    _second: CarrierT | None = None

    @abstractmethod
    def _carrier_for(self, call: Call, source: CarrierT | None = None) -> CarrierT:
        """The carrier for this call. `source` holds the call that is to move there. No I/O. Raises `Unsupported`."""

    @abstractmethod
    def _start_cells(self, first: CarrierT, second: CarrierT | None) -> None:
        """With the RF off: set everything, down to the power requests, and switch the cells on."""

    def cannot_call(self, configuration: Configuration) -> str | None:
        return reason_against(lambda: self._planned(configuration))

    def called_duty_cycle(self, configuration: Configuration) -> float:
        return self._planned(configuration).duty_cycle

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        return reason_against(lambda: self._planned(target, self._planned(source)))

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        prompts: list[str] = []
        carrier = None
        with contextlib.suppress(Unsupported):
            for row in configurations:
                source, carrier = carrier, self._planned(row, carrier)
                prompts += carrier.prompts(source)
            prompts += carrier.prompts_for_drop() if carrier and drop else ()
        return tuple(prompts)

    def connect(self, call: Call) -> float:
        self._bring_up(carrier := self._carrier_for(call), None)
        return carrier.requested_w

    def request(self, power_w: float | None) -> float:
        return self._live().request(power_w)

    def change(self, call: Call) -> float:
        source = self._live()
        target = self._carrier_for(call, source)
        if source.row.same_radio(target.row):
            target.send_levels()
        else:
            target.check_move_from(source)
            source.require_call()
            target.move_from(source)
        self._first = target
        return target.requested_w

    def drop(self) -> None:
        self._live().drop()

    def reconnect(self) -> None:
        self._live().reconnect()

    def is_connected(self) -> bool:
        return self._first is not None and self._first.is_connected()

    def call_as_made(self, leg: int = 0) -> CallSettings:
        return (self._live_second() if leg else self._live()).as_made()

    def _live(self) -> CarrierT:
        if self._first is None:
            raise InstrumentError(f"{self.context.name} has no call: connect first")
        return self._first

    def _live_second(self) -> CarrierT:
        if self._second is None:
            raise InstrumentError(f"{self.context.name} has no second uplink: connect a pair first")
        return self._second

    def _class_for(self, call: Call, classes: Mapping[str, _Class], usable: Collection[str]) -> _Class:
        technology = call.configuration.technology
        if technology not in classes:
            raise Unsupported(f"this model has no {technology} signalling")
        if technology not in usable:
            raise Unsupported(f"{technology} is not among the technologies of {self.context.name}")
        return classes[technology]

    def _planned(self, row: Configuration, source: CarrierT | None = None) -> CarrierT:
        carrier = self._carrier_for(Call(row, 0.0), source)
        if source is not None and not source.row.same_radio(row):
            carrier.check_move_from(source)
        return carrier

    def _bring_up(self, first: CarrierT, second: CarrierT | None) -> None:
        self.make_safe()
        self._first, self._second = first, second
        self._start_cells(first, second)
        with self.explained("Check the cable, the routing, the path loss, the SIM and that the device is on"):
            first.establish(self.settings.attach_timeout_s, may_wake=True)
        first.confirm_set_up()


class DualCallBox(CallBox[CarrierT]):
    """A base station that can add a second uplink to its call."""

    @abstractmethod
    def _pair_for(self, first: Call, second: Call) -> tuple[CarrierT, CarrierT]:
        """The carriers of two uplinks at once. No I/O. Raises `Unsupported`."""

    @abstractmethod
    def power_caps(self) -> tuple[PowerCap, ...]: ...

    def cannot_pair(self, primary: Configuration, secondary: Configuration) -> str | None:
        return reason_against(lambda: self._pair_for(Call(primary, 0.0), Call(secondary, 0.0)))

    def pair_operator_steps(self, primary: Configuration, secondary: Configuration) -> tuple[str, ...]:
        with contextlib.suppress(Unsupported):
            first, second = self._pair_for(Call(primary, 0.0), Call(secondary, 0.0))
            return *second.prompts(None), *first.prompts(None)
        return ()

    def connect_pair(self, primary: Call, secondary: Call) -> tuple[float, float]:
        first, second = self._pair_for(primary, secondary)
        self._bring_up(first, second)
        self.reconnect_secondary()
        return first.requested_w, second.requested_w

    def change(self, call: Call) -> float:
        """In a pair, the first uplink may change its loss, modulation and blocks. No source shows a hand-over."""
        if self._second is not None:
            source, target = self._live(), self._carrier_for(call, self._live())
            if (source.tuning, source.duty_cycle) != (target.tuning, target.duty_cycle):
                raise Unsupported(
                    f"{self.context.name} cannot move a call that has two uplinks from {source.row.name} to "
                    f"{target.row.name}: the channel, the bandwidth and the duty cycle must stay the same"
                )
        return super().change(call)

    def drop(self) -> None:
        if self._second is not None:
            self._second.drop()
        super().drop()

    def reconnect(self) -> None:
        super().reconnect()
        if self._second is not None:
            self.reconnect_secondary()

    def request_secondary(self, power_w: float | None) -> float:
        return self._live_second().request(power_w)

    def drop_secondary(self) -> None:
        self._live_second().drop()

    def reconnect_secondary(self) -> None:
        second = self._live_second()
        with self.explained("Check that the device supports this pair, and the routing of the second uplink"):
            second.reconnect()

    def is_secondary_connected(self) -> bool:
        return self._second is not None and self._second.is_connected()


def require_endc(first: Call, second: Call) -> None:
    """Refuse a pair that is not EN-DC, or whose frames would have to be aligned."""
    anchor, nr = first.configuration, second.configuration
    if (anchor.technology, nr.technology) != ("LTE", "NR"):
        raise Unsupported("the driver has two uplinks only in EN-DC, with an LTE anchor first and NR second")
    if anchor.duplex == nr.duplex == "TDD" and bands_overlap(anchor, nr):
        raise Unsupported(
            f"the TDD bands {anchor.band} and {nr.band} overlap, so each NR uplink slot must lie in an LTE uplink "
            "subframe, and the driver cannot align their frames"
        )
