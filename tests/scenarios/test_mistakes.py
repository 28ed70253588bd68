"""A mistake in a script shows the script's own line, and what to do."""

import json

import pytest

import tas_bench
from tas_bench import InputError
from tests.starter import quick_bench, starter_device

HEAD = "from tas_bench import dbm, scenario, watts\n"
IN_A_SCENARIO = {
    "test.request(20)": "needs a power with its unit, such as dbm(20)",
    "test.request(watts('0.1'))": "needs a power with its unit",
    "test.request(watts(20))": "20 W, which is 43.01 dBm. Are dbm() and watts() mixed up?",
    "test.request(watts(-3))": "needs a power above zero",
    "test.request(dbm('20'))": "take a plain number",
    "test.request(dbm(20) + 3)": "change it with .plus_db(3)",
    "test.request(20, 'dBm')": "Write test.request(power)",
    "test.request(dBm(3))": "Write dbm.",
    "hold(3)": "Write test.hold",
    "test.sleep(3)": "Did you mean hold?",
    "test.hodl(3)": "Did you mean hold?",
    "test.zzz()": "It has apply_parameters, ask, configuration,",
    "test.hold('10s')": "needs a number of seconds",
    "test.hold(1e12)": "7 days",
    "test.hold(-1)": "zero or more",
    "test.hold(seconds=3)": "Write test.hold(duration_s)",
    "test.elapsed_s()": "leave out the ()",
    "test.mean_power > dbm(3)": "call it with ()",
    "test.mean_power(1000)": "looks back from 1 to 720 s",
    "test.configuration.plimit": "Did you mean p_limit_w?",
    "test.wait_for_steady_state()": "use request() or request_maximum() first",
    "test.switch(test.configurations[1])": 'add like="band"',
    "test.connect(); test.switch('lte2-a1-body')": "Name all of the test's configurations",
    "test.connect(); test.switch(test.configuration)": "already on lte7-a1-body",
    "test.power = dbm(3)": "Did you mean request?",
    "test.configuration = 3": "Change it with test.switch",
    "while test.elapsed_s < 10: pass": "put test.hold(1) in it",
    "while test.rolling_ratio < 0.5: pass": "put test.hold(1) in it",
    "test.require(lambda s: True, 'x')": "needs words and then a condition",
    "test.require('x', 0.3)": "needs words and then a condition",
    "test.require('x', lambda s: s.power_w < dbm(20)); test.hold(3)": "take its number with .dbm or .watts",
    "test.require('x', lambda s: 0 < s.power_w < 1); test.hold(3)": "join conditions as (a) & (b)",
    "test.require('x', lambda s: s.power < 1); test.hold(3)": "Did you mean power_w?",
    "test.require('x', lambda: True); test.hold(3)": "write lambda samples:",
    "test.require('x', lambda s: s.power_w); test.hold(3)": "must give True or False",
    "test.hold(3); test.require('x', lambda s: s.power_w < 0)": "put it before the steps",
    "raise SystemExit(0)": "SystemExit: 0",
}
IN_A_FILE = {
    "def mine(test): pass": "has no scenario. Put @tas_bench.scenario above",
    "from tas_bench import Scenario": "line 2: ImportError.*Did you mean scenario",
    "print(WINDOW_S)": "line 2: NameError.*from tas_bench import WINDOW_S",
    "@scenario\ndef mine(test):\n    test.hold(5": r"line 4: SyntaxError: '\(' was never closed",
    "@scenario\ndef mine(): pass": r"line 2: mine must take one argument, the test: def mine\(test\)",
    "@scenario\nasync def mine(test): pass": "line 2: .*no async and no yield",
    "@scenario\ndef mine(test): yield": "line 2: .*no async and no yield",
    "@scenario\nasync def mine(test): yield": "line 2: .*no async and no yield",
    "@scenario('band')\ndef mine(test): pass": "line 2: @scenario takes a function, or keywords",
    "@scenario(like='bands')\ndef mine(test): pass": "line 2: like='bands' is not a kind of test",
    "@scenario(like='band', configurations=['a'])\ndef mine(test): pass": "line 2: give either",
    "@scenario(like='antenna')\ndef mine(test): pass": "the scenario mine: .*one transmitting antenna",
    "@scenario(configurations=['lte2'])\ndef mine(test): pass": "no configuration 'lte2'; it has lte2-a1-body",
    "@scenario\ndef mine(test): pass\nmine()": "line 4: .*Do not call it yourself",
}


def reasons_of(folder, source):
    (script := folder / "mine.py").write_text(HEAD + source, encoding="utf-8")
    with quick_bench() as bench:
        run = tas_bench.run(starter_device(), script, bench=bench, out=folder / "run", quiet=True)
    assert {result.verdict for result in run} == {"error"}
    return {result.kind: " ".join(result.reasons) for result in run}


@pytest.fixture(scope="module")
def explained(tmp_path_factory):
    """All in one run, which also shows that one script's mistake does not stop the next."""
    source = "".join(f"@scenario\ndef case{n}(test):\n    {line}\n" for n, line in enumerate(IN_A_SCENARIO))
    return reasons_of(tmp_path_factory.mktemp("mistakes"), source)


@pytest.mark.parametrize(("number", "line"), list(enumerate(IN_A_SCENARIO)))
def test_a_mistake_in_a_step_ends_the_test_as_an_error(explained, number, line):
    reason = explained[f"case{number}"]
    assert f"mine.py, line {4 + 3 * number}: " in reason
    assert f"(in: {line})" in reason
    assert IN_A_SCENARIO[line] in reason


@pytest.mark.parametrize("source", IN_A_FILE)
def test_a_mistake_in_the_file_is_bad_input_and_starts_no_run(tmp_path, source):
    with pytest.raises(InputError, match=IN_A_FILE[source]):
        reasons_of(tmp_path, source)
    assert not (tmp_path / "run").exists()


def misspelt(test):
    test.sleep(1)


def chamber_does_not_answer(test):
    raise ConnectionResetError("the climate chamber hung up")


@pytest.mark.slow
def test_a_mistake_is_tried_once_and_trouble_outside_the_script_again(tmp_path, capsys):
    def attempts():
        return [len(test["attempts"]) for test in json.loads((tmp_path / "summary.json").read_bytes())["tests"]]

    run = tas_bench.run(starter_device(), misspelt, chamber_does_not_answer, bench="sim", out=tmp_path)
    assert [result.verdict for result in run] == ["error", "error"] and run.finished and tas_bench.verify(run)
    assert attempts() == [1, 3] and capsys.readouterr().err.count("is not tried again") == 1
    tas_bench.resume(run, misspelt, chamber_does_not_answer)
    assert attempts() == [1, 3]
    tas_bench.resume(run, misspelt, chamber_does_not_answer, retry=True)
    assert attempts() == [2, 6]


def test_returning_false_is_not_taken_for_a_pass(tmp_path):
    source = "@scenario\ndef mine(test):\n    test.request_maximum()\n    test.hold(365)\n    return False"
    assert "returning False fails nothing" in reasons_of(tmp_path, source)["mine"]


def test_a_mistake_in_a_module_beside_the_script_shows_that_modules_line(tmp_path):
    (tmp_path / "steps_beside.py").write_text("def step(test):\n    test.hold(None)")
    reasons = reasons_of(tmp_path, "import steps_beside\n@scenario\ndef mine(test):\n    steps_beside.step(test)")
    assert "steps_beside.py, line 2: hold() needs a number of seconds" in reasons["mine"]
