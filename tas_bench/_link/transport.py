"""Carries SCPI messages over PyVISA, around the traps of its pure-Python backend."""

import contextlib
import random
import select
import socket
import warnings
from collections.abc import Callable
from typing import Any, Protocol

from tas_bench._base.clock import Clock
from tas_bench._base.errors import LinkError
from tas_bench._link.causes import NoReplyError, explained, is_timeout
from tas_bench._link.raw_socket import RawSocket

# Above the largest reply, since VXI-11 times out on a reply of exactly a whole number of chunks.
_CHUNK_BYTES = 1 << 20
_OPEN_TIMEOUT_S = 5.0
_GLANCE_S = 0.01
_LINE_ENDS = (b"\n", b"\r\n")


def library_path(library: str) -> str:
    """Load a VISA library, and return where it is. Raises whatever PyVISA raises."""
    import pyvisa

    with warnings.catch_warnings(action="ignore"):
        return str(pyvisa.ResourceManager(library).visalib.library_path)


class Transport(Protocol):
    """A message link. Every method but `close` raises `LinkError` when it fails."""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def write(self, text: str, timeout_s: float) -> None: ...

    def read_line(self, timeout_s: float) -> str: ...

    def read_exactly(self, count: int, timeout_s: float) -> bytes: ...


def socket_is_readable(connection: socket.socket, wall_timeout_s: float) -> bool:
    """Whether bytes wait. Raises `ConnectionError` if the peer has closed."""
    if not select.select([connection], [], [], wall_timeout_s)[0]:
        return False
    if not connection.recv(1, socket.MSG_PEEK):
        raise ConnectionError("the instrument closed the connection")
    return True


