import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tas_bench
from tas_bench._model.device import Pin
from tas_bench._model.record import StageLevels
from tas_bench._procedures.fcc import FCC
from tests.bench.planner.tables import added
from tests.campaign import device_of, example

pytestmark = pytest.mark.slow


def rows_of(plan, kind, measurement="conducted"):
    return [test.configurations for test in plan if (test.kind, test.measurement) == (kind, measurement)]


def planned(*names, **changes):
    return tas_bench.plan(device_of(*names, source="phone", **changes), procedure="fcc")


def test_the_second_sequence_has_23_steps_in_360_s_at_the_listed_levels():
    steps = FCC.rulebook.kind("sequence-2").course.stages[2:]
    levels = StageLevels(time_s=0, p_max_w=0.2, p_limit_w=0.1, reserve_margin_db=3)
    requests_dbm = [tas_bench.watts(min(levels.request_w(step), 0.2)).dbm for step in steps]
    climb_dbm = [15, 20, 21.8, 11, 23.01, 20, 12, 23.01, 14, 20, 13]
    assert requests_dbm == pytest.approx([*climb_dbm, 21.8, *reversed(climb_dbm)], abs=0.005)
    assert sum(step.hold_s for step in steps) == 360


def test_sequences_take_the_extremes_of_each_technology_among_rows_in_which_tas_acts():
    plan = planned("lte2-a1-body", "lte2-a1-free", "lte30-a2-body", "lte7-a1-body", "lte12-a1-body", "wcdma2-a1-body")
    assert rows_of(plan, "sequence-1") == [("lte30-a2-body",), ("lte2-a1-body",), ("wcdma2-a1-body",)]
    assert rows_of(plan, "sequence-2", "sar") == [("lte30-a2-body",), ("wcdma2-a1-body",)]
    assert rows_of(plan, "drop") == [("lte30-a2-body",), ("wcdma2-a1-body",)]
    assert plan.omitted["window"] == "Not applicable: every configuration has the window of 100 s."


def test_the_window_is_switched_there_and_back_from_both_sides():
    low, high = "n25-a1-body", "n78-a3-body"
    assert sorted(rows_of(planned("lte2-a1-body", low, high), "window")) == [(low, high, low), (high, low, high)]


def test_a_step_that_the_tolerance_hides_gets_a_second_test():
    plan = planned("lte2-a1-body", "lte2-a1-hotspot", "lte2-a1-head")
    assert rows_of(plan, "state") == [("lte2-a1-body", "lte2-a1-hotspot"), ("lte2-a1-head", "lte2-a1-hotspot")]


def test_pins_replace_choices_and_those_of_another_procedure_are_named():
    pair = ("lte7-a1-body", "lte2-a1-body")
    pins = (Pin(kind="band", configurations=pair), Pin(kind="random", configurations=pair[:1]))
    plan = planned(*pair, pins=pins)
    assert rows_of(plan, "band") == [pair]
    assert any(warning.startswith("Pin 2 is not used") for warning in plan.warnings)
    with pytest.raises(tas_bench.InputError, match="stays in one window"):
        planned(*pair, pins=(Pin(kind="window", configurations=pair),))


def test_a_row_with_no_window_is_refused_by_name():
    row = example("phone").configuration("n78-a3-body").model_copy(update={"frequency_mhz": 6500})
    with pytest.raises(tas_bench.InputError, match="no window for n78-a3-body"):
        planned(configurations=(row,))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sets(st.sampled_from([row.name for row in example("phone").configurations]), min_size=1))
def test_whatever_the_table_can_change_is_switched_and_each_window_gets_a_sequence(names):
    device, plan = example("phone"), planned(*sorted(names))
    rows = [device.configuration(name) for name in names]
    for kind in ("technology", "antenna", "state"):
        pairs = [[getattr(device.configuration(name), kind) for name in pair] for pair in rows_of(plan, kind)]
        assert all(first != second for first, second in pairs)
        assert bool(pairs) == (len({getattr(row, kind) for row in rows}) > 1) == (kind not in plan.omitted)
    sides = {device.configuration(name).frequency_mhz < 3000 for (name,) in rows_of(plan, "sequence-1")}
    assert sides == {row.frequency_mhz < 3000 for row in rows}
    assert len(rows_of(plan, "window")) - sum(test.kind == "window" for test in added(plan)) == 2 * (len(sides) - 1)
