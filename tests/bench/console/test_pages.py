"""What the pages save and start, without a browser."""

import io
import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

import tas_bench
from tas_bench._base.clock import RealClock
from tas_bench._base.errors import OperatorError
from tas_bench._bench.operator import ConsoleOperator, OperatorDesk
from tas_bench._cli.main import main
from tas_bench._model.progress import RunObserver
from tas_bench._model.roles import Prompt
from tas_bench._storage import mailbox, run_folder
from tests.bench.console.lab import TABLE, upload
from tests.bench.observers.runs import PlayedRun, eventually

pytestmark = pytest.mark.slow

PNG = bytes.fromhex(
    "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de"
    "0000000c49444154789c63f8ffff3f0005fe02fe0def46b80000000049454e44ae426082"
)


def jobs_of(client):
    return client.application.extensions["station"].jobs


def ended(client):
    """The newest job, once it has ended."""
    job = jobs_of(client).all()[0]
    RealClock().wait_until(lambda: not job.is_running, 200, "the job")
    return job


def test_the_first_page_offers_each_file_as_what_it_is(client, lab):
    main(["init", str(lab)])
    (lab / "broken.toml").write_text("table = ")
    (lab / "~$phone.xlsx").touch()
    contents = client.application.extensions["station"].folder.contents()
    assert (contents.devices, contents.benches) == (["device.toml", "phone.csv"], ["bench.toml", "sim"])
    assert (contents.procedures[0], contents.procedures[-1]) == ("spr-004", "procedure.toml")
    assert "broken.toml is not valid TOML" in client.get("/").text


def test_the_launcher_is_a_batch_file_that_starts_the_console_in_its_own_folder(lab):
    main(["init", str(lab)])
    content = (lab / "console.bat").read_bytes()
    assert b'-m tas_bench console "%~dp0." --open\r\n' in content and b"THIS_PYTHON" not in content


def test_an_upload_overwrites_nothing_and_a_replaced_table_is_kept(client, lab):
    other = TABLE.replace("20.5", "20.0")
    for content in (TABLE, other, TABLE):
        assert "2 configurations" in upload(client, "a.csv", content).text
    assert {path.name: path.read_text() for path in (lab / "tables").iterdir()} == {"a.csv": TABLE, "a-2.csv": other}
    upload(client, "b.csv", other, "/device/replace", device="phone.csv", table="phone.csv")
    assert ((lab / "phone.csv").read_text(), (lab / "tables/.replaced/phone.csv").read_text()) == (other, TABLE)
    assert "gives 20 configurations" in client.post("/device/example", follow_redirects=True).text


def test_what_a_table_lacks_is_saved_as_an_ordinary_device_file(client, lab):
    (lab / "phone.csv").write_text(TABLE.replace(",tolerance_db", "").replace(",0.5,", ","))
    assert "Row 1: the column tolerance_db is missing" in client.get("/device?device=phone.csv").text
    for name, fvin in (("phone.csv", "1"), ("phone.toml", "2")):
        form = {"device": name, "tolerance_db": "0.7", "fvin": fvin}
        assert "2 configurations" in client.post("/device/reading", data=form, follow_redirects=True).text
    device = tas_bench.load_device(lab / "phone.toml")
    assert (device.configurations[0].tolerance_db, device.identity.fvin) == (0.7, "2")


@pytest.fixture
def run(lab):
    (lab / "night").mkdir()
    played = PlayedRun(lab / "night", RunObserver(), chosen=1)
    played.play("pass")
    played.end()
    return played.folder


def save(client, fields, address="/report/night/"):
    return client.post(address, data={".".join(map(str, place)): text for place, text in fields.items()})


def test_the_details_form_saves_typed_values_and_keeps_what_it_has_no_field_for(client, run):
    (file := run / "details.toml").write_text("[tas.parameters]\nstep_db = 2.0\n[lab]\nname = 'Old'\naddress = 'Here'")
    check = {("system_checks", 0, "frequency_mhz"): "1900,5", ("system_checks", 0, "date"): "2026-03-04"}
    assert save(client, {("lab", "name"): "", ("lab", "tested_by"): 'A "B" 天', **check}).status_code == 303
    saved = tomllib.loads(file.read_text(encoding="utf-8"))
    assert (saved["lab"], saved["tas"]) == (
        {"address": "Here", "tested_by": 'A "B" 天'},
        {"parameters": {"step_db": 2}},
    )
    assert [(each["frequency_mhz"], str(each["date"])) for each in saved["system_checks"]] == [(1900.5, "2026-03-04")]

    before = file.read_bytes()
    refused = save(client, {("system_checks", 1, "frequency_mhz"): "high", ("lab", "name"): "Typed"})
    assert refused.status_code == 400 and "system_checks[2].frequency_mhz" in refused.text
    assert 'value="Typed"' in refused.text and file.read_bytes() == before
    from_a_stale_tab = client.post("/report/night/", data={"version": "", "lab.tested_by": ""})
    assert "changed elsewhere" in from_a_stale_tab.text and file.read_bytes() == before
    save(client, dict.fromkeys(check, ""))
    assert "system_checks" not in file.read_text(encoding="utf-8")


