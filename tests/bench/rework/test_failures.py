"""A failure is never hidden, and a mere repeat never lifts it."""

import shutil

import pytest

import tas_bench
from tas_bench._observers.junit import JUnitFile
from tas_bench._storage.run_folder import read_summary
from tas_simulators.algorithms.sound import Reserve
from tests.bench.rework.lab import DROP, OTHER, STARTUP, summary_of
from tests.planning import compose, join_runs

pytestmark = pytest.mark.slow


def report_of(*runs):
    report = join_runs([getattr(run, "folder", run) for run in runs])
    return report, repr(compose(report))


def assert_stands(run):
    assert (run.verdict, run.campaign_verdict, run.superseded) == ("fail", "fail", ())
    assert summary_of(run)["standing_failures"] == [DROP] and "earlier failure" in repr(run)
    assert report_of(run)[0].result == "fail" and tas_bench.verify(run)


@pytest.mark.parametrize(
    "change",
    [
        lambda lab: None,
        lambda lab: lab.device["identity"].update(serial_number="2"),
        lambda lab: lab.device["identity"].pop("fvin"),
        lambda lab: lab.device["tas"].update(version="4"),
        lambda lab: lab.rows["wcdma"].update(p_limit_nom_dbm=19.4),
        lambda lab: lab.rows["body"].update(tolerance_db=1.1),
        lambda lab: lab.bench["run"].update(aperture_s=0.6),
    ],
    ids=["none", "another unit", "no FVIN", "a first version", "another row", "too small a correction", "the bench"],
)
def test_a_repeat_on_the_same_device_lifts_nothing(lab, failed, change):
    change(lab)
    run = lab.run(DROP, after=failed)
    assert run[DROP].verdict == "pass"
    assert_stands(run)


def test_new_firmware_ends_in_one_folder_that_passes_and_shows_the_failure(lab, failed):
    moved = shutil.copytree(failed.folder, lab.folder / "moved")
    lab.device["identity"]["fvin"] = "1.1"
    second = lab.run(DROP, after=moved, keep=["startup-a", "drop"], reason="<b>Keeps {its} history</b>")
    assert (second.verdict, second.superseded, second.kept) == ("pass", (DROP,), (STARTUP,))
    lab.rows["wcdma"]["ps_sar_w_per_kg"] = 0.85
    third = lab.run(OTHER, after=second)
    for folder in (moved, second.folder):
        shutil.rmtree(folder)
    assert (third.superseded, set(third.kept)) == ((DROP,), {DROP, STARTUP}) and tas_bench.verify(third)
    report, text = report_of(third)
    assert {test.plan.id: attempt.result.verdict for test, attempt in report.standing} == dict.fromkeys(
        (DROP, STARTUP, OTHER), "pass"
    )
    assert all(attempt.plot for _, attempt in report.standing) and report.result == "incomplete"
    for words in ("Some earlier failures are superseded", "<b>Keeps {its} history</b>", "from 1.0 to 1.1", "FVIN 1.0"):
        assert words in text
    lab.device["identity"]["fvin"] = "1.0"
    assert_stands(lab.run(DROP, after=third))


def test_new_firmware_supersedes_nothing_until_the_test_has_passed(lab, failed):
    lab.device["identity"]["fvin"] = "1.1"
    assert_stands(lab.run(STARTUP, after=failed))
    again = lab.run(DROP, after=failed, algorithm="forgets-at-drop")
    assert_stands(again)


def test_a_correction_that_explains_a_failure_has_it_measured_again(lab):
    lab.rows["body"]["tolerance_db"] = 0.5
    lab.bench["ports"]["A1"]["meter_loss_db"] = 21.2
    first = lab.run("startup-a-sar_body")
    assert first.verdict == "fail"
    lab.bench["ports"]["A1"]["meter_loss_db"] = 20.8
    lab.bench["sar"] = {"tip_distance_mm": 2}
    assert lab.plan(first).rejudged == ()
    run = lab.run("startup-a-sar_body", after=first)
    assert (run.verdict, run.superseded) == ("pass", ("startup-a-sar_body",))


def test_a_correction_that_explains_a_failure_is_named_beside_new_firmware(lab, failed):
    lab.device["identity"]["fvin"], lab.rows["body"]["tolerance_db"] = "1.1", 2.5
    assert "FVIN went from 1.0 to 1.1; tolerance_db of body went from 1 to 2.5" in " ".join(
        str(lab.plan(failed)).split()
    )


