"""Only the very test that failed can supersede its failure, also on new firmware."""

import pytest

import tas_bench
from tas_bench._planner.rework.conditions import Conditions
from tas_bench._storage.run_folder import read_manifest
from tests.bench.rework.lab import DROP, OTHER, summary_of
from tests.planning import join_runs

pytestmark = pytest.mark.slow

OWN, RANDOM = "own_body", "random_body"
HARD = """
import tas_bench
@tas_bench.scenario(configurations=["body"])
def own(test):
    test.request_maximum()
    test.hold(400)
"""
EASY = HARD.replace("request_maximum()", "request(test.configuration.p_limit_nom.plus_db(-3))")
ENTRY = '[[tests]]\nkind = "own"\nconfigurations = ["body"]\n'


def procedure(lab, text="", base="spr-004"):
    (file := lab.folder / "procedure.toml").write_text(f'name = "own"\nbased_on = "{base}"\n{text}')
    return {"procedure": file}


def new_firmware(lab):
    lab.device["identity"]["fvin"] = "1.1"


def standing(run):
    return summary_of(run)["standing_failures"]


def joined(*runs):
    return join_runs([run.folder for run in runs]).result


@pytest.fixture
def script(lab):
    (file := lab.folder / "own.py").write_text(HARD)
    return file


@pytest.mark.parametrize("in_procedure", [False, True])
def test_an_edited_scenario_or_module_counts_only_after_the_original_has_passed(lab, script, in_procedure):
    module = lab.folder / f"helper_of_failure_{in_procedure}.py"
    texts = {script: f"{HARD}import {module.stem}", module: ""}
    for file, text in texts.items():
        file.write_text(text)
    test, options = ("own", procedure(lab, f'{ENTRY}scenario = "own.py:own"')) if in_procedure else (script, {})
    first = lab.run(test, algorithm="no-tas", **options)
    new_firmware(lab)
    for file, text in texts.items():
        file.write_text(f"{text}\nEDITED = True")
        edited = lab.run(test, after=first, **options)
        assert (edited[OWN].verdict, standing(edited)) == ("pass", [OWN])
        assert "no longer the test that failed" in (edited.folder / "run.json").read_text()
        file.write_text(text)
    second = lab.run(test, after=edited, **options)
    script.write_text(EASY)
    assert second.superseded == lab.run(test, after=second, **options).superseded == (OWN,)


def test_a_superseded_failure_stays_so_on_the_next_firmware(lab, script):
    first = lab.run(script, algorithm="no-tas")
    new_firmware(lab)
    second = lab.run(script, after=first)
    script.write_text(HARD.replace("400", "500"))
    lab.device["identity"]["fvin"] = "1.2"
    assert lab.run(script, after=second).verdict == "pass"


def test_the_module_of_another_scenario_is_no_part_of_the_test(lab, script):
    (module := lab.folder / "helper_of_another.py").write_text("")
    (lab.folder / "two.py").write_text(f"{HARD}import {module.stem}")
    entries = f'{ENTRY}scenario = "own.py:own"\n{ENTRY.replace("own", "two")}scenario = "two.py:own"'
    first = lab.run("own", algorithm="no-tas", **procedure(lab, entries))
    new_firmware(lab)
    module.write_text("EDITED = True")
    assert lab.run("own", after=first, **procedure(lab, entries)).superseded == (OWN,)


def test_the_scenario_file_of_an_earlier_format_is_compared_too(lab, script):
    manifest = read_manifest(lab.run(script).folder)
    earlier = manifest.model_copy(update={"scenario_digests": {}})
    assert Conditions.of(earlier).scripts == {"own": manifest.scenario_digests["own"]}


@pytest.mark.parametrize("in_procedure", [False, True])
def test_a_correction_fails_a_scenario_and_ties_the_failure_to_the_one_that_ran(lab, script, in_procedure):
    test, options = ("own", procedure(lab, f'{ENTRY}scenario = "own.py:own"')) if in_procedure else (script, {})
    first = lab.run(test, algorithm="small-overspend", **options)
    lab.rows["body"]["tolerance_db"] = 0.1
    assert first.verdict == "pass" and lab.run(OTHER, after=first, **options)[OWN].verdict == "fail"
    script.write_text(EASY)
    second = lab.run(test, after=first, **options)
    assert (second.rejudged, second.verdict) == ((OWN,), "fail") and tas_bench.verify(second)
    new_firmware(lab)
    assert standing(lab.run(test, after=second, **options)) == [OWN]
    script.write_text(HARD)
    assert lab.run(test, after=second, **options).superseded == (OWN,)


