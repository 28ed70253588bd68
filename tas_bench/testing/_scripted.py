"""Tests a driver against a list of the commands that it should send."""

import contextlib
from collections.abc import Iterator
from typing import Any

from tas_bench._base.clock import VirtualClock
from tas_bench.testing._harness import DriverT, driver_over
from tas_bench.testing._playback import Playback, Turn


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
    link.error_query = getattr(driver, "error_query", None)
    with contextlib.closing(driver):
        yield driver
    if link.mismatch:
        raise link.mismatch
    if link.turns:
        raise AssertionError(f"the driver never sent {', '.join(repr(turn.command) for turn in link.turns)}")
