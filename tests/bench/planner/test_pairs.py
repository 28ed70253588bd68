"""The search for a switch in a table that is too large to try every pair."""

import itertools
import random

import pytest

from tas_bench._planner import pairs
from tas_bench._planner.rows import TRAITS, candidates_of
from tests.bench.planner.tables import device, row
from tests.planning import make_plan

SIGNALS = ({"band": "2"}, {"band": "7"}, {"band": "2", "technology": "WCDMA"})


def table(states, seed=1):
    draw, places = random.Random(seed), itertools.product(range(states), SIGNALS, ("A1", "A2"))
    rows = (
        row(f"r{number}", round(draw.uniform(17, 25), 1), state=f"s{state}", antenna=antenna, **signal)
        for number, (state, signal, antenna) in enumerate(places)
    )
    return device(*rows)


def test_a_large_table_gives_every_pair_with_one_difference_and_few_others():
    rows = candidates_of(table(51))
    tried = {pair for batch in pairs.batches_of_pairs(rows, False) for pair in zip(*batch, strict=True)}
    near = {
        (one.index, other.index)
        for one, other in itertools.product(rows, rows)
        if sum(one.traits[trait] != other.traits[trait] for trait in TRAITS) <= 1
    }
    assert near < tried and len(tried) < len(rows) ** 2 / 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_those_pairs_show_the_faults_that_all_pairs_show(seed, monkeypatch):
    def shown():
        plan = make_plan(table(8, seed))
        return {each.words for each in plan.sought if each.by}, plan.blind_spots

    among_all = shown()
    monkeypatch.setattr(pairs, "_MOST_ROWS", 0)
    assert shown() == among_all
