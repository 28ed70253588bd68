"""One client's input and output queues, on a protocol that carries whole messages."""

from collections.abc import Callable

from tas_simulators.scpi import ScpiInstrument

_MESSAGE_AVAILABLE = 16


class Session:
    """One client's queues. A device clear ends it, so that a reply that is still due goes nowhere."""

    def __init__(self, instrument: ScpiInstrument, on_reply: Callable[[], None]) -> None:
        self.inbox = bytearray()
        self.output = bytearray()
        self.is_open = True
        self.busy = False
        self.on_reply = on_reply
        self._instrument = instrument

    @property
    def status_byte(self) -> int:
        return self._instrument.status_byte | (_MESSAGE_AVAILABLE if self.output else 0)

    def take(self, data: bytes, end: bool) -> None:
        """Take input. The end of a message ends its line too."""
        self.inbox += data
        if end and not data.endswith(b"\n"):
            self.inbox += b"\n"
        self._instrument.received(self)

    def send(self, data: bytes) -> None:
        if self.is_open:
            self.output += data
            self.on_reply()

    def cleared(self) -> "Session":
        self.is_open = False
        return Session(self._instrument, self.on_reply)
