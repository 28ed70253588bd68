"""EN-DC on a phone that holds both uplinks to a total power of its own (TS 38.101-3, 6.2B.4)."""

import pytest

import tas_bench
from tas_bench import InputError
from tas_bench._model.device import Simultaneous
from tas_bench._planner.planning import make_plan
from tas_bench._procedures.fcc import FCC
from tests.campaign import EXAMPLES, device_of, run_on, simulated

pytestmark = pytest.mark.slow

LTE, NR = EN_DC = ("lte2-a1-body", "n78-a3-body")


def phone(total_dbm):
    pair = Simultaneous(configurations=EN_DC, total_power_dbm=total_dbm)
    return device_of(*EN_DC, source="phone", simultaneous=(pair,))


def run_pair(folder, declared_dbm, real_dbm=23.5, **options):
    with simulated(phone(declared_dbm), placement="cabled", changes={"run": {"aperture_s": 0.24}}, **options) as bench:
        bench.world.phone._device = phone(real_dbm)
        return run_on(bench, folder, "simultaneous", procedure=FCC).tests[0]


def test_a_total_that_is_not_declared_is_named_as_the_cause(tmp_path):
    test = run_pair(tmp_path, None)
    assert test.verdict == "invalid"
    assert test.reasons[0].startswith(f"{NR} was silent") and "give total_power_dbm" in test.reasons[0]


@pytest.mark.parametrize("algorithm", ["reserve", "two-thresholds"])
def test_a_sound_phone_passes_once_its_total_is_declared(tmp_path, algorithm):
    test = run_pair(tmp_path, 23.5, algorithm=algorithm, lifelike=True)
    assert (test.verdict, test.warnings) == ("pass", ())
    assert "holds both uplinks to 23.5 dBm" in " ".join(test.notes)


@pytest.mark.parametrize("algorithm", ["no-tas", "budget-per-radio"])
def test_a_faulty_phone_still_fails_under_a_total(tmp_path, algorithm):
    assert run_pair(tmp_path, 23.5, algorithm=algorithm).verdict == "fail"


@pytest.mark.parametrize(("total_dbm", "caught"), [(23.0, {"no-tas", "own-budget"}), (21.5, set())])
def test_the_plan_claims_only_the_faults_that_fail_under_the_total(tmp_path, total_dbm, caught):
    plan = make_plan(phone(total_dbm), FCC)
    (test,) = (test for test in plan.tests if test.kind == "simultaneous")
    assert {"no-tas", "own-budget"} & set(test.catches) == caught
    assert any("a budget for each radio" in each for each in plan.blind_spots) == (not caught)
    verdict = run_pair(tmp_path, total_dbm, total_dbm, algorithm="budget-per-radio").verdict
    assert (verdict == "fail") == bool(caught)


def test_a_total_holds_for_every_group_of_those_bands():
    device = phone(23.0)
    lte, nr = device.configurations
    assert device.total_power_w([lte.model_copy(update={"name": "other"}), nr]) == pytest.approx(0.2, rel=0.01)
    assert device.total_power_w([lte.model_copy(update={"band": "7"}), nr]) is None
    assert device.total_power_w([lte]) is None


def test_a_total_is_refused_for_carrier_aggregation(tmp_path):
    (file := tmp_path / "pair.toml").write_text(
        f"table = '{EXAMPLES / 'phone.csv'}'\n[[simultaneous]]\n"
        f"configurations = ['{LTE}', 'lte7-a1-body']\ntotal_power_dbm = 23\n"
    )
    with pytest.raises(InputError, match=r"simultaneous\[1\].total_power_dbm: is only for LTE with NR"):
        tas_bench.load_device(file)
