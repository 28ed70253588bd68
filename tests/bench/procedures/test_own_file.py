"""A lab's own procedure, as a file."""

import json
import shutil
import sys
from importlib.metadata import EntryPoint

import pytest

import tas_bench
from tas_bench._base import plugins
from tas_bench._cli.main import main
from tas_bench._procedures.fcc import FCC
from tas_bench._procedures.finding import find_procedure
from tests.bench.report.pages import text_of
from tests.campaign import device_of

DEVICE = device_of("lte2-a1-body")
HEAD = 'name = "Plan <C> {} a_b"\nbased_on = "spr-004"\n'
ADDED = '[[tests]]\nkind = "stairs"\ntitle = "Stairs {} of_requests"\nscenario = "steps/plan.py:stairs"\n'
PLAN = f"""{HEAD}windows = [{{ below_mhz = 6000, window_s = 40 }}]
omit = {{ startup-a = "Not approved", startup-b = "Not approved", random = "Not approved" }}
{ADDED}like = "startup-a"
"""
SCRIPT = "def stairs(test):\n    test.request_maximum()\n    test.hold(2 * test.window_s)\n"


@pytest.fixture
def plan_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "lab/steps").mkdir(parents=True)
    (tmp_path / "lab/steps/plan.py").write_text(SCRIPT)
    (path := tmp_path / "lab/plan.toml").write_text(PLAN)
    return path


