"""The exchanges that the drivers of all radio testers share."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tas_bench.driver import (
    Clock,
    DriverContext,
    DriverSettings,
    Identity,
    InstrumentError,
    LinkError,
    PowerCap,
    ScpiDriver,
)

Command = Annotated[str, Field(pattern=r"^[^\r\n?]+$")]
"""One line that expects no reply. A reply that nobody reads would answer the next query."""


def _checked_key(text: str) -> str:
    # Not a pattern of the field, whose error would show the key.
    if not re.fullmatch(r"[0-9A-Fa-f]{32}", text):
        raise ValueError("must be 32 hex digits")
    return text


SimKey = Annotated[str, AfterValidator(_checked_key)]

POLL_S = 0.1
CELL_TIMEOUT_S = 60.0
NOT_FITTED = re.compile(r": -(113|203),")
"""In a refusal: an undefined header or a missing option."""
_LONGEST_POLL_S = 2.0
_EVENT_ERRORS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}


def quoted_names(reply: str) -> list[str]:
    return [
        double or single for double, single in re.findall(r"""\"([^"]+)"|'([^']+)'""", re.sub("\"\"|''", "", reply))
    ]


class Repeater:
    """A timer that is due when a state is first seen, and again each `interval_s` while the state stays."""

    def __init__(self, clock: Clock, interval_s: float) -> None:
        self._clock, self._interval_s = clock, interval_s
        self._due_s: dict[str, float] = {}

    def is_due(self, state: str) -> bool:
        if (now_s := self._clock.now_s()) < self._due_s.get(state, -math.inf):
            return False
        self._due_s = {state: now_s + self._interval_s}
        return True


