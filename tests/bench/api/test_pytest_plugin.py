import shutil
from xml.etree import ElementTree

import pytest
import tomli_w

from tas_simulators.bench import SimulatedBench
from tests.starter import DEVICE_FILE, pytest_in, starter_device

pytestmark = pytest.mark.slow

WITH_XDIST = ("tas_bench._pytest.plugin", "xdist.plugin")
FIRMWARE_TESTS = """
import os
import pytest

class Forgetful:
    period_s = 0.5
    band, spent = None, []

    def transmit(self, now_s, requests):
        if not requests:
            return []
        row = requests[0].configuration
        if row.band != self.band:
            self.band, self.spent = row.band, []
        self.spent = self.spent[-719:]
        affordable = sum(max(each, 0.5) for each in self.spent) + 0.5 * (719 - len(self.spent)) + 3 < 700
        power_w = min(requests[0].power_w, row.p_max_nom_w if affordable else 0.5 * row.p_limit_nom_w)
        self.spent.append(power_w / row.p_limit_nom_w)
        return [power_w]

def test_plan(tas, tas_test, record_property):
    record_property("worker", os.environ["PYTEST_XDIST_WORKER"])
    tas.run(tas_test, algorithm=Forgetful)
"""
MISTAKEN_TESTS = """
import pytest

def no_unit(test):
    test.request(20)

def test_script(tas):
    tas.run(no_unit)

def test_error_is_not_the_failure_expected(tas):
    tas.run(no_unit, expect="fail")

def test_verdict(tas):
    tas.run("drop", expect="failed")

def test_kind(tas):
    tas.run("dorp")

@pytest.mark.tas_device("other.csv")
def test_marker(tas):
    assert (tas.device.name, tas.simulated) == ("other", True)

@pytest.mark.tas_device("missing.csv")
def test_missing(tas):
    pass

def test_seed(tas):
    assert tas.run(no_unit, expect="error").seed == 7
"""
REAL_TESTS = """
import os

def test_alone():
    assert "PYTEST_XDIST_WORKER" not in os.environ

def test_needs_the_simulator(tas):
    tas.run("drop", algorithm="no-tas")

def test_cannot_run(tas):
    tas.run("random-sar_lte7-a1-body")

def test_prompts(tas, capsys):
    assert not tas.simulated
    tas.run("startup-a_lte7-a1-body", expect="invalid")
"""
OTHER_PROJECT = """
import sys
import pytest

@pytest.fixture
def tas_test():
    return "theirs"

def test_theirs(tas_test):
    assert tas_test == "theirs"
    ours = {name for name in sys.modules if name.startswith("tas_")}
    assert ours == {"tas_bench", "tas_bench._version", "tas_bench._pytest", "tas_bench._pytest.plugin"}
    assert not {"numpy", "pydantic"} & set(sys.modules)
"""


@pytest.fixture
def project(tmp_path):
    for name in ("device.toml", "device.csv"):
        shutil.copy(DEVICE_FILE.with_name(name), tmp_path)
    (tmp_path / "tests").mkdir()
    return tmp_path


def run_tests(project, source, *words, **options):
    """Returns the output, and each test's JUnit element by name."""
    (project / "tests" / "test_it.py").write_text(source)
    done = pytest_in(project, "tests", "--junitxml=junit.xml", *words, **options)
    return done.stdout, {case.get("name"): case for case in ElementTree.parse(project / "junit.xml").iter("testcase")}


def outcome(case):
    return next((f"{each.tag}: {each.text}" for each in case if each.tag in ("failure", "error", "skipped")), "passed")


def properties(case):
    return {each.get("name"): each.get("value") for each in case.iter("property")}


def test_a_plan_spreads_over_workers_and_only_the_test_that_shows_the_flaw_fails(project):
    output, cases = run_tests(project, FIRMWARE_TESTS, "-n2", "-k", "band or startup-a_", plugins=WITH_XDIST)
    sound, flawed = cases["test_plan[startup-a_lte7-a1-body]"], cases["test_plan[band_lte2-a1-body_lte7-a1-body]"]
    assert outcome(sound) == "passed", output
    assert outcome(flawed).startswith("failure: fail, not pass. The rolling 360 s mean reached at least 1.")
    assert ".py" not in outcome(flawed)
    assert {properties(case)["worker"] for case in cases.values()} == {"gw0", "gw1"}
    assert (properties(flawed)["tas_verdict"], properties(flawed)["tas_simulated"]) == ("fail", "True")
    assert (project / properties(flawed)["tas_folder"] / "summary.json").is_file()


def test_mistakes_fail_in_plain_words(project):
    shutil.copy(project / "device.csv", project / "tests" / "other.csv")
    output, cases = run_tests(project, MISTAKEN_TESTS, "--tas-seed=7", "--tas-out=kept")
    assert "test_it.py, line 5: request() needs a power with its unit" in outcome(cases["test_script"])
    assert outcome(cases["test_error_is_not_the_failure_expected"]).startswith("failure: error, not fail.")
    assert "expect='failed' is not a verdict" in outcome(cases["test_verdict"])
    assert "did you mean 'drop'?" in outcome(cases["test_kind"])
    assert "missing.csv" in outcome(cases["test_missing"])
    assert outcome(cases["test_marker"]) == outcome(cases["test_seed"]) == "passed"
    assert (project / "kept" / "test_script-1" / "summary.json").is_file()
    assert "_runner" not in output
    assert "Traceback" not in output


def test_a_plan_with_no_device_is_an_error_that_says_what_to_do(tmp_path):
    (tmp_path / "test_it.py").write_text("def test_plan(tas_test): pass")
    done = pytest_in(tmp_path)
    assert done.returncode == pytest.ExitCode.INTERRUPTED
    assert "Name a device with --tas-device FILE" in done.stdout
    assert "fixture.py" not in done.stdout


def test_a_real_bench_has_one_process_and_its_operator_is_heard_despite_capture(project):
    def by_hand(tables):
        del tables["instruments"]["phone"]
        tables["rules"] = {"level_check": False}

    with SimulatedBench(starter_device(), real_time=True, placement="cabled", changes=by_hand) as bench:
        (project / "bench.toml").write_text(tomli_w.dumps(bench.tables), encoding="utf-8")
        words = ("--tas-bench", "bench.toml", "-n2")
        output, cases = run_tests(project, REAL_TESTS, *words, plugins=WITH_XDIST, stdin="\n")
    assert outcome(cases["test_alone"]) == outcome(cases["test_prompts"]) == "passed", output
    assert outcome(cases["test_needs_the_simulator"]).startswith("skipped")
    assert outcome(cases["test_cannot_run"]).startswith("failure: invalid, not pass.")
    # The one line that was typed answered the first prompt, and the run stopped at the second.
    assert output.count("Press Enter to continue") == 2
    assert (project / "runs" / "test_prompts-1" / "summary.json").is_file()


def test_the_plug_in_is_inert_in_another_project(tmp_path):
    (tmp_path / "test_it.py").write_text(OTHER_PROJECT)
    done = pytest_in(tmp_path)
    assert done.returncode == 0, done.stdout
    assert "tas-bench:" not in done.stdout
