"""What each change costs: nothing, a new judgement, or a new measurement."""

import json
import os
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tas_bench
from tas_bench import InputError
from tas_bench._cli.main import main
from tas_bench._model.bench import Bench
from tas_bench._model.health import HealthLimits, HealthReading
from tas_bench._planner.rework.bench_changes import health_changes
from tas_bench._planner.rework.changes import changes_to
from tas_bench._planner.rework.conditions import Conditions
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.run_folder import read_manifest
from tests.bench.rework.lab import DROP, OTHER, SAR, STARTUP, Lab, change, contents, summary_of

pytestmark = pytest.mark.slow

ALL = {DROP, STARTUP, OTHER, SAR}
ON_A1 = {DROP, STARTUP, SAR}


@pytest.mark.parametrize(
    ("place", "value", "rejudged", "measured"),
    [
        ("rows.free.ps_sar_w_per_kg", 0.45, set(), set()),
        ("device.identity.serial_number", "2", set(), set()),
        ("bench.instruments.meter-A1.calibration_due", "2099-01-01", set(), set()),
        ("device.tas.mimo_power", "total", set(), set()),
        ("bench.health.longest_wait_s", 60, set(), set()),
        ("bench.ports.A2.meter_loss_db", [[1700, 20.8], [2000, 20.8]], set(), {OTHER}),
        ("rows.wcdma.ps_sar_w_per_kg", 0.95, {OTHER}, set()),
        ("rows.body.tolerance_db", 0.8, ON_A1, set()),
        ("bench.ports.A1.meter_loss_db", 20.9, ALL, set()),
        ("bench.rules.stuck_s", 20, ALL, set()),
        ("device.measured_p_max_dbm.wcdma", 23.1, {OTHER}, set()),
        ("rows.wcdma.p_limit_nom_dbm", 19.2, set(), {OTHER}),
        ("rows.body.position", "Front", set(), {SAR}),
        ("bench.ports.A1.base_station_loss_db", 3, set(), {DROP, STARTUP}),
        ("bench.ports.A1.meter_loss_db", 23, {OTHER}, ON_A1),
        ("bench.sar.tip_distance_mm", 2, set(), {SAR}),
        ("bench.rules.steady_windows", 3, set(), ALL),
        ("device.tas.reserve_margin_db", 2, set(), ALL),
        ("device.identity.fvin", "1.1", set(), ALL),
    ],
)
def test_only_what_a_change_touches_is_repeated(lab, passed, place, value, rejudged, measured):
    change(lab, place, value)
    plan = lab.plan(passed)
    found = set(plan.kept), set(plan.rejudged), {test.id for test in plan} & ALL
    assert found == (ALL - rejudged - measured, rejudged, measured)


def test_a_corrected_loss_gives_the_ratio_of_the_right_loss_with_no_instrument(lab, passed):
    change(lab, "bench.ports.A1.meter_loss_db", 20.4)
    wrong = lab.run(STARTUP, SAR)
    before = contents(wrong.folder)
    change(lab, "bench.ports.A1.meter_loss_db", 20.8)
    run = lab.run(STARTUP, SAR, after=wrong)
    assert set(run.rejudged) == {STARTUP, SAR} and run.verdict == "pass"
    for test in (STARTUP, SAR):
        assert wrong[test].max_ratio == pytest.approx(passed[test].max_ratio / 10**0.04, rel=3e-3)
        assert run[test].max_ratio == pytest.approx(passed[test].max_ratio, rel=3e-3)
        assert "from 20.4 to 20.8" in " ".join(run[test].warnings)
    (check, *_) = (event for event in run[STARTUP].events() if event["event"] == "level-check")
    assert check["measured_w"] == pytest.approx(0.1995, rel=3e-3)
    assert (run.folder / "traffic.jsonl").read_bytes() == b""
    assert contents(wrong.folder) == before and tas_bench.verify(run)


