"""Whole tests on the simulated Anritsu and Keysight call boxes, and the ways to choose them."""

import tomllib
from pathlib import Path

import pytest

import tas_bench
from tas_bench._cli.main import main
from tas_simulators.bench import SimulatedBench
from tests.campaign import EXAMPLES, device_of, run_on, simulated
from tests.drivers.base_stations.assisted_rig import N66
from tests.drivers.base_stations.call_rig import LTE2, LTE7, N25

EXAMPLE = Path(__file__).parents[3] / "examples" / "mt8821c.toml"
BANDS = {"anritsu-mt8821c": (LTE2, LTE7), "anritsu-mt8000a": (N25, N66), "keysight-uxm": (LTE2, LTE7)}


def two_bands(driver):
    first, second = BANDS[driver]
    return tas_bench.Device(name="test", configurations=(first, second.model_copy(update={"p_limit_nom_dbm": 19})))


@pytest.mark.parametrize("driver", BANDS)
@pytest.mark.parametrize(("phone", "verdict"), [("reserve", "pass"), ("forgets-at-band", "fail")])
def test_a_band_change_tells_a_sound_phone_from_a_forgetful_one(driver, phone, verdict, tmp_path):
    with simulated(two_bands(driver), robot=None, call_boxes=[driver], algorithm=phone) as bench:
        (test,) = run_on(bench, tmp_path, "band").tests
        assert bench.tables["instruments"][test.base_station]["driver"] == driver
    assert test.verdict == verdict


def test_the_example_of_commands_still_works_the_mt8821c(tmp_path):
    def use_example(tables):
        entry = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))["instruments"]["mt8821c"]
        tables["instruments"]["mt8821c"] = entry | {"address": tables["instruments"]["mt8821c"]["address"]}

    options = {"robot": None, "call_boxes": ["anritsu-mt8821c"], "changes": use_example}
    with simulated(two_bands("anritsu-mt8821c"), **options) as bench:
        assert run_on(bench, tmp_path, "band").verdict == "pass"


@pytest.mark.parametrize("driver", BANDS)
def test_check_passes(driver, tmp_path, capsys):
    rows = (EXAMPLES / "phone.csv").read_text(encoding="utf-8").splitlines()
    kept = ("name", "n25-a1-body", "n66-a2-body") if "8000" in driver else ("name", "lte2-a1-body", "lte7-a1-body")
    (table := tmp_path / "device.csv").write_text("\n".join(row for row in rows if row.split(",")[0] in kept))
    assert main(["check", str(table), "--bench", f"sim:{driver}"]) == 0, capsys.readouterr()


def test_resume_keeps_the_chosen_call_box(tmp_path):
    options = {"bench": "sim:keysight-uxm", "measurement": "conducted", "quiet": True}
    run = tas_bench.run(two_bands("keysight-uxm"), "band", out=tmp_path, unattended=True, **options)
    assert len(run.not_run) == 1
    assert tas_bench.resume(run, quiet=True).verdict == "pass"
    assert '"keysight-uxm"' in (tmp_path / "traffic.jsonl").read_text(encoding="utf-8")


def test_a_call_box_that_is_not_simulated_is_named(capsys):
    assert main(["plan", str(EXAMPLES / "module.csv"), "--bench", "sim:rs-cmw500,uxm"]) == 2
    assert "no simulated call box 'uxm': choose from rs-cmw500" in capsys.readouterr().err


def test_a_bench_that_is_served_to_others_needs_nobody_at_its_panels():
    device = device_of("lte2-a1-body", "wcdma2-a1-body", "lte41-a1-body")
    with SimulatedBench(device, real_time=True, robot=None, call_boxes=list(BANDS)) as bench:
        plan = tas_bench.plan(device, bench=bench.bench)
    assert {"technology", "duplex"} <= {test.kind for test in plan.tests}
    assert not any(test.operator_steps for test in plan.tests)
