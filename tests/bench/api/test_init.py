import json
import re
import tomllib
from pathlib import Path

import jsonschema
import pytest

from tas_bench._cli.main import main
from tas_bench._inputs.bench import load_bench
from tas_simulators.bench import METERS, SimulatedBench
from tests.campaign import example
from tests.starter import python, starter_folder

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    return starter_folder(tmp_path_factory.mktemp("untouched"))


def schema_errors(folder, name, data):
    """By the schema that the file's first line names, as an editor finds it."""
    first_line = (folder / name).read_text(encoding="utf-8").splitlines()[0]
    schema = json.loads((folder / first_line.removeprefix("#:schema ")).read_bytes())
    as_json = json.loads(json.dumps(data, default=str))
    return [error.message for error in jsonschema.Draft202012Validator(schema).iter_errors(as_json)]


def test_init_then_run_then_pytest_succeed_on_the_untouched_folder(tmp_path, monkeypatch):
    assert main(["init", str(tmp_path / "new" / "lab")]) == 0
    monkeypatch.chdir(folder := tmp_path / "new" / "lab")
    assert len((folder / "scenario.py").read_text(encoding="utf-8").splitlines()) <= 20
    assert main(["run", "device.toml", "--bench", "sim", "--scenario", "scenario.py", "--out", "runs/first"]) == 0
    done = python(folder, "-m", "pytest", f"--basetemp={tmp_path / 'temporary'}")
    assert "2 passed" in done.stdout, done.stdout
    assert done.returncode == 0


def test_nothing_is_overwritten_and_what_is_missing_is_added(tmp_path, capsys):
    (tmp_path / "device.csv").write_text("mine")
    (tmp_path / "schemas").mkdir()
    (tmp_path / "schemas" / "bench.schema.json").write_text("mine too")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "device.csv").read_text() == "mine"
    assert (tmp_path / "schemas" / "bench.schema.json").read_text() == "mine too"
    assert (tmp_path / "scenario.py").is_file()
    assert capsys.readouterr().out.count("already there") == 2


def test_a_file_in_the_folders_place_is_bad_input(tmp_path, capsys):
    (tmp_path / "lab").write_text("mine")
    assert main(["init", str(tmp_path / "lab")]) == 2
    assert "lab: cannot be written: a file of that name is in the way" in capsys.readouterr().err


def test_the_bench_file_can_be_planned_for_and_names_no_address(untouched, capsys):
    assert main(["plan", str(untouched / "device.toml"), "--bench", str(untouched / "bench.toml"), "--json"]) == 0
    tests = json.loads(capsys.readouterr().out)["tests"]
    assert {(test["measurement"], bool(test["obstacle"])) for test in tests} == {("conducted", False), ("sar", True)}
    instruments = load_bench(untouched / "bench.toml").instruments.values()
    assert {entry.settings["address"] for entry in instruments} == {"EDIT-ME"}


def test_the_settings_in_comments_work_once_they_are_uncommented(tmp_path, capsys):
    starter_folder(tmp_path)
    for name in ("device.toml", "bench.toml"):
        text = re.sub(r"(?m)^# (\[.*\]$|\w+ = )", r"\1", (tmp_path / name).read_text(encoding="utf-8"))
        (tmp_path / name).write_text(text, encoding="utf-8")
        assert schema_errors(tmp_path, name, tomllib.loads(text)) == []
    with (tmp_path / "device.csv").open("a") as table:
        table.write("lte2-a1-grip,LTE,2,FDD,QPSK,A1,grip,1880,23.5,19.5,0.5,frame,1,0.9,1\n")
    assert main(["plan", str(tmp_path / "device.toml"), "--bench", str(tmp_path / "bench.toml")]) == 0
    assert "drop_lte2-a1-body" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "right", "wrong", "complaint"),
    [
        ("device.toml", "model =", "modle =", "'modle' was unexpected"),
        ("device.toml", 'table = "device.csv"', "", "'table' is a required property"),
        ("bench.toml", '"rs-nrp"', '"rs-npr"', "'rs-npr' is not one of"),
        ("bench.toml", 'address = "EDIT-ME"\n', 'adress = "EDIT-ME"\n', "'adress' was unexpected"),
        ("bench.toml", "loss_db = 1.5", "loss_db = -1.5", "-1.5 is not valid"),
        ("bench.toml", "retries = 2", 'retries = "2"', "not of type 'integer'"),
    ],
)
def test_the_schemas_accept_the_files_and_catch_a_slip(untouched, name, right, wrong, complaint):
    text = (untouched / name).read_text(encoding="utf-8")
    assert schema_errors(untouched, name, tomllib.loads(text)) == []
    assert complaint in " ".join(schema_errors(untouched, name, tomllib.loads(text.replace(right, wrong))))


@pytest.mark.parametrize(("meter", "robot"), list(zip(METERS, ["grbl", "universal-robots"] * 9, strict=False)))
def test_the_bench_schema_accepts_every_bench_that_the_simulator_writes(untouched, meter, robot):
    with SimulatedBench(example("phone"), meter=meter, robot=robot) as bench:
        assert schema_errors(untouched, "bench.toml", bench.tables) == []


def test_the_bench_schema_accepts_the_short_forms_of_steps(untouched):
    bench = tomllib.loads((Path(__file__).parents[3] / "examples" / "mt8821c.toml").read_text(encoding="utf-8"))
    state = [{"at": "AT!SARSTATE={value}", "read_back": {"at": "AT!SARSTATE?", "expect": "{value}"}}]
    bench["instruments"]["phone"] = {"driver": "device-steps", "state": state, "state_values": {"body": 1}}
    assert schema_errors(untouched, "bench.toml", bench) == []