def test_a_sar_test_that_a_wrong_loss_kept_from_starting_is_measured_again(lab):
    change(lab, "bench.ports.A1.meter_loss_db", 24)
    wrong = lab.run(SAR)
    assert wrong[SAR].verdict == "invalid" and "level check failed" in wrong[SAR].reasons[0]
    change(lab, "bench.ports.A1.meter_loss_db", 20.8)
    run = lab.run(SAR, after=wrong)
    assert run.rejudged == () and run[SAR].verdict == "pass"


def test_a_correction_can_prove_a_failure(lab, passed):
    change(lab, "bench.ports.A1.meter_loss_db", 21.3)
    run = lab.run(SAR, after=passed)
    assert (run[SAR].verdict, run.campaign_verdict) == ("fail", "fail")


def test_a_change_of_the_set_up_hides_no_failure_that_a_correction_proves(lab, passed):
    change(lab, "bench.ports.A1.meter_loss_db", 21.3)
    change(lab, "bench.sar.tip_distance_mm", 2)
    run = lab.run(SAR, after=passed)
    assert SAR in run.rejudged and run[SAR].verdict == "fail" and tas_bench.verify(run)


def test_keep_spares_kinds_across_firmware_and_holds_in_the_next_round(lab, passed):
    change(lab, "device.identity.fvin", "1.1")
    run = lab.run(DROP, after=passed, keep="startup-a")
    assert set(run.kept) == {STARTUP, OTHER, SAR} and [result.id for result in run] == [DROP]
    assert set(lab.plan(run).kept) == ALL
    change(lab, "device.identity.fvin", "1.2")
    assert lab.plan(run).kept == ()


def test_a_corrected_result_is_kept_in_later_rounds_and_corrected_from_its_own_samples(lab, passed):
    change(lab, "device.identity.fvin", "1.1")
    change(lab, "bench.ports.A1.meter_loss_db", 20.9)
    second = lab.run(STARTUP, after=passed, keep=["startup-a", "drop"])
    assert set(second.rejudged) == ALL == set(lab.plan(second).kept)
    change(lab, "bench.ports.A1.meter_loss_db", 20.6)
    third = lab.run(STARTUP, after=second)
    assert third[STARTUP].max_ratio == pytest.approx(passed[STARTUP].max_ratio / 10**0.02, rel=1e-4)
    assert "from 20.8 to 20.6" in " ".join(third[STARTUP].warnings) and tas_bench.verify(third)


def test_a_corrected_result_of_old_firmware_goes_when_its_kind_fails(lab, passed):
    change(lab, "device.identity.fvin", "1.1")
    change(lab, "rows.body.tolerance_db", 0.9)
    second = lab.run("startup-a-sar_wcdma", after=passed, keep="startup-a", algorithm="no-tas")
    assert STARTUP in second.rejudged and second.verdict == "fail"
    assert STARTUP in [test.id for test in lab.plan(second)]


def test_the_maximum_of_another_unit_corrects_nothing(lab):
    change(lab, "device.identity.serial_number", "1")
    first = lab.run(SAR)
    change(lab, "device.identity.serial_number", "2")
    change(lab, "device.measured_p_max_dbm.body", 22.8)
    assert SAR in [test.id for test in lab.plan(first)]


def test_the_loss_of_another_meter_corrects_nothing(passed):
    manifest = read_manifest(passed.folder)
    old = manifest.bench.model_copy(update={"simulated": False})
    tables = old.model_dump()
    tables["ports"]["A1"]["meter_loss_db"] = 20.5
    same = Bench.model_validate(tables)
    tables["instruments"]["meter-A1"]["address"] = "USB0::1::2::3::INSTR"
    then = replace(Conditions.of(manifest), bench=old)
    with open_attempt(passed.folder / "attempts" / f"{STARTUP}.1.h5") as stored:
        found = [changes_to(stored.header, then, replace(then, bench=new)) for new in (same, Bench(**tables))]
    assert [[each.kind for each in changes] for changes in found] == [["correction"], ["set-up"]]


