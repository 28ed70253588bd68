"""A reference as evidence: from the module's run to the host's report, through the commands."""

import json
import shutil

import pytest

import tas_bench
from tas_bench._base.clock import RealClock
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import resume_run
from tas_bench._cli.main import main
from tas_bench._storage.sharing import digest_of
from tas_bench._watch.run_view import RunView
from tests.bench.report.pages import squeezed, text_of
from tests.campaign import EXAMPLES, run_on, simulated

pytestmark = pytest.mark.slow

HEAD, *ROWS = (EXAMPLES / "module.csv").read_text().splitlines()
HOST = """
table = "host.csv"
diagonal_cm = 30
reference = { run = "module-run", relation = "module" }
tas = { chipset = "Invented modem", version = "1.0", reserve_margin_db = 3 }
"""
OWN = """
name = "Own"
based_on = "spr-004"
windows = [{ window_s = 60 }]
omit = { state = "Agreed" }
tests = [{ kind = "short", stages = [{ power = "max", hold_s = 70 }] }]
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A module of one row, which passed its conducted tests under two sets."""
    folder = tmp_path_factory.mktemp("module")
    (folder / "module.csv").write_text(f"{HEAD}\n{ROWS[0]}\n")
    (folder / "host.csv").write_text(f"{HEAD}\n{ROWS[0]}\n{ROWS[2].replace('19.5', '20.5')}\n")
    (folder / "host.toml").write_text(HOST)
    shutil.copy(EXAMPLES / "module.toml", folder)
    options = {"measurement": "conducted", "algorithm": "tunable-reserve", "seed": 1, "quiet": True}
    assert tas_bench.run(folder / "module.toml", bench="sim", out=folder / "module-run", **options)
    return folder


@pytest.fixture
def lab(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "lab"))
    return tmp_path / "lab"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_host_resumes_verifies_and_passes_without_the_modules_folder(lab):
    host = tas_bench.load_device("host.toml")
    with simulated(host) as bench:
        assert not run_on(bench, lab / "run", measurement=None, unattended=True).finished
        digest = digest_of(lab / "module-run" / "summary.json")
        shutil.rmtree(lab / "module-run")
        resume_run(lab / "run", RunOptions(), bench=bench)
    run = tas_bench.open_run("run")
    assert run.campaign_verdict == "pass"
    assert {(result.kind, result.measurement) for result in run if result.measurement != "sar"} == {
        ("state", "conducted")
    }
    assert RunView(lab / "run", RealClock()).state()["covered"] == len(run.covered) == 4
    assert tas_bench.verify(run)

    tas_bench.write_report(run, formats=["html"])
    text = squeezed(text_of(lab / "run", "html"))
    for words in (
        "Result: PASS (simulated)",
        "The reference was simulated with another algorithm",
        "Dropped connection pass Not run on this device. It is covered by the module's tests R4",
        "Not omitted: T1 to T3. In part, it is covered by the module's tests R1 to R3, R5 to R7",
        "LTE 2, A1, body LTE 2 FDD QPSK A1 body 23.50 20.50 R1 to R7 T1 to T4",
        "LTE 2, A1, hotspot LTE 2 FDD QPSK A1 hotspot 23.50 20.50 – T4",
        digest,
    ):
        assert squeezed(words) in text

    (lab / "details.toml").write_text("tas = { reserve_margin_db = 9 }")
    with pytest.raises(tas_bench.InputError, match="the plan rests on it"):
        tas_bench.write_report(run, formats=["html"], details="details.toml")
    edit(lab / "run" / "run.json", '"verdict": "pass"', '"verdict": "invalid"')
    assert any("holds no pass of the reference" in each for each in tas_bench.verify(run).differences)


def test_the_modules_report_states_the_validated_range(lab):
    tas_bench.write_report("module-run", formats=["html"])
    text = squeezed(text_of(lab / "module-run", "html"))
    for words in ("deep reserve_margin_db = 6 By read-back", "reserve_margin_db 2 to 6", "LTE FDD 23.5 20.5 3 1 100"):
        assert squeezed(words) in text


