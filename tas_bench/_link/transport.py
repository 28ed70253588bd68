"""Carries SCPI messages over PyVISA, around the traps of its pure-Python backend."""

import contextlib
import select
import socket
import warnings
from collections.abc import Callable
from typing import Any, Protocol

from tas_bench._base.clock import Clock
from tas_bench._base.errors import LinkError

# Above the largest reply, since VXI-11 times out on a reply of exactly a whole number of chunks.
_CHUNK_BYTES = 1 << 20
_OPEN_TIMEOUT_MS = 5000


class Transport(Protocol):
    """A message link. Every method but `close` raises `LinkError` when it fails."""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def write(self, text: str, timeout_s: float) -> None: ...

    def read_line(self, timeout_s: float) -> str: ...

    def read_exactly(self, count: int, timeout_s: float) -> bytes: ...


def socket_is_readable(connection: socket.socket, wall_timeout_s: float) -> bool:
    """Raises `ConnectionError` if the peer has closed."""
    if not select.select([connection], [], [], wall_timeout_s)[0]:
        return False
    if not connection.recv(1, socket.MSG_PEEK):
        raise ConnectionError("the instrument closed the connection")
    return True


class VisaTransport:
    def __init__(self, address: str, library: str, clock: Clock) -> None:
        self._address = address
        self._library = library
        self._clock = clock
        self._resource: Any = None
        self._backend: Any = None
        self._socket: socket.socket | None = None
        self._own_port = 0
        self._timeout_s = 0.0

    def open(self) -> None:
        import pyvisa

        self.close()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # pyvisa-py warns of every bus library that is not installed.
                # Never closed: PyVISA shares the manager, and closing it closes every instrument.
                manager = pyvisa.ResourceManager(self._library)
                self._resource = manager.open_resource(self._address, open_timeout=_OPEN_TIMEOUT_MS)
            self._resource.read_termination = self._resource.write_termination = "\n"
            self._resource.chunk_size = _CHUNK_BYTES
        except Exception as error:
            self.close()
            raise LinkError(f"cannot open {self._address} with VISA library {self._library}: {error}") from error
        self._backend = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        if isinstance(interface := getattr(self._backend, "interface", None), socket.socket):
            self._socket = interface
            # The VISA attribute is refused on SOCKET, and without it a query after a write takes 44 ms.
            with contextlib.suppress(OSError):
                interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._own_port = interface.getsockname()[1]

    def close(self) -> None:
        resource, self._resource, self._socket, self._timeout_s = self._resource, None, None, 0.0
        if resource is not None:
            with contextlib.suppress(Exception):
                resource.close()
                # pyvisa-py would otherwise keep every closed link of the night.
                getattr(resource.visalib, "sessions", {}).pop(getattr(self._backend, "session", None), None)

    def write(self, text: str, timeout_s: float) -> None:
        def send() -> None:
            if self._socket is None:
                self._set_timeout(timeout_s)
            elif not select.select([], [self._socket], [], timeout_s)[1]:
                raise TimeoutError("the instrument takes no more input")
            self._resource.write_raw(text.encode("utf-8") + b"\n")

        self._guarded(send)
        self._clock.message_sent()

    def read_line(self, timeout_s: float) -> str:
        line = self._read(lambda: self._resource.read_raw(), timeout_s)
        if self._socket is not None and not line.endswith(b"\n"):
            raise LinkError("the reply stopped half-way")
        return line.decode("utf-8", "replace").rstrip("\r\n")

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        return self._read(lambda: self._resource.read_bytes(count), timeout_s) if count else b""

    def _read(self, receive: Callable[[], bytes], timeout_s: float) -> bytes:
        wall_timeout_s = timeout_s
        if self._socket is not None:
            if not self._clock.wait_readable(self._is_readable, timeout_s, self._own_port):
                raise LinkError(f"no reply within {timeout_s:g} s")
            wall_timeout_s = self._clock.wall_timeout_s(timeout_s)
        self._guarded(lambda: self._set_timeout(wall_timeout_s))
        try:
            return bytes(self._guarded(receive))
        except LinkError:
            # A stall in mid-reply costs its whole time-out on a virtual clock too.
            if wall_timeout_s < timeout_s:
                self._clock.wait_readable(lambda _: False, timeout_s)
            raise

    def _is_readable(self, wall_timeout_s: float) -> bool:
        connection = self._socket
        if connection is None or getattr(self._backend, "_pending_buffer", None):
            return True
        return bool(self._guarded(lambda: socket_is_readable(connection, wall_timeout_s)))

    def _set_timeout(self, timeout_s: float) -> None:
        if timeout_s != self._timeout_s:
            self._resource.timeout = timeout_s * 1000
            self._timeout_s = timeout_s

    def _guarded(self, action: Callable[[], Any]) -> Any:
        if self._resource is None:
            raise LinkError("the link is closed")
        try:
            return action()
        # The backends raise VISA, socket, RPC and USB errors, and plain RuntimeError and ValueError.
        except Exception as error:
            raise LinkError(str(error) or type(error).__name__) from error
