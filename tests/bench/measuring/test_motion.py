import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from tas_bench._base.errors import LinkError, MotionError
from tas_bench._bench.motion import SafeMotion
from tas_bench._model.sar_setup import SarSetup

TABLE = {
    "robot": "arm", "probe": "probe", "surface_z_mm": 10, "speed_mm_per_s": 25,
    "work_volume": {"x_mm": [0, 200], "y_mm": [0, 100], "z_mm": [0, 80]},
    "flat_area": {"x_mm": [20, 180], "y_mm": [20, 80]},
    "scan_area": {"x_mm": [70, 130], "y_mm": [20, 80]},
}  # fmt: skip


class Tracer:
    def __init__(self, start_mm=(5, 5, 70)):
        self.path, self.speeds, self.stopped = [start_mm], set(), False

    def position_mm(self):
        return self.path[-1]

    def move(self, target_mm, speed_mm_per_s):
        self.path.append(target_mm)
        self.speeds.add(speed_mm_per_s)

    def make_safe(self):
        self.stopped = True


def test_approaches_and_leaves_along_the_axis():
    robot = Tracer()
    motion = SafeMotion(robot, SarSetup(**TABLE))
    motion.measure_at(50, 50)
    motion.measure_at(60, 50)
    motion.lift()
    assert robot.path[1:] == [(50, 50, 70), (50, 50, 11), (50, 50, 16), (60, 50, 16), (60, 50, 11), (60, 50, 16)]
    assert robot.speeds == {25}


@pytest.mark.parametrize(
    ("target_mm", "cause"),
    [
        ((201, 50, 50), "work_volume"),
        ((50, 50, 10.5), "surface"),
        ((10, 50, 11), "flat_area"),
        ((math.nan, 50, 50), "work_volume"),
    ],
)
def test_a_forbidden_move_is_not_sent(target_mm, cause):
    robot = Tracer()
    with pytest.raises(MotionError, match=cause):
        SafeMotion(robot, SarSetup(**TABLE)).go_to(target_mm)
    assert len(robot.path) == 1


@pytest.mark.parametrize("start_mm", [(-20, 50, 50), (5, 5, 3)])
def test_a_probe_that_starts_out_of_bounds_is_left_there(start_mm):
    robot = Tracer(start_mm)
    with pytest.raises(MotionError, match="by hand"):
        SafeMotion(robot, SarSetup(**TABLE)).measure_at(50, 50)
    assert len(robot.path) == 1


@pytest.mark.parametrize("error", [LinkError("lost"), KeyboardInterrupt()])
def test_any_error_stops_the_robot(error):
    class Failing(Tracer):
        def move(self, target_mm, speed_mm_per_s):
            raise error

    robot = Failing()
    with pytest.raises(type(error)):
        SafeMotion(robot, SarSetup(**TABLE)).measure_at(50, 50)
    assert robot.stopped


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.floats(-20, 220), st.floats(-20, 120), st.floats(0, 90)), max_size=8))
def test_no_path_leaves_the_volume_or_drags_the_tip(targets_mm):
    robot = Tracer()
    for target_mm in targets_mm:
        try:
            SafeMotion(robot, SarSetup(**TABLE)).go_to(target_mm)
        except MotionError:
            continue
        assert math.dist(robot.path[-1], target_mm) <= 0.1
    for start, (x, y, z) in itertools.pairwise(robot.path):
        assert -0.01 <= x <= 200.01 and -0.01 <= y <= 100.01 and 10.99 <= z <= 80.01
        assert math.dist(start[:2], (x, y)) <= 0.1 or min(start[2], z) >= 15.9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"work_volume": None, "speed_mm_per_s": None}, "needs work_volume, speed_mm_per_s"),
        ({"external": "dasy"}, "not both"),
        ({"surface_z_mm": 78}, "must hold both"),
        ({"scan_area": {"x_mm": [0, 60], "y_mm": [20, 80]}}, "inside flat_area"),
        ({"scan_areas": {"A2": {"x_mm": [30, 30.06], "y_mm": [20, 80]}}}, "A2 must be at least two steps"),
        ({"flat_area": {"x_mm": [180, 20], "y_mm": [20, 80]}}, "lowest, highest"),
    ],
)
def test_a_wrong_table(change, message):
    with pytest.raises(ValidationError, match=message):
        SarSetup(**TABLE | change)