def test_an_edited_function_supersedes_nothing(lab):
    def own(test):
        test.request_maximum()
        test.hold(400)

    first, original = lab.run(own, algorithm="no-tas"), own

    def own(test):
        test.request(test.configuration.p_limit_nom.plus_db(-3))
        test.hold(400)

    new_firmware(lab)
    assert standing(lab.run(own, after=first, algorithm="no-tas")) == [first[0].id]
    assert lab.run(original, after=first).superseded == (first[0].id,)


@pytest.mark.parametrize(
    "easier", ['scenario = "own.py:easy"', 'stages = [{power = "limit", offset_db = -3, hold_s = 400}]']
)
def test_another_entry_of_the_procedure_supersedes_nothing(lab, script, easier):
    script.write_text(HARD + EASY.replace("def own", "def easy"))
    first = lab.run("own", algorithm="no-tas", **procedure(lab, f'{ENTRY}scenario = "own.py:own"'))
    new_firmware(lab)
    run = lab.run("own", algorithm="no-tas", after=first, **procedure(lab, ENTRY + easier))
    assert (run[OWN].verdict, standing(run)) == ("pass", [OWN])


def test_easier_stages_supersede_nothing_and_the_plan_says_so(lab):
    first = lab.run(DROP, algorithm="forgets-at-drop", **procedure(lab, base="fcc"))
    new_firmware(lab)
    stages = '{power = "max", hold_s = 2}, {change = "drop", at_once = true, outage_s = 10, hold_windows = 1}'
    options = procedure(lab, f'[stages]\ndrop = [{{power = "quiet", hold_windows = 1}}, {stages}]', "fcc")
    assert f"The failure of {DROP} will stand" in " ".join(lab.plan(first, **options).warnings)
    run = lab.run(DROP, algorithm="forgets-at-drop", after=first, **options)
    assert (run[DROP].verdict, standing(run)) == ("pass", [DROP])


def test_an_edited_scenario_in_a_run_of_its_own_supersedes_nothing(lab, script):
    first = lab.run(script, algorithm="no-tas")
    new_firmware(lab)
    script.write_text(EASY)
    aside = lab.run(script, algorithm="no-tas")
    assert aside.verdict == "pass" and standing(lab.run(OTHER, after=[first, aside])) == [OWN]
    assert joined(lab.run(OTHER, after=first), aside) == "fail"


def test_a_row_that_was_gone_for_a_round_brings_its_failure_back(lab, script):
    first, body = lab.run(script, algorithm="no-tas"), lab.rows.pop("body")
    second = lab.run(OTHER, after=first)
    lab.rows["body"] = body
    new_firmware(lab)
    script.write_text(EASY)
    assert second.superseded == (OWN,) and standing(lab.run(script, after=second, algorithm="no-tas")) == [OWN]


def test_joined_runs_take_the_repeat_only_from_a_run_that_knew_of_the_failure(lab):
    lab.rows["body"]["tolerance_db"] = 0.2
    first = lab.run(RANDOM, algorithm="no-tas")
    new_firmware(lab)
    repeat, other = lab.run(RANDOM, after=first), lab.run(OTHER, after=first)
    assert joined(other, lab.run(RANDOM, seed=2)) == "fail" and joined(repeat, other) == "incomplete"


def test_failures_on_two_sequences_take_a_round_each(lab):
    lab.rows["body"]["tolerance_db"] = 0.2
    failed = [lab.run(RANDOM, algorithm="no-tas", seed=seed) for seed in (1, 2)]
    new_firmware(lab)
    one = lab.run(RANDOM, after=failed)
    both = lab.run(RANDOM, after=one)
    assert (one.verdict, joined(one), both.verdict, joined(both)) == ("fail", "fail", "pass", "incomplete")
    later = lab.run(OTHER, after=both)
    assert (later.verdict, later.kept) == ("pass", (RANDOM,)) and tas_bench.verify(later)
