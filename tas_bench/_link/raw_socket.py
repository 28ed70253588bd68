"""Moves the bytes of a SOCKET resource that pyvisa-py has opened, at a third of the cost of its own reads."""

import select
import socket

from tas_bench._base.clock import Clock
from tas_bench._base.errors import LinkError
from tas_bench._link.causes import NoReplyError, explained

_RECEIVED_BYTES = 1 << 16


class RawSocket:
    """Reads and writes on a socket. Raises `LinkError`. PyVISA still owns the socket, and closes it."""

    def __init__(self, connection: socket.socket, clock: Clock, own_port: int) -> None:
        connection.setblocking(False)
        self._connection, self._clock, self._own_port = connection, clock, own_port
        self._unread = bytearray()

    def write(self, data: bytes, timeout_s: float) -> None:
        """Send a message. Text that is waiting then is a reply too many, which would answer the next query."""
        if self.is_readable(0.0) and (surplus := self._take(len(self._unread)).strip()):
            raise LinkError(f"it sent {surplus[:40].decode('ascii', 'replace')!r} when nothing was asked")
        try:
            while data := data[self._send(data) :]:
                if not select.select([], [self._connection], [], timeout_s)[1]:
                    raise TimeoutError("the instrument takes no more input")
        except (OSError, ValueError) as error:
            raise explained(error) from error

    def read_line(self, timeout_s: float) -> bytes:
        """The next line, with its line feed."""
        self._await_beginning(timeout_s)
        searched, deadline_s = 0, None
        while (end := self._unread.find(b"\n", searched)) < 0:
            searched, deadline_s = len(self._unread), self._await_more(timeout_s, deadline_s)
        return self._take(end + 1)

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        self._await_beginning(timeout_s)
        deadline_s = None
        while len(self._unread) < count:
            deadline_s = self._await_more(timeout_s, deadline_s)
        return self._take(count)

    def is_readable(self, wall_timeout_s: float) -> bool:
        return bool(self._unread) or self._receive(wall_timeout_s)

    def _await_beginning(self, timeout_s: float) -> None:
        if not self._unread and not self._clock.wait_readable(self._receive, timeout_s, self._own_port):
            raise NoReplyError(f"no reply within {timeout_s:g} s")

    def _await_more(self, timeout_s: float, deadline_s: float | None) -> float:
        """Wait for more bytes. Returns the deadline, by the wall, for the rest of this reply."""
        now_s, wall_timeout_s = self._clock.wall_s(), self._clock.wall_timeout_s(timeout_s)
        deadline_s = now_s + wall_timeout_s if deadline_s is None else deadline_s
        # What has arrived is taken even after the deadline: it may be this computer that was slow.
        is_endless = now_s > deadline_s + timeout_s
        if is_endless or not self._receive(max(deadline_s - now_s, 0.0)):
            # A stall in mid-reply costs its whole time-out on a virtual clock too.
            if wall_timeout_s < timeout_s:
                self._clock.wait_readable(lambda _: False, timeout_s)
            raise LinkError(f"the reply stopped half-way, for over {timeout_s:g} s")
        return deadline_s

    def _send(self, data: bytes) -> int:
        try:
            return self._connection.send(data)
        except BlockingIOError:
            return 0

    def _receive(self, wall_timeout_s: float) -> bool:
        try:
            if wall_timeout_s > 0 and not select.select([self._connection], [], [], wall_timeout_s)[0]:
                return False
            if not (data := self._connection.recv(_RECEIVED_BYTES)):
                raise ConnectionError("the instrument closed the connection")
        except BlockingIOError:
            return False
        except (OSError, ValueError) as error:
            raise explained(error) from error
        self._unread += data
        return True

    def _take(self, count: int) -> bytes:
        data = bytes(self._unread[:count])
        del self._unread[:count]
        return data
