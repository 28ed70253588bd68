"""Serves the simulated instruments on loopback."""

import contextlib
import math
import selectors
import socket
import struct
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from tas_bench.simulation import VirtualClock
from tas_simulators.world import World

HOST = "127.0.0.1"
_TURN_S = 0.02


class Service(Protocol):
    """One TCP port of an instrument. Calls come one at a time, with the world up to date."""

    def connected(self, connection: "Connection") -> None: ...

    def received(self, connection: "Connection") -> None:
        """Take what is whole from `connection.inbox`."""


@dataclass
class Link:
    """The network path to one instrument, shared by all its connections. Link faults act here."""

    last_used_s: float = -math.inf
    silent_until_s: float = -math.inf
    refusing_until_s: float = -math.inf
    spoil: Callable[["Connection", bytes], None] | None = None
    """Gets the next reply in place of the client, once."""


class Connection:
    """One client of one service."""

    def __init__(self, hub: "Hub", name: str, service: Service, peer: socket.socket, client_port: int) -> None:
        self.name = name
        self.service = service
        self.inbox = bytearray()
        self.is_open = True
        self.busy = False
        """For the service: a reply is still due, so later commands wait."""
        self._hub = hub
        self._peer = peer
        self._client_port = client_port
        self._link = hub.links[name]
        self._outbox = bytearray()
        self._held = bytearray()
        self._holds = 0

    @property
    def unsent_bytes(self) -> int:
        return len(self._outbox) + len(self._held)

    def send(self, data: bytes) -> None:
        if not self.is_open or self._hub.world.now_s < self._link.silent_until_s:
            return
        if (spoil := self._link.spoil) is not None:
            self._link.spoil = None
            spoil(self, data)
        elif self._holds:
            self._held += data
        else:
            self._deliver(data)

    def hold(self, duration_s: float) -> None:
        """Delay all that is sent for a while, and keep it in order."""
        self._holds += 1
        self._hub.world.after(duration_s, self._release)

    def close(self, reset: bool = False) -> None:
        if self.is_open:
            self.is_open = False
            self._hub._forget(self, self._peer)
            if reset:
                with contextlib.suppress(OSError):
                    self._peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self._peer.close()

    def _release(self) -> None:
        self._holds -= 1
        if self.is_open and not self._holds:
            held, self._held = self._held, bytearray()
            self._deliver(bytes(held))

    def _deliver(self, data: bytes) -> None:
        self._outbox += data
        self._hub._sent_to.add(self._client_port)
        self._flush()

    def _flush(self) -> None:
        try:
            del self._outbox[: self._peer.send(self._outbox)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()

    def _receive(self) -> None:
        try:
            data = self._peer.recv(65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
            return
        self._link.last_used_s = self._hub.world.now_s
        if self._link.last_used_s >= self._link.silent_until_s:
            self.inbox += data
            self.service.received(self)


ServeVisa = Callable[["Hub", str, Service], str]


def serve_socket(hub: "Hub", name: str, instrument: Service) -> str:
    return f"TCPIP::{HOST}::{hub.listen(name, instrument)}::SOCKET"


class Hub:
    """The server of all simulated instruments.

    On a virtual clock the task that sent a message also serves it, so time stands still while it is in flight.

    A thread serves everything on a real clock, and clients that do not know of the clock on a virtual one.
    """

    def __init__(self, world: World, serve_visa: ServeVisa = serve_socket) -> None:
        self.world = world
        self.serve_visa = serve_visa
        self.acknowledges_writes = False
        """A client then waits inside its write and cannot serve itself, so the thread never stands back."""
        self.connections: list[Connection] = []
        self.links: defaultdict[str, Link] = defaultdict(Link)
        self._selector = selectors.DefaultSelector()
        self._listeners: list[socket.socket] = []
        self._sent_to: set[int] = set()
        self._messages = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve_in_background, name="simulated instruments", daemon=True)
        if isinstance(world.clock, VirtualClock):
            world.clock.peers = self

    def listen(self, name: str, service: Service, port: int = 0) -> int:
        """Serve one port of the instrument `name`, and return its number."""
        listener = socket.create_server((HOST, port))
        listener.setblocking(False)
        with self.world:
            self._listeners.append(listener)
            self._selector.register(listener, selectors.EVENT_READ, (name, service))
        if self._thread.ident is None:
            self._thread.start()
        return int(listener.getsockname()[1])

    def listen_visa(self, name: str, service: Service) -> str:
        """Serve a SCPI instrument over this hub's transport, and return its VISA address."""
        return self.serve_visa(self, name, service)

    def disconnect(self, name: str, reset: bool = False) -> None:
        for connection in list(self.connections):
            if connection.name == name:
                connection.close(reset)

    def serve(self, expect_message: bool) -> set[int]:
        self._messages += expect_message
        return self._serve(0.002 if expect_message else 0.0)

    def next_event_s(self) -> float:
        return self.world.next_event_s()

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()
        for connection in list(self.connections):
            connection.close()
        for listener in self._listeners:
            listener.close()
        self._selector.close()

    def _serve(self, wall_timeout_s: float) -> set[int]:
        with self.world:
            self._sent_to = set()
            while ready := self._selector.select(wall_timeout_s):
                wall_timeout_s = 0.0
                for key, _ in ready:
                    if not isinstance(key.data, Connection):
                        self._accept(key)
                    elif key.data.is_open:
                        key.data._receive()
                if len(ready) == 1 and isinstance(ready[0][0].data, Connection):
                    break
            for connection in self.connections[::-1]:
                if connection._outbox:
                    connection._flush()
            return self._sent_to

    def _accept(self, key: selectors.SelectorKey) -> None:
        assert isinstance(key.fileobj, socket.socket)
        with contextlib.suppress(OSError):
            peer, address = key.fileobj.accept()
            peer.setblocking(False)
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
            name, service = key.data
            connection = Connection(self, name, service, peer, address[1])
            self.connections.append(connection)
            self._selector.register(peer, selectors.EVENT_READ, connection)
            # A reset at once, since a listener that really closed might lose its port to another process.
            if self.world.now_s < self.links[name].refusing_until_s:
                connection.close(reset=True)
            else:
                service.connected(connection)

    def _forget(self, connection: Connection, peer: socket.socket) -> None:
        self._sent_to.add(connection._client_port)
        self.connections.remove(connection)
        self._selector.unregister(peer)

    def _serve_in_background(self) -> None:
        virtual = isinstance(self.world.clock, VirtualClock)
        messages = self._messages
        while not self._closing.is_set():
            if virtual and messages != self._messages and not self.acknowledges_writes:
                # Our own drivers are serving themselves; stay out of their way.
                messages = self._messages
                self._closing.wait(_TURN_S)
                continue
            due_in_s = _TURN_S if virtual else self.next_event_s() - self.world.clock.now_s()
            with contextlib.suppress(OSError, ValueError):  # Another thread may close a socket under the wait.
                self._selector.select(min(max(due_in_s, 0.0), _TURN_S))
            if messages == self._messages or self.acknowledges_writes:
                self._serve(0.0)
