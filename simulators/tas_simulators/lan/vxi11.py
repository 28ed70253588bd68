"""The core channel of VXI-11, which is ONC RPC over TCP. The address names its port, so no portmapper is needed."""

import struct
from dataclasses import dataclass

from tas_simulators.hub import HOST, Connection, Hub, Service
from tas_simulators.lan.session import Session
from tas_simulators.scpi import ScpiError, ScpiInstrument

_CORE_PROGRAM = 0x0607AF
_PING, _CREATE_LINK, _WRITE, _READ, _READ_STATUS = 0, 10, 11, 12, 13
_CLEAR, _REMOTE, _LOCAL, _DESTROY_LINK = 15, 16, 17, 23
_NO_PROGRAM, _NO_PROCEDURE = 1, 3
_NO_DEVICE, _NO_LINK, _TIMED_OUT = 3, 4, 15
_END_FLAG, _TERMINATOR_FLAG = 8, 128
_BY_COUNT, _BY_TERMINATOR, _BY_END = 1, 2, 4
_LAST_FRAGMENT = 1 << 31
_LARGEST_MESSAGE_BYTES = 1 << 20
_LINK_ID = 1


def serve_vxi11(hub: Hub, name: str, instrument: Service) -> str:
    assert isinstance(instrument, ScpiInstrument)
    hub.acknowledges_writes = True
    return f"TCPIP::{HOST},{hub.listen(name, _Server(instrument))}::inst0::INSTR"


@dataclass(frozen=True)
class _Read:
    call_id: int
    most_bytes: int
    terminator: int | None


class _Server:
    """A VXI-11 server. The queues are the instrument's, so a new link finds what an earlier one left."""

    def __init__(self, instrument: ScpiInstrument) -> None:
        self._instrument = instrument
        self._links: dict[Connection, _Link] = {}

    def connected(self, connection: Connection) -> None:
        left = [self._links.pop(other).session for other in list(self._links) if not other.is_open]
        unfinished = next((session for session in left if session.busy or session.output), None)
        self._links[connection] = _Link(self._instrument, connection, unfinished)

    def received(self, connection: Connection) -> None:
        link, inbox = self._links[connection], connection.inbox
        while connection.is_open and len(inbox) >= 4:
            (mark,) = struct.unpack_from(">I", inbox)
            size = mark & ~_LAST_FRAGMENT
            if len(link.record) + size > 2 * _LARGEST_MESSAGE_BYTES:
                connection.close()
            if len(inbox) < 4 + size:
                return
            link.record += inbox[4 : 4 + size]
            del inbox[: 4 + size]
            if mark & _LAST_FRAGMENT:
                record, link.record = link.record, b""
                try:
                    link.answer(record)
                except struct.error:
                    connection.close()


class _Link:
    def __init__(self, instrument: ScpiInstrument, connection: Connection, session: Session | None) -> None:
        self.record = b""
        self.session = session or Session(instrument, self._finish_read)
        self.session.on_reply = self._finish_read
        self._instrument = instrument
        self._connection = connection
        self._is_created = False
        self._read: _Read | None = None

    def answer(self, record: bytes) -> None:
        call_id, _, _, program, _, procedure = struct.unpack_from(">6I", record)
        start = 24
        for _ in ("credentials", "verifier"):
            start += 8 + len(_padded(_opaque(record, start + 4)))
        arguments = record[start:]
        if program != _CORE_PROGRAM:
            self._reply(call_id, refusal=_NO_PROGRAM)
        elif procedure == _PING:
            self._reply(call_id)
        elif procedure == _CREATE_LINK:
            self._is_created = _opaque(arguments, 12).lower() == b"inst0"
            self._reply(call_id, 0 if self._is_created else _NO_DEVICE, _LINK_ID, 0, _LARGEST_MESSAGE_BYTES)
        elif procedure not in (_WRITE, _READ, _READ_STATUS, _CLEAR, _REMOTE, _LOCAL, _DESTROY_LINK):
            self._reply(call_id, refusal=_NO_PROCEDURE)
        elif not self._is_created or struct.unpack_from(">I", arguments)[0] != _LINK_ID:
            self._reply(call_id, _NO_LINK, *[0] * {_WRITE: 1, _READ: 2, _READ_STATUS: 1}.get(procedure, 0))
        else:
            self._use_link(call_id, procedure, arguments)

    def _use_link(self, call_id: int, procedure: int, arguments: bytes) -> None:
        self._read = None
        if procedure == _WRITE:
            flags, data = struct.unpack_from(">I", arguments, 12)[0], _opaque(arguments, 16)
            if self.session.output:
                self.session.output.clear()
                self._instrument.queue_error(ScpiError(-410, "Query INTERRUPTED"))
            self.session.take(data, bool(flags & _END_FLAG))
            self._reply(call_id, 0, len(data))
        elif procedure == _READ:
            _, most_bytes, timeout_ms, _, flags, terminator = struct.unpack_from(">6I", arguments)
            self._read = read = _Read(call_id, most_bytes, terminator & 0xFF if flags & _TERMINATOR_FLAG else None)
            if self.session.output:
                self._finish_read()
            elif timeout_ms:
                self._instrument.world.after(timeout_ms / 1000, lambda: self._give_up(read))
            else:
                self._read = None
                self._reply(call_id, _TIMED_OUT, 0, 0)
        elif procedure == _READ_STATUS:
            self._reply(call_id, 0, self.session.status_byte)
        else:
            if procedure == _CLEAR:
                self.session = self.session.cleared()
            self._is_created = procedure != _DESTROY_LINK
            self._reply(call_id, 0)

    def _finish_read(self) -> None:
        read, self._read, output = self._read, None, self.session.output
        if read is None or not self._connection.is_open:
            return
        data = bytes(output[: read.most_bytes])
        reason = 0
        if read.terminator is not None and read.terminator in data:
            data, reason = data[: data.index(read.terminator) + 1], _BY_TERMINATOR
        del output[: len(data)]
        reason |= (_BY_COUNT if len(data) == read.most_bytes else 0) | (0 if output else _BY_END)
        self._reply(read.call_id, 0, reason, len(data), data=data)

    def _give_up(self, read: _Read) -> None:
        if self._read is read:
            self._read = None
            if not self.session.busy:
                self._instrument.queue_error(ScpiError(-420, "Query UNTERMINATED"))
            self._reply(read.call_id, _TIMED_OUT, 0, 0)

    def _reply(self, call_id: int, *words: int, data: bytes = b"", refusal: int = 0) -> None:
        record = struct.pack(f">{6 + len(words)}I", call_id, 1, 0, 0, 0, refusal, *words) + _padded(data)
        self._connection.send(struct.pack(">I", _LAST_FRAGMENT | len(record)) + record)


def _opaque(record: bytes, start: int) -> bytes:
    (size,) = struct.unpack_from(">I", record, start)
    return record[start + 4 : start + 4 + size]


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