@pytest.mark.parametrize(("limits", "count"), [({"highest_temperature_c": 40}, 1), ({"highest_temperature_c": 46}, 0)])
def test_a_test_that_a_new_health_limit_would_not_have_started_is_measured_again(passed, limits, count):
    old = read_manifest(passed.folder).bench
    new = old.model_copy(update={"health": HealthLimits(**limits)})
    assert len(list(health_changes([HealthReading(temperature_c=45)], old, new))) == count


def test_a_module_that_a_scenario_imports_is_part_of_its_test(lab):
    (lab.folder / "hold_for_rework.py").write_text("HOLD_S = 400")
    script = "import hold_for_rework\ndef own(test):\n    test.request_maximum()\n    test.hold(hold_for_rework.HOLD_S)"
    (lab.folder / "own.py").write_text(script)
    text = 'name = "own"\nbased_on = "spr-004"\n[[tests]]\nkind = "own"\nscenario = "own.py:own"'
    (procedure := lab.folder / "procedure.toml").write_text(text)
    first = lab.run("own", procedure=procedure)
    assert lab.plan(first, procedure=procedure).kept == (first[0].id,)
    (lab.folder / "hold_for_rework.py").write_text("HOLD_S = 800")
    assert lab.plan(first, procedure=procedure).kept == ()


def test_an_earlier_run_must_verify_and_be_of_this_device(lab, passed):
    copy = shutil.copytree(passed.folder, lab.folder / "copy")
    (copy / "attempts" / f"{DROP}.1.h5").unlink()
    with pytest.raises(InputError, match="does not verify"):
        lab.plan(copy)
    with pytest.raises(InputError, match="follows the procedure 'spr-004'"):
        lab.plan(passed, procedure="fcc")
    with pytest.raises(InputError, match="'startup' is not a kind"):
        lab.plan(passed, keep=["startup"])
    with pytest.raises(InputError, match="needs --reason"):
        lab.run(after=passed, reason=" ")
    with pytest.raises(InputError, match="only with --after"):
        lab.run(keep="drop")
    change(lab, "bench.simulated", False)
    with pytest.raises(InputError, match="is simulated, and this bench is not"):
        lab.plan(passed)
    change(lab, "device.identity.model", "Tablet")
    with pytest.raises(InputError, match=r"another device: identity\.model"):
        lab.plan(passed)