def test_the_plan_as_json_names_what_is_covered_and_what_differs(lab, capsys):
    assert main(["plan", "host.toml", "--json"]) == 0
    output = capsys.readouterr()
    plan = json.loads(output.out)
    assert {each["kind"]: each["by"] for each in plan["covered"]}["drop"] == ["drop_lte2-a1-body"]
    assert "The state hotspot is new: the module has no such state." in plan["differences"]
    assert "On a real bench the reference covers no test" in output.err


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("run.json", '"reserve_margin_db": 6.0', '"reserve_margin_db": 9.0'), ("summary.json", '"pass"', '"invalid"')],
)
def test_an_altered_reference_is_bad_input(lab, capsys, file, old, new):
    edit(lab / "module-run" / file, old, new)
    assert main(["run", "host.toml", "--bench", "sim", "--out", "run"]) == 2
    assert "reference.run" in capsys.readouterr().err
    assert not (lab / "run").exists()


def test_a_simulated_reference_covers_nothing_on_a_real_bench(lab):
    with simulated(tas_bench.load_device("host.toml"), changes={"simulated": False}) as bench:
        plan = tas_bench.plan("host.toml", bench=bench)
    assert (len(plan), plan.covered) == (8, ())
    assert "it is simulated, and this bench is not" in plan.differences[0]


def test_a_run_of_another_procedure_covers_nothing(lab):
    (lab / "own.toml").write_text('name = "Own"\nbased_on = "spr-004"\n')
    plan = tas_bench.plan("host.toml", procedure="own.toml")
    assert (len(plan), plan.covered) == (8, ())
    assert "its procedure is not this plan's" in plan.differences[0]


def test_a_labs_own_procedure_rests_on_a_run_of_the_same_but_always_runs_its_own_tests(lab):
    (lab / "own.toml").write_text(OWN)
    options = {"bench": "sim", "procedure": "own.toml", "seed": 1, "quiet": True}
    assert tas_bench.run("module.toml", "drop", "short", out="own-run", **options)
    edit(lab / "host.toml", "module-run", "own-run")
    edit(lab / "host.toml", "db = 3", "db = 2")
    plan = tas_bench.plan("host.toml", procedure="own.toml")
    assert [test.kind for test in plan.covered] == ["drop"]
    assert {"short", "state"} & {test.kind for test in plan} == {"short"}


def test_a_failure_in_any_listed_run_stands_and_other_devices_are_refused(lab):
    options = {"bench": "sim", "seed": 1, "quiet": True}
    assert tas_bench.run("module.toml", "drop", out="again", algorithm="forgets-at-drop", **options).verdict == "fail"
    edit(lab / "host.toml", '"module-run"', '["module-run", "again"]')
    assert {test.kind for test in tas_bench.plan("host.toml").covered} == {"startup-a", "startup-b", "random"}
    tas_bench.run("module.csv", "startup-a", out="other", measurement="conducted", **options)
    edit(lab / "host.toml", '"again"', '"other"')
    with pytest.raises(tas_bench.InputError, match="runs of different devices"):
        tas_bench.plan("host.toml")


def test_the_comparison_for_ised_gives_each_condition_and_row(lab, capsys):
    assert main(["compare", "host.toml", "--out", "inquiry"]) == 2
    edit(lab / "host.toml", '"module" }', '"variant", transmit_chain = "The same <b>board</b>." }')
    assert main(["compare", "host.toml", "--out", "inquiry", "--format", "html"]) == 0
    assert "[reference] form_factor, certification" in capsys.readouterr().err
    shutil.copy(lab / "inquiry" / "comparison.html", lab / "report.html")
    text = squeezed(text_of(lab, "html"))
    for words in (
        "test reduction (6.3.2)",
        "The applicant states: The same <b>board</b>.",
        "Not met. Of 2 configurations, 1 differ",
        "lte2-a1-hotspot – 23.50 / 20.50 / 1.00 only the variant has it",
    ):
        assert squeezed(words) in text
