"""Retake the README's picture: `python -m benchmarks.screenshot`."""

from benchmarks import harness

if __name__ == "__main__":
    with harness.server() as app, harness.chromium() as browser:
        page = harness.visitor(browser, 1366, 768)
        page.goto(app.url)
        harness.settle(page)
        page.wait_for_function(harness.MARKED_LAG)
        page.screenshot(path=harness.ROOT / "assets" / "screenshot.png")
