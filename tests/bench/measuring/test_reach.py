import pytest

from tas_bench._bench.opening import open_bench
from tas_bench._check.findings import Findings
from tas_bench._check.sar_reading import check_robot
from tests.bench.measuring.sar_runs import LTE, ROBOTS
from tests.campaign import device_of, simulated


def check(system, changes, answers=True):
    device, findings = device_of(LTE), Findings(lambda finding: None)
    with simulated(device, robot=system, changes=changes) as bench, open_bench(bench, device) as opened:
        if answers:
            opened.equipment.open("robot")
        check_robot(opened.equipment, findings)
        phantom = bench.instruments["robot"].phantom
        (finding,) = findings.all
        return finding, phantom.tip_mm[2] - phantom.centre_mm[2]


@pytest.mark.parametrize("system", ROBOTS)
def test_visits_the_corners_and_lifts(system):
    finding, height_mm = check(system, {})
    assert (finding.status, height_mm) == ("ok", pytest.approx(6))


def test_an_antennas_area_beyond_the_arms_reach():
    far = {"work_volume": {"x_mm": [300, 1000]}, "scan_areas": {"A1": {"x_mm": [900, 960], "y_mm": [-130, -70]}}}
    assert check("universal-robots", {"sar": far})[0].status == "failed"


def test_a_robot_that_does_not_answer():
    assert check("grbl", {}, answers=False)[0].status == "skipped"
