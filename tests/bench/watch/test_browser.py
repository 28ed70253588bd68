"""The page in real Chromium."""

import re
import shutil

import pytest

from tests.bench.observers.runs import AWKWARD

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
def page():
    expect.set_options(timeout=30_000)
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        yield browser.new_page()
        browser.close()


def expect_points(page, count):
    line_of_that_many = re.compile(f"^M[^L]*(L[^L]*){{{count - 1}}}$")
    expect(page.locator("#levels path.level")).to_have_attribute("d", line_of_that_many)


def test_the_plot_grows_and_a_verdict_arrives(run, server, page):
    addresses, errors = [], []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    run.start()
    run.read(20)
    page.goto(server.url)
    first, second = page.locator("#tests button").nth(0), page.locator("#tests button").nth(1)
    expect_points(page, 20)
    expect(first).to_contain_text("running")
    expect(page.locator("#progress")).to_contain_text("1 h 00 min left")
    expect(page.locator("#simulated")).to_be_visible()

    run.read(30)
    run.observer.prompt(AWKWARD)
    expect_points(page, 50)
    expect(page.locator("#prompt")).to_contain_text("<img src=x>")

    run.observer.prompt(None)
    run.finish("pass")
    run.start()
    run.read(10, ratio=1.3)
    expect(first).to_contain_text("pass")
    expect(second).to_contain_text("failing")
    expect(page.locator("#prompt")).to_be_hidden()
    expect_points(page, 10)
    first.click()
    expect_points(page, 51)

    run.finish("fail", reasons=[AWKWARD + "x" * 200])
    run.play("pass")
    run.end()
    expect(page.locator("#headline")).to_contain_text("FAIL for the chosen tests (simulated): 2 pass, 1 fail")
    page.set_viewport_size({"width": 360, "height": 740})
    second.click()
    expect(page.locator("#reasons")).to_contain_text("<img src=x>")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("img").count() == 0
    assert all(address.startswith(server.url) for address in addresses)
    assert not errors

    page.route("**/state.json", lambda route: route.abort())
    expect(page.locator("#offline")).to_be_visible()
