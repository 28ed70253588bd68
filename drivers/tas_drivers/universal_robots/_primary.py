"""The primary port, which takes URScript and tells why a program did not run."""

import struct

from tas_bench.driver import ByteStream, DriverContext, LinkError

_GREETING_BYTES = 79  # A script can be dropped if the link closes before this much was read.
_LARGEST_PACKET_BYTES = 1 << 20
_MESSAGE, _ERROR, _EXCEPTION = 20, 6, 10
_WARNING_LEVEL = 2
_READ_ONLY = 210


class Primary:
    """The arm's primary port. It is open for one program only, since the arm streams on it unasked."""

    def __init__(self, address: str, context: DriverContext, timeout_s: float) -> None:
        self._stream = ByteStream(address, context.clock)
        self._context = context
        self._timeout_s = timeout_s
        self._unread = bytearray()
        self.complaints: list[str] = []
        """What the controller has said against the program."""

    def run(self, script: str) -> None:
        self._stream.open()
        self._unread = bytearray(self._stream.read_exactly(_GREETING_BYTES, self._timeout_s))
        self.listen()
        self.complaints = []
        self._context.log("sent", script)
        self._stream.write(script.encode("ascii") + b"\n")

    def listen(self) -> None:
        self._unread += self._stream.read_available()
        while len(self._unread) >= 5:
            size, kind = struct.unpack_from(">ib", self._unread)
            if not 5 <= size <= _LARGEST_PACKET_BYTES:
                self.close()
                raise LinkError(f"{self._context.name} sent a packet of {size} bytes on its primary port")
            if len(self._unread) < size:
                return
            if kind == _MESSAGE and size >= 15:
                self._hear(self._unread[14], bytes(self._unread[15:size]))
            del self._unread[:size]

    def close(self) -> None:
        self._stream.close()

    def _hear(self, subtype: int, body: bytes) -> None:
        if subtype == _EXCEPTION:
            text = f"script error: {body[8:].decode('utf-8', 'replace')}"
        elif subtype == _ERROR and len(body) >= 12:
            code, argument, level = struct.unpack_from(">iii", body)
            if level < _WARNING_LEVEL and code != _READ_ONLY:
                return
            text = f"C{code}A{argument}" + (", not in remote control" if code == _READ_ONLY else "")
        else:
            return
        self._context.log("received", f"<{text}>")
        self.complaints.append(text)
