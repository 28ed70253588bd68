"""HiSLIP 1.0 in its synchronised mode. A client opens two connections to one port: for messages, and for control."""

import itertools
import struct

from tas_simulators.hub import HOST, Connection, Hub, Service
from tas_simulators.lan.session import Session
from tas_simulators.scpi import ScpiInstrument

_HEADER = struct.Struct(">2sBBIQ")
# The answer to each request is the next number, unless it has a name here.
_INITIALISE, _FATAL_ERROR, _ERROR, _DATA, _DATA_END, _CLEAR_COMPLETE, _REMOTE_LOCAL = 0, 2, 3, 6, 7, 8, 10
_LARGEST_MESSAGE, _INITIALISE_CONTROL, _CLEAR, _STATUS, _CLEAR_ACKNOWLEDGED, _LOCK_INFO = 15, 17, 19, 21, 23, 24
_BAD_HEADER, _BAD_INITIALISATION = 1, 3
_UNKNOWN_MESSAGE = 1
_VERSION = 0x0100
_LARGEST_MESSAGE_BYTES = 1 << 20


def serve_hislip(hub: Hub, name: str, instrument: Service) -> str:
    assert isinstance(instrument, ScpiInstrument)
    return f"TCPIP::{HOST}::hislip0,{hub.listen(name, _Server(instrument))}::INSTR"


def _send(connection: Connection, kind: int, control: int = 0, parameter: int = 0, payload: bytes = b"") -> None:
    connection.send(_HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)


def _refuse(connection: Connection, cause: int) -> None:
    _send(connection, _FATAL_ERROR, cause)
    connection.close()


class _Client:
    def __init__(self, instrument: ScpiInstrument, connection: Connection, session_id: int) -> None:
        self.session_id = session_id
        self._connection = connection
        self._session = Session(instrument, self._pass_on)
        self._message_id = 0

    def answer(self, connection: Connection, kind: int, parameter: int, payload: bytes) -> None:
        if kind in (_DATA, _DATA_END):
            self._message_id = parameter
            self._session.take(payload, kind == _DATA_END)
        elif kind == _CLEAR:
            self._session = self._session.cleared()
            _send(connection, _CLEAR_ACKNOWLEDGED)
        elif kind == _LARGEST_MESSAGE:
            _send(connection, kind + 1, payload=struct.pack(">Q", _LARGEST_MESSAGE_BYTES))
        elif kind == _STATUS:
            _send(connection, kind + 1, self._session.status_byte)
        elif kind in (_CLEAR_COMPLETE, _REMOTE_LOCAL, _LOCK_INFO):
            _send(connection, kind + 1)
        else:
            _send(connection, _ERROR, _UNKNOWN_MESSAGE)

    def _pass_on(self) -> None:
        _send(self._connection, _DATA_END, 0, self._message_id, bytes(self._session.output))
        self._session.output.clear()


class _Server:
    def __init__(self, instrument: ScpiInstrument) -> None:
        self._instrument = instrument
        self._clients: dict[Connection, _Client] = {}
        self._session_ids = itertools.count(1)

    def connected(self, connection: Connection) -> None:
        self._clients = {other: client for other, client in self._clients.items() if other.is_open}

    def received(self, connection: Connection) -> None:
        inbox = connection.inbox
        while connection.is_open and len(inbox) >= _HEADER.size:
            prologue, kind, _, parameter, size = _HEADER.unpack_from(inbox)
            if prologue != b"HS" or size > _LARGEST_MESSAGE_BYTES:
                _refuse(connection, _BAD_HEADER)
            if not connection.is_open or len(inbox) < (end := _HEADER.size + size):
                return
            payload = bytes(inbox[_HEADER.size : end])
            del inbox[:end]
            if client := self._clients.get(connection):
                client.answer(connection, kind, parameter, payload)
            else:
                self._initialise(connection, kind, parameter, payload)

    def _initialise(self, connection: Connection, kind: int, parameter: int, payload: bytes) -> None:
        known = {client.session_id: client for client in self._clients.values()}
        if kind == _INITIALISE and payload.lower() == b"hislip0":
            client = self._clients[connection] = _Client(self._instrument, connection, next(self._session_ids) & 0xFFFF)
            _send(connection, kind + 1, 0, _VERSION << 16 | client.session_id)
        elif kind == _INITIALISE_CONTROL and parameter in known:
            self._clients[connection] = known[parameter]
            _send(connection, kind + 1)
        else:
            _refuse(connection, _BAD_INITIALISATION)
