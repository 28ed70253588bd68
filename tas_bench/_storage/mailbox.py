"""The files through which the console sees a command's prompts, answers them, and asks it to stop.

Files work on every system, and outlive both the console and the browser. The command writes `desk.json`. The console
writes `answer.ID` and `stop`.
"""

import os
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

from tas_bench._base.clock import RealClock
from tas_bench._model.base import Model
from tas_bench._model.roles import Prompt

FOLDER_VARIABLE = "TAS_BENCH_MAILBOX"
"""The console sets it for each command that it starts. Such a command has a new mailbox, and no terminal."""
_DESK, _STOP = "desk.json", "stop"
_LOOK_S = 0.1


class OpenPrompt(Model):
    id: str
    text: str
    action: str
    ends_utc: datetime


class Desk(Model):
    """What a command is asking, and the last line that it told the operator."""

    prompt: OpenPrompt | None = None
    told: str | None = None
    told_utc: datetime | None = None


class Mailbox:
    """The command's side. A thread does all reading and writing, so a slow drive delays no countdown and no Ctrl-C."""

    def __init__(self, folder: Path, replaces_terminal: bool) -> None:
        self.replaces_terminal = replaces_terminal
        self._folder, self._clock = folder, RealClock()
        self._desk = Desk()
        self._written: Desk | None = None
        self._answers: dict[str, str] = {}

    def post(self, prompt: Prompt, timeout_s: float) -> None:
        ends_utc = self._clock.utc_now() + timedelta(seconds=min(timeout_s, 1e9))
        posted = OpenPrompt(id=secrets.token_hex(8), text=prompt.text, action=prompt.action, ends_utc=ends_utc)
        self._desk = self._desk.model_copy(update={"prompt": posted})

    def answer(self) -> str | None:
        return self._answers.get(self._desk.prompt.id) if self._desk.prompt else None

    def withdraw(self) -> None:
        self._desk = self._desk.model_copy(update={"prompt": None})

    def tell(self, text: str) -> None:
        self._desk = self._desk.model_copy(update={"told": text, "told_utc": self._clock.utc_now()})

    def exchange(self) -> bool:
        """Write what is new and read what has come. True if a stop is asked for."""
        desk = self._desk
        with suppress(OSError):
            if desk is not self._written:
                self._folder.mkdir(exist_ok=True)
                (self._folder / _DESK).write_bytes(desk.model_dump_json().encode())
                self._written = desk
            if desk.prompt and (answer := _answer_file(self._folder, desk.prompt.id).read_bytes()).endswith(b"\n"):
                self._answers[desk.prompt.id] = answer.decode(errors="replace").strip()
        return is_asked_to_stop(self._folder)


@contextmanager
def open_mailbox(usual_folder: Path | None, stop: Callable[[], None]) -> Iterator[Mailbox | None]:
    """The console's mailbox for this command, or else one in `usual_folder`. `stop` is called at most once."""
    given = os.environ.get(FOLDER_VARIABLE)
    if (folder := Path(given) if given else usual_folder) is None:
        yield None
        return
    if not given:
        _empty(folder)
    mailbox, closed = Mailbox(folder, replaces_terminal=bool(given)), threading.Event()
    if stopped := bool(given) and is_asked_to_stop(folder):
        stop()

    def keep_looking() -> None:
        nonlocal stopped
        while not closed.wait(_LOOK_S):
            if mailbox.exchange() and not stopped and not closed.is_set():
                stopped = True
                stop()
        if given:
            mailbox.exchange()
        else:
            _empty(folder)

    (thread := threading.Thread(target=keep_looking, name="mailbox", daemon=True)).start()
    try:
        yield mailbox
    finally:
        closed.set()
        thread.join(1)


def _empty(folder: Path) -> None:
    with suppress(OSError):
        for path in (folder / _STOP, folder / _DESK, *folder.glob("answer.*")):
            path.unlink(missing_ok=True)


def _answer_file(folder: Path, prompt_id: str) -> Path:
    return folder / f"answer.{prompt_id}"


def read_desk(folder: Path) -> Desk:
    """Without a prompt that has been answered. A file that is being written reads as empty for that moment."""
    try:
        desk = Desk.model_validate_json((folder / _DESK).read_bytes())
        is_answered = desk.prompt and _answer_file(folder, desk.prompt.id).exists()
    except (OSError, ValueError):
        return Desk()
    return desk.model_copy(update={"prompt": None}) if is_answered else desk


def send_answer(folder: Path, prompt: OpenPrompt, text: str) -> bool:
    """Answer the prompt. False if somebody else was first."""
    try:
        with _answer_file(folder, prompt.id).open("xb") as file:
            file.write(" ".join(text.splitlines()).encode(errors="replace") + b"\n")
    except FileExistsError:
        return False
    return True


def ask_to_stop(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    (folder / _STOP).touch()


def is_asked_to_stop(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / _STOP).exists()
    return False
