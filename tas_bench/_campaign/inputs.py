"""Keeps what a run was started with, and gives it back to `resume`."""

import contextlib
import hashlib
import inspect
import re
import shutil
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError
from tas_bench._campaign.modules import modules_of
from tas_bench._inputs.bench import load_bench
from tas_bench._link.scpi import MASK
from tas_bench._model.bench import Bench
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.summary import RunManifest
from tas_bench._scenario.scripts import Scenario, split_scenario
from tas_bench._storage import run_folder
from tas_bench._storage.disk import sha256_of
from tas_bench._storage.layout import writing

_MASKED_URL = f"https://{MASK}"


def masked(bench: Bench) -> Bench:
    """The bench without SIM keys, and without the webhook's address, which is often a secret too."""
    tables = bench.model_dump()
    tables["instruments"] = _without_keys(tables["instruments"])
    tables["run"]["webhook_url"] = bench.run.webhook_url and _MASKED_URL
    return Bench.model_validate(tables)


def _without_keys(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_keys(value) if isinstance(value, dict) else MASK if _is_secret(key, value) else value
        for key, value in table.items()
    }


def _is_secret(key: str, value: object) -> bool:
    """Whether a setting is a key. A lab's own commands may hold a SIM's OPc."""
    return key.endswith("_key") or re.search(r"(?i):OPC\s+#H", str(value)) is not None


def algorithm_file(spec: str | None) -> str | None:
    file = (spec or "").rpartition(":")[0]
    return str(Path(file).resolve()) if file.lower().endswith(".py") else None


def drivers_files(bench: Bench) -> dict[tuple[str, str], str]:
    """The files that settings named `..._file` point to, by instrument and key."""
    folder = Path(bench.sources[0]).parent if bench.sources else Path()
    return {
        (name, key): str((folder / value).resolve())
        for name, entry in bench.instruments.items()
        for key, value in entry.settings.items()
        if key.endswith("_file") and isinstance(value, str)
    }


def digests(files: Iterable[str]) -> dict[str, str]:
    found = {}
    for file in files:
        with contextlib.suppress(OSError):
            if Path(file).is_file():
                found[file] = sha256_of(Path(file))
    return found


def scenario_digests(rulebook: Rulebook, own: Sequence[Scenario]) -> dict[str, tuple[str, ...]]:
    """By kind. A function counts alone, since its file may also be the program that starts each run."""
    files = {kind.name: split_scenario(kind.scenario or "")[0] for kind in rulebook.kinds}
    files |= {each.kind: str(each.file) for each in own if each.file}
    found = {kind: tuple(digests([file, *modules_of([file])]).values()) for kind, file in files.items() if file}
    for each in (each for each in own if not each.file):
        with contextlib.suppress(OSError, TypeError):  # A function that was typed at a prompt has no source.
            text = textwrap.dedent(inspect.getsource(each.function))
            found[each.kind] = (hashlib.sha256(text.encode()).hexdigest(),)
    return found


def keep_copies(files: Iterable[str], folder: Path) -> dict[str, str]:
    copies = {}
    for number, file in enumerate(filter(lambda file: Path(file).is_file(), dict.fromkeys(files)), 1):
        copies[file] = f"{run_folder.INPUTS}/{number}-{Path(file).name}"
        with writing(copy := folder / copies[file]):
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(file, copy)
    return copies


def _changes(stored: Mapping[str, str]) -> dict[str, str]:
    """A sentence for each file that no longer has its stored digest."""
    now = digests(stored)
    return {
        file: f"{file} {'has changed' if file in now else 'is gone'} since the run began."
        for file, digest in stored.items()
        if now.get(file) != digest
    }


class StoredInputs:
    """The files that a run began with: the user's own while they are unchanged, and otherwise the run's copies."""

    def __init__(self, folder: Path, manifest: RunManifest) -> None:
        self.folder, self.manifest = folder, manifest
        self._changed = _changes(manifest.input_digests)
        self.notices = [f"{change} The run uses what it stored." for change in self._changed.values()]
        self.notices += [
            f"{change} A scenario imports it, and the remaining tests use it as it is now."
            for change in _changes(manifest.scenario_modules).values()
        ]

    def refuse_if_changed(self) -> None:
        """Refuse what would mix two algorithms in one run, or put an altered copy in the place of a file."""
        for change in _changes(self.manifest.algorithm_modules).values():
            raise InputError(f"{change} The algorithm imports it. Put it back as it was, or start a new run")
        for file in self._changed:
            copy = str(self.path(file))
            if copy != file and _changes({copy: self.manifest.input_digests[file]}):
                raise InputError(f"{file} has changed, and the run's copy {copy} is missing or altered. Put one back")

    def path(self, file: str) -> Path:
        """The user's own file while it is unchanged, so that its neighbours are found and errors name it."""
        copy = self.manifest.input_copies.get(file)
        return (self.folder / copy).absolute() if copy and file in self._changed else Path(file)

    def algorithm(self) -> str | None:
        spec = self.manifest.sim_algorithm
        file = algorithm_file(spec)
        return f"{self.path(file)}:{spec.rpartition(':')[2]}" if spec and file else spec

    def bench(self) -> Bench:
        """The stored bench, with its secrets read again from the bench file."""
        stored = self.manifest.bench
        tables = stored.model_dump()
        for (name, key), file in drivers_files(stored).items():
            tables["instruments"][name][key] = str(self.path(file))
        try:
            current = load_bench(stored.sources[0]).model_dump() if stored.sources else {}
        except InputError:
            current = {}
        tables["run"]["webhook_url"] = current.get("run", {}).get("webhook_url")
        self._unmask(tables["instruments"], current.get("instruments"), "instruments")
        return Bench.model_validate(tables)

    def _unmask(self, table: dict[str, Any], current: Any, place: str) -> None:
        for key, value in table.items():
            now = current.get(key) if isinstance(current, dict) else None
            if isinstance(value, dict):
                self._unmask(value, now, f"{place}.{key}")
            elif value == MASK:
                if now is None:
                    file = next(iter(self.manifest.bench.sources), "the bench file")
                    raise InputError(f"{file}: {place}.{key} cannot be read, and a run never stores a key")
                table[key] = now