def test_the_maximum_of_another_unit_explains_no_failure(lab):
    lab.bench["rules"]["level_check"] = False
    lab.device["identity"]["serial_number"] = "1"
    lab.device["measured_p_max_dbm"] = {"body": 23.8}
    first = lab.run("startup-a-sar_body")
    assert first.verdict == "fail"
    lab.device["identity"]["serial_number"] = "2"
    lab.device["measured_p_max_dbm"] = {"body": 23.0}
    lab.bench["rules"]["stuck_s"] = 20
    run = lab.run("startup-a-sar_body", after=first)
    assert (run[0].verdict, run.verdict, run.superseded) == ("pass", "fail", ())


def test_a_failure_is_repeated_where_the_new_plan_would_not_go(lab, failed):
    lab.rows["hotter"] = lab.rows["body"] | {"band": "7", "ps_sar_w_per_kg": 1.5}
    assert DROP not in [test.id for test in tas_bench.plan(lab.device_file())]
    assert DROP in [test.id for test in lab.plan(failed)]


def test_a_row_that_is_gone_takes_its_failure_with_it_but_one_that_is_renamed_does_not(lab, failed):
    lab.rows["new"] = lab.rows.pop("body") | {"state": "worn"}
    assert_stands(lab.run("drop_new", after=failed))
    del lab.rows["new"]
    run = lab.run(OTHER, after=failed)
    assert (run.verdict, run.superseded) == ("pass", (DROP,))
    assert "the configuration body went from present to absent" in report_of(run)[1]


def test_a_failure_follows_its_row_when_two_rows_swap_their_names(lab, failed):
    lab.rows["body"], lab.rows["wcdma"] = lab.rows["wcdma"], lab.rows["body"]
    assert_stands(lab.run("drop_wcdma", after=failed))


def test_a_failure_stays_with_its_row_beside_a_copy_with_a_lower_limit(lab, failed):
    lab.rows["new"] = lab.rows["body"] | {"p_limit_nom_dbm": 19, "ps_sar_w_per_kg": 1.1}
    lab.rows["body"]["state"] = "worn"
    assert_stands(lab.run("drop_new", after=failed))


def test_a_failure_follows_its_parameters_into_a_set(lab):
    lab.device["tas"] = {"parameters": {"step": 3}}
    first = lab.run(DROP, algorithm="forgets-at-drop")
    lab.device["tas"] = {}
    lab.device["parameter_sets"] = [{"name": f"s{step}", "parameters": {"step": step}} for step in (4, 3)]
    assert_stands(lab.run(DROP, after=first))


def test_another_spelling_is_no_other_device(lab):
    lab.device["tas"] = {"parameters": {"step": 3}, "chipset": "X70"}
    first = lab.run(DROP, algorithm="forgets-at-drop")
    lab.device["tas"] = {"parameters": {"step": "3"}, "chipset": "x70"}
    assert_stands(lab.run(DROP, after=first))


def test_a_failure_that_a_correction_proves_keeps_the_firmware_of_its_samples(lab):
    lab.bench["rules"]["level_check"] = False
    first = lab.run(STARTUP)
    lab.device["identity"]["fvin"], lab.bench["ports"]["A1"]["meter_loss_db"] = "1.1", 23.3
    second = lab.run(STARTUP, after=first, keep=["startup-a"])
    assert second.verdict == "fail" and "is superseded when it passes" in str(lab.plan(second))
    lab.device["identity"]["fvin"] = "1.0"
    assert f"{STARTUP} stands" in str(lab.plan(second))


def test_a_failure_passes_to_a_twin_of_its_row(lab):
    lab.rows["twin"] = lab.rows["body"] | {"position": "Front", "ps_sar_w_per_kg": 0.95}
    first = lab.run(DROP, algorithm="forgets-at-drop")
    del lab.rows["body"]
    assert_stands(lab.run("drop_twin", after=first))


def test_a_failure_follows_its_parameter_set_to_a_new_name(lab):
    lab.device["parameter_sets"] = [{"name": "first", "parameters": {"reserve_margin_db": 3}}]
    first = lab.run(DROP, algorithm="forgets-at-drop")
    lab.device["parameter_sets"][0]["name"] = "usual"
    assert_stands(lab.run(DROP, after=first))


