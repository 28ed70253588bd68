"""The model's arithmetic, against figures worked out apart from it."""

import pytest

from tas_bench._model.device import StateTrigger
from tas_bench._model.uncertainty import Uncertainty
from tests.campaign import device_of, example


def test_the_tolerance_scales_up_the_limit_and_the_maximum():
    row = example().configuration("lte2-a1-body")  # 23.5 and 20.5 dBm, with 1 dB
    assert (row.p_limit_nom_w, row.p_limit_w, row.p_max_w) == pytest.approx((0.112202, 0.141254, 0.281838), rel=1e-5)


def test_burst_levels_become_frame_averages():
    row = example().configuration("gsm1900-a1-body")  # Bursts of 30 and 27 dBm, in one slot of eight
    assert (row.p_max_nom_w, row.p_limit_nom_w) == pytest.approx((0.125, 0.0626484), rel=1e-5)


def test_time_before_a_proximity_trigger_counts_at_the_worst_exposure():
    trigger = StateTrigger(trigger="proximity", worst_case_sar_w_per_kg=3.64)
    device = device_of("lte2-a1-body", "lte2-a1-hotspot", states={"hotspot": trigger})
    before, after = device.configurations
    # 3.64 W/kg at 23.5 dBm is four times the 0.91 W/kg of the second state.
    assert device.pre_trigger_limit_nom_w(before, after) == pytest.approx(0.223872 / 4, rel=1e-5)
    assert device.pre_trigger_limit_nom_w(after, before) is None


def test_a_budget_is_a_root_sum_of_squares_expanded_by_two():
    rows = [
        {"name": "3 %", "value_percent": 6, "distribution": "normal", "k": 2},
        {"name": "4 %", "value_percent": 6.928203, "distribution": "rectangular"},
        {"name": "12 %", "value_percent": 8.485281, "distribution": "u-shaped", "sensitivity": -2},
    ]
    uncertainty = Uncertainty.model_validate({"conducted": rows})
    budget = uncertainty.budget("conducted")
    assert (budget.combined_percent, budget.expanded_db) == pytest.approx((13, 1.003705), rel=1e-5)
    assert (budget.example, uncertainty.budget("sar").example) == (False, True)
