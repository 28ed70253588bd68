"""The moves of a hunt are the steps of a scenario, and mean the same to the bare algorithm as on the bench."""

import ast
import inspect
from functools import cache

import pytest

import tas_bench
from studies.hunting import dozen
from studies.mutants import Mutant
from tas_bench._hunt.inventing import Inventor
from tas_bench._hunt.sequences import Block, Step, StepSequence, maximum, once
from tas_bench._hunt.space import MOST_ROWS, SearchSpace
from tas_bench._hunt.writing import as_script
from tas_bench._procedures.fcc import FCC
from tests.bench.hunt.test_playing import player_of
from tests.campaign import device_of

pytestmark = pytest.mark.slow

LTE, NR, WIFI = "lte2-a1-body", "n78-a3-body", "wifi5-a4-body"
ONLY_LOOK = {"ask", "mark", "mean_power", "random_sequence", "require"}
# Each of these is a hold or a request of some length, or a list of other steps.
MADE_OF_OTHERS = {"connect", "follow_stages", "wait_for_end_of_burst", "wait_for_steady_state"}


@cache
def space():
    return SearchSpace(dozen("moves.toml"), FCC.rulebook, restarts=True)


def test_every_step_of_a_scenario_is_a_move_with_each_of_its_options():
    inventor, made = Inventor(space(), 3600), set()
    for seed in range(400):
        for node in ast.walk(ast.parse(as_script(inventor.invent(str(seed), ()), space(), "", "fcc"))):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                made |= {node.func.attr, *(f"{node.func.attr}({each.arg}=)" for each in node.keywords)}
                if isinstance(node.func.value, ast.Call):
                    made.add(f"radio().{node.func.attr}")
    wanted = {"radio().switch", "radio().drop", "radio().request"}
    for name, method in inspect.getmembers(tas_bench.LiveTest, inspect.isfunction):
        if not name.startswith("_") and name not in ONLY_LOOK | MADE_OF_OTHERS:
            parameters = inspect.signature(method).parameters.values()
            wanted |= {name, *(f"{name}({each.name}=)" for each in parameters if each.kind is each.KEYWORD_ONLY)}
    assert wanted - made == set()


def test_restarts_come_only_on_request():
    inventor = Inventor(SearchSpace(device_of(LTE), FCC.rulebook), 3600)
    assert not any(step.action == "restart" for seed in range(100) for step in inventor.invent(str(seed), ()).steps)


@pytest.mark.parametrize(
    ("trigger", "figures", "start", "steps"),
    [
        ("between-calls", ("band",), (LTE,), [Step("drop", 60, row="lte7-a1-body")]),
        ("switch-beside", (), (LTE, NR), [maximum(5, 1), Step("switch", 60, row="n78-a3-hotspot", radio=1)]),
        ("parameters", (), (LTE,), [Step("apply_parameters", 60, parameter_set="deep")]),
        ("part-load", (0.5, 0.7), (WIFI,), [Step("request", 60, 16.6)]),
        ("creep", (10, 0.3), (LTE,), [Step("ramp", 2, 20.0, count=15, step_db=0.2)]),
        ("cycle", (4, 5.0), (LTE,), [Step("cycle", 4, 0.0, low_s=1, count=8)]),
        ("uptime", (1e9,), (LTE,), [Step("restart", 60)]),
    ],
)
def test_a_move_gives_the_bare_algorithm_the_exposure_that_it_has_on_the_bench(
    trigger, figures, start, steps, tmp_path
):
    phone = Mutant("reserve", trigger, figures, "lapses", 200)
    sequence = StepSequence(start, (*once(maximum(30)), Block(tuple(steps)), *once(maximum(100))))
    (script := tmp_path / "worst.py").write_text(as_script(sequence, space(), "", "fcc"), encoding="utf-8")
    options = {"bench": "sim", "procedure": "fcc", "seed": 1, "quiet": True, "out": tmp_path / "run"}
    [result] = tas_bench.run(space().device, script, algorithm=phone, **options)
    expected = player_of(phone, space()).play(sequence).ratio
    assert result.max_ratio == pytest.approx(expected, rel=0.06), result
    assert expected > (0.85 if trigger == "uptime" else 1.1)


def test_of_a_long_table_the_seed_chooses_rows_and_keeps_the_states_of_a_path_together():
    device = device_of(LTE)
    rows = [
        device.configurations[0].model_copy(
            update={"name": f"{n} {state}", "frequency_mhz": 1860 + n / 100, "state": state}
        )
        for n in range(MOST_ROWS)
        for state in ("body", "head")
    ]
    first, second = (set(SearchSpace(device.with_rows(rows), FCC.rulebook, seed=seed).rows) for seed in (1, 2))
    assert len(first) == MOST_ROWS and first != second
    assert all(name.replace("body", "head") in first for name in first)
