"""A virtual environment for each peer, so that each can be its newest release, and for our own first release."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from benchmarks.measuring import ROOT, run

RELEASE = "9e7dd27"
PEERS = ("polars", "pandas", "qcodes")
NAMES = (*PEERS, "released", "installed")
"""`installed` is this checkout as a user installs it, and is only weighed."""
FOLDER = Path(os.environ.get("TAS_BENCH_BENCHMARKS") or Path.home() / ".cache" / "tas-bench-benchmarks")


def is_ready(name):
    """`installed` must be of the present commit."""
    ready = FOLDER / name / "ready"
    return ready.exists() and (name != "installed" or ready.read_text(encoding="utf-8") == _head())


def _head():
    return _output("git", "rev-parse", "--short", "HEAD")


def python_of(name):
    """Makes the environment if there is none."""
    if not is_ready(name):
        prepare(name)
    return _python(FOLDER / name)


def released():
    """Like `TAS_BENCH`. Without -P, Python would find the checkout's package first."""
    return (python_of("released"), "-P", "-m", "tas_bench")


def version_of(name):
    python_of(name)
    return (FOLDER / name / "ready").read_text(encoding="utf-8")


def size_mb(name):
    packages = _output(python_of(name), "-c", "import sysconfig; print(sysconfig.get_path('purelib'))")
    return sum(path.stat().st_size for path in Path(packages).rglob("*") if path.is_file()) / 1e6


def prepare(name):
    """From nothing, with the newest release of every package that this Python can have."""
    print(f"Preparing {FOLDER / name}", file=sys.stderr, flush=True)
    folder, uv = FOLDER / name, shutil.which("uv")
    venv.create(folder, clear=True, symlinks=os.name != "nt")
    python, wanted = _python(folder), name
    if name in PEERS:
        version = None
    else:
        version = RELEASE if name == "released" else _head()
        wanted = folder / "source"
        run("git", "archive", "--output", folder / "source.zip", version)
        shutil.unpack_archive(folder / "source.zip", wanted)
    if uv:
        run(uv, "pip", "install", "--python", python, "--compile-bytecode", "--upgrade", wanted)
    else:
        run(sys.executable, "-m", "pip", "--python", python, "install", wanted)
    version = version or _output(python, "-c", f"import importlib.metadata as m; print(m.version({name!r}))")
    (folder / "ready").write_text(version, encoding="utf-8")


def _python(folder):
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _output(*words):
    return subprocess.check_output(words, cwd=ROOT, text=True).strip()
