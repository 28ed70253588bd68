"""The base of every base-station driver."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from tas_bench.driver import Call, Configuration, InstrumentError, LinkError, ScpiDriver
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


def quoted_names(reply: str) -> list[str]:
    return [
        double or single for double, single in re.findall(r"""\"([^"]+)"|'([^']+)'""", re.sub("\"\"|''", "", reply))
    ]


class CallBox(ScpiDriver):
    """Remembers its call when the link is reopened, since the instrument keeps it too."""

    role: ClassVar[Literal["base-station"]] = "base-station"

    class Settings(ScpiDriver.Settings):
        attach_timeout_s: float = Field(default=300, gt=0, le=3600)
        """How long the phone may take to find the cell and take the call."""
        handover_timeout_s: float = Field(default=60, gt=0, le=3600)
        """How long a hand-over may take."""
        power_step_db: float = Field(default=0.1, ge=0.01, le=5)
        """The resolution of closed-loop power requests."""
        signalled_p_max_dbm: int = Field(default=33, ge=-30, le=33)
        """The P-max that the cell signals. A row whose burst power could reach above it is refused."""

    settings: Settings
    _call: Call | None = None

    def wait(self, condition: Callable[[], bool], timeout_s: float, what: str) -> None:
        try:
            self.clock.wait_until(condition, timeout_s, what, POLL_S)
        except InstrumentError as error:
            if str(error).startswith(self.context.name):
                raise
            raise type(error)(f"{self.context.name}: {error}") from None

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

    @contextlib.contextmanager
    def _explained(self, advice: str) -> Iterator[None]:
        """Add `advice` to a refusal or a time-out, but not to a fault of the link."""
        try:
            yield
        except InstrumentError as error:
            if isinstance(error, LinkError) or not advice:
                raise
            raise InstrumentError(f"{error}. {advice}") from error
