"""Runs that an earlier release stored open whole, with their old verdicts.

Each `runs.zip` holds simulated runs with coarse samples. The process of a killed run ended 500 s into a test.

- 9e7dd27, of `tables/tracker.csv`: `finished` has attempts that pass, fail and are invalid, conducted and SAR.
- ee82c54: `fcc`, `two-radios` and `killed-pair` are of `tables/pair.toml`. `host` rests on a module, whose run is gone.
"""

import json
import zipfile

import pytest

import tas_bench
from tests.promises.outputs import HERE, RELEASES, evaluated, exported, losses, stored, watching
from tests.promises.surface import command

FINISHED = [("9e7dd27", "finished"), ("ee82c54", "fcc"), ("ee82c54", "two-radios"), ("ee82c54", "host")]
KILLED = [("9e7dd27", "killed-conducted"), ("9e7dd27", "killed-sar"), ("ee82c54", "killed-pair")]


@pytest.fixture
def runs(release, tmp_path):
    with zipfile.ZipFile(HERE / release / "runs.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.fixture
def then(release):
    """What the release itself said of its runs."""
    return stored(release, "runs.json")


def contents(folder, *patterns):
    return {path: path.read_bytes() for pattern in patterns for path in folder.glob(pattern)}


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_every_attempt_is_judged_and_exported_as_it_was(runs, then):
    today = {file: {"evaluate": evaluated(runs / file), "export": exported(runs / file)} for file in then["attempts"]}
    assert losses(then["attempts"], today) == []
    assert {each["evaluate"]["verdict"] for each in today.values()} == {"pass", "fail", "invalid"}


@pytest.mark.parametrize(("release", "name"), FINISHED)
def test_a_finished_run_is_verified_and_reported_and_never_rewritten(runs, name):
    before = contents(folder := runs / name, "*.json", "attempts/*")
    assert command("verify", folder)[0] == 0
    assert command("report", folder, "--format", "html")[0] == 0
    report = (folder / "report.html").read_text(encoding="utf-8")
    for test in json.loads(before[folder / "summary.json"])["tests"]:
        assert test["id"] in report and test["attempts"][-1]["sha256"] in report
    assert contents(folder, "*.json", "attempts/*") == before


@pytest.mark.parametrize(("release", "name"), FINISHED)
def test_python_sees_the_same_run(runs, then, name):
    run = tas_bench.open_run(runs / name)
    assert {result.id: result.verdict for result in run} == then["verdicts"].get(name, then["verdicts"])
    assert run.campaign_verdict == json.loads((runs / name / "summary.json").read_bytes())["campaign_verdict"]
    assert set(then["attributes"]["run"]) <= set(dir(run)) and set(then["attributes"]["result"]) <= set(dir(run[0]))


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), FINISHED[:2])
def test_the_live_page_keeps_its_routes(runs, then, name):
    with watching(runs / name) as get:
        assert losses(then["routes"], {route: get(route) for route in then["routes"]}) == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), KILLED)
def test_a_killed_run_is_resumed(runs, then, name):
    folder = runs / name
    old = json.loads((folder / "summary.json").read_bytes())
    sealed = contents(folder, "run.json", *(test["file"] for test in old["tests"]))
    assert command("verify", folder)[0] == 1
    assert command("resume", folder)[0] == 0
    new = json.loads((folder / "summary.json").read_bytes())
    assert old.keys() <= new.keys() and losses(old["tests"], new["tests"][:-1]) == []
    cut_off, again = new["tests"][-1]["attempts"]
    assert (cut_off["status"], again["status"], again["verdict"]) == ("interrupted", "completed", "pass")
    then_evaluated = then["attempts"][f"{name}/{cut_off['file']}"]["evaluate"]
    assert cut_off["max_ratio"] == pytest.approx(then_evaluated["max_ratio"])
    assert {path: path.read_bytes() for path in sealed} == sealed
    assert command("verify", folder)[0] == 0
