"""The process of a job: one command, which holds a lock while it lives and leaves its exit status."""

import os
import runpy
import sys
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

LOCK, STARTED, EXIT_STATUS = "job.lock", "started", "exit-status"


def _main() -> None:
    folder = Path(sys.argv.pop(1))
    with FileLock(folder / LOCK):
        (folder / STARTED).write_text(str(os.getpid()), encoding="utf-8")
        try:
            runpy.run_module("tas_bench", run_name="__main__")
        except SystemExit as end:
            with suppress(OSError):
                (part := folder / f"{EXIT_STATUS}.part").write_text(str(end.code or 0), encoding="utf-8")
                part.replace(folder / EXIT_STATUS)
            raise


if __name__ == "__main__":
    _main()
