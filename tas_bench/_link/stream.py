"""A plain byte stream, for robots and modems that do not speak SCPI."""

import contextlib
import socket
from typing import Any
from urllib.parse import urlsplit

from tas_bench._base.clock import Clock
from tas_bench._base.errors import LinkError
from tas_bench._link.transport import socket_is_readable

_CONNECT_TIMEOUT_S = 5.0
# Never changed: on Windows that sets the whole port up again, which damages bytes that are still leaving it.
_SERIAL_WAIT_S = 0.02


class ByteStream:
    """A stream to `socket://host:port` or a serial port such as `COM3`. A failure closes it and raises `LinkError`."""

    def __init__(self, address: str, clock: Clock, baud_rate: int = 115200) -> None:
        self._address = address
        self._clock = clock
        self._baud_rate = baud_rate
        self._socket: socket.socket | None = None
        self._own_port = 0
        self._serial: Any = None
        self._buffer = bytearray()

    @property
    def is_open(self) -> bool:
        return self._socket is not None or self._serial is not None

    def open(self, lower_dtr: bool = False) -> None:
        """Open the link. Raising DTR restarts an Arduino. Linux raises it for a moment even with `lower_dtr`."""
        self.close()
        try:
            if self._address.startswith("socket://"):
                url = urlsplit(self._address)
                if not url.hostname or not url.port:
                    raise ValueError("write it as socket://host:port")
                self._socket = socket.create_connection((url.hostname, url.port), _CONNECT_TIMEOUT_S)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._own_port = self._socket.getsockname()[1]
                self._clock.message_sent()
            else:
                import serial

                self._serial = serial.Serial(
                    baudrate=self._baud_rate, timeout=_SERIAL_WAIT_S, write_timeout=_CONNECT_TIMEOUT_S
                )
                self._serial.port, self._serial.dtr = self._address, not lower_dtr
                self._serial.open()
        except (OSError, ValueError) as error:
            raise self._broken(f"cannot open: {error}") from error

    def close(self) -> None:
        for end in (self._socket, self._serial):
            if end is not None:
                with contextlib.suppress(OSError):
                    end.close()
        self._socket = self._serial = None
        self._buffer.clear()

    def write(self, data: bytes) -> None:
        self._require_open()
        try:
            if self._socket is not None:
                self._socket.sendall(data)
            else:
                self._serial.write(data)
        except OSError as error:
            raise self._broken(str(error)) from error
        self._clock.message_sent()

    def read_available(self, timeout_s: float = 0.0) -> bytes:
        """Everything that has arrived, after waiting up to `timeout_s` for the first byte. May be empty."""
        self._require_open()
        if not self._buffer:
            self._clock.wait_readable(self._receive, timeout_s, self._own_port)
        while self._receive(0.0):
            pass
        return self._take(len(self._buffer))

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        deadline_s = self._clock.now_s() + timeout_s
        while len(self._buffer) < count:
            self._await_more(deadline_s, timeout_s)
        return self._take(count)

    def read_line(self, timeout_s: float) -> str:
        deadline_s = self._clock.now_s() + timeout_s
        while (end := self._buffer.find(b"\n")) < 0:
            self._await_more(deadline_s, timeout_s)
        return self._take(end + 1).decode("utf-8", "replace").rstrip("\r\n")

    def _await_more(self, deadline_s: float, timeout_s: float) -> None:
        self._require_open()
        left_s = deadline_s - self._clock.now_s()
        if left_s < 0 or not self._clock.wait_readable(self._receive, left_s, self._own_port):
            raise self._broken(f"no reply within {timeout_s:g} s")

    def _receive(self, wall_timeout_s: float) -> bool:
        try:
            if self._socket is not None:
                data = self._socket.recv(65536) if socket_is_readable(self._socket, wall_timeout_s) else b""
            else:
                data = self._read_the_port(wall_timeout_s)
        except OSError as error:
            raise self._broken(str(error)) from error
        self._buffer += data
        return bool(data)

    def _read_the_port(self, wall_timeout_s: float) -> bytes:
        deadline_s = self._clock.wall_s() + wall_timeout_s
        data: bytes = self._serial.read(self._serial.in_waiting)
        while not data and self._clock.wall_s() < deadline_s:
            data = self._serial.read(1)
        return data

    def _take(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _require_open(self) -> None:
        if not self.is_open:
            raise self._broken("the link is closed")

    def _broken(self, cause: str) -> LinkError:
        self.close()
        return LinkError(f"{self._address}: {cause}")
