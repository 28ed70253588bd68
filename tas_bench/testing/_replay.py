"""Plays one instrument's part of `traffic.jsonl` back to its driver."""

import base64
import contextlib
import json
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tas_bench._base.clock import VirtualClock
from tas_bench._base.errors import InputError, InstrumentError, LinkError
from tas_bench._base.plugins import load
from tas_bench._link.call_log import DriverCall
from tas_bench._link.driver import Driver
from tas_bench._link.meter import FetchingMeter
from tas_bench._link.scpi import MASK, ScpiDriver
from tas_bench._model.bench import InstrumentEntry
from tas_bench.testing._harness import driver_over
from tas_bench.testing._playback import Playback, Turn

_BLOCK = re.compile(r"<block of (\d{1,8}) values, ([<>]?[fiu]\d), mean (\S+)>")
_STEP_S = 0.001
_PATIENCE_STEPS = 5000
# What device control logs beside its AT port.
_NOT_ON_THE_LINK = ("<prompt>", "<confirmed by the operator>")
_LARGEST_MEMBER_BYTES = 1 << 29
_STAND_IN_KEY = "5a" * 16


class _Log(Playback):
    def unexpected(self, text: str) -> Turn:
        if not self.turns:
            raise LinkError("the log ends here")
        return super().unexpected(text)


class Replay:
    """Call `driver` as the run did."""

    def __init__(self, driver: Driver, log: Playback, calls: Sequence[DriverCall] = ()) -> None:
        self.driver: Any = driver
        self._log = log
        self._calls = calls
        self._awaited: Turn | None = None
        self._patience = 0

    def play(self) -> list[tuple[str, Any]]:
        """Call the driver as the check of a bundle did. Returns each method's name, with its result or its error.

        An error that the check did not meet is raised.
        """
        if not self._calls:
            raise InputError("only the SCPI instruments of a bundle can be played: call the driver as the run did")
        outcomes = []
        for call in self._calls:
            before, after = call.lines
            while self._log.turns and self._log.turns[0].line <= before:
                self.advance()
            if call.raised and call.method == "open" and not (self._log.turns and self._log.turns[0].line <= after):
                continue  # A link that did not open has left nothing to play.
            # Such a meter's own task keeps the time, and must not get a turn that it never had.
            if not isinstance(self.driver, FetchingMeter) or call.method == "start":
                self._log.wait_until(call.time_s)
            try:
                outcomes.append((call.method, call.make_on(self.driver)))
            except InstrumentError as error:
                if not call.raised:
                    raise
                outcomes.append((call.method, error))
        return outcomes

    def skip_to_line(self, line: int) -> None:
        """Leave out what was logged before this line of the file, and move the clock on to its next command."""
        turns = self._log.turns
        while turns and turns[0].line < line:
            turns.popleft()
        if not turns:
            raise InputError(f"the log has no command to {self.driver.context.name!r} from line {line} on")
        self._log.wait_until(turns[0].time_s)

    def advance(self) -> str | None:
        """Move the clock on to the next command in the log, and return that command. None at the log's end."""
        if not self._log.turns:
            return None
        turn = self._log.turns[0]
        clock = self.driver.clock
        if turn is not self._awaited:
            self._log.wait_until(turn.time_s)
            self._awaited, self._patience = turn, _PATIENCE_STEPS
            return turn.command
        # Nobody has sent it yet: the driver's own task may be due a moment later.
        if (left := self._patience) == 0:
            raise self._log.mismatch or AssertionError(f"the driver never sent {turn.command!r}")
        self._patience = left - 1
        clock.sleep(_STEP_S)
        return turn.command


