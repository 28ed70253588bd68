"""Real Chromium, with no network but loopback. The tests of a module share one browser."""

import shutil

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_OFFLINE = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]
# The lowest contrast of any text on the page, by the formula of WCAG 2.
_LOWEST_CONTRAST = """() => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const paint = (colour) => { pen.fillStyle = colour; pen.fillRect(0, 0, 1, 1); };
  const light = () => [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)].map((byte) => byte / 255)
    .map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4))
    .reduce((sum, part, index) => sum + part * [0.2126, 0.7152, 0.0722][index], 0.05);
  const under = (node) => { if (node) { under(node.parentElement); paint(getComputedStyle(node).backgroundColor); } };
  const hasText = (node) => [...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim());
  return [...document.body.querySelectorAll("*")].filter((node) => hasText(node) && node.checkVisibility())
    .map((node) => {
      under(node);
      const back = light();
      paint(getComputedStyle(node)[node instanceof SVGElement ? "fill" : "color"]);
      return [Math.max(back / light(), light() / back), node.textContent];
    }).sort((a, b) => a[0] - b[0])[0];
}"""


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no Chromium on PATH")
    sync_api = pytest.importorskip("playwright.sync_api")
    sync_api.expect.set_options(timeout=90_000)
    with sync_api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, the page's policy blocks something, or anything is asked of another host."""
    faults = []
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(90_000)
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
    context.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
    yield context.new_page()
    context.close()
    assert not faults


def assert_readable(page):
    """On a phone nothing sticks out, all text has contrast in both schemes, and each control has a name."""
    page.set_viewport_size({"width": 390, "height": 800})
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        contrast, text = page.evaluate(_LOWEST_CONTRAST)
        assert contrast >= 4.5, (scheme, text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    unnamed = "all => all.filter((each) => !each.labels.length && !each.ariaLabel).map((each) => each.outerHTML)"
    assert page.locator("input:not([type=hidden]), select, textarea").evaluate_all(unnamed) == []
    page.set_viewport_size({"width": 1280, "height": 800})
