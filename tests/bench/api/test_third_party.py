"""A separate package, built and installed with no network, adds a driver and a scenario."""

import json
import re

import pytest

from tests.starter import DEVICE_FILE, python

pytestmark = pytest.mark.slow

PYPROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "acme-tas"
version = "1.0"

[project.entry-points."tas_bench.drivers"]
acme = "acme_tas:AcmeMeter"
acme-broken = "acme_tas.broken:Meter"

[project.entry-points."tas_bench.scenarios"]
acme-soak = "acme_tas:soak"
acme-broken = "acme_tas.broken:soak"
drop = "acme_tas.broken:drop"
"""
PACKAGE = '''
from tas_bench import scenario
from tas_bench.driver import PolledMeter

class AcmeMeter(PolledMeter):
    """Speaks to the simulated general-purpose meter."""

    def configure(self, aperture_s):
        self.write("SYST:PRES", "SENS:AVER:STAT 0", "UNIT1:POW W", "INIT:CONT 1")

    def tune(self, frequency_hz):
        self.write(f"SENS:FREQ {frequency_hz:.0f}")

    def measure_w(self):
        return self.query_number("FETC1?")

@scenario
def soak(test):
    test.request_maximum()
    test.hold(365)
'''
SESSION = """
import sys
import tas_bench
from tas_bench._cli.main import main
from tas_simulators.bench import SimulatedBench

def with_acme(tables):
    address = tables["instruments"]["meter-A1"]["address"]
    tables["instruments"]["meter-A1"] = {"driver": "acme", "address": address, "interval_s": 0.25}

device = tas_bench.load_device(sys.argv[1])
with SimulatedBench(device, meter="scpi-meter", changes=with_acme) as bench:
    tas_bench.run(device, "acme-soak", bench=bench, out="soak")
run = ["run", sys.argv[1], "--bench", "sim", "--only"]
for words in (["drivers"], ["init", "lab"], [*run, "acme-broken", "--out", "a"], [*run, "drop", "--out", "b"]):
    print(f"status {main(words)}", flush=True)
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("third-party")
    (package := folder / "source" / "acme_tas").mkdir(parents=True)
    (package.parent / "pyproject.toml").write_text(PYPROJECT)
    (package / "__init__.py").write_text(PACKAGE)
    (package / "broken.py").write_text("import acme_vendor_library")
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check")
    installed = python(folder, "-m", "pip", "install", *offline, "--target", "site", "./source")
    assert installed.returncode == 0, installed.stdout
    done = python(folder, "-c", SESSION, str(DEVICE_FILE), PYTHONPATH=str(folder / "site"))
    assert done.returncode == 0, done.stdout
    return folder, done.stdout


def test_its_scenario_runs_through_its_meter(session):
    folder, _ = session
    (test,) = json.loads((folder / "soak" / "summary.json").read_bytes())["tests"]
    assert (test["kind"], test["verdict"]) == ("acme-soak", "pass")
    traffic = map(json.loads, (folder / "soak" / "traffic.jsonl").read_bytes().splitlines())
    assert sum(message["driver"] == "acme" and message["text"] == "FETC1?" for message in traffic) > 4 * 360


def test_a_plug_in_that_cannot_be_imported_is_reported_and_breaks_nothing_else(session):
    folder, output = session
    assert re.findall(r"status (\d+)", output) == ["0", "0", "2", "0"]
    for kind, name in (("driver", "Meter"), ("scenario", "soak")):
        assert f"the {kind} 'acme-broken' (acme_tas.broken:{name}) cannot be imported: ModuleNotFoundError" in output
    assert "acme (power-meter, from acme-tas 1.0)" in output
    assert "Traceback" not in output
    assert "Speaks to" in output
    assert '"const": "acme"' in (folder / "lab" / "schemas" / "bench.schema.json").read_text()
