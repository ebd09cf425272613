"""The report in a real browser, on screen and at the width of paper."""

import pytest

import treefall
from support import ROOT, invoke
from support.browser import chromium, open_alone
from support.pictures import HOSTILE, any_of, plant

# Lists what sticks out of the page, a picture or a box, and texts in a picture that collide.
FLAWS = """
const flaws = [], of = node => node.getBoundingClientRect();
const leaves = (a, b) =>
  a.left < b.left - 1 || a.right > b.right + 1 || a.top < b.top - 1 || a.bottom > b.bottom + 1;
const meets = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
  && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.3 * a.height;
const root = document.documentElement;
if (root.scrollWidth > root.clientWidth) flaws.push("the page scrolls sideways");
for (const cell of document.querySelectorAll("td, th, .cards > div, figure"))
  if (cell.scrollWidth > cell.clientWidth + 1) flaws.push("overflows: " + cell.textContent);
for (const svg of document.querySelectorAll("figure svg")) {
  const texts = [...svg.querySelectorAll("text")].map(text => [text, of(text)]);
  texts.forEach(([text, area], index) => {
    const frame = text.matches(".name, .label") ? text.parentNode.querySelector("rect") : svg;
    if (leaves(area, of(frame))) flaws.push("sticks out: " + text.textContent);
    for (const [other, second] of texts.slice(0, index))
      if (meets(area, second)) flaws.push(text.textContent + " covers " + other.textContent);
  });
}
for (const link of document.querySelectorAll("a"))
  if (!document.querySelector(link.getAttribute("href"))) flaws.push("dead link");
return flaws;
"""
MODELS = {
    "small": lambda: (ROOT / "examples" / "cooling.dft").read_text(),
    "labelled": lambda: (ROOT / "examples" / "overpressure.xml").read_text(),
    "range": lambda: (ROOT / "tests" / "cases" / "fdep_order.dft").read_text(),
    "large": lambda: treefall.dumps(plant(500), "json"),
    "hostile": lambda: treefall.dumps(any_of(HOSTILE[1:], top=HOSTILE[0] * 9), "json"),
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


def visit(browser, folder, name):
    path = folder / "report.html"
    flags = ["--time", 100, "--max-unreliability", 1e-3, "--min-cut-set-order", 2, "-o", path]
    assert invoke("report", "-", *flags, model=MODELS[name]()).exit_code in (0, 1)
    open_alone(browser, path)


@pytest.mark.parametrize("name", MODELS)
def test_the_page_loads_nothing_and_nothing_overlaps(browser, tmp_path, name):
    visit(browser, tmp_path, name)
    # 680 pixels are the printed width of A4.
    for media, width in (("screen", 1200), ("print", 680)):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
        assert browser.execute_script(FLAWS) == []


def test_names_stay_text(browser, tmp_path):
    visit(browser, tmp_path, "hostile")

    def texts(selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(n => n.textContent)"
        return browser.execute_script(script, selector)

    assert texts("script, img, [onerror]") == []
    assert texts("h1") == [HOSTILE[0] * 9]
    assert texts("#importance bdi") == texts("#cut-sets bdi") == HOSTILE[:0:-1]
