import os
import re

import pytest

from benchmarks import harness

# Opened on any page but the first, Streamlit's front end probes that path for its server before the root.
PROBE = re.compile(r"/_stcore/(health|host-config)$")


@pytest.fixture(scope="session")
def browser():
    if not harness.chromium_path():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No Chromium: install it, or set PORTCORE_CHROMIUM")
    with harness.chromium() as running:
        yield running


@pytest.fixture(scope="session")
def app(browser):
    with harness.server(harness.PORTCORE) as running:
        yield running
        assert not re.search("Traceback|Warning|Error", running.log())


@pytest.fixture
def visit(browser):
    """Opens an address as a new visitor. A console error, an exception or a request abroad fails the test."""
    pages, faults = [], []

    def console(message):
        if message.type == "error" and not PROBE.search(message.location["url"]):
            faults.append(message.text)

    def open_page(address, wait=True):
        pages.append(page := harness.visitor(browser))
        page.on("console", console)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda r: re.match(r"https?://(?!localhost:)", r.url) and faults.append(r.url))
        page.goto(address)
        if wait:
            harness.settle(page)
        return page

    yield open_page
    for page in pages:
        faults += page.get_by_test_id("stException").all_inner_texts()
        page.context.close()
    assert not faults
