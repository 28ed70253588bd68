"""One user for each instrument, and the way to a safe bench when a run could not take it."""

import contextlib
import getpass
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from filelock import FileLock, Timeout

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError, InstrumentError, OperatorError
from tas_bench._base.wording import printable
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.opening import OpenBench
from tas_bench._bench.operator import ConsoleOperator, OperatorDesk
from tas_bench._campaign.signals import interrupts_through
from tas_bench._inputs.toml_file import read_toml, validated
from tas_bench._link.transport import library_path
from tas_bench._model.bench import Bench, RunSettings
from tas_bench._storage.mailbox import FOLDER_VARIABLE
from tas_bench._storage.sharing import is_locked

# Not the temporary folder, which each user of Windows has to themselves.
_LOCKS = Path(os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp", "tas-bench-locks")
# `safe` has a lock for a moment when it looks who holds the bench.
_LOCK_WAIT_S = 0.2
_RECONNECT_S = 5.0
_OWN_VISA = "@py"
# VXI-11, HiSLIP and the usual SCPI socket are three ways into one instrument.
_USUAL_WAY_IN = re.compile(r"(::inst0|::hislip0)?(::instr)?$|::5025::socket$")


def safe(bench: str | PathLike[str]) -> tuple[str, ...]:
    """Stop the robot, turn the RF off and turn TAS on, and return the names of the bench file's instruments.

    It tries every instrument, also one that a run holds. If any step fails, it then raises `TasBenchError`.
    """
    if isinstance(bench, str) and bench.partition(":")[0] == "sim":
        return ()  # Its instruments ended with their run.
    path, clock = Path(bench), RealClock()
    tables, failures, usable = read_toml(path), [], dict[str, object]()
    desk = OperatorDesk(ConsoleOperator(clock, RunSettings().prompt_timeout_s))
    desk.attended = FOLDER_VARIABLE in os.environ or (sys.stdin is not None and sys.stdin.isatty())

    def equipment_of(instruments: object) -> Equipment:
        """Only these instruments, so that a loss file that has gone stands in nobody's way."""
        kept = {"instruments": instruments, "visa_library": library}
        rest = {"run": RunSettings(reconnect_s=_RECONNECT_S), "sources": (str(path.resolve()),)}
        return Equipment(validated(Bench, kept | rest, str(path)), clock, desk)

    if not isinstance(instruments := tables.get("instruments"), dict):
        raise InputError(f"{path}: has no [instruments], so it is not a bench file")
    library = _library_that_loads(tables.get("visa_library", _OWN_VISA))
    for name, entry in instruments.items():
        try:
            equipment_of(usable | {name: entry}).close()
            usable[name] = entry
        except Exception as error:  # A mistake in one instrument's table or driver must not keep the RF on.
            failures.append(str(error) if isinstance(error, InputError) else f"{name}: its driver raised {error!r}")
    equipment = equipment_of(usable)
    for holder in dict.fromkeys(_holder_of(lock) for lock in _locks_of(equipment) if is_locked(lock)):
        _warn(f"{holder} is using this bench, and may transmit again. Stop it with Ctrl-C.")
    with contextlib.closing(equipment), interrupts_through(clock) as stop, desk.open_to_console(None, stop):
        failures += equipment.make_safe(equipment.drivers).values()
        if equipment.control.needs_operator("tas-on"):
            try:
                equipment.do(equipment.control_name, lambda: equipment.control.perform("tas-on"))
            except (OperatorError, InstrumentError):
                failures.append("Only a person can switch TAS on at this bench. See that it is on")
    if failures:
        raise InstrumentError("\n  ".join(["THE BENCH MAY NOT BE SAFE. Look after these by hand:", *failures]))
    return tuple(usable)


def _library_that_loads(named: object) -> str:
    """A vendor's VISA that is broken or misspelt must not keep the RF on where pyvisa-py can reach it."""
    try:
        library_path(str(named))
    except Exception:
        _warn(f'visa_library {named!r} cannot be loaded, so "{_OWN_VISA}" is used.')
        return _OWN_VISA
    return str(named)


@contextlib.contextmanager
def instruments_held(opened: OpenBench, command: str) -> Iterator[None]:
    """Keep every other command on this computer from these instruments. The system frees them when a process dies."""
    locks = {} if opened.rehearsal else _locks_of(opened.equipment)
    with contextlib.ExitStack() as held:
        try:
            for path, name in sorted(locks.items()):
                with contextlib.suppress(FileExistsError):
                    _LOCKS.mkdir()
                    _LOCKS.chmod(0o777)
                try:
                    held.enter_context(FileLock(path, timeout=_LOCK_WAIT_S, mode=0o666))
                except Timeout:
                    raise InputError(
                        f"{name} is in use by {_holder_of(path)}. Wait for its end, or stop it with Ctrl-C"
                    ) from None
                _sign(path, command)
        except OSError as error:
            _warn(f"{_LOCKS}: {error.strerror}, so nothing keeps a second run from these instruments.")
        yield


def _locks_of(equipment: Equipment) -> dict[Path, str]:
    """The lock of each link, with its instrument's name."""
    return {
        _LOCKS / f"{hashlib.sha256(_spelt_alike(link).encode()).hexdigest()[:24]}.lock": name
        for name, driver in equipment.drivers.items()
        for link in driver.exclusive_links()
    }


def _spelt_alike(link: str) -> str:
    """The same text for one instrument, whichever bench file names it."""
    link = link.strip().lower().replace("localhost", "127.0.0.1")
    return _USUAL_WAY_IN.sub("", re.sub(r"^tcpip\d*::|(?<=^usb)0|(?<=^gpib)0", "", link))


def _sign(lock: Path, command: str) -> None:
    """Say who holds a lock, in a file beside it. Windows lets nobody else read the locked one."""
    with contextlib.suppress(OSError, KeyError, ImportError):
        (note := lock.with_suffix(".txt")).unlink(missing_ok=True)
        since = RealClock().utc_now().astimezone()
        with note.open("x", encoding="utf-8", errors="replace") as file:
            file.write(f"{command} (process {os.getpid()}, since {since:%Y-%m-%d %H:%M}")
            file.write(f", user {getpass.getuser()})")


def _holder_of(lock: Path) -> str:
    with contextlib.suppress(OSError):
        return printable(lock.with_suffix(".txt").read_text(encoding="utf-8", errors="replace")[:500])
    return "another tas-bench command"


def _warn(text: str) -> None:
    print(f"tas-bench: warning: {text}", file=sys.stderr)
