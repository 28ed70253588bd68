"""A technician's work, in real Chromium against the real command."""

import os
import signal
import tomllib
import zipfile

import pytest
import tomli_w

import tas_bench
from tas_bench._storage import run_folder
from tests.bench.console.lab import TABLE
from tests.browser import assert_readable

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow
COUNT_TONES = """
window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...given) { window.tones++; start.apply(this, given); };
"""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(page.get_by_role("link", name=name, exact=True)).click()


def give_file(page, label, name, text):
    page.get_by_label(label).set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def look(page):
    expect(page.get_by_role("button", name="Make the bench safe")).to_be_visible()
    assert_readable(page)


def start_one_test(page, name):
    page.get_by_text("The tests in order").click()
    press(page, "Choose none")
    page.locator("[name=test]").first.check()
    page.get_by_label("Name of the run").fill(name)
    look(page)
    press(page, "Start the run")


def download(page, title):
    with page.expect_download() as started:
        page.get_by_role("link", name=title).click()
    return started.value.path()


def test_from_an_empty_folder_to_a_downloaded_report(tmp_path, start, page):
    (folder := tmp_path / "Prüf lab").mkdir()
    page.goto(start("console", folder, "--port", "0")[1])
    assert "key" not in page.url
    give_file(page, "Add a device table", "天线 phone.csv", TABLE.replace("19.5", "<b>high"))
    press(page, "Upload")
    expect(page.locator("td.wrong")).to_have_attribute("data-cell", "I3")
    expect(page.locator("td.wrong")).to_contain_text("'<b>high' is not a number")
    look(page)
    give_file(page, "A corrected version", "mended.csv", TABLE.replace("body", "身体 5%22"))
    press(page, "Replace the table")
    expect(page.get_by_role("row", name="lte7")).to_contain_text("19.5 I3")
    look(page)
    press(page, "Use this device")
    press(page, "See the plan")
    expect(page.locator("#timeline rect")).to_have_count(len(tas_bench.plan(folder / "tables" / "天线 phone.csv")))
    start_one_test(page, "first night")
    expect(page.locator("#headline")).to_contain_text("PASS for the chosen tests (simulated): 1 pass")
    expect(page.locator("#ratios path.mean")).to_be_visible()
    look(page)

    press(page, "Report")
    page.get_by_label("Name", exact=True).first.fill("Invented <i>lab</i>")
    page.get_by_text("Operating states").click()
    page.get_by_role("group", name="身体").get_by_label("Trigger").fill("By default")
    press(page, "Write the report")
    expect(page.locator(".missing label").first).to_have_text("Address")
    look(page)
    report = download(page, "Report as HTML").read_text(encoding="utf-8")
    assert "Invented &lt;i&gt;lab" in report and "By default" in report
    assert download(page, "Report as PDF").read_bytes().startswith(b"%PDF")
    press(page, "Make the reviewer's package")
    assert any(name.endswith("report.pdf") for name in zipfile.ZipFile(download(page, "package")).namelist())

    press(page, "tas-bench")
    expect(page.get_by_role("link", name="first night")).to_contain_text("pass, in part")
    look(page)
    assert tas_bench.verify(folder / "runs" / "first night")


def test_a_real_time_run_is_answered_and_outlives_its_console(lab, start, page):
    start("simulate", lab / "phone.csv", "--write-bench", lab.parent / "served.toml")
    bench = tomllib.loads((lab.parent / "served.toml").read_text(encoding="utf-8"))
    by_hand = {name: each for name, each in bench["instruments"].items() if each["driver"] != "device-steps"}
    (lab / "bench.toml").write_text(tomli_w.dumps(bench | {"instruments": by_hand}), encoding="utf-8")
    console, address = start("console", lab, "--port", "0")
    page.context.add_init_script(COUNT_TONES)
    page.goto(address)
    press(page, "See the plan")
    expect(page.locator(".moments")).to_contain_text("TAS")
    start_one_test(page, "night")
    page.wait_for_url("**/run/runs/night/")
    prompt, run = page.locator(".prompt .text"), lab / "runs" / "night"
    expect(page.get_by_role("timer")).to_contain_text("11:5")
    expect(page.locator("#phase")).to_have_text("waiting for the operator")
    prompt.click()
    page.wait_for_function("() => window.tones >= 3")
    look(page)
    first = prompt.inner_text()

    console.kill()
    expect(page.locator("#lost")).to_contain_text("A run goes on without it")
    assert run_folder.is_running(run)
    page.goto(start("console", lab, "--port", "0")[1])
    expect(prompt).to_have_text(first)

    # The second tab hears no more, so it still shows the first prompt when the run asks the next.
    stale = page.context.new_page()
    stale.goto(page.url)
    expect(stale.locator(".prompt .text")).to_have_text(first)
    frozen = stale.evaluate("fetch('/activities.json').then((reply) => reply.text())")
    stale.route("**/activities.json", lambda route: route.fulfill(body=frozen))
    expect(done := page.get_by_role("button", name="Done, continue")).to_be_enabled()
    done.press("Enter")
    expect(prompt).not_to_have_text(first)
    second = prompt.inner_text()
    press(stale, "Done, continue")
    expect(stale.locator(".problem")).to_have_text("This prompt has already been answered.")
    stale.close()
    expect(prompt).to_have_text(second)

    page.locator("#history").get_by_role("link", name="night").click()
    expect(page.locator("#phase")).to_have_text("waiting for the operator")
    (mark,) = lab.glob(".console/*/started")
    os.kill(int(mark.read_text()), signal.SIGKILL)
    expect(page.locator("#notices")).to_contain_text("RF may still be on. To continue, press Resume.")
    expect(prompt).to_have_count(0)
    press(page, "Resume")
    expect(page.locator("#phase")).to_have_text("waiting for the operator")

    press(page, "Make the bench safe")
    expect(page.locator("#job .card")).to_contain_text("bench.toml")
    expect(page.locator(".activity", has_text="The safe state of bench.toml")).to_contain_text("TAS")
    press(page, "Done, continue")
    expect(page.locator("#job")).to_contain_text("The bench was made safe.")
    assert not run_folder.is_running(run)
    assert tas_bench.open_run(run).stopped_because == "Interrupted."
    look(page)

    away = lab.rename(lab.with_name("away"))
    expect(page.locator("#lost")).to_contain_text("The working folder is out of reach")
    away.rename(lab)
    expect(page.locator("#lost")).to_be_hidden()
