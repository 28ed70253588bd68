"""One long-lived POSIX shell, on this computer or over ssh, in which a driver runs its program.

A new ssh connection for each poll would take longer than the poll. The shell also ends when its input closes, so
whatever it has started ends with the bench, even after a kill.
"""

import contextlib
import queue
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from tas_bench.driver import ByteStream, Driver, DriverContext, DriverSettings, InstrumentError, LinkError

Word = Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]+$")]
_SOCKET = "socket://"
_END = re.compile(r"(.*)<status (\d+)>")
_PREAMBLE = "exec 2>&1; trap 'kill -9 $child' EXIT; trap exit HUP PIPE TERM; child="
_SSH_OPTIONS = ("-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=10", "-o", "ServerAliveInterval=5")
_SSH_ADVICE = "ssh must log in with a key and ask nothing. Try it by hand once, which also records the host's key."
_CLOSING_S = 2.0
# Away from our terminal, where Ctrl-C would end the shell that is needed to turn the signal off.
_CREATION_FLAGS = 0
if sys.platform == "win32":
    _CREATION_FLAGS = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW


class ShellDriver(Driver):
    """The base of a driver for a program. Any fault closes the shell, so no late output answers the next command."""

    class Settings(DriverSettings):
        host: str | None = Field(default=None, pattern=r"^[\w\[][\w.@:%/\[\]-]*$")
        """The computer that runs the program, as ssh names it: `lab@192.168.1.5`. The default is this computer, which
        then must not run Windows. The simulated bench gives `socket://host:port`.
        """
        ssh_command: tuple[Word, ...] = Field(default=("ssh",), min_length=1)
        """The ssh program with any options of yours, such as `["ssh", "-p", "2222", "-i", "bench-key"]`. It runs in the
        bench file's folder.
        """
        timeout_s: float = Field(default=20, gt=0, le=600)
        """How long to wait for a command."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self._stream: ByteStream | _Process | None = None
        self._unread = b""

    @property
    def place(self) -> str:
        return f"{self.context.name} (on {self.settings.host or 'this computer'})"

    @property
    def computer(self) -> str:
        """The host, whichever user logs in to it."""
        return (self.settings.host or "localhost").rpartition("@")[2]

    def open_shell(self) -> None:
        self.close()
        host = self.settings.host
        if host and host.startswith(_SOCKET):
            self._stream = ByteStream(host, self.clock)
            self._stream.open()
        else:
            words = (*self.settings.ssh_command, *_SSH_OPTIONS, host, "sh") if host else ("sh",)
            self._stream = _Process(words, self.context)
        self.run(_PREAMBLE)

    def close(self) -> None:
        stream, self._stream, self._unread = self._stream, None, b""
        if stream is not None:
            stream.close()

    def run(self, command: str) -> tuple[int, list[str]]:
        """The exit status, and all lines that came before it. `command` is shell text, so quote what goes into it."""
        self.context.log("sent", command)
        deadline_s, lines = self.clock.now_s() + self.settings.timeout_s, list[str]()
        try:
            self._open_stream().write(f'{command}; echo "<status $?>"\n'.encode())
            while True:
                while (line := self._take_line()) is not None:
                    if end := _END.fullmatch(line):
                        lines += filter(None, [end[1]])
                        self.context.log("received", "\n".join([*lines, f"<exit status {end[2]}>"]))
                        return int(end[2]), lines
                    lines.append(line)
                if (left_s := deadline_s - self.clock.now_s()) <= 0:
                    raise LinkError(f"no answer within {self.settings.timeout_s:g} s")
                self._unread += self._open_stream().read_available(left_s)
        except LinkError as error:
            raise self._broken(error, lines) from error
        except BaseException:
            self.close()
            raise

    def _open_stream(self) -> "ByteStream | _Process":
        if self._stream is None:
            raise LinkError("the shell is closed")
        return self._stream

    def _take_line(self) -> str | None:
        line, found, rest = self._unread.partition(b"\n")
        if not found:
            return None
        self._unread = rest
        return line.decode("utf-8", "replace").rstrip()

    def _broken(self, error: LinkError, lines: Sequence[str]) -> LinkError:
        is_ssh = isinstance(self._stream, _Process) and self.settings.host
        self.close()
        text = ": ".join(filter(None, (self.place, str(error), " ".join(lines)[-300:])))
        self.context.log("received", f"<link fault> {text}")
        return LinkError(text, advice=_SSH_ADVICE if is_ssh else None)


class _Process:
    """A program's input and output as a stream. A thread reads, since Windows cannot wait on a pipe with a deadline."""

    def __init__(self, words: Sequence[str], context: DriverContext) -> None:
        if (program := shutil.which(words[0]) or shutil.which(context.folder.absolute() / words[0])) is None:
            advice = (
                "Set host to a computer that runs Linux." if words[0] == "sh" else "Install it, or set ssh_command."
            )
            raise InstrumentError(f"{context.name}: the program {words[0]!r} was not found", advice=advice)
        try:
            self._process = subprocess.Popen(
                [program, *words[1:]],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=context.folder,
                start_new_session=True,
                creationflags=_CREATION_FLAGS,
            )
        except OSError as error:
            raise InstrumentError(f"{context.name}: {program} cannot be run: {error}") from error
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._has_ended = False
        threading.Thread(target=self._read, name=f"{context.name} output", daemon=True).start()

    def write(self, data: bytes) -> None:
        assert self._process.stdin is not None
        # A program that has ended says why in its output, which is read next.
        with contextlib.suppress(OSError):
            self._process.stdin.write(data)

    def read_available(self, timeout_s: float = 0.0) -> bytes:
        data = b""
        with contextlib.suppress(queue.Empty):
            while not self._has_ended:
                chunk = self._chunks.get(timeout=0 if data else timeout_s)
                self._has_ended, data = not chunk, data + chunk
        if self._has_ended and not data:
            raise LinkError("the shell has ended")
        return data

    def close(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(_CLOSING_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            while chunk := output.read(65536):
                self._chunks.put(chunk)
        self._chunks.put(b"")
