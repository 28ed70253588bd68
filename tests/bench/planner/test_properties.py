"""The planner's searches against brute force."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._base.errors import InputError
from tas_bench._planner.shards import parse_shard
from tests.bench.planner.tables import chosen, device, omitted, row
from tests.planning import KINDS, make_plan, shard

pytestmark = pytest.mark.slow

TRAITS = {
    "technology": ["LTE", "NR", "WCDMA"], "band": ["2", "4", "7"], "duplex": ["FDD", "TDD"],
    "modulation": ["QPSK", "64QAM"], "antenna": ["A1", "A2", "A3"], "state": ["body", "head"],
}  # fmt: skip
seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def table(seed, size):
    draw = random.Random(seed)
    return [
        row(
            f"r{index}",
            draw.choice([17, 18.5, 19, 19.5, 20, 21, 22]),
            draw.randrange(1, 25) / 16,
            tolerance_db=draw.choice([0.5, 1]),
            **{trait: draw.choice(values) for trait, values in TRAITS.items()},
        )
        for index in range(size)
    ]


tables = st.builds(table, st.integers(0, 10**6), st.integers(1, 16))


def preference(source, target):
    technologies = {source.technology, target.technology}
    return (
        sum(max(2 - one.gap_db, one.gap_db - 4, 0) for one in (source, target)),
        ("NR" in technologies) * (("LTE" in technologies) + 2 * ("WCDMA" in technologies)),
        sum(getattr(source, trait) != getattr(target, trait) for trait in TRAITS),
        source.p_limit_nom_dbm - target.p_limit_nom_dbm <= target.tolerance_db,
        -source.ps_sar_w_per_kg - target.ps_sar_w_per_kg,
    )


@seeded
@given(tables)
def test_a_switch_is_the_best_of_all_pairs(rows):
    dut = device(*rows)
    plan = make_plan(dut)
    for kind in ("band", "technology", "duplex"):
        allowed = [
            preference(source, target)
            for source, target in itertools.permutations(rows, 2)
            if getattr(source, kind) != getattr(target, kind) and source.p_limit_nom_dbm > target.p_limit_nom_dbm
        ]
        assert [preference(*map(dut.configuration, pair)) for pair in chosen(plan, kind)] == sorted(allowed)[:1]


@seeded
@given(tables)
def test_no_band_repeats_that_could_be_avoided(rows):
    rows = [one.model_copy(update={"antenna": "A1"}) for one in rows if one.in_range] or [row("a")]
    dut = device(*rows)
    bands = {}
    for one in rows:
        bands.setdefault((one.technology, one.duplex), set()).add(one.band)
    picked = [dut.configuration(name) for (name,) in chosen(make_plan(dut), "random")[: len(bands)]]
    assert {(one.technology, one.duplex) for one in picked} == set(bands)
    assert len({one.band for one in picked}) == max(len(set(way)) for way in itertools.product(*bands.values()))


@seeded
@given(tables)
def test_every_kind_is_either_tested_or_justified(rows):
    plan = make_plan(device(*rows))
    assert sorted([*{test.kind for test in plan.tests}, *omitted(plan)]) == sorted(KINDS)
    assert set(chosen(plan, "random", "sar")) <= set(chosen(plan, "random"))
    assert len(chosen(plan, "random", "sar")) == len({one.antenna for one in rows})


@pytest.mark.parametrize("count", [1, 2, 3, 7, 100])
def test_shards_cover_the_plan_evenly_whatever_order_and_estimates_a_bench_gives(count):
    dut = device(*table(1, 30))
    tests = make_plan(dut).tests
    elsewhere = [test.model_copy(update={"estimated_duration_s": len(test.id)}) for test in reversed(tests)]
    parts = [shard(tests, k, count, dut) for k in range(1, count + 1)]
    assert sorted(test.id for part in parts for test in part) == sorted(test.id for test in tests)
    lengths_s = [sum(test.estimated_duration_s for test in part) for part in parts]
    sar_s = sum(test.estimated_duration_s for test in tests if test.measurement == "sar")
    assert max(lengths_s) - min(lengths_s) <= sar_s
    benches = {(test.configurations, k) for k, part in enumerate(parts) for test in part if test.measurement == "sar"}
    assert len(benches) == len(dict(benches))
    for k, part in enumerate(parts, start=1):
        assert [test.id for test in shard(elsewhere, k, count, dut)] == [test.id for test in reversed(part)]


@pytest.mark.parametrize("text", ["0/2", "3/2", "2", "a/b", "-1/2", "1/0"])
def test_a_bad_shard_is_refused(text):
    with pytest.raises(InputError, match="K/N"):
        parse_shard(text)
