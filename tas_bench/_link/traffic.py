"""`traffic.jsonl`: one object for each message to or from an instrument."""

import json
import threading
from pathlib import Path
from typing import Literal, TextIO

from tas_bench._base.clock import Clock

Direction = Literal["sent", "received"]


class TrafficLog:
    """Appends to a file, or with no path, forgets. A log that cannot be written never holds up a command."""

    def __init__(self, clock: Clock, path: Path | None = None) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._file: TextIO | None = None
        self._flushed_at_s = clock.wall_s()
        self.failure: OSError | None = None
        if path is not None:
            self.write_to(path)

    def write_to(self, path: Path) -> None:
        drop_unfinished_line(path)
        self._file = path.open("a", encoding="utf-8", newline="\n")

    def add(self, instrument: str, driver: str, direction: Direction, text: str, data: str | None = None) -> None:
        """`data` is a binary block in base 64, kept beside its summary only where a replay needs it."""
        if self._file is None or self.failure:
            return
        entry = {
            "time_s": round(self._clock.now_s(), 6),
            "instrument": instrument,
            "driver": driver,
            "direction": direction,
            "text": text,
        }
        line = json.dumps(entry if data is None else entry | {"data": data}) + "\n"
        with self._lock:
            try:
                self._file.write(line)
                if (wall_s := self._clock.wall_s()) - self._flushed_at_s >= 0.5:
                    self._flushed_at_s = wall_s
                    self._file.flush()
            except OSError as error:
                self.failure = error

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            try:
                file.close()
            except OSError as error:
                self.failure = error


def drop_unfinished_line(path: Path) -> None:
    """A kill can leave half a line, which would spoil the next one."""
    if not path.exists():
        return
    with path.open("r+b") as file:
        end = file.seek(0, 2)
        while end > 0:
            start = file.seek(max(end - 65536, 0))
            if (newline := file.read(end - start).rfind(b"\n")) >= 0:
                end = start + newline + 1
                break
            end = start
        file.truncate(end)
