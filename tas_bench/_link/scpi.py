"""The base of drivers for SCPI instruments."""

import base64
import re
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from pydantic import Field

from tas_bench._base.errors import InstrumentError, LinkError, QueryRefusedError
from tas_bench._link.causes import UNREACHABLE, NoReplyError
from tas_bench._link.driver import Driver, DriverContext, DriverSettings
from tas_bench._link.transport import VisaTransport
from tas_bench._model.roles import Floats, Identity

MASK = "***"
REFUSED, LINK_FAULT = "<refused> ", "<link fault> "
"""In the traffic log, in place of a reply. The cause follows."""
_OPENING = "opening"
_LOOK_IT_UP = "The link works. Find the error in the instrument's manual, and check its firmware and options."
_REFUSAL = re.compile(r"\s*-(?!231)[12]\d\d\b")  # Errors of command and execution. -231 only doubts a reading.
_SECOND_LINK_S = 2.0
_ERROR_CODE = re.compile(r"\s*([-+]?\d+)")
_LONGEST_ERROR_QUEUE = 50
_LARGEST_BLOCK_BYTES = 1 << 26
_SMALLEST_CODE_MEAN = 1e30


class _Exchange:
    """A context that hands over whatever cuts a message short. A generator's would cost a tenth of a message."""

    __slots__ = ("_command", "_on_error")

    def __init__(self, command: str, on_error: Callable[[str, BaseException], None]) -> None:
        self._command, self._on_error = command, on_error

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            self._on_error(self._command, error)


