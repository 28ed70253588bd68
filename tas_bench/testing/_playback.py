"""A link that plays the instrument's side of a conversation."""

import re
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from tas_bench._base.clock import Clock
from tas_bench._base.errors import LinkError, QueryRefusedError
from tas_bench._link.scpi import LINK_FAULT, MASK, REFUSED


@dataclass
class Turn:
    """A command and the replies to it, each with its time if that is known."""

    command: str
    time_s: float = 0.0
    replies: list[tuple[float, bytes]] = field(default_factory=list)
    line: int = 0
    """In the log that it came from."""

    def matches(self, text: str) -> bool:
        return re.fullmatch(".*".join(map(re.escape, self.command.split(MASK))), text) is not None


class Playback:
    def __init__(self, turns: Iterable[Turn], clock: Clock) -> None:
        self.turns = deque(turns)
        self.mismatch: AssertionError | None = None
        """Kept, since a driver or its task may swallow the exception."""
        self._clock = clock
        self._replies: deque[tuple[float, bytes]] = deque()

    def open(self) -> None:
        self._replies.clear()

    def close(self) -> None:
        self._replies.clear()

    def write(self, text: str, timeout_s: float) -> None:
        turn = self.turns.popleft() if self.turns and self.turns[0].matches(text) else self.unexpected(text)
        self.wait_until(turn.time_s)
        self._replies = deque(turn.replies)
        for time_s, reply in turn.replies[:1]:
            for mark, fault in ((REFUSED, QueryRefusedError), (LINK_FAULT, LinkError)):
                if reply.startswith(mark.encode()):
                    self.wait_until(time_s)
                    raise fault(reply.decode().removeprefix(mark).strip())

    def unexpected(self, text: str) -> Turn:
        expected = repr(self.turns[0].command) if self.turns else "nothing more"
        self.mismatch = self.mismatch or AssertionError(f"the driver sent {text!r}, but {expected} was expected")
        raise self.mismatch

    def read_line(self, timeout_s: float) -> str:
        return self._next_reply(timeout_s).decode("utf-8", "replace").rstrip("\r\n")

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        data = b""
        while len(data) < count:
            data += self._next_reply(timeout_s)
        if rest := data[count:]:
            self._replies.appendleft((0.0, rest))
        return data[:count]

    def wait_until(self, time_s: float) -> None:
        if time_s > self._clock.now_s():
            self._clock.sleep(time_s - self._clock.now_s())

    def _next_reply(self, timeout_s: float) -> bytes:
        if not self._replies:
            # A link that broke at once shows in a log as an early next command.
            next_s = self.turns[0].time_s if self.turns else 0.0
            deadline_s = self._clock.now_s() + timeout_s
            self.wait_until(min(deadline_s, next_s or deadline_s))
            raise LinkError(f"no reply within {timeout_s:g} s")
        time_s, reply = self._replies.popleft()
        self.wait_until(time_s)
        return reply