def test_the_details_name_only_pictures_and_files_of_the_folder(client, lab, run):
    for given, cause in (
        ("../../logo.png", "outside the working folder"),
        ((io.BytesIO(b"<svg/>"), "logo.svg"), "must be a .png"),
        ((io.BytesIO(b"<svg/>"), "logo.png"), "is not the picture"),
    ):
        assert cause in save(client, {("lab", "logo"): given}).text
    assert "outside the working folder" in save(client, {("external", 0, "log"): "../../a.csv"}).text
    assert not (run / "details.toml").exists()
    assert save(client, {("lab", "logo"): (io.BytesIO(PNG), "logo.png")}).status_code == 303
    (other := lab / "runs" / "next").mkdir(parents=True)
    PlayedRun(other, RunObserver())
    save(client, {}, "/report/runs/next/?like=night")
    assert (other / tomllib.loads((other / "details.toml").read_text())["lab"]["logo"]).read_bytes() == PNG


def test_a_run_from_a_terminal_is_answered_and_stopped_from_the_page(client, lab, run, monkeypatch):
    """A stop and an answer that a killed sitting left behind mean nothing to this one."""
    mailbox.ask_to_stop(run / "live")
    silent_input, other_end = os.pipe()
    desk, stops = OperatorDesk(ConsoleOperator(RealClock(), 60)), []
    with (
        open(silent_input) as terminal,  # noqa: PTH123
        ThreadPoolExecutor() as pool,
        run_folder.locked(run),
        desk.open_to_console(run / "live", lambda: stops.append(True)),
    ):
        monkeypatch.setattr(sys, "stdin", terminal)
        desk.tell("The switch in 3 s")
        answer = pool.submit(desk.ask, Prompt("Type the file's path.", "sar-export"))
        (shown,) = eventually(lambda: [each for each in client.get("/activities.json").json if each["prompt"]])
        assert shown["told"]["text"] == "The switch in 3 s" and 0 < shown["prompt"]["left_s"] <= 60
        form = {"activity": "night", "prompt": shown["prompt"]["id"]}
        assert client.post("/answer", data=form | {"text": "../export.csv"}).status_code == 403
        assert [client.post("/answer", data=form | {"text": name}).status_code for name in "ab"] == [200, 400]
        assert (answer.result(20), stops) == (str(lab / "a"), [])
        assert "already running" in client.post("/resume", data={"run": "night"}).text
        client.post("/stop", data=form)
        eventually(lambda: stops)
        os.close(other_end)
        desk._operator._reader.join()
    assert list((run / "live").iterdir()) == []


def test_a_prompt_with_no_terminal_waits_only_until_its_deadline(tmp_path, monkeypatch):
    monkeypatch.setenv(mailbox.FOLDER_VARIABLE, str(tmp_path))
    desk = OperatorDesk(ConsoleOperator(RealClock(), 0.2))
    with desk.open_to_console(None, lambda: None), pytest.raises(OperatorError, match="nobody answered"):
        desk.ask(Prompt("Ready?"))
    assert mailbox.read_desk(tmp_path).prompt is None


def test_a_second_tab_cannot_start_the_same_run_and_the_safe_button_stops_one_that_is_starting(client, lab):
    form = {"device": "phone.csv", "bench": "sim", "name": "night"}
    assert [client.post("/start", data=form).status_code for _ in range(2)] == [303, 400]
    assert "no bench file" in client.post("/safe", follow_redirects=True).text
    assert ended(client).exit_status == 130
    assert not any(result.verdict == "pass" for result in tas_bench.open_run(lab / "runs" / "night"))


def test_the_safe_button_takes_the_bench_that_was_used_last_and_never_guesses(client, lab, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: type("Ended", (), {"wait": int}))
    for name in ("ours.toml", "theirs.toml"):
        (lab / name).write_text("[instruments]")
    assert "Choose the bench below" in client.post("/safe", follow_redirects=True).text
    assert not jobs_of(client).all()
    client.post("/check", data={"device": "phone.csv", "bench": "ours.toml"})
    assert "in use by tas-bench check" in client.post("/check", data={"device": "phone.csv", "bench": "ours.toml"}).text
    (jobs_of(client).all()[0].folder / "exit-status").write_text("0")
    client.post("/safe")
    assert [job.record.arguments for job in jobs_of(client).all()][:-1] == [("--bench=./ours.toml",)]
    (jobs_of(client).all()[0].folder / "exit-status").write_text("3")
    assert "may NOT be safe" in client.get(f"/job/{jobs_of(client).all()[0].id}", follow_redirects=True).text


