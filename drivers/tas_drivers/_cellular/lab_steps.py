"""Steps that a lab writes in its bench file, and the base of the drivers that carry them out."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tas_bench.driver import DriverSettings, Prompt
from tas_drivers._cellular.call_box import CallBox
from tas_drivers._cellular.placeholders import Values

_EVENT_ERRORS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}

Technology = Literal["LTE", "NR", "WCDMA", "GSM"]
Modulation = Literal["BPSK", "QPSK", "16QAM", "64QAM", "256QAM", "GMSK", "8PSK"]
Query = Annotated[str, Field(pattern=r"^[^\r\n]*\?[^\r\n]*$")]


class Step(DriverSettings):
    """A command, written as a bare string; or a table with `prompt`, `wait_s`, or `query` and `expect`."""

    command: str | None = Field(default=None, pattern=r"^[^\r\n]+$")
    """A command. You can also write it as a bare string, in place of this table."""
    prompt: str | None = Field(default=None, min_length=1)
    """What the operator is to do."""
    wait_s: float | None = Field(default=None, gt=0, le=3600)
    """A pause."""
    query: Query | None = None
    """A query. It is asked until its reply is `expect`, for at most `handover_timeout_s`."""
    expect: str | None = None
    """The reply to wait for."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"command": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if sum(value is not None for value in (self.command, self.prompt, self.wait_s, self.query)) != 1:
            raise ValueError("a step is a command, or a table with one of prompt, wait_s and query")
        if (self.query is None) != (self.expect is None):
            raise ValueError("query and expect go together")
        if "?" in (self.command or ""):
            raise ValueError('a reply must be read: write { query = "...?", expect = "..." }')
        return self

    @property
    def templates(self) -> list[str]:
        return [text for text in (self.command, self.prompt, self.query, self.expect) if text is not None]


Steps = tuple[Step, ...]


def _meaning(reply: str) -> float | str:
    try:
        return float(reply)
    except ValueError:
        return reply.strip("\"'").upper()


def matches(reply: str, *expected: str) -> bool:
    return _meaning(reply) in map(_meaning, expected)


class SteppedCallBox(CallBox):
    """Its `error_query` may also be `*ESR?`."""

    def errors(self) -> list[str]:
        if (self.error_query or "").upper() != "*ESR?":
            return super().errors()
        status = int(self.query_number("*ESR?"))
        return [text for bit, text in _EVENT_ERRORS.items() if status & bit]

    def run_steps(self, steps: Steps, values: Values) -> None:
        for step in steps:
            if step.command is not None:
                self.write(step.command.format(**values))
            elif step.prompt is not None:
                self.context.operator.ask(Prompt(step.prompt.format(**values)))
            elif step.query is not None and step.expect is not None:
                self.await_reply(step.query.format(**values), step.expect.format(**values))
            elif step.wait_s is not None:
                self.clock.sleep(step.wait_s)

    def await_reply(self, query: str, expected: str) -> None:
        what = f"{query} to answer {expected}"
        self.wait(lambda: matches(self.query(query), expected), self.settings.handover_timeout_s, what)
