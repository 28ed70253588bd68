"""Commands that the console has started. All that is known of one is in its folder, so any console finds it."""

import json
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError
from tas_bench._console.folder import WorkingFolder
from tas_bench._console.job_process import EXIT_STATUS, LOCK, STARTED
from tas_bench._model.base import Model
from tas_bench._storage.disk import write_atomically
from tas_bench._storage.mailbox import FOLDER_VARIABLE
from tas_bench._storage.sharing import is_locked

Command = Literal["run", "resume", "check", "safe", "report", "package"]
_JOBS, _RECORD, _OUTPUT, _MESSAGES = ".console", "job.json", "output.txt", "messages.txt"
_LONGEST_START_S = 60.0
_LONGEST_QUESTION_S = 300.0
_MESSAGES_SHOWN_BYTES = 30_000
# -P keeps the working folder off the path of imports, as it is for the installed command.
_PYTHON = (sys.executable, "-P", "-m")

_OWN_SESSION: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    _OWN_SESSION = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


class JobRecord(Model):
    command: Command
    arguments: tuple[str, ...]
    started_utc: datetime
    run: str | None = None
    bench: str | None = None
    back: str = "/"
    """The page that it was started from."""


@dataclass(frozen=True)
class Job:
    folder: Path
    record: JobRecord

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def exit_status(self) -> int | None:
        """None while it runs, and if it was killed."""
        with suppress(OSError, ValueError):
            return int((self.folder / EXIT_STATUS).read_bytes())
        return None

    @property
    def is_running(self) -> bool:
        if (self.folder / EXIT_STATUS).exists():
            return False
        if (self.folder / STARTED).exists():
            return is_locked(self.folder / LOCK)
        return (RealClock().utc_now() - self.record.started_utc).total_seconds() < _LONGEST_START_S

    def result(self) -> Any:
        """What a command with --json wrote, or None."""
        with suppress(OSError, ValueError):
            return json.loads((self.folder / _OUTPUT).read_bytes())
        return None

    def spoke_since(self, path: Path) -> bool:
        """Whether its last message is newer than this file. If not, it may be of an earlier run of the same name."""
        with suppress(OSError):
            return (self.folder / _MESSAGES).stat().st_mtime >= path.stat().st_mtime
        return False

    def output(self) -> str:
        return _end_of(self.folder / _OUTPUT)

    def messages(self) -> str:
        return _end_of(self.folder / _MESSAGES)


def _end_of(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        start = file.seek(max(path.stat().st_size - _MESSAGES_SHOWN_BYTES, 0))
        text = file.read().decode(errors="replace").replace("\r\n", "\n")
        return (text.partition("\n")[2] if start else text).strip()
    return ""


class Jobs:
    """The jobs of a working folder."""

    def __init__(self, folder: WorkingFolder) -> None:
        self._folder = folder
        self._known: dict[str, Job] = {}

    def all(self) -> list[Job]:
        """The newest first."""
        try:
            names = sorted((path.name for path in self._folder.inside(_JOBS).iterdir()), reverse=True)
        except OSError:
            return []
        for name in names:
            if name not in self._known:
                with suppress(OSError, ValueError, InputError):
                    path = self._folder.inside(f"{_JOBS}/{name}")
                    self._known[name] = Job(path, JobRecord.model_validate_json((path / _RECORD).read_bytes()))
        return [self._known[name] for name in names if name in self._known]

    def latest(self, run: str, *commands: Command) -> Job | None:
        return next((job for job in self.all() if job.record.run == run and job.record.command in commands), None)

    def start(
        self, command: Command, arguments: Sequence[str], run: str | None, bench: str | None = None, back: str = "/"
    ) -> Job:
        """The process shares no terminal, pipe or process group with the console, so it outlives it."""
        now = RealClock().utc_now()
        record = JobRecord(
            command=command, arguments=tuple(arguments), started_utc=now, run=run, bench=bench, back=back
        )
        self._folder.inside(_JOBS).mkdir(exist_ok=True)
        (path := self._folder.inside(f"{_JOBS}/{now:%Y%m%d-%H%M%S-%f}-{secrets.token_hex(2)}")).mkdir()
        write_atomically(path / _RECORD, record.model_dump_json(indent=1).encode())
        with (path / _OUTPUT).open("wb") as output, (path / _MESSAGES).open("wb") as messages:
            process = subprocess.Popen(
                [*_PYTHON, "tas_bench._console.job_process", path, command, *arguments],
                cwd=self._folder.root,
                env=os.environ | {FOLDER_VARIABLE: str(path)},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=messages,
                **_OWN_SESSION,
            )
        threading.Thread(target=process.wait, daemon=True).start()
        return Job(path, record)

    def wait_for(self, *words: str) -> subprocess.CompletedProcess[bytes]:
        """Carry out a short command, and write nothing."""
        try:
            return subprocess.run(
                [*_PYTHON, "tas_bench", *words],
                cwd=self._folder.root,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_LONGEST_QUESTION_S,
            )
        except subprocess.TimeoutExpired as error:
            raise InputError(f"tas-bench {words[0]} gave no answer within {_LONGEST_QUESTION_S:g} s") from error

    def ask(self, *words: str) -> Any:
        """The JSON of a command that touches no instrument. Raises `InputError` with its message."""
        if (done := self.wait_for(*words, "--json")).returncode:
            lines = done.stderr.decode(errors="replace").splitlines()
            causes = (line.removeprefix("tas-bench: ") for line in lines if not line.startswith("tas-bench: warning:"))
            raise InputError("\n".join(causes))
        return json.loads(done.stdout)
