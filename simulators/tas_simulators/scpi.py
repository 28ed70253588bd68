"""The server side of SCPI: headers in short and long form, the error queue and the status registers."""

import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any, Protocol, TypeVar

from tas_simulators.hub import Connection
from tas_simulators.world import World

_Method = TypeVar("_Method", bound=Callable[..., Any])
_PATTERN_PARTS = re.compile(r"(\*?[A-Z][A-Z0-9]*)([a-z]*)(\d*)|(<n>)|(.)")
_SIGNS = {"[": "(?:", "]": ")?", "?": r"\?", ":": ":"}
_ERROR_QUEUE_LENGTH = 32
_LONGEST_LINE_BYTES = 1 << 16


class Client(Protocol):
    """A raw connection, or a session of a protocol that carries whole messages."""

    inbox: bytearray
    is_open: bool
    busy: bool

    def send(self, data: bytes) -> None: ...


class ScpiError(Exception):
    """The refusal of a command, which a handler raises. A refused query gets no reply."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code},"{text}"')
        self.code = code


@dataclass(frozen=True)
class Later:
    """A reply that holds up its connection. `reply` is called after the delay, and may return another."""

    delay_s: float
    reply: Callable[[], "Reply"]


Reply = str | bytes | Later | None
Handler = Callable[..., Reply]


def command(*headers: str) -> Callable[[_Method], _Method]:
    """Mark a method as the handler of headers written as in a manual: `[SENSe<n>:]FREQuency`, or `...?` for a query.

    Capitals are the short form, brackets are optional, and `<n>` is an optional suffix of 1.
    The method takes the parameters as strings, and returns the reply.
    """

    def mark(method: _Method) -> _Method:
        method.scpi_headers = headers  # type: ignore[attr-defined]
        return method

    return mark


@cache
def header_pattern(header: str) -> re.Pattern[str]:
    def translate(part: re.Match[str]) -> str:
        short, rest, digits, suffix, sign = part.groups()
        if short:
            return re.escape(short) + (f"(?:{rest})?" if rest else "") + digits
        return "1?" if suffix else _SIGNS.get(sign, re.escape(sign))

    return re.compile(_PATTERN_PARTS.sub(translate, header), re.IGNORECASE)


@cache
def _required_words(header: str) -> list[str]:
    while (shorter := re.sub(r"\[[^][]*\]", " ", header)) != header:
        header = shorter
    return re.findall(r"[A-Z]+", header)


@lru_cache(maxsize=4096)
def _first_match(headers: tuple[str, ...], spelt: str) -> int | None:
    """The index of the header that `spelt` names. Most are ruled out first, since compiling them all is slow."""
    capitals = spelt.upper()
    for index, header in enumerate(headers):
        if all(word in capitals for word in _required_words(header)) and header_pattern(header).fullmatch(spelt):
            return index
    return None


def number(text: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ScpiError(-104, "Data type error") from None
    if not lowest <= value <= highest or not math.isfinite(value):
        raise ScpiError(-222, "Data out of range")
    return value


def choice(text: str, *options: str) -> str:
    """The short form of the option, written like `CLOop`, that `text` spells in either form."""
    for option in options:
        short = "".join(letter for letter in option if not letter.islower())
        if text.upper() in (short, option.upper()):
            return short
    raise ScpiError(-224, "Illegal parameter value")


def switch(text: str) -> bool:
    return choice(text, "ON", "OFF", "1", "0") in ("ON", "1")


def unquoted(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise ScpiError(-151, "Invalid string data")
    return text[1:-1]


def block(data: bytes) -> bytes:
    """A definite-length block."""
    length = str(len(data))
    return f"#{len(length)}{length}".encode() + data


def _split(text: str, separator: str) -> list[str]:
    if separator not in text:
        return [text.strip()]
    parts = re.findall(rf"""(?:'[^']*'|"[^"]*"|\([^)]*\)|[^{separator}])+""", text)
    return [part.strip() for part in parts]


@lru_cache(maxsize=1024)
def _units(line: str) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Each command's whole header and its parameters."""
    units, path = [], ""
    for unit in filter(None, _split(line, ";")):
        header, *rest = unit.split(maxsplit=1)
        if header[0] != "*":
            header = header[1:] if header[0] == ":" else path + header
            path = header[: header.rfind(":") + 1]
        units.append((header, tuple(_split(rest[0], ",")) if rest else ()))
    return tuple(units)


