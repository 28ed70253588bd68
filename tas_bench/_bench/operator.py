"""The person at the bench, and the desk through which every prompt passes."""

import queue
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import BuiltinFunctionType

from tas_bench._base.clock import Clock
from tas_bench._base.errors import OperatorError, Unattended
from tas_bench._model.roles import Operator, Prompt
from tas_bench._storage.mailbox import Mailbox, open_mailbox


class ConsoleOperator:
    """A person at the terminal, or at the console's page. The first answer counts, and the wait has a deadline."""

    def __init__(self, clock: Clock, timeout_s: float) -> None:
        self.mailbox: Mailbox | None = None
        self._clock = clock
        self._timeout_s = timeout_s
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._reader: threading.Thread | None = None

    def ask(self, prompt: Prompt) -> str:
        if self.mailbox and self.mailbox.replaces_terminal:
            self._say(prompt.text)
        else:
            self._ask_at_the_terminal(prompt)
        if self.mailbox:
            self.mailbox.post(prompt, self._timeout_s)
        try:
            return self._wait_for_answer(prompt)
        finally:
            if self.mailbox:
                self.mailbox.withdraw()

    def tell(self, text: str) -> None:
        if self.mailbox:
            self.mailbox.tell(text)
        self._say(text)

    def _say(self, text: str) -> None:
        print(f">>> {text}", file=sys.stderr, flush=True)

    def _ask_at_the_terminal(self, prompt: Prompt) -> None:
        _discard_typed_ahead()
        print(f"\n>>> {prompt.text}\n    Press Enter to continue. ", end="", file=sys.stderr, flush=True)
        if self._reader is None or not self._reader.is_alive():
            self._lines = queue.SimpleQueue()
            self._reader = threading.Thread(target=lambda: self._lines.put(_read_line()), daemon=True)
            self._reader.start()

    def _wait_for_answer(self, prompt: Prompt) -> str:
        deadline_s = self._clock.now_s() + self._timeout_s
        while self._lines.empty():
            if self.mailbox and (answer := self.mailbox.answer()) is not None:
                self._say("Answered in the console.")
                return answer
            if self._clock.now_s() > deadline_s:
                raise OperatorError(f"nobody answered within {self._timeout_s:g} s: {prompt.text}")
            self._clock.sleep(0.05)
        if self._reader:
            self._reader.join()
        if (line := self._lines.get()) is None:
            raise OperatorError(f"standard input is closed, so nobody can answer: {prompt.text}")
        return line.strip()


def _read_line() -> str | None:
    # A thread that waits inside the buffered reader would hold its lock and abort Python's exit.
    raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
    if not isinstance(input, BuiltinFunctionType):
        raw = None  # A notebook has put its own `input` in place, and its kernel's standard input leads nowhere.
    try:
        return (raw.readline().decode("utf-8", "replace") or None) if raw else input()
    except (EOFError, OSError, ValueError, RuntimeError):
        return None


def _discard_typed_ahead() -> None:
    """Empty the keyboard's buffer, so that a stray Enter cannot confirm a step that nobody has done."""
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


class OperatorDesk:
    """Lets a run see every prompt, the drivers' too, and refuse them all when nobody is there."""

    def __init__(self, operator: Operator) -> None:
        self.attended = True
        self.on_prompt: Callable[[str | None], None] = lambda text: None
        self._operator = operator

    @contextmanager
    def open_to_console(self, folder: Path | None, stop: Callable[[], None]) -> Iterator[None]:
        """Meanwhile the console can answer prompts and call `stop`, through a mailbox that is usually in `folder`."""
        with open_mailbox(folder, stop) as mailbox:
            if isinstance(self._operator, ConsoleOperator):
                self._operator.mailbox = mailbox
            yield

    def ask(self, prompt: Prompt) -> str:
        if not self.attended:
            raise Unattended(prompt.text)
        self.on_prompt(prompt.text)
        try:
            return self._operator.ask(prompt)
        except OperatorError:
            self.attended = False
            raise
        finally:
            self.on_prompt(None)

    def tell(self, text: str) -> None:
        self._operator.tell(text)