class RadioTester(ScpiDriver):
    """An instrument that makes a radio link with the device. Its `error_query` may also be `*ESR?`."""

    class Settings(ScpiDriver.Settings):
        timeout_s: float = Field(default=30, gt=0, le=600)
        """How long to wait for a reply."""
        wake_after_s: float = Field(default=20, gt=0, le=3600)
        """How long a new cell waits for the device before the `wake` steps are run. Each further wait is twice as long.
        """
        attach_timeout_s: float = Field(default=300, gt=0, le=3600)
        """How long the device may take to find the cell and take the call."""
        handover_timeout_s: float = Field(default=60, gt=0, le=3600)
        """How long a hand-over may take."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self.options: tuple[str, ...] = ()
        self.prompts_done: dict[str, str] = {}
        """What the operator last set on each cell, and need not be asked for again."""
        self._last_answer = ""

    def open(self) -> Identity:
        # The instrument may have restarted, and lost what the operator set.
        self.prompts_done = {}
        return super().open()

    def errors(self) -> list[str]:
        if (self.error_query or "").upper() != "*ESR?":
            return super().errors()
        status = int(self.query_number("*ESR?"))
        return [text for bit, text in _EVENT_ERRORS.items() if status & bit]

    def write_setting(self, command: str) -> None:
        """Send one command that a driver may repeat, if its instrument's errors are not all its own."""
        self.write(command)

    def query(self, command: str, timeout_s: float | None = None) -> str:
        reply = super().query(command, timeout_s)
        if command != self.error_query:
            self._last_answer = f"{command} with {reply[:80]}"
        return reply

    def complete(self, *commands: str, timeout_s: float = 0.0) -> None:
        """Send slow settings. Wait until each has taken effect, and only then look for its errors."""
        for command in commands:
            self.send(command)
            self.query("*OPC?", max(timeout_s, self.settings.timeout_s))
            if errors := self.errors():
                raise InstrumentError(self._masked(f"{self.context.name} refused {command!r}: {'; '.join(errors)}"))

    def wait(self, condition: Callable[[], bool], timeout_s: float, what: str, unhurried: bool = False) -> None:
        """Poll until `condition` holds. An `unhurried` wait, for a moment that no test times, polls less and less."""
        began_s = self.clock.now_s()
        while not condition():
            if (waited_s := self.clock.now_s() - began_s) >= timeout_s:
                raise InstrumentError(
                    self._masked(
                        f"{self.context.name}: gave up after {timeout_s:g} s of waiting for {what}. "
                        f"It last answered {self._last_answer}"
                    )
                )
            self.clock.sleep(min(POLL_S + waited_s / 2, _LONGEST_POLL_S) if unhurried else POLL_S)

    def keep_call(self, is_connected: Callable[[], bool], duration_s: float) -> str:
        """A trial for `check`: the call must stay up for this long."""
        began_s = self.clock.now_s()
        while (held_s := self.clock.now_s() - began_s) < duration_s:
            self.clock.sleep(2.0)
            if not is_connected():
                raise InstrumentError(f"{self.context.name}: the call ended by itself after {held_s:.0f} s")
        return f"the call stayed up for {duration_s:g} s"

    def waker(self, may_wake: bool = True) -> Callable[[], None]:
        """A function to call at each poll that finds no phone. It wakes the device, after longer and longer waits."""
        pause_s = self.settings.wake_after_s
        due_s = self.clock.now_s() + pause_s if may_wake else math.inf

        def wake_if_due() -> None:
            nonlocal pause_s, due_s
            if self.clock.now_s() >= due_s:
                pause_s *= 2
                due_s = self.clock.now_s() + pause_s if self.context.wake_device() else math.inf

        return wake_if_due

    def fields(self, query: str) -> list[str]:
        return [field.strip() for field in self.query(query).split(",")]

    def confirm(self, query: str, *expected: object) -> None:
        """Read settings back, since a call box may adjust one in silence."""
        wanted = [str(value) for value in expected]
        if (found := self.fields(query)[: len(wanted)]) != wanted:
            raise InstrumentError(
                f"{self.context.name} was set to {','.join(wanted)}, but answers {query} with {','.join(found)}"
            )

    def confirm_p_max(self, query: str, wanted_dbm: int) -> None:
        """Read a P-max back, since a lower one would cap the phone in place of its TAS. OFF signals none."""
        reply = self.query(query)
        with contextlib.suppress(ValueError):
            if reply == "OFF" or float(reply) >= wanted_dbm:
                return
        raise InstrumentError(
            f"{self.context.name} was set to signal a P-max of {wanted_dbm} dBm, but answers {query} with {reply}, "
            "which could hide what the phone's TAS does"
        )

    def read_cap(self, name: str, scope: Literal["primary", "secondary", "total"], query: str) -> PowerCap:
        reply = self.query(query)
        with contextlib.suppress(ValueError):
            return PowerCap(name, scope, None if reply == "OFF" else float(reply))
        return PowerCap(name, scope, None, known=False)

    def read_options(self, query: str = "*OPT?") -> tuple[str, ...]:
        self.options = tuple(option for field in self.fields(query) if (option := field.strip("\"'")) not in ("", "0"))
        return self.options

    def write_each(self, commands: Sequence[str], together: bool = False) -> dict[str, InstrumentError]:
        """Send every command, whichever are refused, and return the refusals.

        Commands that are safe to repeat may go `together`. They are then sent one by one only after an error.
        """
        for command in commands if together else ():
            self.send(command)
        if not self.errors() and together:
            return {}
        refusals = {}
        for command in commands:
            try:
                self.write(command)
            except LinkError:
                raise
            except InstrumentError as refusal:
                refusals[command] = refusal
        return refusals

    def write_if_fitted(self, *commands: str) -> None:
        """Switch features off. An instrument that lacks one may refuse its command."""
        for refusal in self.write_each(commands, together=True).values():
            if not NOT_FITTED.search(str(refusal)):
                raise refusal

    @contextlib.contextmanager
    def explained(self, advice: str) -> Iterator[None]:
        """Add `advice` to a refusal or a time-out, but not to a fault of the link."""
        try:
            yield
        except InstrumentError as error:
            if isinstance(error, LinkError) or not advice:
                raise
            raise InstrumentError(f"{error}. {advice}") from error
