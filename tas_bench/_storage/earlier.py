"""The copies of earlier runs that a rework keeps in its own folder, so that it alone is the filing.

The copies of all rounds lie side by side, each under the start of its summary's digest.
"""

import shutil
from pathlib import Path

from tas_bench._model.plan import ReferenceRun
from tas_bench._storage import disk, run_folder
from tas_bench._storage.layout import writing
from tas_bench._storage.replacing import current

EARLIER = "earlier"


def name_of_copy(run: ReferenceRun) -> str:
    return f"{EARLIER}/{run.summary_sha256[:12]}"


def copy_of(run: ReferenceRun, folder: Path) -> Path:
    """Where the run in `folder` has its copy of this earlier run. A run that is a copy itself has it next door."""
    own, beside = (root / name_of_copy(run) for root in (folder, folder.absolute().parent.parent))
    return beside if not own.exists() and beside.parent == folder.absolute().parent and beside.exists() else own


def keep_copy(source: Path, run: ReferenceRun, folder: Path) -> None:
    """Copy all that `verify` and `report` read. Raises `StorageError`."""
    attempts = (run_folder.attempt_file(*each) for each in run_folder.attempt_files(source))
    inputs = (f"{run_folder.INPUTS}/{path.name}" for path in (source / run_folder.INPUTS).glob("*") if path.is_file())
    for file in (run_folder.MANIFEST, run_folder.SUMMARY, run_folder.TRAFFIC, *attempts, *inputs):
        with writing(copy := folder / name_of_copy(run) / file):
            if (original := current(source / file)).is_file():
                copy.parent.mkdir(parents=True, exist_ok=True)
                disk.require_room(copy.parent, original.stat().st_size)
                disk.sync(shutil.copyfile(original, copy))
