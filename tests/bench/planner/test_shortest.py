"""`--shortest`, and what `plan` says about the night."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tas_bench
from tas_bench._model.device import Pin
from tas_bench._procedures.finding import find_procedure
from tests.bench.planner.tables import chosen, device, row
from tests.bench.planner.test_properties import table
from tests.campaign import EXAMPLES
from tests.planning import join_runs, make_plan, shard
from tests.promises.surface import command

pytestmark = pytest.mark.slow

HEADER = "name,technology,band,modulation,antenna,state,p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,ps_sar_w_per_kg,"
ROWS = (
    "lte2,LTE,2,QPSK,A1,body,23,20,1,1.1",
    "lte7,LTE,7,QPSK,A2,body,23,20,1,1.0",
    "w4,WCDMA,4,QPSK,A1,body,23,20,1,0.9",
)
SPARE = "w5,WCDMA,5,QPSK,A2,body,23,20,1,0.5"


@pytest.fixture
def csv(tmp_path):
    (path := tmp_path / "d.csv").write_text(
        "\n".join([HEADER + "sar_mass_g", *(f"{each},1" for each in (*ROWS, SPARE))])
    )
    return path


def test_sar_and_conducted_tests_share_their_rows_and_the_plan_says_what_that_costs(csv):
    usual, shortest = tas_bench.plan(csv), tas_bench.plan(csv, shortest=True)
    assert len(chosen(usual, "random")) == 3
    assert sorted(chosen(shortest, "random")) == sorted(chosen(shortest, "random", "sar"))
    assert usual.shortest_duration_s == shortest.duration_s == usual.duration_s - (2 * 860 + 660)
    assert "SAR, antenna A2: the plan leaves out lte7 (psSAR 62% of its limit). It tests w5 (psSAR 31%" in str(
        shortest.given_up
    )
    assert "Add --shortest" in command("plan", csv)[1]
    written = json.loads(command("plan", csv, "--shortest", "--json")[1])
    assert [test["id"] for test in written["tests"]] == [test.id for test in shortest]


def test_a_run_follows_the_shortest_plan(csv, tmp_path):
    options = "--bench", "sim", "--out", tmp_path / "run", "--test", "random_w5"
    assert command("run", csv, *options)[0] == 2
    assert command("run", csv, *options, "--shortest")[0] == 0
    required = {test.plan.id for test in join_runs([tmp_path / "run"]).tests}
    assert required == {test.id for test in tas_bench.plan(csv, shortest=True)}


def test_a_pin_outranks_a_shortcut(csv):
    pin = Pin(kind="random", configurations=["lte7"], measurement="sar")
    plan = tas_bench.plan(tas_bench.load_device(csv).model_copy(update={"pins": (pin,)}), shortest=True)
    assert sorted(chosen(plan, "random")) == sorted(chosen(plan, "random", "sar")) == [("lte7",), ("w4",)]


def test_other_radios_keep_their_tests_while_the_cellular_ones_are_shortened(csv):
    laptop = tas_bench.load_device(EXAMPLES / "wifi-laptop.toml")
    cellular = tas_bench.load_device(csv)
    tas = laptop.tas.model_copy(update={"radios": (*laptop.tas.radios, "cellular")})
    both = laptop.model_copy(update={"configurations": (*laptop.configurations, *cellular.configurations), "tas": tas})
    for dut, saves in ((laptop, False), (both, True)):
        usual, shortest = (tas_bench.plan(dut, procedure="spr-004-extended", shortest=each) for each in (False, True))
        assert (shortest.duration_s < usual.duration_s) == saves
        assert {test.id for test in usual if "load" in test.kind} <= {test.id for test in shortest}


@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(st.integers(0, 10**6), st.integers(1, 14), st.sampled_from(["spr-004", "spr-004", "fcc"]))
def test_the_shortest_plan_meets_the_procedure_and_is_as_sharp(seed, size, name):
    dut = device(*table(seed, size))
    usual, shortest = (make_plan(dut, procedure=find_procedure(name, each)) for each in (False, True))

    def facts(plan):
        single = [(test, dut.configuration(test.configurations[0])) for test in plan.tests if test.kind == "random"]
        return (
            {test.kind for test in plan.tests},
            {(each.words, bool(each.by)) for each in plan.sought},
            {(first.technology, first.duplex) for test, first in single if test.measurement == "conducted"},
            {first.antenna for test, first in single if test.measurement == "sar"},
            {(first.technology, first.duplex) for _, first in single if first.in_range} >= in_range,
        )

    in_range = {(each.technology, each.duplex) for each in dut.configurations if each.in_range and name != "fcc"}
    assert facts(shortest) == facts(usual)
    assert set(chosen(shortest, "random", "sar")) <= set(chosen(shortest, "random"))
    assert shortest.duration_s <= usual.duration_s
    assert bool(shortest.given_up) == (shortest.duration_s < usual.duration_s)


def test_the_plan_counts_the_times_that_a_person_is_needed():
    dut = device(row("a", position="Back"), row("b", band="7", frequency_mhz=2535, antenna="A2", position="Left edge"))
    for bench in (None, "sim"):
        text = repr(tas_bench.plan(dut, bench=bench))
        assert "person is needed 2 times." in text
        assert "The longest time without a person is 2 h 43 min, from the start." in text
        assert "flat phantom" not in text


@pytest.mark.parametrize("place", [{"position": "Right cheek"}, {"position": "Left Tilted"}, {"state": "Head DSI 2"}])
def test_a_position_at_the_head_is_not_given_to_the_robot_in_silence(place):
    dut = device(row("head", sar=1.2, **place), row("flat", band="7", frequency_mhz=2535, position="Back"))
    [warning] = tas_bench.plan(dut, bench="sim").warnings
    assert "only a flat phantom" in warning
    assert "such as flat" in warning


def test_shards_keep_a_position_together():
    rows = [row(f"r{n}", band=band, antenna=f"A{n}", position="Back") for n, band in enumerate("247")]
    dut = device(*rows, row("wcdma", 18, technology="WCDMA", band="5", antenna="A0", state="x"))
    parts = [shard(make_plan(dut).tests, k, 2, dut) for k in (1, 2)]
    assert sorted(sum(test.measurement == "sar" for test in part) for part in parts) == [0, 9]
