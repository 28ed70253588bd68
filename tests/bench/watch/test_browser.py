"""The live view in real Chromium."""

import re
import shutil
from itertools import pairwise

import pytest

from tas_bench._model.progress import RadioReading, Reading
from tas_bench._model.record import Note
from tas_bench._observers.feed import LiveFeed
from tests.bench.observers.runs import AWKWARD, PlayedRun
from tests.browser import assert_readable

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow


def expect_points(page, count):
    expect(page.locator("#levels path.level")).to_have_attribute("d", re.compile(f"^[^H]*(H[^H]*){{{count}}}$"))


def curve_is_over_the_limit(page):
    top = "path => path.getBBox().y"
    return page.locator("#ratios path.mean").evaluate(top) < page.locator("#ratios path.limit").evaluate(top)


def test_the_plot_grows_and_a_verdict_arrives(run, server, page):
    run.start()
    run.read(20)
    page.goto(server.url)
    first, second = page.locator("#tests a").nth(0), page.locator("#tests a").nth(1)
    expect_points(page, 20)
    expect(first).to_contain_text("running")
    expect(page.locator("#progress")).to_contain_text("1 h 00 min left")
    expect(page.locator("#simulated")).to_be_visible()
    expect(page.locator("#figures")).to_contain_text("Power now100.0 mWRolling mean now0.5000")
    page.get_by_role("button", name="dBm").click()
    expect(page.locator("#figures")).to_contain_text("20.0 dBm")

    run.observer.prompt(AWKWARD)
    expect(page.locator("#prompt")).to_contain_text("<img src=x>")
    run.observer.prompt(None)
    run.finish("pass")
    run.start()
    run.read(10, ratio=1.3)
    expect(second).to_contain_text("failing")
    expect(page.locator("#prompt")).to_be_hidden()
    expect_points(page, 10)
    first.click()
    page.reload()
    expect_points(page, 21)

    run.finish("fail", reasons=[AWKWARD + "x" * 200])
    run.play("pass")
    run.end()
    expect(page.locator("#headline")).to_contain_text("FAIL for the chosen tests (simulated): 2 pass, 1 fail")
    second.click()
    expect(page.locator("#reasons")).to_contain_text("<img src=x>")
    assert page.locator("img").count() == 0
    assert_readable(page)

    server.stop()
    expect(page.locator("#offline")).to_be_visible()
    expect(page.locator("#phase")).to_have_text("no connection")


def test_the_plot_follows_the_text_through_a_lost_folder_and_a_reused_name(run, server, page):
    run.start()
    run.read(20, ratio=0.62)
    page.goto(server.url)
    expect_points(page, 20)
    away = run.folder.rename(run.folder.with_name("away"))
    expect(page.locator("#phase")).to_have_text("out of reach")
    run.read(10, ratio=1.2451)
    assert not curve_is_over_the_limit(page)
    away.rename(run.folder)
    expect(page.locator("#figures")).to_contain_text("Highest rolling mean1.2451First over the limit20.8 s")
    assert curve_is_over_the_limit(page)

    run.finish("fail", max_ratio=1.2451)
    run.end()
    expect(page.locator("#headline")).to_contain_text("FAIL")
    shutil.rmtree(run.folder)
    run.folder.mkdir()
    other = PlayedRun(run.folder, LiveFeed(), chosen=1)
    other.start()
    other.read(50)
    other.finish("pass")
    other.end()
    expect(page.locator("#headline")).to_contain_text("PASS")
    expect_points(page, 51)
    assert not curve_is_over_the_limit(page)


def test_three_radios_and_two_windows_are_drawn_read_and_zoomed(run, server, page):
    run.start()
    for time_s in range(1, 3001):
        radios = (
            RadioReading("lte", 0.1, 0.1, 0.2, 0.125, 0.3, {100.0: 0.1, 60.0: 0.2}),
            RadioReading("nr", 0.05, 0.05, None, 0.1, 0.2, {60.0: 0.2}),
            RadioReading("wifi", time_s / 1e6, 0.02, None, 0.1, 0.25),
        )
        run.observer.reading(Reading(time_s, 0.1, 0.1, 0.2, 0.125, 0.75, 0.75, False, 600, 3600, radios))
        if time_s % 10 == 0:
            run.observer.event(Note(time_s=time_s, event="marker", text="step"))
    run.finish("pass", max_ratio=0.75)
    page.goto(server.url)
    expect(page.locator("#marks summary")).to_have_text("Events (300)")
    numbers = page.locator("#ratios text.number")
    boxes = numbers.evaluate_all("all => all.map((each) => [each.getBBox().x, each.getBBox().width])")
    assert len(boxes) > 10 and all(x + width <= next_x for (x, width), (next_x, _) in pairwise(boxes))

    area = page.locator("#levels").bounding_box()
    page.mouse.move(area["x"] + 300, area["y"] + 50)
    legend = page.locator("figcaption").last
    expect(legend).to_contain_text("total 0.7500lte 0.3000nr 0.2000wifi 0.2500lte 100 s window 0.1000lte 60 s")
    page.mouse.down()
    page.mouse.move(area["x"] + 330, area["y"] + 50)
    page.mouse.up()
    expect(page).to_have_url(re.compile("&to="))
    from_s, to_s = map(int, re.search(r"from=(\d+)&to=(\d+)", page.url).groups())
    expect_points(page, to_s - from_s + 3)
    page.keyboard.press("ArrowLeft")
    time_s = float(re.search(r"[\d.]+", page.locator("#readout").inner_text())[0])
    expect(page.locator("figcaption").nth(2)).to_contain_text(f"Power of wifi, mWmean {time_s / 1000:.2f}")
    page.keyboard.press("Escape")
    expect_points(page, 751)