def test_the_plan_command_lists_only_what_must_be_measured(lab, passed, capsys):
    change(lab, "rows.wcdma.tolerance_db", 0.9)
    words = ["plan", str(lab.device_file()), "--after", str(passed.folder)]
    assert main([*words, "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert (set(plan["kept"]), plan["rejudged"]) == (ON_A1, [OTHER])
    assert not ALL & {test["id"] for test in plan["tests"]}
    assert main(words) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "which saves about 1 h" in text and "tolerance_db of wcdma went from 1 to 0.9" in text


def test_a_run_that_was_killed_before_it_judged_again_does_so_on_resume(lab, passed):
    change(lab, "rows.wcdma.tolerance_db", 0.9)
    options = {"bench": "sim", "quiet": True, "after": passed, "reason": "Typo"}
    change(lab, "bench.run.aperture_s", 0.06)
    first = tas_bench.run(lab.device_file(), OTHER, bench="sim", out=lab.folder / "first", quiet=True)
    change(lab, "rows.wcdma.tolerance_db", 0.8)
    run = tas_bench.run(lab.device_file(), OTHER, out=lab.folder / "second", **options | {"after": first})
    shutil.rmtree(first.folder)
    shutil.rmtree(run.folder / "attempts")
    (run.folder / "summary.json").unlink()
    resumed = tas_bench.resume(run, quiet=True)
    assert resumed[OTHER].max_ratio == run[OTHER].max_ratio and tas_bench.verify(run)
    assert summary_of(resumed)["rejudged"] == [OTHER]


def test_a_run_of_the_last_release_is_kept_where_its_samples_pass_todays_rules(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[2] / "promises/ee82c54/runs.zip") as archive:
        archive.extractall(tmp_path)
    old = tas_bench.open_run(tmp_path / "fcc")
    device = tas_bench.Device.model_validate(json.loads((old.folder / "run.json").read_bytes())["device"])
    plan = tas_bench.plan(device, procedure="fcc", after=old)
    assert set(plan.kept) == {result.id for result in old}


def test_the_losses_of_two_radios_are_corrected_apart(lab):
    lab.rows["second"] = lab.rows.pop("wcdma") | {"technology": "LTE", "band": "66"}
    lab.device["simultaneous"] = [{"configurations": ["body", "second"]}]
    right = lab.run("simultaneous")[0]
    change(lab, "bench.ports.A2.meter_loss_db", 20.4)
    wrong = lab.run("simultaneous")
    change(lab, "bench.ports.A2.meter_loss_db", 20.8)
    [corrected] = lab.run("simultaneous", after=wrong)
    assert corrected.radios == pytest.approx(right.radios, rel=5e-3) != wrong[0].radios
    assert corrected.verdict == "pass" and "judged-again" in [finding.code for finding in corrected.findings]


VALUES = {
    **{f"rows.{row}.tolerance_db": st.floats(0, 2) for row in ("body", "wcdma")},
    "rows.body.ps_sar_w_per_kg": st.floats(0.95, 1.5),
    "rows.body.p_limit_nom_dbm": st.floats(19, 21),
    "rows.body.p_max_nom_dbm": st.floats(22, 24),
    "rows.body.position": st.sampled_from(["Front", "Top"]),
    "rows.body.modulation": st.sampled_from(["16QAM", "64QAM"]),
    "rows.free.p_limit_nom_dbm": st.floats(23, 26),
    "rows.wcdma.band": st.sampled_from(["2", "4"]),
    "device.measured_p_max_dbm.body": st.floats(22, 24),
    "device.identity.hvin": st.just("B"),
    "device.tas.longest_pause_s": st.floats(1, 20),
    "device.tas.reserve_margin_db": st.floats(0, 6),
    **{f"bench.ports.{port}.meter_loss_db": st.floats(19, 22.5) for port in ("A1", "A2")},
    "bench.ports.A1.base_station_loss_db": st.floats(0, 8),
    "bench.run.aperture_s": st.floats(0.3, 1),
    "bench.rules.level_check": st.just(False),
    "bench.rules.longest_outage_s": st.floats(1, 40),
    "bench.rules.request_margin_db": st.floats(0.001, 3),
    "bench.rules.sar_reference_over_noise": st.floats(20, 1e4),
    "bench.sar.air_loss_db": st.floats(20, 40),
}


@settings(max_examples=int(os.environ.get("REWORK_EXAMPLES", 6)), derandomize=True, deadline=None)
@given(st.sampled_from(sorted(VALUES)).flatmap(lambda place: st.tuples(st.just(place), VALUES[place])))
def test_no_result_that_is_spared_is_kinder_than_a_fresh_run(passed, tmp_path_factory, changed):
    lab = Lab(tmp_path_factory.mktemp("changed"))
    change(lab, *changed)
    plan = lab.plan(passed)
    if not (spared := [*plan.kept, *plan.rejudged]):
        return
    run, fresh = lab.run(*spared, after=passed), lab.run(*spared)
    verdicts = dict.fromkeys(run.kept, "pass") | {result.id: result.verdict for result in run}
    assert [result.id for result in fresh if not result and verdicts[result.id] == "pass"] == []
    assert [result.id for result in fresh if result.verdict == "fail" and verdicts[result.id] != "fail"] == []
