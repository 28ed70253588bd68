"""AT exchanges with a modem."""

import contextlib
import re

from tas_bench.driver import ByteStream, DriverContext, InstrumentError, LinkError

_FAILURE = re.compile(r"ERROR|\+CM[ES] ERROR.*")
_PROBE_TIMEOUT_S = 2.0


class _Lines:
    """A byte stream as a link of messages, so that a script or a replay can take its place."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream
        self.open, self.close, self.read_line = stream.open, stream.close, stream.read_line

    def write(self, text: str, timeout_s: float) -> None:
        self._stream.read_available()  # A stale OK must not answer this line.
        self._stream.write(text.encode("ascii") + b"\r")


class AtPort:
    def __init__(self, address: str, baud_rate: int, context: DriverContext) -> None:
        make = context.make_transport
        self._link = make(address) if make else _Lines(ByteStream(address, context.clock, baud_rate))
        self._context = context
        self._is_open = False

    def close(self) -> None:
        self._is_open = False
        self._link.close()

    def probe(self) -> None:
        """Ask the modem whether it is there.

        Raises `LinkError` unless the modem answers. A refusal is an answer too.
        """
        self._ask("AT+CFUN?", _PROBE_TIMEOUT_S)

    def answers(self) -> bool:
        with contextlib.suppress(LinkError):
            self.probe()
            return True
        return False

    def exchange(self, line: str, timeout_s: float) -> str:
        """The reply, without the echo and the closing OK."""
        *replies, result = self._ask(line, timeout_s)
        if result != "OK":
            raise InstrumentError(f"{self._context.name}: the device answered {line} with {result}")
        return "\n".join(reply for reply in replies if reply != line)

    def _ask(self, line: str, timeout_s: float) -> list[str]:
        clock = self._context.clock
        replies: list[str] = []
        try:
            if not self._is_open:
                self._link.open()
                self._is_open = True
            self._context.log("sent", line)
            self._link.write(line, timeout_s)
            deadline_s = clock.now_s() + timeout_s
            while not replies or not (replies[-1] == "OK" or _FAILURE.fullmatch(replies[-1])):
                if (left_s := deadline_s - clock.now_s()) <= 0:
                    raise LinkError(f"no OK within {timeout_s:g} s")
                if reply := self._link.read_line(left_s).strip():
                    self._context.log("received", reply)
                    replies.append(reply)
        except LinkError as error:
            self.close()
            raise LinkError(f"{self._context.name}, at {line}: {error}") from error
        return replies