class ScpiDriver(Driver):
    """A SCPI driver. It logs all traffic, checks for errors after each setting, and closes the link at any fault.

    Closing is what keeps a late reply from answering the next query.
    """

    model_pattern: ClassVar[str] = ""
    """A regular expression for the model in `*IDN?`. Any other instrument is refused."""
    error_query: str | None = "SYST:ERR?"

    class Settings(Driver.Settings):
        address: str = Field(min_length=1)
        """A VISA resource, such as TCPIP::host::5025::SOCKET."""
        timeout_s: float = Field(default=5.0, gt=0, le=600)
        """How long to wait for a reply."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self.errors_on_opening: list[str] = []
        address = self.settings.address
        make = context.make_transport
        self._transport = make(address) if make else VisaTransport(address, context.visa_library, context.clock)
        secrets = (value for name, value in settings if name.endswith("_key") and isinstance(value, str) and value)
        self._secrets = [re.compile(re.escape(secret), re.IGNORECASE) for secret in secrets]

    def open(self) -> Identity:
        with self._exchange(_OPENING):
            self._transport.open()
        reply = self.query("*IDN?")
        manufacturer, model, serial_number, firmware = [*map(str.strip, reply.split(",", 3)), "", "", ""][:4]
        if not re.search(self.model_pattern, model, re.IGNORECASE):
            if not re.match(r"[^\W\d].*,", reply):  # Perhaps the late reply to an earlier link.
                raise self._garbled("*IDN?", reply)
            self.close()
            raise InstrumentError(
                f"{self.context.name}: {self.settings.address} answers {reply!r}, "
                f"which is not an instrument for the driver {self.context.driver}",
                advice="The link works. Correct the address or the driver in the bench file.",
            )
        self.errors_on_opening = self.errors()
        return Identity(
            manufacturer=manufacturer,
            model=model,
            serial_number=serial_number,
            firmware=firmware,
            simulated=serial_number.startswith("SIMULATED"),
        )

    def close(self) -> None:
        self._transport.close()

    def send(self, command: str) -> None:
        """Send without looking at the error queue."""
        with self._exchange(command):
            self._send(command)

    def write(self, *commands: str) -> None:
        """Send each setting, and raise `InstrumentError` if the instrument refuses it."""
        for command in commands:
            self.send(command)
            if errors := self.errors():
                text = f"{self.context.name} refused {command!r}: {'; '.join(errors)}"
                raise InstrumentError(self._masked(text), advice=_LOOK_IT_UP)

    def query(self, command: str, timeout_s: float | None = None) -> str:
        with self._exchange(command):
            self._send(command)
            reply = self._transport.read_line(timeout_s or self.settings.timeout_s)
            self.context.log("received", self._masked(reply))
            return reply.strip()

    def query_number(self, command: str, timeout_s: float | None = None) -> float:
        """The first number of the reply."""
        reply = self.query(command, timeout_s)
        try:
            return float(reply.split(",")[0])
        except ValueError:
            raise self._garbled(command, reply) from None

    def query_numbers(self, command: str, timeout_s: float | None = None) -> Floats:
        """The numbers of a comma list."""
        reply = self.query(command, timeout_s)
        try:
            return np.array(reply.split(",") if reply else [], dtype=np.float64)
        except ValueError:
            raise self._garbled(command, reply) from None

    def query_block(self, command: str, dtype: str, timeout_s: float | None = None) -> Floats:
        """A definite-length block. `dtype` is NumPy's, such as '<f4' for little-endian 32-bit floats."""
        timeout_s = timeout_s or self.settings.timeout_s
        read = self._transport.read_exactly
        with self._exchange(command):
            self._send(command)
            head = read(2, timeout_s)
            length = read(int(head[1:]), timeout_s) if head[:1] == b"#" and head[1:].isdigit() else b""
            if not length.isdigit() or int(length) % np.dtype(dtype).itemsize or int(length) > _LARGEST_BLOCK_BYTES:
                raise LinkError(f"expected a block of {dtype}, and got {head + length!r}")
            data = read(int(length), timeout_s)
            if isinstance(self._transport, VisaTransport):
                self._transport.end_block(timeout_s)
            elif read(1, timeout_s) != b"\n":
                raise LinkError("the block has no terminator")
            values = np.frombuffer(data, dtype).astype(np.float64)
            mean = values.sum() / max(len(values), 1)
            # A replay can stand the mean in for readings, but not for codes.
            kept = None if abs(mean) < _SMALLEST_CODE_MEAN else base64.b64encode(data).decode()
            self.context.log("received", f"<block of {len(values)} values, {dtype}, mean {mean:.7g}>", kept)
            return values

    def errors(self) -> list[str]:
        """Empty the error queue, and return what was in it."""
        found: list[str] = []
        while self.error_query and len(found) < _LONGEST_ERROR_QUEUE:
            reply = self.query(self.error_query)
            if not (code := _ERROR_CODE.match(reply)):
                raise self._garbled(self.error_query, reply)
            if int(code[1]) == 0:
                break
            found.append(reply)
        return found

    def _send(self, command: str) -> None:
        self.context.log("sent", self._masked(command))
        self._transport.write(command, self.settings.timeout_s)

    def _exchange(self, command: str) -> _Exchange:
        return _Exchange(command, self._cut_short)

    def _cut_short(self, command: str, error: BaseException) -> None:
        if not isinstance(error, LinkError):
            self.close()
            return
        try:
            fault = self._explain_silence(command, error) if isinstance(error, NoReplyError) else error
        finally:
            self.close()
        is_refusal = isinstance(fault, QueryRefusedError)
        if command != _OPENING:
            self.context.log("received", self._masked(f"{REFUSED if is_refusal else LINK_FAULT}{fault}"))
        if is_refusal:
            text = self._masked(f"{self.context.name} refused {command!r}: {fault}")
            raise QueryRefusedError(text, advice=_LOOK_IT_UP) from error
        place = f"{self.context.name} ({self.settings.address}), at {command}"
        raise LinkError(self._masked(f"{place}: {fault}"), advice=fault.advice) from error

    def _explain_silence(self, command: str, silence: LinkError) -> LinkError:
        """Why no reply came. An instrument refuses a query by not answering, which its error queue then shows."""
        if command == "*IDN?" or not self.error_query:
            return silence
        wait_s, errors = min(self.settings.timeout_s, _SECOND_LINK_S), list[str]()
        try:
            self._transport.open()
            while len(errors) < _LONGEST_ERROR_QUEUE:
                self._transport.write(self.error_query, wait_s)
                code = _ERROR_CODE.match(reply := self._transport.read_line(wait_s))
                if not code or int(code[1]) == 0:
                    break
                errors.append(reply.strip())
        except LinkError:
            advice = f"{UNREACHABLE} If it was only busy, raise timeout_s."
            return LinkError(f"{silence}, nor on a new link", advice=advice)
        if refusals := "; ".join(filter(_REFUSAL.match, errors)):
            return QueryRefusedError(refusals)
        return LinkError(f"{silence}, though it answers on a new link", advice="If it is only slow, raise timeout_s.")

    def _garbled(self, command: str, reply: str) -> LinkError:
        self.close()
        return LinkError(self._masked(f"{self.context.name} answered {command} with {reply[:80]!r}"))

    def _masked(self, text: str) -> str:
        for secret in self._secrets:
            text = secret.sub(MASK, text)
        return text
