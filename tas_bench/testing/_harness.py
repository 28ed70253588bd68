"""A driver with no bench around it: on its own, or against a list of the commands that it should send."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from tas_bench._base.clock import Clock, VirtualClock
from tas_bench._inputs.toml_file import validated
from tas_bench._link.driver import Driver, DriverContext
from tas_bench._link.scpi import ScpiDriver
from tas_bench._link.traffic import TrafficLog
from tas_bench._link.transport import Transport
from tas_bench._model.roles import Prompt
from tas_bench.testing._playback import Playback, Turn

DriverT = TypeVar("DriverT", bound=Driver)


class _WillingOperator:
    def ask(self, prompt: Prompt) -> str:
        return ""

    def tell(self, text: str) -> None:
        pass


def make_driver(driver_class: type[DriverT], clock: Clock | None = None, /, **settings: Any) -> DriverT:
    """A driver that is not yet open, with `settings` as in a bench file. Its prompts are confirmed at once."""
    return driver_over(driver_class, "instrument", clock or VirtualClock(), settings, None)


def driver_over(
    driver_class: type[DriverT],
    name: str,
    clock: Clock,
    settings: dict[str, Any],
    make_transport: Callable[[str], Transport] | None,
) -> DriverT:
    if make_transport and "address" in driver_class.Settings.model_fields:
        settings = {"address": "playback"} | settings
    label = driver_class.__name__
    context = DriverContext(name, label, clock, _WillingOperator(), TrafficLog(clock), make_transport=make_transport)
    return driver_class(validated(driver_class.Settings, settings, f"the settings of {label}"), context)


class _Script(Playback):
    error_query: str | None = None

    def unexpected(self, text: str) -> Turn:
        if text == self.error_query:
            return Turn(text, replies=[(0.0, b'0,"No error"\n')])
        return super().unexpected(text)


def _turn(line: str | tuple[str | bytes, ...]) -> Turn:
    command, *replies = (line,) if isinstance(line, str) else line
    data = (reply.encode() if isinstance(reply, str) else reply for reply in replies)
    return Turn(str(command), replies=[(0.0, reply + b"\n") for reply in data])


@contextlib.contextmanager
def scripted(
    driver_class: type[DriverT], /, *script: str | tuple[str | bytes, ...], **settings: Any
) -> Iterator[DriverT]:
    """Give a driver whose instrument follows `script`: commands, and (query, reply) pairs.

    The test fails at any other command, and if any is left over. The error queue is empty unless the script asks for
    it. A query with no reply times out, on a virtual clock.
    """
    clock = VirtualClock()
    link = _Script(map(_turn, script), clock)
    driver = driver_over(driver_class, "instrument", clock, settings, lambda _: link)
    link.error_query = driver.error_query if isinstance(driver, ScpiDriver) else None
    with contextlib.closing(driver):
        yield driver
    if link.mismatch:
        raise link.mismatch
    if link.turns:
        raise AssertionError(f"the driver never sent {', '.join(repr(turn.command) for turn in link.turns)}")
