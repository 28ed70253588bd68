"""Each parameter set is put in force, read back, and tested."""

import pytest

import tas_bench
from tas_bench._base import workers
from tas_bench._bench.opening import open_bench
from tas_bench._check.control import Control
from tas_bench._check.findings import Findings
from tas_bench._cli.main import main
from tas_bench._model import record
from tas_bench._procedures.finding import find_procedure
from tests.bench.planner.reuse.made_up import MODULE, changed, ids
from tests.campaign import EXAMPLES, device_of, events_of, run_on, simulated
from tests.planning import REQUESTED_POWER_KINDS, make_plan

SETS = tas_bench.load_device(EXAMPLES / "module.toml").parameter_sets
SMALL = device_of("lte7-a1-body", parameter_sets=SETS)
SHALLOW, DEEP = "startup-a_lte7-a1-body", "startup-a_lte7-a1-body_set--deep"


def own_steps(tables):
    """The simulated bench has steps of its own for each set. Without them, the device file's are used."""
    del tables["instruments"]["phone"]["parameter_sets"]


@pytest.mark.parametrize(
    ("name", "repeated"), [("spr-004", REQUESTED_POWER_KINDS), ("fcc", ("sequence-1", "sequence-2")), ("stress", ())]
)
def test_the_requested_power_tests_are_repeated_for_each_set(name, repeated):
    procedure = find_procedure(name)
    plan, plain = (make_plan(each, procedure=procedure) for each in (MODULE, changed(MODULE, parameter_sets=())))
    assert ids(test for test in plan.tests if test.parameter_set == "m2") == ids(plain.tests)
    again = {f"{test.id}_set--m6" for test in plain.tests if test.kind in repeated}
    assert ids(test for test in plan.tests if test.parameter_set == "m6") == again
    assert any("None runs under m6" in warning for warning in plan.warnings) == (not repeated)


def test_a_phone_that_is_broken_under_one_set_fails(tmp_path):
    with simulated(SMALL, algorithm="loses-deep-reserve", changes=own_steps) as bench:
        summary = run_on(bench, tmp_path, "startup-a")
    assert {test.id: test.verdict for test in summary.tests} == {SHALLOW: "pass", DEEP: "fail"}
    assert summary.campaign_verdict == "fail"


def test_a_scenario_and_the_algorithm_see_the_set_that_the_operator_was_asked_for(tmp_path):
    seen = []

    @tas_bench.scenario(parameter_set="deep")
    def looks(test):
        test.request_maximum()
        test.hold(360)
        seen.extend([test.device.tas.given_reserve_margin_db, test.mean_power(60).dbm])

    device = changed(
        SMALL, parameter_sets=tuple(each.model_copy(update={"steps": (), "read_back": ()}) for each in SETS)
    )
    with simulated(device, algorithm="tunable-reserve", changes=own_steps) as bench:
        (test,) = run_on(bench, tmp_path, scenarios=[looks]).tests
    assert seen == [6.0, pytest.approx(19.5 - 6, abs=0.3)]
    assert "set deep: reserve_margin_db = 6" in test.operator_steps[-1]
    applied = events_of(tmp_path, test, record.ParametersApplied)
    assert ("deep", False) in [(event.parameter_set, event.read_back) for event in applied]


def test_a_set_that_the_device_did_not_take_gives_no_pass(tmp_path):
    deaf = SETS[1].model_copy(update={"steps": ({"at": "AT"},)})
    with simulated(changed(SMALL, parameter_sets=(SETS[0], deaf)), changes=own_steps) as bench:
        (test,) = run_on(bench, tmp_path, test_ids=[DEEP]).tests
    assert test.verdict == "error"
    assert "+SIMSET: 1" in test.reasons[0]


def test_a_set_that_is_lost_during_the_test_gives_no_pass(tmp_path):
    @tas_bench.scenario(parameter_set="deep")
    def loses_it(test):
        test.request_maximum()
        with bench.world:
            bench.world.phone.set_parameters("shallow")
        test.hold(370)

    with simulated(SMALL) as bench:
        (test,) = run_on(bench, tmp_path, scenarios=[loses_it]).tests
    assert test.verdict == "error"
    assert "+SIMSET: 1" in test.reasons[0]


@pytest.mark.parametrize(
    ("update", "words"),
    [
        ({"read_back": ()}, "give a read_back"),
        ({"steps": ({"att": "AT"},)}, "did you mean 'at'"),
        ({"steps": ({"at": "AT+X={value}"},)}, "stands for nothing"),
    ],
)
def test_steps_that_prove_nothing_are_refused_before_the_run(tmp_path, update, words):
    device = changed(SMALL, parameter_sets=(SETS[0], SETS[1].model_copy(update=update)))
    with simulated(device, changes=own_steps) as bench, pytest.raises(tas_bench.InputError, match=f"'deep'.*{words}"):
        run_on(bench, tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"deep"', '"shallow"', "two sets are named"),
        ("db = 6", "db = 2", "parameters: are the same"),
        ("db = 6", "db = 6, boost = true", "parameter_sets[1].parameters: lacks boost"),
        ("db = 6", 'db = "six"', "must be a number"),
        ("SIMSET=1", "SIMSET=0", "steps: are the same"),
        ("SIMSET: 1", "SIMSET: 0", "cannot tell the two apart"),
    ],
)
def test_sets_that_cannot_be_told_apart_are_refused(tmp_path, capsys, old, new, words):
    text = (EXAMPLES / "module.toml").read_text().replace('"module.csv"', f"'{EXAMPLES / 'module.csv'}'")
    (tmp_path / "device.toml").write_text(text.replace(old, new))
    assert main(["plan", str(tmp_path / "device.toml")]) == 2
    assert words in capsys.readouterr().err


def test_check_tries_each_set():
    deaf = SETS[1].model_copy(update={"steps": ({"at": "AT"},)})
    device, findings = changed(SMALL, parameter_sets=(SETS[0], deaf)), Findings(lambda finding: None)
    with simulated(device, changes=own_steps) as bench, open_bench(bench, device) as opened:
        Control(opened.equipment, device, findings).try_parameter_sets()
    assert [(each.subject, each.status) for each in findings.all] == [
        ("parameter set deep", "failed"),
        ("parameter set shallow", "ok"),
    ]


@pytest.mark.slow
def test_a_hunt_searches_each_set_and_its_script_names_the_one_that_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "core_count", lambda: 1)
    found = tas_bench.hunt(SMALL, "loses-deep-reserve", out=tmp_path, trials=3, seed=1, quiet=True)
    assert (found.exceeded, found.parameter_set) == (True, "deep")
    assert 'parameter_set="deep"' in found.script.read_text()
