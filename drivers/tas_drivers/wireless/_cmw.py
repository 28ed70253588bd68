"""What the CMW's applications for Wi-Fi and Bluetooth share."""

from abc import ABC, abstractmethod

from pydantic import Field

from tas_bench.driver import Call, Configuration, Identity, InstrumentError, w_to_dbm
from tas_drivers._cellular.tester import Command, RadioTester
from tas_drivers.wireless._link import linked_row

ROUTE = r"^\w+(,\w+)+$"


class CmwLink(RadioTester, ABC):
    """An application that holds the link and makes the traffic too. A setting is only changed with its signal off."""

    role = "access-point"
    model_pattern = "^CMW"

    class Settings(RadioTester.Settings):
        route: str | None = Field(default=None, pattern=ROUTE)
        """The signalling unit, the connector and module that receive, and those that send, such as
        `SUU1,RF1C,RX1,RF1C,TX1`. Without it, the instrument's own routing stays.
        """
        level_dbm: float = Field(default=-40, ge=-100, le=0)
        """The level of the instrument's signal at the antenna port."""
        setup_commands: tuple[Command, ...] = ()
        """Sent after the bench's own settings, before the signal comes on."""
        handover_timeout_s: float = Field(default=120, gt=0, le=3600)
        """How long the device may take to join again after a change or a drop."""

    settings: Settings
    _row: Configuration | None = None

    @abstractmethod
    def cannot_call(self, configuration: Configuration) -> str | None: ...

    @abstractmethod
    def _set_up(self, call: Call) -> None: ...

    @abstractmethod
    def _bring_link_up(self, timeout_s: float) -> None: ...

    def open(self) -> Identity:
        return super().open().model_copy(update={"options": self.read_options()})

    def feeds(self, access_point: str) -> bool:
        return access_point == self.context.name

    def keeps_link(self, source: Configuration, target: Configuration) -> bool:
        return source.same_radio(target) and len(source.antennas) == len(target.antennas)

    def connect(self, call: Call) -> None:
        self._make_link(call, self.settings.attach_timeout_s)

    def change(self, call: Call) -> None:
        # A new level or loss would restart the signalling, and the link has margin enough without it.
        if not self.keeps_link(linked_row(self.context, self._row), call.configuration):
            self._make_link(call, self.settings.handover_timeout_s)
        self._row = call.configuration

    def reconnect(self) -> None:
        linked_row(self.context, self._row)
        self._bring_link_up(self.settings.handover_timeout_s)

    def _make_link(self, call: Call, timeout_s: float) -> None:
        if refusal := self.cannot_call(call.configuration):
            raise InstrumentError(f"{self.context.name}: {refusal}")
        self._row = None
        self.make_safe()
        self._set_up(call)
        self.complete(*self.settings.setup_commands)
        self._bring_link_up(timeout_s)
        self._row = call.configuration


def highest_burst_dbm(row: Configuration) -> float:
    return w_to_dbm(row.p_max_w / row.duty_cycle)
