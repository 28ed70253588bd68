import itertools

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.bench.planner.tables import device, row
from tests.planning import make_plan

pytestmark = pytest.mark.slow

CARRIERS = (("2", 1860), ("2", 1880), ("66", 1745), ("7", 2535))
ROWS = st.tuples(st.sampled_from(["A1", "A2", "A3"]), st.sampled_from(CARRIERS), st.sampled_from(["body", "head"]))


@given(st.lists(ROWS, min_size=1, max_size=7, unique=True))
@example([("A1", CARRIERS[0], "body"), ("A1", CARRIERS[1], "body"), ("A2", CARRIERS[0], "body")])
def test_the_rules_of_6_2_1_2(table):
    rows = [
        row(f"r{index}", sar=1.2 - index / 10, antenna=antenna, band=band, frequency_mhz=mhz, state=at, position=at)
        for index, (antenna, (band, mhz), at) in enumerate(table)
    ]
    phone = device(*rows)
    tests = make_plan(phone, None).tests
    sar = [test for test in tests if test.measurement == "sar"]
    assert list(tests[-len(sar) :]) == sar
    chosen = [phone.configuration(*test.configurations) for test in sar]
    assert sorted((each.antenna, test.kind) for each, test in zip(chosen, sar, strict=True)) == sorted(
        itertools.product(phone.antennas, ["startup-a", "startup-b", "random"])
    )
    conducted = {(test.kind, test.configurations) for test in tests if test.measurement == "conducted"}
    assert {(test.kind, test.configurations) for test in sar} <= conducted
    options = [[each.frequency_mhz for each in rows if each.antenna == antenna] for antenna in phone.antennas]
    assert len({each.frequency_mhz for each in chosen}) == max(len(set(pick)) for pick in itertools.product(*options))
    placements = [position for position, _ in itertools.groupby(each.position for each in chosen)]
    assert len(placements) == len(set(placements))
