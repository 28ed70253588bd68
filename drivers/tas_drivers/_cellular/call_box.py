"""The base of every base-station driver."""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from tas_bench.driver import Call, Clock, Configuration, InstrumentError, LinkError, PowerCap, ScpiDriver
from tas_drivers._cellular.power import highest_burst_dbm
from tas_drivers._cellular.refusal import Unsupported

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
PAGE_AGAIN_S = 5.0
NOT_FITTED = re.compile(r": -(113|203),")
"""In a refusal: an undefined header or a missing option."""
_LONGEST_PASSING_S = 10.0


def quoted_names(reply: str) -> list[str]:
    return [
        double or single for double, single in re.findall(r"""\"([^"]+)"|'([^']+)'""", re.sub("\"\"|''", "", reply))
    ]


class Repeater:
    """Lets an action go out when its state is first seen, and again each `interval_s` while nothing comes of it."""

    def __init__(self, clock: Clock, interval_s: float) -> None:
        self._clock, self._interval_s = clock, interval_s
        self._due_s: dict[str, float] = {}

    def is_due(self, state: str) -> bool:
        if (now_s := self._clock.now_s()) < self._due_s.get(state, -math.inf):
            return False
        self._due_s = {state: now_s + self._interval_s}
        return True


class CallBox(ScpiDriver):
    """Remembers its call when the link is reopened, since the instrument keeps it too."""

    role: ClassVar[Literal["base-station"]] = "base-station"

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
        power_step_db: float = Field(default=0.1, ge=0.01, le=5)
        """The resolution of closed-loop power requests."""
        signalled_p_max_dbm: int = Field(default=33, ge=-30, le=33)
        """The P-max that the cell signals. A configuration whose bursts could exceed it is refused, because this cap
        would hide what TAS does.
        """

    settings: Settings
    _call: Call | None = None
    _last_answer = ""

    def query(self, command: str, timeout_s: float | None = None) -> str:
        reply = super().query(command, timeout_s)
        if command != self.error_query:
            self._last_answer = f"{command} with {reply[:80]}"
        return reply

    def complete(self, *commands: str, timeout_s: float = 0.0) -> None:
        """For slow settings: wait until each has taken effect, and only then look for its errors."""
        for command in commands:
            self.send(command)
            self.query("*OPC?", max(timeout_s, self.settings.timeout_s))
            if errors := self.errors():
                raise InstrumentError(self._masked(f"{self.context.name} refused {command!r}: {'; '.join(errors)}"))

    def wait(self, condition: Callable[[], bool], timeout_s: float, what: str) -> None:
        deadline_s = self.clock.now_s() + timeout_s
        while not condition():
            if self.clock.now_s() >= deadline_s:
                raise InstrumentError(
                    self._masked(
                        f"{self.context.name}: gave up after {timeout_s:g} s of waiting for {what}. "
                        f"It last answered {self._last_answer}"
                    )
                )
            self.clock.sleep(POLL_S)

    def settled(self, read_state: Callable[[], str], passing: Collection[str]) -> str:
        """The state of a call, asked again for a few seconds while it is one that the phone's own signalling causes."""
        deadline_s = self.clock.now_s() + _LONGEST_PASSING_S
        while (state := read_state()) in passing and self.clock.now_s() < deadline_s:
            self.clock.sleep(POLL_S)
        return state

    def keep_call(self, is_connected: Callable[[], bool], duration_s: float) -> str:
        """A trial for `check`: the call must stay up for this long."""
        began_s = self.clock.now_s()
        while (held_s := self.clock.now_s() - began_s) < duration_s:
            self.clock.sleep(2.0)
            if not is_connected():
                raise InstrumentError(f"{self.context.name}: the call ended by itself after {held_s:.0f} s")
        return f"the call stayed up for {duration_s:g} s"

    def waker(self, may_wake: bool = True) -> Callable[[], None]:
        """Call the result at each poll that finds no phone on the cell. Each wait is twice the one before."""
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

    def confirm_p_max(self, query: str) -> None:
        """A lower P-max would cap the phone in place of its TAS. OFF signals none."""
        reply, wanted_dbm = self.query(query), self.settings.signalled_p_max_dbm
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

    def require_headroom(self, row: Configuration) -> None:
        if self.settings.signalled_p_max_dbm < highest_burst_dbm(row) - 1e-9:
            raise Unsupported(
                f"the signalled P-max of {self.settings.signalled_p_max_dbm} dBm would cap a phone that may send "
                f"bursts of {highest_burst_dbm(row):.1f} dBm, and so hide what its TAS does"
            )

    def _live_call(self) -> Call:
        if self._call is None:
            raise InstrumentError(f"{self.context.name} has no call: connect first")
        return self._call

    def _listed_options(self, query: str = "*OPT?") -> tuple[str, ...]:
        return tuple(option for field in self.fields(query) if (option := field.strip("\"'")) not in ("", "0"))

    def write_each(self, commands: Sequence[str]) -> dict[str, InstrumentError]:
        """Send every command, whichever are refused, and return the refusals."""
        self.errors()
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
        """For switching features off. An instrument that lacks one may refuse its command."""
        for refusal in self.write_each(commands).values():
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