@pytest.fixture
def checking(client, lab, monkeypatch):
    """The job of a check that never ends, on one of two benches."""
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: type("Ended", (), {"wait": int}))
    monkeypatch.setattr("tas_bench._console.station._STOP_WAIT_S", 0.01)
    for name in ("ours.toml", "theirs.toml"):
        (lab / name).write_text("[instruments]")
    client.post("/check", data={"device": "phone.csv", "bench": "ours.toml"})
    return jobs_of(client).all()[0]


def test_the_safe_button_of_one_bench_also_stops_what_is_running(client, checking):
    client.post("/safe", data={"bench": "ours.toml"})
    assert mailbox.is_asked_to_stop(checking.folder) and jobs_of(client).all()[0].record.command == "safe"


def test_a_bench_is_not_called_safe_while_a_job_that_cannot_be_stopped_goes_on(client, checking, monkeypatch):
    def refuse(*_):
        raise OSError("read-only")

    monkeypatch.setattr(mailbox, "ask_to_stop", refuse)
    monkeypatch.setattr(jobs_of(client), "start", refuse)
    monkeypatch.setattr(jobs_of(client), "wait_for", lambda *_: subprocess.CompletedProcess([], 0, b"", b""))
    assert "ours.toml may NOT be safe, since something is still running" in client.post("/safe").text


def test_the_safe_button_says_that_it_did_nothing_when_the_folder_is_out_of_reach(client, lab):
    lab.rename(lab.with_name("away"))
    assert "The bench was NOT made safe" in client.post("/safe").text


def test_the_safe_button_works_in_a_folder_that_cannot_be_written(client, lab, start):
    start("simulate", lab / "phone.csv", "--write-bench", lab / "bench.toml")
    (lab / ".console").touch()
    assert "bench.toml was made safe all the same" in client.post("/safe").text


def test_a_check_shows_its_findings_and_a_refused_run_its_cause(client, lab):
    choices = {"device": "phone.csv", "bench": "sim"}
    address = client.post("/check", data=choices).location
    ended(client)
    assert "The bench is ready." in client.get(address).text
    address = client.post("/start", data=choices | {"name": "a", "test": "nothing", "test_count": 2}).location
    assert ended(client).exit_status == 2
    assert "The run did not start" in client.get(address).text and "nothing" in client.get(address).text


def test_a_rework_gives_its_causes_and_names_a_failed_run_that_it_leaves_out(client, lab):
    device = lab / "phone.toml"
    device.write_text('table = "phone.csv"\n[identity]\nfvin = "1"')
    test, options = tas_bench.plan(device).tests[0], {"bench": "sim", "quiet": True}
    tas_bench.run(device, test, out=lab / "monday", **options)
    assert not tas_bench.run(device, test, out=lab / "tuesday", algorithm="no-tas", **options)
    device.write_text('table = "phone.csv"\n[identity]\nfvin = "2"')
    page = client.get("/plan?device=phone.toml&bench=sim&after=monday").text
    assert "<li>tuesday</li>" in page and "1 test: Changed: the FVIN went from 1 to 2." in page


def test_rework_keeps_what_holds_and_measures_the_rest(client, lab):
    first, *others = (test for test in tas_bench.plan(lab / "phone.csv") if test.measurement == "conducted")
    tas_bench.run(lab / "phone.csv", first, bench="sim", out=lab / "first", quiet=True)
    assert '<option value="phone.csv" selected>' in client.get("/?after=first").text
    mended = upload(client, "a.csv", TABLE, "/device/replace?after=first", device="phone.csv", table="phone.csv")
    assert 'href="/?device=phone.csv&amp;after=first">Use this device' in mended.text
    choices = {"device": "phone.csv", "bench": "sim", "after": "first"}
    plan = client.get("/plan", query_string=choices).text
    assert "Results that are kept (1)" in plan and f'value="{first.id}"' not in plan
    form = {"name": "second", "reason": "--the rest", "test": others[0].id, "test_count": 9}
    client.post("/start", data=choices | form)
    assert ended(client).exit_status == 0
    state = client.get("/run/runs/second/state.json").json
    assert (state["kept"], [test["status"] for test in state["tests"]]) == (1, ["pass"])