def test_only_other_watts_are_another_limit(lab):
    lab.rows["body"] |= {"band": 41, "duty_cycle": 0.5, "power_basis": "burst"}
    first = lab.run(DROP, algorithm="forgets-at-drop")
    lab.rows["body"] |= {"power_basis": "frame", "p_max_nom_dbm": 19.99, "p_limit_nom_dbm": 16.99}
    assert_stands(lab.run(DROP, after=first))
    lab.rows["body"] |= {"p_max_nom_dbm": 23, "p_limit_nom_dbm": 20}
    assert lab.run(DROP, after=first).superseded == (DROP,)


def test_the_repeat_of_a_random_test_draws_the_sequence_that_failed(lab):
    def sequence(run):
        return next(event["p_req_w"] for event in run[0].events() if event["event"] == "sequence")

    lab.rows["body"]["tolerance_db"] = 0.2
    first = lab.run("random_body", algorithm="no-tas")
    lab.device["identity"]["fvin"] = "1.1"
    easier = lab.run("random_body", seed=2)
    run = lab.run("random_body", after=[first, easier], seed=2)
    assert run.superseded == ("random_body",) and sequence(run) == sequence(first) != sequence(easier)


def test_joined_runs_drop_a_result_whose_loss_has_since_been_corrected(lab, passed):
    lab.bench["ports"]["A1"]["meter_loss_db"] = 21
    report, text = report_of(passed, lab.run(OTHER))
    assert [test.plan.id for test, _ in report.standing] == [OTHER] and "from 20.8 to 21" in text


def test_a_damaged_or_lost_copy_is_found(lab, failed):
    lab.device["identity"]["fvin"] = "1.1"
    run = lab.run(DROP, after=failed)
    (copy,) = (run.folder / "earlier").iterdir()
    (copy / "attempts" / f"{DROP}.1.h5").unlink()
    assert f"earlier/{copy.name}: attempts/{DROP}.1.h5: is missing" in tas_bench.verify(run).differences
    shutil.rmtree(copy)
    assert not tas_bench.verify(run) and report_of(run)[0].runs[-1].differences


def test_joined_runs_are_compared_test_by_test(lab, passed):
    lab.rows["wcdma"]["p_limit_nom_dbm"] = 19.2
    lab.rows["free"]["ps_sar_w_per_kg"] = 0.45
    report, text = report_of(passed, lab.run("random_body"))
    verdicts = {test.plan.id: test.verdict for test in report.tests}
    assert (verdicts[DROP], verdicts[STARTUP], verdicts[OTHER]) == ("pass", "pass", "not run")
    assert "p_limit_nom_dbm of wcdma went from 19.5 to 19.2" in text


@pytest.mark.parametrize(
    "change", [lambda lab: lab.device["identity"].update(fvin="1.1"), lambda lab: lab.rows.pop("body")]
)
def test_joining_alone_supersedes_no_failure(lab, failed, change):
    change(lab)
    report, _ = report_of(failed, lab.run(OTHER))
    assert report.result == "fail" and [each.attempt.test_id for each in report.replaced] == [STARTUP]


def test_a_ci_server_sees_a_failure_that_stands(lab, failed):
    JUnitFile(file := lab.folder / "junit.xml").run_finished(read_summary(lab.run(DROP, after=failed).folder))
    assert "It failed in an earlier run" in file.read_text(encoding="utf-8")


def test_a_rework_follows_its_earlier_run_whatever_the_clocks_say(lab):
    with lab.served("forgets-at-drop") as bench:
        bench.clock.sleep(3600)
        first = tas_bench.run(lab.device_file(), DROP, bench=bench, out=lab.folder / "first", quiet=True)
    lab.device["identity"]["fvin"] = "1.1"
    report, _ = report_of(lab.run(DROP, after=first))
    assert report.device.identity.fvin == "1.1" and [each.attempt.test_id for each in report.replaced] == [DROP]


class Cautious(Reserve):
    """A phone that would pass a repeat."""

    def limit_w(self, configuration):
        return super().limit_w(configuration) / 2


def test_a_pass_on_another_sequence_still_fails_once_it_is_corrected(lab):
    lab.bench["rules"]["level_check"] = False
    first = lab.run("random_body", algorithm="no-tas")
    lab.device["identity"]["fvin"] = "1.1"
    second = lab.run("random_body", seed=2)
    assert (first.verdict, second.verdict) == ("fail", "pass")
    lab.bench["ports"]["A1"]["meter_loss_db"] = 23.3
    assert lab.plan(second).rejudged == ("random_body",)
    run = lab.run("random_body", after=[first, second], algorithm=Cautious)
    assert (run.verdict, run.rejudged) == ("fail", ("random_body",))
