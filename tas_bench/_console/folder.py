"""The working folder: what it holds, and the one check that keeps every path inside it."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from tas_bench._base import plugins
from tas_bench._base.errors import InputError
from tas_bench._inputs.toml_file import read_toml
from tas_bench._storage.run_folder import MANIFEST

TABLE_SUFFIXES = (".csv", ".xlsx")
_DEEPEST = 3
_KEY_OF_KIND = {"devices": "table", "benches": "instruments", "procedures": "based_on"}
_PLAIN_NAME = re.compile(r"\w[\w ()+,.-]{0,99}(?<![ .])")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


class OutsideError(InputError):
    """A path leads out of the working folder."""


@dataclass
class Contents:
    """The files that can be chosen, by their paths within the folder."""

    devices: list[str] = field(default_factory=list)
    benches: list[str] = field(default_factory=list)
    procedures: list[str] = field(default_factory=list)
    templates: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    """The error of each TOML file whose kind cannot be told."""


class WorkingFolder:
    """The folder that a console serves. A *name* is a path within it, with forward slashes."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        if not self.root.is_dir():
            raise InputError(f"{root}: is not a folder. Make it first, or use tas-bench init")

    def inside(self, name: str | Path) -> Path:
        """The real path, with links followed. Raises `OutsideError`."""
        # Judged as text first, since Windows would call another computer just to resolve its path.
        path = Path(os.path.normpath(self.root / name))
        if "\0" not in str(path) and path.is_relative_to(self.root):
            path = Path(os.path.realpath(path))
            if path.is_relative_to(self.root):
                return path
        raise OutsideError(f"{name}: is outside the working folder, {self.root}")

    def name_of(self, path: str | Path) -> str | None:
        try:
            return self.inside(path).relative_to(self.root).as_posix()
        except OutsideError:
            return None

    def unused(self, folder: str, stem: str, suffix: str = "") -> Path:
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        paths = (self.inside(folder) / f"{name}{suffix}" for name in names)
        return next(path for path in paths if not os.path.lexists(path))

    def require_reachable(self, consequence: str) -> None:
        if not self.root.is_dir():
            raise InputError(
                f"The working folder is out of reach: {self.root}. Is its drive connected?\n{consequence}".strip()
            )

    def runs(self) -> list[str]:
        return [folder for folder, files in self._walk() if MANIFEST in files and folder != "."]

    def run(self, name: str) -> Path:
        """A run's folder, none of whose own entries is a link to the outside."""
        path = self.inside(name)
        if not (path / MANIFEST).is_file():
            raise InputError(f"{name}: is not a run's folder")
        for entry in path.iterdir():
            self.inside(entry)
        return path

    def contents(self) -> Contents:
        found, tables, mentioned = Contents(), [], ""
        for name in self._files():
            if name.lower().endswith(TABLE_SUFFIXES):
                tables.append(name)
            elif name.lower().endswith(".docx"):
                found.templates.append(name)
            elif name.lower().endswith(".toml"):
                try:
                    data = read_toml(self.root / name)
                except InputError as error:
                    found.unreadable.append(self.shorten(str(error)))
                    continue
                mentioned += repr(data)
                if kind := next((kind for kind, key in _KEY_OF_KIND.items() if key in data), None):
                    vars(found)[kind].append(name)
        # A table that another file names is a part of that file: its device's rows, or a cable's loss.
        found.devices += [name for name in tables if not re.search(rf"['/\\]{re.escape(Path(name).name)}'", mentioned)]
        found.benches.append("sim")
        found.procedures[:0] = sorted(plugins.installed("procedures"), key=lambda name: name != "spr-004")
        return found

    def argument(self, name: str, choices: list[str], what: str) -> str:
        """One of the `contents` as a command takes it, so that no file's name can pass for an option."""
        if name not in choices:
            self.inside(name)
            raise InputError(f"{name!r} is not a {what} of the working folder")
        return f"./{name}" if "." in name else name

    def shorten(self, text: str) -> str:
        """The text with the folder's own path left out of each path."""
        return text.replace(f"{self.root}{os.sep}", "")

    def _files(self) -> Iterator[str]:
        for folder, files in self._walk():
            names = ((Path(folder) / file).as_posix() for file in files if MANIFEST not in files)
            yield from (name for name in names if self.name_of(name))

    def _walk(self) -> Iterator[tuple[str, list[str]]]:
        """It enters no link, hidden folder, run or virtual environment. Office marks an open file with '~$'."""
        for path, folders, files in os.walk(self.root):
            within = Path(path).relative_to(self.root)
            is_leaf = len(within.parts) >= _DEEPEST or MANIFEST in files or "pyvenv.cfg" in files
            folders[:] = [] if is_leaf else sorted(filter(_is_shown, folders))
            yield within.as_posix(), sorted(filter(_is_shown, files))


def _is_shown(name: str) -> bool:
    return not name.startswith((".", "~$")) and name.isprintable()


def plain_name(given: str, what: str) -> str:
    """A name for a new file or folder that means the same on every system."""
    name = unicodedata.normalize("NFC", given.strip())
    if not _PLAIN_NAME.fullmatch(name) or _WINDOWS_DEVICES.match(name):
        raise InputError(
            f"{given!r:.120} cannot be the name of {what}: use up to 100 letters, digits, spaces and - _ ."
        )
    return name
