import contextlib
import json
import time

import tomli_w

from tas_bench._cli.main import main
from tests.campaign import device_of, simulated


def tas_bench(*words):
    return main([str(word) for word in words])


def rehearse(table, out, *words, only="startup-a"):
    chosen = ("--only", only) if only else ()
    return tas_bench("run", table, "--bench", "sim", "--out", out, "--measurement", "conducted", *chosen, *words)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@contextlib.contextmanager
def served(file, monkeypatch, level_check=False):
    """A bench on the real clock with its file, whose phone restarts at once."""
    monkeypatch.setattr("tas_simulators.phone.BOOT_S", 0.1)
    changes = {"rules": {"level_check": level_check}}
    with simulated(device_of("lte2-a1-body"), real_time=True, robot=None, changes=changes) as bench:
        file.write_text(tomli_w.dumps(bench.tables))
        yield bench


def is_safe(bench):
    with bench.world:
        return not bench.instruments["cmw500"].rf_on and bench.world.phone.tas_enabled


def wait_for(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
