"""A POSIX shell on a TCP port, with just enough of its language to run one simulated program."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tas_simulators.hub import HOST, Connection, Hub

Print = Callable[[str], None]
_KILLED = 137


@dataclass
class Job:
    """A program in the background. It sets `status` when it ends, and must look at that before each step."""

    status: int | None = None
    on_kill: Callable[[], None] = lambda: None

    def kill(self) -> None:
        if self.status is None:
            self.status = _KILLED
            self.on_kill()


@dataclass
class _Session:
    connection: Connection
    variables: dict[str, str] = field(default_factory=lambda: {"?": "0"})
    jobs: dict[str, Job] = field(default_factory=dict)
    on_exit: str = ""

    def print(self, text: str) -> None:
        self.connection.send(f"{text}\n".encode())


class SimulatedShell:
    """The base of simulated programs that a driver runs through a shell.

    A job outlives its shell unless a trap on EXIT kills it, as a real one does.
    """

    program = ""

    def __init__(self) -> None:
        self._sessions: list[_Session] = []
        self._last_process_id = 1000

    def execute(self, arguments: Sequence[str], output: Print) -> int | Job:
        """The exit status, or a job that goes on."""
        raise NotImplementedError

    def listen(self, hub: Hub, name: str) -> str:
        """The `host` of its entry in a bench file."""
        return f"socket://{HOST}:{hub.listen(name, self)}"

    def connected(self, connection: Connection) -> None:
        self._sessions.append(_Session(connection))

    def received(self, connection: Connection) -> None:
        self.end_closed_sessions()
        *lines, rest = connection.inbox.split(b"\n")
        connection.inbox[:] = rest
        for session in (each for each in self._sessions if each.connection is connection):
            for line in lines:
                self._run_line(session, line.decode("utf-8", "replace"))

    def end_closed_sessions(self) -> None:
        for session in [each for each in self._sessions if not each.connection.is_open]:
            self._sessions.remove(session)
            self._run_line(session, session.on_exit)

    def _run_line(self, session: _Session, line: str) -> None:
        lexer = shlex.shlex(line.replace("2>&1", ""), posix=True, punctuation_chars=";&")
        lexer.whitespace_split = True
        words: list[str] = []
        for token in (*lexer, ";"):
            if token not in (";", "&"):
                words.append(token)
            elif words:
                session.variables["?"], words = str(self._run(session, words, in_background=token == "&")), []

    def _run(self, session: _Session, words: list[str], in_background: bool) -> int:
        if words[0] == "trap":
            session.on_exit = words[1] if "EXIT" in words[2:] else session.on_exit
            return 0
        for name, value in session.variables.items():
            words = [word.replace(f"${name}", value) for word in words]
        name, *arguments = words
        if "=" in name:
            variable, _, value = name.partition("=")
            session.variables[variable] = value
        elif name == "echo":
            session.print(" ".join(arguments))
        elif name in ("kill", "wait"):
            if (job := session.jobs.get(arguments[-1])) is None:
                return 1
            if name == "wait":
                return session.jobs.pop(arguments[-1]).status or 0
            job.kill()
        elif name == self.program:
            result = self.execute(arguments, session.print)
            if not in_background:
                return result if isinstance(result, int) else 0
            self._last_process_id += 1
            session.variables["!"] = str(self._last_process_id)
            session.jobs[session.variables["!"]] = Job(result) if isinstance(result, int) else result
        elif name not in ("exec", ":"):
            session.print(f"sh: 1: {name}: not found")
            return 127
        return 0
