"""Runs a job in a process of its own and measures it from outside, so that no job warms or bloats another."""

import contextlib
import itertools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
MB = 1e6
TAS_BENCH = (sys.executable, "-m", "tas_bench")
TABLE_HEAD = (
    "name,technology,band,duplex,modulation,antenna,state,"
    "p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,ps_sar_w_per_kg,sar_mass_g\n"
)
_LOOK_S, _LOOKS_PER_FAMILY_LOOK = 0.02, 15
# Or only the jobs that were installed with their bytecode would start quickly.
_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


@dataclass(frozen=True)
class Figure:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Size:
    quick: bool
    rounds: int

    def of(self, full, quick):
        return quick if self.quick else full


@dataclass
class Usage:
    wall_s: float = 0.0
    cpu_s: float = 0.0
    peak_mb: float = 0.0
    output: str = field(default="", repr=False)

    def describe(self):
        return f"{self.wall_s:.1f} s ({self.cpu_s:.1f} s of CPU, {self.peak_mb:.0f} MB)"


def module(name, python=sys.executable):
    """The command that runs one of the modules beside this one."""
    return (python, "-m", f"{__package__}.{name}")


def cpu_s(process):
    times = process.cpu_times()
    return times.user + times.system + times.children_user + times.children_system


def peak_mb(process):
    """The system's own high-water mark where it has one, since a look may miss a short peak."""
    with contextlib.suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text()):
            return int(found[1]) * 1024 / MB
    memory = process.memory_info()
    return getattr(memory, "peak_wset", memory.rss) / MB


def _family_mb(process):
    """With its workers."""
    total_mb = 0.0
    for each in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total_mb += each.memory_info().rss / MB
    return total_mb


def run(*words):
    """Start-up is included. A job that does not exit with 0 ends the benchmark."""
    usage, ended = Usage(), threading.Event()

    def watch(process):
        with contextlib.suppress(psutil.Error):
            for look in itertools.takewhile(lambda _: not ended.wait(_LOOK_S), itertools.count(1)):
                family_mb = 0.0 if look % _LOOKS_PER_FAMILY_LOOK else _family_mb(process)
                usage.cpu_s, usage.peak_mb = cpu_s(process), max(usage.peak_mb, peak_mb(process), family_mb)

    started_s = time.perf_counter()
    with psutil.Popen(
        list(map(str, words)), cwd=ROOT, env=_ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        watcher = threading.Thread(target=watch, args=(process,), daemon=True)
        watcher.start()
        output, errors = process.communicate()
    usage.wall_s, usage.output = time.perf_counter() - started_s, output.decode()
    ended.set()
    watcher.join()
    if process.returncode:
        command = " ".join(map(str, words))
        sys.exit(f"{command} exited with {process.returncode}:\n{(output + errors).decode(errors='replace')[-2000:]}")
    return usage


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="tas-bench-benchmark-") as folder:
        yield Path(folder)


def medians(rounds, **jobs):
    """Runs the jobs in turn, round after round, each in an empty folder. Returns the median of each one's figures."""
    usages = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            with scratch() as folder:
                usages[name].append(job(folder))
    return {name: _median(each) for name, each in usages.items()}


def _median(usages):
    figures = (statistics.median(getattr(usage, key) for usage in usages) for key in ("wall_s", "cpu_s", "peak_mb"))
    return Usage(*figures, output=usages[-1].output)


def growth(work, small, large):
    """`large` is ten times the job of `small`."""
    time_ratio, memory_ratio = large.wall_s / small.wall_s, large.peak_mb / small.peak_mb
    return Figure(
        work,
        f"{time_ratio:.1f} times the time ({small.wall_s:.1f} to {large.wall_s:.1f} s), "
        f"{memory_ratio:.2f} times the memory ({small.peak_mb:.0f} to {large.peak_mb:.0f} MB)",
        "Neither grows faster than the job",
        max(time_ratio, memory_ratio) <= 10,
    )