@contextlib.contextmanager
def replay(
    path: str | Path,
    instrument: str,
    driver_class: type[Driver] | None = None,
    /,
    **settings: Any,
) -> Iterator[Replay]:
    """Play back what `instrument` answered, at the log's own times, on a virtual clock.

    The driver is the one that the log names, unless given. The test fails if it sends anything but what was logged.
    `path` is a `traffic.jsonl`, or a bundle of `check`, which also gives a SCPI driver its settings and its calls.

    Call the driver as the run did, with the bench file's settings. A logged refusal or link fault is raised again.
    A query with no logged reply raises `LinkError`, and so does going past the end of the log.

    The log keeps only the length and the mean of a binary block, so a replayed block is flat. A block with overload
    codes is kept whole. SCPI links and a device's AT port can be replayed, but robots' streams and external programs
    cannot. Only SCPI drivers get their settings from a bundle, because other settings could name a program to run.
    """
    path, calls = Path(path), list[DriverCall]()
    bundled = read_bundle(path, instrument) if path.suffix.lower() == ".zip" or zipfile.is_zipfile(path) else None
    with contextlib.nullcontext(bundled.traffic) if bundled else path.open("rb") as lines:
        driver_name, turns = _read_turns(path, lines, instrument)
    chosen: type[Driver] = driver_class or load("drivers", driver_name)
    # Another driver could run a program or open an address that the bundle names.
    if bundled and issubclass(chosen, ScpiDriver):
        settings, calls = bundled.settings | settings, bundled.calls
    clock = VirtualClock()
    log = _Log(turns, clock)
    log.wait_until(turns[0].time_s)
    driver = driver_over(chosen, instrument, clock, settings, lambda _: log)
    with contextlib.closing(driver):
        yield Replay(driver, log, calls)
    if log.mismatch:
        raise log.mismatch


def _read_turns(path: Path, lines: Iterable[bytes], instrument: str) -> tuple[str, list[Turn]]:
    turns: list[Turn] = []
    names: dict[str, str] = {}
    offset_s = latest_s = 0.0
    for number, line in enumerate(lines, 1):
        try:
            entry = json.loads(line)
            names[entry["instrument"]] = entry["driver"]
            if entry["instrument"] != instrument or entry["text"].startswith(_NOT_ON_THE_LINK):
                continue
            # The clock of a resumed run may start again.
            offset_s = max(offset_s, latest_s - entry["time_s"])
            latest_s = entry["time_s"] + offset_s
            if entry["direction"] == "sent":
                turns.append(Turn(entry["text"], latest_s, line=number))
            elif turns:
                turns[-1].replies.append((latest_s, _reply(entry) + b"\n"))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            # A kill can leave half a line at the end.
            if line.endswith(b"\n") and line.strip():
                raise InputError(f"{path}, line {number}: not a message of a traffic log ({error!r})") from None
    if not turns:
        raise InputError(f"{path} has no command to {instrument!r}; it names {', '.join(names)}")
    return names[instrument], turns


def _reply(entry: dict[str, Any]) -> bytes:
    if not (block := _BLOCK.fullmatch(entry["text"])):
        return str(entry["text"]).encode()
    if "data" in entry:
        data = base64.b64decode(entry["data"])
    else:
        data = np.full(int(block[1]), float(block[3])).astype(block[2]).tobytes()
    return f"#{len(str(len(data)))}{len(data)}".encode() + data


@dataclass(frozen=True)
class Bundled:
    """One instrument's part of a bundle from `check --bundle`. A bundle comes from elsewhere, so it is only data."""

    traffic: list[bytes]
    settings: dict[str, Any]
    calls: list[DriverCall]


def read_bundle(path: Path, instrument: str) -> Bundled:
    try:
        with zipfile.ZipFile(path) as bundle:
            if any(member.file_size > _LARGEST_MEMBER_BYTES for member in bundle.infolist()):
                raise ValueError("it is too large")
            entries = json.loads(bundle.read("bench.json"))["instruments"]
            if instrument not in entries:
                raise InputError(f"{path} has no instrument {instrument!r}; it names {', '.join(entries)}")
            calls = map(DriverCall.model_validate_json, bundle.read("calls.jsonl").splitlines())
            return Bundled(
                bundle.read("traffic.jsonl").splitlines(keepends=True),
                _with_stand_in_keys(InstrumentEntry.model_validate(entries[instrument]).settings),
                [call for call in calls if call.instrument == instrument],
            )
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a bundle of `tas-bench check` ({str(error).splitlines()[0]})") from None


def _with_stand_in_keys(table: dict[str, Any]) -> dict[str, Any]:
    """The log matches any key, but a driver may refuse a mask as one."""
    return {
        name: _with_stand_in_keys(value) if isinstance(value, dict) else _STAND_IN_KEY if value == MASK else value
        for name, value in table.items()
    }
