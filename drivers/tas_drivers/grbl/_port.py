"""The lines to and from a GRBL controller."""

import math

from tas_bench.driver import ByteStream, DriverContext, LinkError, MotionError

_RESET = "\x18"
_STATUS_INTERVAL_S = 0.2
_SLICE_S = 0.1
_ALARMS = {
    "1": "a hard limit, position lost", "2": "a soft limit", "3": "a reset in motion, position lost",
    "4": "probing failed", "5": "probing failed", "6": "a reset while homing", "7": "the door opened while homing",
    "8": "a home switch did not release", "9": "a home switch was not found", "10": "a second home switch is missing",
}  # fmt: skip
_SILENCING_ALARMS = ("ALARM:1", "ALARM:2")
_ERRORS = {"5": "homing is disabled", "8": "not idle", "9": "locked by an alarm", "20": "unsupported command"}


class Halted(MotionError):
    """A stop that the controller or a person made. A reset from us would clear it."""


class Port:
    """The controller's port. It stays open while it works, since opening it restarts most controllers."""

    def __init__(self, stream: ByteStream, context: DriverContext, timeout_s: float) -> None:
        self._stream, self._context, self._clock, self._timeout_s = stream, context, context.clock, timeout_s
        self._unread = b""
        self._asked_at_s = -math.inf
        self._was_opened = self._is_silenced = False

    def open(self, boot_s: float) -> None:
        """Open the port, and pass over what the controller has said meanwhile."""
        if not self._stream.is_open:
            # The first opening may restart it, which undoes an unlocking that found no position.
            self._stream.open(lower_dtr=self._was_opened)
            self._was_opened, self._unread = True, b""
            self._clock.sleep(boot_s)
        self._unread += self._stream.read_available(_SLICE_S)
        while b"\n" in self._unread:
            self._next_line(0.0)

    def close(self) -> None:
        self._stream.close()
        self._is_silenced = False

    def send(self, text: str) -> None:
        self._context.log("sent", text.rstrip("\n"))
        self._stream.write(text.encode("latin-1"))

    def send_at_all_costs(self, text: str) -> None:
        """Send, also if the link has just broken."""
        if not self._stream.is_open:
            self._stream.open(lower_dtr=True)
            self._unread = b""
        self.send(text)

    def command(self, line: str, timeout_s: float | None = None) -> list[str]:
        """Send a command, and return the lines before its `ok`. Its own time-out lets an interrupt in."""
        self.send(line + "\n")
        *lines, last = self._read_until(("ok", "error:"), timeout_s)
        if last != "ok":
            raise MotionError(f"{self._context.name} refused {line!r}: {last} {_ERRORS.get(last[6:], '')}".strip())
        return lines

    def report(self) -> str:
        self._clock.sleep(self._asked_at_s + _STATUS_INTERVAL_S - self._clock.now_s())
        self._asked_at_s = self._clock.now_s()
        self.send("?")
        return self._read_until(("<",))[-1]

    def reset(self) -> None:
        self.send_at_all_costs(_RESET)
        self._read_until(("Grbl ",), expected=("ALARM:",))

    def _read_until(
        self, starts: tuple[str, ...], long_timeout_s: float | None = None, expected: tuple[str, ...] = ()
    ) -> list[str]:
        lines: list[str] = []
        name, timeout_s = self._context.name, long_timeout_s or self._timeout_s
        deadline_s = self._clock.now_s() + timeout_s
        while (left_s := deadline_s - self._clock.now_s()) > 0:
            if long_timeout_s:
                self._clock.sleep(0)
            if (line := self._next_line(min(left_s, _SLICE_S))) is None:
                continue
            lines.append(line)
            if line.startswith(starts):
                return lines
            if line.startswith(("ALARM:", "Grbl ")) and not line.startswith(expected):
                cause = f"raised {line} ({_ALARMS.get(line[6:], 'see its manual')})" if line[0] == "A" else "restarted"
                raise Halted(f"{name} {cause}. Find the cause, then reset and home it")
        if long_timeout_s:
            raise MotionError(f"{name} did not finish within {timeout_s:g} s")
        if not self._is_silenced:
            self.close()
        raise LinkError(
            f"{name} gave no answer within {timeout_s:g} s. After a limit alarm GRBL is silent until a person resets it"
        )

    def _next_line(self, timeout_s: float) -> str | None:
        if b"\n" not in self._unread:
            self._unread += self._stream.read_available(timeout_s)
        if b"\n" not in self._unread:
            return None
        data, self._unread = self._unread.split(b"\n", 1)
        self._context.log("received", line := data.decode("ascii", "replace").strip())
        if line.startswith(("ALARM:", "Grbl ", "<")):
            self._is_silenced = line in _SILENCING_ALARMS
        return line
