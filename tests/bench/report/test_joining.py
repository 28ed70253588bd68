"""What stands when runs are joined, altered or unfinished."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import pytest

from tas_bench import write_report
from tas_bench._base.errors import InputError
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import start_run
from tas_bench._cli.main import main
from tas_bench._model.device import DeviceIdentity, Pin
from tas_bench._model.plan import Omission
from tas_bench._plot.fonts import Fonts
from tas_bench._procedures.spr004 import SPR_004
from tas_bench._report.templating import to_html
from tas_bench._storage.run_folder import read_manifest, write_manifest
from tests.bench.report.runs import SMALL, short_run
from tests.campaign import device_of, run_on, simulated
from tests.planning import compose, join_runs, make_plan

REQUESTED_POWER, STATE, DROP = 0, 2, 7
DROP_FILE = "attempts/drop_lte2-a1-body.1.h5"


@pytest.fixture(scope="module")
def failed_start(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failed")
    short_run(folder, algorithm="no-tas")
    return folder


def as_if_measured(run):
    bench = run.manifest.bench.model_copy(update={"simulated": False})
    attempts = (replace(each, header=each.header.model_copy(update={"simulated": False})) for each in run.attempts)
    return replace(
        run,
        manifest=run.manifest.model_copy(update={"bench": bench}),
        summary=run.summary.model_copy(update={"simulated": False}),
        attempts=tuple(attempts),
    )


def edit_json(path, change):
    content = json.loads(path.read_text(encoding="utf-8"))
    change(content)
    path.write_text(json.dumps(content), encoding="utf-8")


def test_only_a_whole_measured_pass_with_all_details_is_ready_to_file(whole_run, details_file):
    report = join_runs([whole_run], details_file)
    measured = replace(report, runs=(as_if_measured(report.runs[0]),))
    document = compose(measured)
    assert (document.result, document.obstacles, document.missing, document.simulated) == ("pass", [], {}, False)
    assert b"ready to file" not in to_html(document, Fonts())
    mixed = replace(report, runs=(*measured.runs, *report.runs))
    assert mixed.simulated
    assert "some of its results come from a simulated bench" in next(mixed.obstacles())


@pytest.mark.parametrize(("measured", "flagged"), [(44.0, False), (33.2, True)])
def test_a_system_check_far_off_its_target_keeps_a_report_from_filing(whole_run, tmp_path, measured, flagged):
    check = f"frequency_mhz = 1900, target_sar_w_per_kg = 40, measured_sar_w_per_kg = {measured}"
    (tmp_path / "details.toml").write_text(f"system_checks = [{{ {check} }}]")
    obstacles = list(join_runs([whole_run], tmp_path / "details.toml").obstacles())
    assert ["is 17 % off its target" in text for text in obstacles if "system check" in text] == [True] * flagged


def test_the_details_file_in_the_manual_is_accepted(whole_run, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "how-to" / "report.md").read_text(encoding="utf-8")
    details = manual.split("```toml")[1].split("```")[0].replace("call-box", "cmw500")
    (tmp_path / "details.toml").write_text(details, encoding="utf-8")
    assert join_runs([whole_run], tmp_path / "details.toml").details.identity.hmn == "n/a"


@pytest.mark.slow
def test_a_later_pass_never_hides_a_failure(failed_start, whole_run, tmp_path):
    short_run(tmp_path)
    for folders in ([failed_start, whole_run, tmp_path], [tmp_path, whole_run, failed_start, failed_start]):
        report = join_runs(folders)
        assert sorted(attempt.result.verdict for attempt in report.tests[0].attempts) == ["fail", "pass", "pass"]
        assert (report.tests[0].verdict, report.checklist[REQUESTED_POWER].outcome, report.result) == ("fail",) * 3


@pytest.mark.slow
def test_a_rerun_completes_an_invalid_test_and_both_attempts_are_listed(tmp_path):
    short_run(tmp_path / "first", "drop", faults=["unknown-loss"])
    assert join_runs([tmp_path / "first"]).checklist[DROP].outcome == "incomplete"
    short_run(tmp_path / "again", "drop")
    report = join_runs([tmp_path / "again", tmp_path / "first"])
    assert report.checklist[DROP].outcome == "pass"
    page = to_html(compose(report), Fonts()).decode()
    assert page.count(DROP_FILE) == 2
    assert "The level check failed" in page


@pytest.mark.slow
def test_shards_join_into_a_whole_campaign(tmp_path):
    device, folders = device_of("lte2-a1-body"), [tmp_path / "1", tmp_path / "2"]
    for folder in folders:
        with simulated(device) as bench:
            start_run(
                device, bench, folder, Selection(shard=f"{folder.name}/2"), RunOptions(), procedure=SPR_004, seed=1
            )
    assert [join_runs(some).result for some in (folders[:1], folders)] == ["incomplete", "pass"]
    assert b"from the bench file (run" not in to_html(compose(join_runs(folders)), Fonts())


@pytest.mark.slow
def test_the_latest_plan_says_what_is_required_but_an_earlier_failure_stays(tmp_path):
    short_run(tmp_path / "first", "drop", algorithm="no-tas")
    pinned = SMALL.model_copy(update={"pins": (Pin(kind="drop", configurations=("lte2-a1-hotspot",)),)})
    short_run(tmp_path / "again", "drop", pinned)
    report = join_runs([tmp_path / "first", tmp_path / "again"])
    drops = [(test.required, test.verdict) for test in report.tests if test.plan.kind == "drop"]
    assert (drops, report.checklist[DROP].outcome) == ([(False, "fail"), (True, "pass")], "fail")


def test_an_omission_that_is_still_required_is_incomplete(whole_run):
    report = join_runs([whole_run])
    manifest = report.runs[0].manifest
    omitted = (*manifest.plan.omitted, Omission(kind="state", justification="No exposure given.", required=True))
    manifest = manifest.model_copy(update={"plan": manifest.plan.model_copy(update={"omitted": omitted})})
    report = replace(report, runs=(replace(report.runs[0], manifest=manifest),))
    assert (report.checklist[STATE].outcome, report.result) == ("incomplete", "incomplete")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "other"}, "'other'"),
        ({"identity": DeviceIdentity()}, "identity.fvin"),
    ],
)
def test_runs_of_different_devices_are_refused(whole_run, tmp_path, change, cause):
    manifest = read_manifest(whole_run)
    device = manifest.device.model_copy(update={"identity": DeviceIdentity(fvin="1")})
    for name, its in {"a": device, "b": device.model_copy(update=change)}.items():
        (tmp_path / name).mkdir()
        write_manifest(tmp_path / name, manifest.model_copy(update={"device": its}))
    with pytest.raises(InputError, match=f"runs of different devices: .*{cause}"):
        write_report(tmp_path / "a", tmp_path / "b")


def lower_the_samples(folder):
    with h5py.File(folder / DROP_FILE, "r+") as file:
        file["conducted/A1/power_w"][100:200] = 0.01


@pytest.mark.parametrize(
    ("damage", "drop_outcome"),
    [
        (lower_the_samples, "incomplete"),
        (lambda folder: (folder / DROP_FILE).unlink(), "incomplete"),
        (lambda folder: (folder / DROP_FILE).write_bytes(b"rubbish"), "incomplete"),
        (lambda folder: edit_json(folder / "run.json", lambda run: run["bench"].update(simulated=False)), "incomplete"),
        (lambda folder: (folder / "traffic.jsonl").unlink(), "pass"),
    ],
)
def test_an_altered_or_missing_file_is_never_a_pass(run_copy, damage, drop_outcome):
    damage(run_copy)
    report = join_runs([run_copy])
    assert (report.result, report.checklist[DROP].outcome, report.simulated) == ("incomplete", drop_outcome, True)
    assert any("do not verify" in obstacle for obstacle in report.obstacles())


@pytest.mark.parametrize("edit", [lambda text: text.replace('verdict": "fail"', 'verdict": "pass"'), None])
def test_a_failure_edited_out_of_the_summary_still_stands(failed_start, tmp_path, edit):
    summary = shutil.copytree(failed_start, tmp_path / "copy") / "summary.json"
    if edit:
        summary.write_text(edit(summary.read_text()))
    else:
        edit_json(summary, lambda content: content.update(tests=[]))
    report = join_runs([summary.parent])
    assert (report.tests[0].verdict, report.result) == ("fail", "fail")


def test_a_failure_whose_file_is_gone_still_stands_and_is_reported(failed_start, tmp_path):
    folder = shutil.copytree(failed_start, tmp_path / "copy")
    shutil.rmtree(folder / "attempts")
    page = write_report(folder, formats="html")[0].read_text(encoding="utf-8")
    for words in ("Result: FAIL", "their files cannot be read", ".1.h5: is missing", "not verified"):
        assert words in page


@pytest.mark.slow
def test_an_interrupted_run_is_incomplete(tmp_path):
    def interrupted(test):
        test.request_maximum()
        test.hold(50)
        raise KeyboardInterrupt

    with simulated(SMALL) as bench, pytest.raises(KeyboardInterrupt):
        run_on(bench, tmp_path, scenarios=[interrupted])
    page = write_report(tmp_path, formats="html")[0].read_text(encoding="utf-8")
    for words in ("Result: INCOMPLETE", "The run is not finished.", "outside Annex A", "The attempt was interrupted"):
        assert words in page


@pytest.mark.parametrize(
    ("details", "options", "message"),
    [
        ("", ["--format", "pfd"], "'pfd' is not a report format; did you mean 'pdf'?"),
        ("", ["nowhere"], "nowhere: is not a run's folder"),
        ("[lab]\nnmae = 'x'", [], "lab.nmae: is not a known key; did you mean 'name'?"),
        ("[waivers]\nantenna = 'x'", [], "waivers.antenna: is not a known key"),
        ("[instruments.cmw]\nserial_number = 'x'", [], "instruments.cmw: is not in the run; did you mean 'cmw500'?"),
        ("[states.body]\ntrigger = 'Proximity sensor'", [], "changes how the test of 6.2.4 is judged"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run_copy, details, options, message, capsys):
    (run_copy / "details.toml").write_text(details)
    assert main(["report", str(run_copy), *options, "--details", str(run_copy / "details.toml")]) == 2
    assert message in capsys.readouterr().err
    assert not list(run_copy.glob("report.*"))


def test_details_appear_as_given_and_replace_the_example_budget(whole_run, tmp_path):
    (tmp_path / "details.toml").write_text(
        f"lab = {{ report_number = 'TAS-2026-114 revision 2', name = '{'Long name ' * 9}' }}\n"
        "tas.parameters = { enabled = true, slots = 3 }\n"
        "system_checks = [{ frequency_mhz = 1900, date = 2020-07-08 }]\n"
        "uncertainty.sar = [{ name = 'Probe', value_percent = 1, distribution = 'rectangular' }]\n"
    )
    document = compose(join_runs([whole_run], tmp_path / "details.toml"))
    page = to_html(document, Fonts()).decode()
    assert "TAS-2026-114 revision 2 · Long" in document.footer
    assert (">True<" in page, "2020-07-08" in page, "(from the example budget)" in page) == (True, True, False)


def test_a_test_keeps_its_number_whichever_tests_were_run(tmp_path):
    device, numbers = device_of("lte2-a1-body", "lte2-a1-body-64qam"), []
    for index, test in enumerate(each for each in make_plan(device).tests if each.kind == "modulation"):
        with simulated(device, faults=["unknown-loss"]) as bench:
            start_run(
                device,
                bench,
                tmp_path / str(index),
                Selection(test_ids=[test.id]),
                RunOptions(),
                procedure=SPR_004,
                seed=1,
            )
        numbers.append({each.plan.id: each.label for each in join_runs([tmp_path / str(index)]).tests})
    assert numbers[0] == numbers[1]