class _RpcSocket(socket.socket):
    """A socket that raises when it is closed. pyvisa-py would take it for a quiet one, and spin until its time-out."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if not (data := super().recv(size, flags)):
            raise ConnectionError("the instrument closed the connection")
        return data


class VisaTransport:
    """A VISA link. A socket or a serial port is a stream of bytes; the other buses mark where each message ends."""

    def __init__(self, address: str, library: str, clock: Clock) -> None:
        self._address = address
        self._library = library
        self._clock = clock
        self._resource: Any = None
        self._socket: socket.socket | None = None
        self._rpc_socket: socket.socket | None = None
        self._raw: RawSocket | None = None
        self._own_port = 0
        self._timeout_s: float | None = None
        self._has_messages = self._line_feed_may_follow = False
        self._unread = b""

    def open(self) -> None:
        import pyvisa

        self.close()
        try:
            with warnings.catch_warnings(), contextlib.ExitStack() as undo:
                # pyvisa-py draws its handles from the generator that a simulated run seeds for the user's algorithm.
                undo.callback(random.setstate, random.getstate())
                warnings.simplefilter("ignore")  # pyvisa-py warns of every bus library that is not installed.
                # Never closed: PyVISA shares the manager, and closing it closes every instrument.
                manager = pyvisa.ResourceManager(self._library)
                self._resource = manager.open_resource(self._address, open_timeout=int(_OPEN_TIMEOUT_S * 1000))
            self._resource.read_termination = self._resource.write_termination = "\n"
            self._resource.chunk_size = _CHUNK_BYTES
            self._has_messages = not isinstance(
                self._resource, pyvisa.resources.TCPIPSocket | pyvisa.resources.SerialInstrument
            )
            self._find_sockets()
            if self._has_messages:
                self._clear_device()
        except Exception as error:
            self.close()
            raise explained(error, f"cannot open it with VISA library {self._library}: ") from error

    def close(self) -> None:
        resource, self._resource, self._socket, self._rpc_socket = self._resource, None, None, None
        self._timeout_s, self._unread, self._line_feed_may_follow, self._raw = None, b"", False, None
        if resource is not None:
            with contextlib.suppress(Exception):
                session = resource.session
                try:
                    resource.close()
                finally:
                    # pyvisa-py would otherwise keep every closed link of the night.
                    getattr(resource.visalib, "sessions", {}).pop(session, None)

    def write(self, text: str, timeout_s: float) -> None:
        self._unread, data = b"", text.encode("utf-8") + b"\n"
        if self._raw:
            self._raw.write(data, timeout_s)
        else:
            self._guarded(lambda: self._send(data, timeout_s))
        if self._rpc_socket is None:  # VXI-11 returns only once the instrument has taken the message.
            self._clock.message_sent()

    def read_line(self, timeout_s: float) -> str:
        line = self._raw.read_line(timeout_s) if self._raw else self._read(lambda: self._resource.read_raw(), timeout_s)
        may_be_left_over, self._line_feed_may_follow = self._line_feed_may_follow, False
        if may_be_left_over and line in _LINE_ENDS:
            return self.read_line(timeout_s)
        return line.decode("utf-8", "replace").rstrip("\r\n")

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        if self._has_messages:
            while len(self._unread) < count:
                self._unread += self._read(self._whole_message, timeout_s)
            data, self._unread = self._unread[:count], self._unread[count:]
            return data
        if not count:
            data = b""
        elif self._raw:
            data = self._raw.read_exactly(count, timeout_s)
        else:
            data = self._read(lambda: self._resource.read_bytes(count), timeout_s)
        may_be_left_over, self._line_feed_may_follow = self._line_feed_may_follow, False
        return data[1:] + self.read_exactly(1, timeout_s) if may_be_left_over and data[:1] == b"\n" else data

    def end_block(self, timeout_s: float) -> None:
        """Take the line feed after a binary block. Some instruments send none, so it is never waited for."""
        if self._has_messages:
            rest = self._unread
        else:
            rest = self.read_exactly(1, timeout_s) if self._raw and self._raw.is_readable(0.0) else b""
            self._line_feed_may_follow = not rest
        if rest and rest not in _LINE_ENDS:
            raise LinkError("the block is longer than its header says")

    def _find_sockets(self) -> None:
        backend = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        interface: Any = getattr(backend, "interface", None)
        if isinstance(rpc := getattr(interface, "sock", None), socket.socket):
            self._rpc_socket = interface.sock = _RpcSocket(fileno=rpc.detach())
        elif isinstance(connection := getattr(interface, "_sync", interface), socket.socket):
            self._socket = connection
            # The VISA attribute is refused on SOCKET, and without it a query after a write takes 44 ms.
            with contextlib.suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._own_port = connection.getsockname()[1]
            if not self._has_messages:
                self._raw = RawSocket(connection, self._clock, self._own_port)

    def _send(self, data: bytes, timeout_s: float) -> None:
        if self._socket is None:
            self._set_timeout(timeout_s)
        elif not select.select([], [self._socket], [], timeout_s)[1]:
            raise TimeoutError("the instrument takes no more input")
        self._resource.write_raw(data)

    def _clear_device(self) -> None:
        """Clear the instrument's queues. Closing a link neither ends a query nor discards its reply."""
        self._set_timeout(_OPEN_TIMEOUT_S)
        # pyvisa-py has no device clear on USB, and a dead link shows at the first message.
        with contextlib.suppress(Exception):
            self._resource.clear()

    def _whole_message(self) -> bytes:
        with self._resource.read_termination_context(None):
            return bytes(self._resource.read_raw())

    def _read(self, receive: Callable[[], bytes], timeout_s: float) -> bytes:
        if self._socket is None:
            return self._ask_for_reply(receive, timeout_s)
        if not self._clock.wait_readable(self._is_readable, timeout_s, self._own_port):
            raise NoReplyError(f"no reply within {timeout_s:g} s")
        wall_timeout_s = self._clock.wall_timeout_s(timeout_s)
        self._guarded(lambda: self._set_timeout(wall_timeout_s))
        try:
            return bytes(self._guarded(receive))
        except LinkError as error:
            # A stall in mid-reply costs its whole time-out on a virtual clock too.
            if wall_timeout_s < timeout_s:
                self._clock.wait_readable(lambda _: False, timeout_s)
            if is_timeout(error.__cause__):
                raise LinkError(f"the reply stopped half-way, for over {timeout_s:g} s") from error
            raise

    def _ask_for_reply(self, receive: Callable[[], bytes], timeout_s: float) -> bytes:
        """Read, where nothing else tells if there is a reply. A real clock reads once, and a virtual one often."""
        replies: list[bytes] = []

        def has_arrived(wall_timeout_s: float) -> bool:
            is_glance = wall_timeout_s < min(_GLANCE_S, timeout_s)
            self._guarded(lambda: self._set_timeout(0.0 if is_glance else wall_timeout_s))
            try:
                replies.append(bytes(self._guarded(receive)))
            except LinkError as error:
                if not is_timeout(error.__cause__):
                    raise
            return bool(replies)

        if not self._clock.wait_readable(has_arrived, timeout_s):
            raise NoReplyError(f"no reply within {timeout_s:g} s")
        return replies[0]

    def _is_readable(self, wall_timeout_s: float) -> bool:
        connection = self._socket
        return connection is None or bool(self._guarded(lambda: socket_is_readable(connection, wall_timeout_s)))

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
            if self._rpc_socket is not None and not is_timeout(error):
                with contextlib.suppress(OSError):  # Or closing would wait 5 s more for a silent instrument.
                    self._rpc_socket.shutdown(socket.SHUT_RDWR)
            raise explained(error) from error