class ScpiInstrument:
    """A simulated SCPI instrument. Subclass it, mark handlers with `@command`, and put the defaults in `reset`."""

    identity = "tas-bench,instrument,SIMULATED,0"
    """The answer to `*IDN?`. A serial number that starts with SIMULATED marks a run's results."""
    options = "0"
    no_error = '0,"No error"'
    ends_blocks_with_line_feed = True

    def __init__(self, world: World, name: str) -> None:
        self.world = world
        self.name = name
        self.error_queue: deque[str] = deque()
        self._event_status = self._event_mask = 0
        self._headers: list[str] = []
        self._handlers: list[Handler] = []
        self._known: dict[str, Handler] = {}
        for owner in type(self).__mro__:
            for method_name, method in vars(owner).items():
                for header in getattr(method, "scpi_headers", ()):
                    self.add_command(header, getattr(self, method_name))

    def add_command(self, header: str, handler: Handler) -> None:
        """Add a handler for a header made from a table. The first one added that matches wins."""
        self._headers.append(header)
        self._handlers.append(handler)

    @command("*RST")
    def reset(self) -> None:
        """Return to the default settings."""

    def power_cycle(self) -> None:
        self.reset()
        self._clear_status()

    def queue_error(self, error: ScpiError) -> None:
        self._event_status |= 32 if -200 < error.code <= -100 else 16
        if len(self.error_queue) < _ERROR_QUEUE_LENGTH:
            self.error_queue.append(str(error))
        else:
            self.error_queue[-1] = '-350,"Queue overflow"'

    @property
    def status_byte(self) -> int:
        return (4 if self.error_queue else 0) | (32 if self._event_status & self._event_mask else 0)

    def obey(self, *lines: str) -> None:
        """Take settings as from another client. What it refuses goes to the error queue."""
        for call in (call for line in lines for call in self._calls(line)):
            try:
                call()
            except ScpiError as error:
                self.queue_error(error)

    def connected(self, connection: Connection) -> None:
        pass

    def received(self, connection: Client) -> None:
        while connection.is_open and not connection.busy and (end := connection.inbox.find(b"\n")) >= 0:
            line = connection.inbox[:end].decode("utf-8", "replace")
            del connection.inbox[: end + 1]
            self._execute(connection, deque(self._calls(line)), [])
        if len(connection.inbox) > _LONGEST_LINE_BYTES:
            connection.inbox.clear()
            self.queue_error(ScpiError(-363, "Input buffer overrun"))

    def _calls(self, line: str) -> list[Callable[[], Reply]]:
        return [partial(self._call, header, parameters) for header, parameters in _units(line)]

    def _call(self, header: str, parameters: tuple[str, ...]) -> Reply:
        if header not in self._known:
            if (index := _first_match(tuple(self._headers), header)) is None:
                raise ScpiError(-113, "Undefined header")
            self._known[header] = self._handlers[index]
        try:
            return self._known[header](*parameters)
        except TypeError as error:
            if "missing" in str(error) and "argument" in str(error):
                raise ScpiError(-109, "Missing parameter") from None
            if "positional argument" in str(error):
                raise ScpiError(-108, "Parameter not allowed") from None
            raise

    def _execute(self, connection: Client, calls: deque[Callable[[], Reply]], replies: list[bytes]) -> None:
        while calls:
            try:
                reply = calls.popleft()()
            except ScpiError as error:
                self.queue_error(error)
                continue
            if isinstance(reply, Later):
                calls.appendleft(reply.reply)
                connection.busy = True
                self.world.after(reply.delay_s, lambda: self._carry_on(connection, calls, replies))
                return
            if reply is not None:
                replies.append(reply.encode() if isinstance(reply, str) else reply)
        if replies:
            is_bare = replies[-1].startswith(b"#") and not self.ends_blocks_with_line_feed
            connection.send(b";".join(replies) + (b"" if is_bare else b"\n"))

    def _carry_on(self, connection: Client, calls: deque[Callable[[], Reply]], replies: list[bytes]) -> None:
        connection.busy = False
        self._execute(connection, calls, replies)
        self.received(connection)

    @command("*IDN?")
    def _identify(self) -> str:
        return self.identity

    @command("*OPT?")
    def _list_options(self) -> str:
        return self.options

    @command("*CLS")
    def _clear_status(self) -> None:
        self.error_queue.clear()
        self._event_status = 0

    @command("*ESE")
    def _set_event_mask(self, mask: str) -> None:
        self._event_mask = int(number(mask, 0, 255))

    @command("*ESR?")
    def _read_event_status(self) -> str:
        status, self._event_status = self._event_status, 0
        return str(status)

    @command("*STB?")
    def _read_status_byte(self) -> str:
        return str(self.status_byte)

    @command("*OPC")
    def _mark_complete(self) -> None:
        self._event_status |= 1

    @command("*OPC?")
    def _is_complete(self) -> str:
        return "1"

    @command("*WAI", "*SRE")
    def _accept(self, *parameters: str) -> None:
        pass

    @command("SYSTem:ERRor[:NEXT]?")
    def _next_error(self) -> str:
        return self.error_queue.popleft() if self.error_queue else self.no_error