@pytest.mark.slow
def test_it_is_run_resumed_from_its_copies_verified_and_reported_under_its_own_name(plan_file, tmp_path):
    options = {"bench": "sim", "procedure": plan_file, "seed": 1, "quiet": True}
    run = tas_bench.run(DEVICE, out=tmp_path / "run", **options)
    assert [(result.kind, result.verdict) for result in run] == [("drop", "pass"), ("stairs", "pass")]
    assert (run.procedure, run.campaign_verdict) == ("Plan <C> {} a_b", "pass")

    plan_file.write_text(PLAN.replace("= 40", "= 30"))
    changed = tas_bench.run(DEVICE, "stairs", out=tmp_path / "changed", **options)
    assert changed.campaign_verdict == "invalid"
    with pytest.raises(tas_bench.InputError, match="both are named"):
        tas_bench.write_report(run, changed)

    shutil.rmtree(plan_file.parent)
    (run.folder / "summary.json").unlink()
    next((run.folder / "attempts").glob("stairs*")).unlink()
    assert tas_bench.resume(run, quiet=True).campaign_verdict == "pass"
    assert tas_bench.verify(run)
    assert PLAN in [copy.read_text() for copy in (run.folder / "inputs").iterdir()]

    tas_bench.write_report(run, formats=["html"])
    text = text_of(run.folder, "html")
    for words in (
        "own procedure “Plan <C> {} a_b”",
        "does not claim to conform to it",
        "Stairs {} of_requests",
        "40 s mean",
    ):
        assert words in text
    assert "Start-up a is omitted: Not approved." in text
    assert not any(claim in text for claim in ("ISED SPR-004", "Annex A", "Table A1", "period is 360"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('based_on = "fcc"', "name: is missing"),
        ('name = "SPR 004"\nbased_on = "fcc"', "belongs to an installed procedure"),
        ('name = "x"\nbased_on = "fc"', "'fc' is not installed.*fcc"),
        (HEAD + "window = 1", "window: is not a known key"),
        (HEAD + "windows = [{ window_s = 0 }]", r"windows\[1\].window_s"),
        (HEAD + "windows = [{ window_s = 9 }, { below_mhz = 1, window_s = 9 }]", "must be lower than the next"),
        (HEAD + "windows = [{ below_mhz = 1000, window_s = 90 }]", "no window for lte2-a1-body"),
        (HEAD + "windows = [{ window_s = 700 }]", "random lasts about 600 s"),
        (HEAD + 'omit = { modulaton = "x" }', "omit.modulaton.*modulation"),
        (HEAD + 'omit = { drop = " " }', "omit.drop"),
        (HEAD + 'stages.drop = [{ power = "max", hold_s = 400 }]', "has no stages"),
        (
            'name = "x"\nbased_on = "fcc"\nstages.drop = [{ power = "max", hold_s = 400 }]',
            'needs 1 with change = "drop"',
        ),
        (HEAD + ADDED.replace('"stairs"', '"drop"'), "there is a kind 'drop' already"),
        (HEAD + ADDED.replace('"stairs"', '"../x"'), "lower-case letters"),
        (HEAD + ADDED + ADDED, r"tests\[2\].kind"),
        (HEAD + ADDED.replace(":stairs", ":stair"), "has no function 'stair'.*stairs"),
        (HEAD + ADDED.replace(":stairs", ""), "name the function too"),
        (HEAD + ADDED.replace("steps/", ""), "cannot be read"),
        (HEAD + ADDED + 'like = "window"', "'window' is not a kind of test of spr-004"),
        (HEAD + ADDED + 'configurations = ["none"]', r"tests\[1\]: .*has no configuration 'none'"),
        (
            HEAD
            + '[[tests]]\nkind = "a"\nstages = [{power="max", hold_s=400}, {change="drop", outage_s=90, hold_s=9}]',
            "under a quarter of the window",
        ),
        (HEAD + '[[tests]]\nkind = "a"', "give either scenario or stages"),
        (HEAD + '[[tests]]\nkind = "a"\nstages = [{ power = "max", hold_s = 9 }]', "less than the window"),
        (HEAD + '[[tests]]\nkind = "a"\nstages = [{ hold_s = 900 }]', "give either power or change"),
    ],
)
def test_a_mistake_is_named_before_anything_is_run(plan_file, tmp_path, text, cause):
    plan_file.write_text(text)
    with pytest.raises(tas_bench.InputError, match=f"(?s){cause}"):
        tas_bench.run(DEVICE, bench="sim", procedure=plan_file, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_an_added_test_follows_its_kind_to_every_row_or_is_justified(plan_file):
    device = device_of("lte2-a1-body", "wcdma2-a1-body")
    plan = tas_bench.plan(device, procedure=plan_file)
    assert {test.configurations for test in plan if test.kind == "stairs"} == {("lte2-a1-body",), ("wcdma2-a1-body",)}
    plan_file.write_text(f'{HEAD}{ADDED}like = "antenna"')
    assert "one transmitting antenna" in tas_bench.plan(device, procedure=plan_file).omitted["stairs"]


def test_a_printed_procedure_reads_back_with_the_same_data(tmp_path, capfd):
    assert main(["procedures", "fcc"]) == 0
    (path := tmp_path / "ours.toml").write_text(capfd.readouterr().out)
    ours = find_procedure(path).rulebook
    assert (ours.kinds, ours.windows, ours.departures) == (FCC.rulebook.kinds, FCC.rulebook.windows, ())


def test_the_example_that_init_writes_is_planned(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    main(["init", str(tmp_path)])
    example = tmp_path / "procedure.toml"
    example.write_text(example.read_text().replace("# [[tests]]", "[[tests]]").replace("\n# kind", "\nkind"))
    example.write_text(example.read_text().replace("\n# like", "\nlike").replace("\n# stages", "\nstages"))
    capfd.readouterr()
    assert main(["plan", str(tmp_path / "device.toml"), "--procedure", str(example), "--json"]) == 0
    plan = json.loads(capfd.readouterr().out)
    assert plan["procedure"] == "Our own plan, revision A"
    assert {"burst", "long-drop"} < {test["kind"] for test in plan["tests"]}


def test_a_wrong_window_is_one_error(plan_file):
    plan_file.write_text('name = "Tiny"\nbased_on = "stress"\nwindows = [{ window_s = 1e-9 }]')
    with pytest.raises(tas_bench.InputError, match=r"toml: windows\[1\].window_s: should be greater"):
        find_procedure(plan_file)


def test_the_stress_night_can_be_given_other_windows(plan_file):
    plan_file.write_text('name = "Short night"\nbased_on = "stress"\nwindows = [{ window_s = 100 }]')
    short, usual = (tas_bench.plan(DEVICE, procedure=each).tests[0] for each in (plan_file, "stress"))
    assert short.estimated_duration_s < usual.estimated_duration_s / 2


def test_a_package_offers_its_file_by_entry_point(plan_file, monkeypatch):
    folder = plan_file.parent
    (folder / "offering.py").write_text(f"from pathlib import Path\nPLAN = Path({str(plan_file)!r})")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.delitem(sys.modules, "offering", raising=False)
    point = EntryPoint("plan-c-a-b", "offering:PLAN", "tas_bench.procedures")
    monkeypatch.setitem(plugins.installed("procedures"), point.name, point)
    assert "stairs" in {test.kind for test in tas_bench.plan(DEVICE, procedure=point.name)}
    (other := folder / "other.toml").write_text(f'name = "x"\nbased_on = "{point.name}"')
    with pytest.raises(tas_bench.InputError, match="cannot be a base"):
        find_procedure(other)
