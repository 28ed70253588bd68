"""External programs, run with no shell."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tas_bench.driver import DriverContext, InstrumentError

_KEPT_OUTPUT_BYTES = 1 << 16
_SPECIAL_IN_BATCH_FILES = re.compile(r'["%!^&|<>()]')
# Away from our terminal, where a second Ctrl-C or a closed window would end the program that turns TAS on.
_CREATION_FLAGS = 0
if sys.platform == "win32":
    _CREATION_FLAGS = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW


def locate(program: str, context: DriverContext) -> str:
    """The program's path. A bare name is looked for on the PATH, and a path starts in the bench file's folder."""
    is_path = "/" in program or os.sep in program
    found = shutil.which(str((context.folder / program).absolute()) if is_path else program)
    if found is None:
        raise InstrumentError(f"{context.name}: the program {program!r} was not found, or may not be run")
    return str(Path(found).absolute())


def run_program(words: list[str], timeout_s: float, context: DriverContext, shown: str, secret: str | None) -> str:
    """Run a program, and return its output. Raises `InstrumentError` unless it ends in time with status 0.

    `shown` stands for the words in the log and in errors, and `secret` is masked in the output.
    """
    program = locate(words[0], context)
    # Windows hands a batch file to its shell whatever we ask for, and no quoting is safe there.
    if program.lower().endswith((".bat", ".cmd")) and _SPECIAL_IN_BATCH_FILES.search("".join(words[1:])):
        raise InstrumentError(f"{context.name}: a batch file cannot safely take the arguments of {shown}")
    context.log("sent", shown)
    # A file, because a daemon that the program starts, as adb does, would hold a pipe open for ever.
    with tempfile.TemporaryFile() as file:
        try:
            status = subprocess.run(
                [program, *words[1:]],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=context.folder,
                timeout=timeout_s,
                start_new_session=True,
                creationflags=_CREATION_FLAGS,
            ).returncode
        except subprocess.TimeoutExpired:
            raise InstrumentError(f"{context.name}: {shown} did not end within {timeout_s:g} s") from None
        except OSError as error:
            raise InstrumentError(f"{context.name}: {shown} cannot be run: {error}") from error
        file.seek(max(file.seek(0, os.SEEK_END) - _KEPT_OUTPUT_BYTES, 0))
        output = file.read().decode("utf-8", "replace").strip()
    output = output.replace(secret, "***") if secret else output
    context.log("received", f"{output}\n<exit status {status}>".lstrip())
    if status:
        raise InstrumentError(f"{context.name}: {shown} ended with status {status}: {output[-300:] or 'no output'}")
    return output
