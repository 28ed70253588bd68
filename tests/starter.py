"""A fresh `tas-bench init` folder, and ways to use it as a user would."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import tas_bench
from tas_bench._starter.folder import write_folder
from tas_simulators.bench import SimulatedBench

DEVICE_FILE = Path(tas_bench.__file__).parent / "_starter" / "files" / "device.toml"


@cache
def starter_device():
    return tas_bench.load_device(DEVICE_FILE)


def starter_folder(folder):
    list(write_folder(folder))
    return folder


def quick_bench(**options):
    """One attempt for each test, and nothing but the conducted set-up."""
    return SimulatedBench(starter_device(), placement="cabled", changes={"run": {"retries": 0}}, **options)


def python(folder, *words, stdin="", **variables):
    """Another interpreter, which knows nothing of this pytest run. Both of its streams are in `stdout`."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    return subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=environment | {"PYTHONUTF8": "1", "COLUMNS": "200"} | variables,
        input=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def pytest_in(folder, *words, plugins=("tas_bench._pytest.plugin",), **options):
    """With only the named plug-ins, since the others are slow to load."""
    loading = [word for name in plugins for word in ("-p", name)]
    words = ("-m", "pytest", *loading, "-W", "error", f"--basetemp={folder / 'temporary'}", *words)
    return python(folder, *words, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", **options)
