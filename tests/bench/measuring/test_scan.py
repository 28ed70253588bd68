import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._measuring.sar.scan import scan_area
from tas_bench._model.sar_setup import SarSetup
from tas_simulators.phantom import HotSpot

SETUP = SarSetup(
    robot="arm", probe="probe", surface_z_mm=0, speed_mm_per_s=25,
    work_volume={"x_mm": [-100, 100], "y_mm": [-100, 100], "z_mm": [0, 80]},
    scan_area={"x_mm": [-30, 30], "y_mm": [-30, 30]},
)  # fmt: skip


def scan(*spots, noise=1e-3, step_mm=10):
    random = np.random.default_rng(1)

    def measure(x_mm, y_mm):
        assert max(abs(x_mm), abs(y_mm)) <= 100
        return sum(spot.at(x_mm, y_mm) for spot in spots) + random.normal(0, noise)

    return scan_area(measure, SETUP.scan_area, SETUP.model_copy(update={"scan_step_mm": step_mm}), 20 * noise)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.floats(-45, 45), st.floats(-45, 45), st.floats(8, 25), st.sampled_from([10, 12, 15]))
def test_finds_a_peak_anywhere_near_the_area(x_mm, y_mm, width_mm, step_mm):
    found = scan(HotSpot(x_mm, y_mm, width_mm=width_mm), step_mm=step_mm)
    assert found.enclosed
    assert math.dist(found.peaks[0][:2], (x_mm, y_mm)) < 2


def test_grows_only_towards_the_peak():
    found = scan(HotSpot(29, 0))
    assert found.enlargements == 1
    assert len(found.readings) == 9 * 7


def test_the_higher_of_two_peaks_wins_though_the_grid_shows_it_lower():
    found = scan(HotSpot(-20, -20, 0.9, 6), HotSpot(15, 15, 1.0, 6))
    assert max(found.readings, key=lambda reading: reading[2])[:2] == (-20, -20)
    assert [peak[:2] for peak in found.peaks] == [pytest.approx((15, 15), abs=1), pytest.approx((-20, -20), abs=1)]


def test_a_much_lower_peak_is_not_measured():
    assert len(scan(HotSpot(-20, -20, 0.4, 6), HotSpot(10, 10, 1.0, 6)).peaks) == 1


def test_a_peak_beyond_the_limits_is_not_enclosed():
    assert not scan(HotSpot(110, 0, width_mm=40)).enclosed


def test_noise_does_not_grow_the_area():
    assert len(scan().readings) == 49
