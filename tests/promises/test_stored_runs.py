"""Runs that an earlier release stored open whole, with their old verdicts.

`runs.zip` holds three simulated runs of `tables/tracker.csv`, with coarse samples. `finished` has attempts that pass,
fail and are invalid, conducted and SAR. The process of each of the others was killed 500 s into a test.
"""

import json
import zipfile

import pytest

import tas_bench
from tests.promises.outputs import RELEASE, evaluated, exported, losses, stored, watching
from tests.promises.surface import command

OLD = stored("runs.json")


@pytest.fixture
def runs(tmp_path):
    with zipfile.ZipFile(RELEASE / "runs.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


def contents(folder, *patterns):
    return {path: path.read_bytes() for pattern in patterns for path in folder.glob(pattern)}


def test_every_attempt_is_judged_and_exported_as_it_was(runs):
    today = {file: {"evaluate": evaluated(runs / file), "export": exported(runs / file)} for file in OLD["attempts"]}
    assert losses(OLD["attempts"], today) == []
    assert {each["evaluate"]["verdict"] for each in today.values()} == {"pass", "fail", "invalid"}


def test_a_finished_run_is_verified_and_reported_and_never_rewritten(runs):
    before = contents(folder := runs / "finished", "*.json", "attempts/*")
    assert command("verify", folder)[0] == 0
    assert command("report", folder, "--format", "html")[0] == 0
    report = (folder / "report.html").read_text(encoding="utf-8")
    for test in json.loads(before[folder / "summary.json"])["tests"]:
        assert test["id"] in report and test["attempts"][-1]["sha256"] in report
    assert contents(folder, "*.json", "attempts/*") == before


def test_python_sees_the_same_run(runs):
    run = tas_bench.open_run(runs / "finished")
    assert {result.id: result.verdict for result in run} == OLD["verdicts"]
    assert set(OLD["attributes"]["run"]) <= set(dir(run)) and set(OLD["attributes"]["result"]) <= set(dir(run[0]))


def test_the_live_page_keeps_its_routes(runs):
    with watching(runs / "finished") as get:
        assert losses(OLD["routes"], {route: get(route) for route in OLD["routes"]}) == []


@pytest.mark.parametrize("name", ["killed-conducted", "killed-sar"])
def test_a_killed_run_is_resumed(runs, name):
    folder = runs / name
    old = json.loads((folder / "summary.json").read_bytes())
    sealed = contents(folder, "run.json", *(test["file"] for test in old["tests"]))
    assert command("verify", folder)[0] == 1
    assert command("resume", folder)[0] == 0
    new = json.loads((folder / "summary.json").read_bytes())
    assert old.keys() <= new.keys() and losses(old["tests"], new["tests"][:-1]) == []
    cut_off, again = new["tests"][-1]["attempts"]
    assert (cut_off["status"], again["status"], again["verdict"]) == ("interrupted", "completed", "pass")
    assert cut_off["max_ratio"] == pytest.approx(OLD["attempts"][f"{name}/{cut_off['file']}"]["evaluate"]["max_ratio"])
    assert {path: path.read_bytes() for path in sealed} == sealed
    assert command("verify", folder)[0] == 0
