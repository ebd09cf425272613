"""The page for exploring a tree, by clicks and keys in a real browser."""

import json
import os
import re

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

import treefall
from support import ROOT, events, invoke, oracle
from support.browser import chromium, open_alone
from support.pictures import HOSTILE, any_of, leaves
from support.random_trees import random_tree
from treefall import And, FaultTree, Or

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 240))
COOLING = ROOT / "examples" / "cooling.dft"


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        open_alone(browser, path)

    def find(self, selector):
        self.settle()
        return self.browser.find_element("css selector", selector)

    def settle(self):
        self.browser.execute_async_script("requestAnimationFrame(arguments[0])")

    def texts(self, selector, field="textContent"):
        self.settle()
        script = "return [...document.querySelectorAll(arguments[0])].map(n => n[arguments[1]])"
        return self.browser.execute_script(script, selector, field)

    def names(self, kind=""):
        return set(self.texts(f".box{kind}", "ariaLabel"))

    def box(self, name, part=".name"):
        return self.find(f'.box[aria-label="{name}"] {part}')

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def choose(self, text):
        buttons = self.browser.find_elements("css selector", "#cut-sets button")
        next(button for button in buttons if text in button.text).click()

    @property
    def selected(self):
        (name,) = self.names('[aria-selected="true"]')
        assert self.texts("#details h2") == [name]
        return name

    def is_in_window(self, name):
        box, window = self.box(name, ".halo").rect, self.find("#tree").rect
        axes = (("x", "width"), ("y", "height"))
        return all(0 <= box[at] - window[at] <= window[size] - box[size] for at, size in axes)


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def visit(browser, tmp_path):
    def open_page(text):
        (tmp_path / "tree.html").write_text(text, "utf-8")
        return Page(browser, tmp_path / "tree.html")

    yield open_page
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def cooling(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "cooling.html"
    assert invoke("draw", COOLING, "--time", 1000, "-o", path).exit_code == 0
    return path.read_text("utf-8")


def test_folding_and_selecting(visit, cooling):
    page = visit(cooling)
    page.find("#fold").click()
    assert page.names() == {"Cooling", "Pumping", "Chillers", "Overheat", "Power"}
    page.box("Overheat", ".toggle text").click()
    assert {"Sensor", "Controller"} < page.names()
    page.box("Sensor").click()
    assert page.selected == "Sensor"
    importance = treefall.Analysis(treefall.load(COOLING)).importance(1000)
    birnbaum = importance.birnbaum[importance.events.index("Sensor"), 0]
    assert "λ=3e-05" in page.find("#details").text
    assert (page.texts("dt")[0], page.texts("dd")[0]) == ("Birnbaum", f"{float(birnbaum):.4g}")
    assert page.box("Overheat", ".caption").text == "Q=1.475e-04"
    page.box("Overheat", ".toggle text").click()
    assert "Sensor" not in page.names()


def test_panning_and_zooming(visit, cooling):
    page = visit(cooling)
    before = page.box("Cooling", ".halo").rect
    ActionChains(page.browser).drag_and_drop_by_offset(page.box("Pumping"), 60, 40).perform()
    moved = page.box("Cooling", ".halo").rect
    assert [moved[at] - before[at] for at in "xy"] == pytest.approx([60, 40], abs=1)
    # A drag is no click.
    assert page.selected == "Cooling"
    wheel = ScrollOrigin.from_element(page.box("Cooling", ".halo"))
    ActionChains(page.browser).scroll_from_origin(wheel, 0, -100).perform()
    larger = page.box("Cooling", ".halo").rect
    assert larger["width"] > 1.1 * moved["width"]
    middles = [area["x"] + area["width"] / 2 for area in (larger, moved)]
    assert middles[0] == pytest.approx(middles[1], abs=2)
    page.find("#fit").click()
    assert page.box("Cooling", ".halo").rect == before


def test_a_cut_set_is_lit_up_to_the_top(visit, cooling):
    page = visit(cooling)
    page.choose("Pump A, Pump B, Valve A")
    causes, gates = {"Pump A", "Pump B", "Valve A"}, {"Loop A", "Loop B", "Pump set B", "Pumping"}
    assert (page.names(".cause"), page.names(".lit")) == (causes, causes | gates | {"Cooling"})
    assert all(map(page.is_in_window, page.names(".lit")))
    page.choose("Switchboard")
    assert page.names(".lit") == {"Switchboard", "Chiller 1", "Chiller 2", "Chillers", "Cooling"}
    page.press(Keys.ESCAPE)
    assert page.names(".lit") == set()


def test_all_by_keyboard(visit, cooling):
    page = visit(cooling)
    page.press("/", "valve", Keys.ARROW_DOWN, Keys.TAB, Keys.ENTER)
    assert (page.texts("#matches"), page.selected) == (["2 found"], "Valve B")
    page.press(Keys.ARROW_UP, Keys.ARROW_LEFT, Keys.ENTER)
    assert (page.selected, "Valve A" in page.names()) == ("Loop A", False)
    page.press(Keys.ARROW_DOWN, Keys.ARROW_RIGHT)
    assert page.selected == "Valve A"
    before = page.box("Valve A", ".halo").rect
    ActionChains(page.browser).key_down(Keys.SHIFT).send_keys(Keys.ARROW_UP).perform()
    ActionChains(page.browser).key_up(Keys.SHIFT).perform()
    assert page.box("Valve A", ".halo").rect["y"] > before["y"]
    page.press("-")
    assert page.box("Valve A", ".halo").rect["width"] < before["width"]
    page.press(Keys.HOME, Keys.TAB, Keys.TAB, Keys.TAB, Keys.TAB, Keys.ENTER)
    assert page.names(".cause") == {"Pump A", "Pump B", "Standby pump"}


def test_a_transfer_leads_to_its_gate(visit):
    model = f"toplevel T; T and G H; G or S A; H or B S; S and C D; {events('ABCD')}"
    page = visit(treefall.draw(treefall.loads(model)).to_html())
    page.find('.box[aria-label="S"]:not([aria-expanded]) .toggle text').click()
    assert page.names('[aria-selected="true"][aria-expanded]') == {"S"}
    assert page.texts("#details button") == ["G", "H"]
    page.box("A").click()
    assert "needs a time" in page.find("#details").text


def test_names_stay_text(visit):
    names = [*HOSTILE[1:], "</script><script>alert(1)</script>", "<!--<script>"]
    page = visit(treefall.draw(any_of(names, top=HOSTILE[0]), time=1).to_html())
    assert page.texts("#cut-sets bdi") == names[::-1]
    page.press("/", "<img", Keys.ENTER)
    assert (page.selected, page.texts("#details h3 bdi")) == (names[0], [HOSTILE[0]])
    assert (len(page.texts("script")), page.texts("img, b, [onerror]")) == (2, [])


def test_only_what_is_in_the_window_is_drawn(visit):
    # Half of the gates are side by side, and the others one below the other.
    wide = [And(f"W{n}", ["A", "B"]) for n in range(2500)]
    deep = [Or(f"D{n}", [f"D{n + 1}"]) for n in range(2500)]
    top = Or("T", [*(gate.name for gate in wide), "D0"])
    tree = FaultTree("T", [top, *wide, *deep, *leaves(["A", "B", "D2500"])])
    page = visit(treefall.draw(tree).to_html())
    page.find("#unfold").click()
    page.press("/", "d2500", Keys.ENTER)
    assert (page.selected, page.is_in_window("D2500")) == ("D2500", True)
    assert 2 < len(page.texts(".box")) < 100
    page.press("0")
    assert (len(page.texts(".box")), page.find("#specks").get_attribute("d").count("M")) == (
        1,
        10002,
    )


@pytest.mark.parametrize("seed", range(SEEDS // 16))
def test_every_cut_set_reaches_the_top(seed):
    tree = random_tree(seed)
    loaded = treefall.loads(oracle.galileo(tree))
    text = treefall.draw(loaded).to_html()
    data = json.loads(re.search(r'id="data">(.*?)</script>', text)[1])
    names = [element["name"] for element in data["elements"]]
    assert len(data["cutSets"]) == treefall.Analysis(loaded).cut_sets().count
    for lights in data["cutSets"]:
        assert {names.index(tree.top), *lights["events"]} <= set(lights["failed"])
