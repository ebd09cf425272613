"""A real browser, for the pages that Treefall writes."""

import json

from selenium import webdriver

from support.pictures import program


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    # There is no sandbox for root, and the browser has no business on the network.
    for flag in ("--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(flag)
    options.add_argument("--disable-dev-shm-usage")
    options.add_argument("--window-size=1400,950")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Given the driver, Selenium downloads none.
    return webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))


def open_alone(browser, path):
    """Open a file, which must load nothing else."""
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(path.as_uri())
    log = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {
        m["params"]["request"]["url"] for m in log if m["method"] == "Network.requestWillBeSent"
    }
    assert asked - {"data:,"} == {path.as_uri()}
    # What the page's own policy had blocked would show here.
    assert browser.get_log("browser") == []
