"""Waits as a user meets them, in Chromium: `python -m benchmarks.browser`."""

import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

import pandas as pd
from playwright.sync_api import Browser, Page

from benchmarks import harness
from benchmarks.recording import against_target, machine, record
from portcore.models.specs.presets import FOR_BARS

# The last 2,500 daily returns of each.
_SEARCHED = [
    "sample=sp500&start=2009-01-26",
    "sample=nasdaq&start=2009-01-26",
    *(f"sample=stocks&column={stock}&start=2013-01-24" for stock in ("AAPL", "JNJ", "KO")),
]
_BARE_PAGE = "import numba, pandas, scipy.special, streamlit\nstreamlit.title('Ready')"
_LAGS = (10, 3, 15, 8, 18, 2, 12, 5, 17, 9, 14)
# Resolves with the milliseconds from the press of the mouse to the first frame in which `done` holds.
_WATCH = """done => {
    let pressed;
    document.addEventListener('pointerdown', event => pressed = event.timeStamp, {once: true, capture: true});
    window.redrawn = new Promise((resolve, reject) => {
        setTimeout(reject, 60000, new Error('The page never showed the change'));
        const look = () => pressed && done() ? resolve(performance.now() - pressed) : requestAnimationFrame(look);
        look();
    });
}"""


def _calibrated(models: int) -> str:
    return f"""() => document.querySelectorAll('.pc-questions tbody tr').length === {models}
        && document.querySelector('.pc-answer:not(.pc-for-now)')"""


def start_up(browser: Browser, command: Sequence[str], environment: Mapping[str, str] | None = None) -> list[float]:
    """Seconds from the command to the first p-values, to the calibrated ones, and to the panels drawn."""
    page, began, times = harness.visitor(browser, 1366, 768), time.perf_counter(), []
    # Compiled includes Python's bytecode, even where the environment would forbid keeping it.
    with harness.server(command, environment={"PYTHONDONTWRITEBYTECODE": "", **(environment or {})}) as app:
        page.goto(app.url)
        for stage in ("document.querySelector('.pc-questions')", _calibrated(len(FOR_BARS)), harness.MARKED_LAG):
            page.wait_for_function(stage, polling=25)
            times.append(time.perf_counter() - began)
        page.context.close()
    return times


def bare_start_up(browser: Browser) -> float:
    """The peer: seconds until a Streamlit page that has only imported our libraries shows one word."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "app.py").write_text(_BARE_PAGE, encoding="utf-8")
        shutil.copytree(harness.ROOT / ".streamlit", Path(folder, ".streamlit"))
        page, began = harness.visitor(browser, 1366, 768), time.perf_counter()
        with harness.server(folder=Path(folder), environment={"PYTHONDONTWRITEBYTECODE": ""}) as app:
            page.goto(app.url)
            page.wait_for_function("document.querySelector('h1')", polling=25)
            waited = time.perf_counter() - began
            page.context.close()
    return waited


def _waited(page: Page) -> float:
    waited = float(page.evaluate("window.redrawn")) / 1000
    harness.settle(page)
    return waited


def lag_change(page: Page, lag: int, of_table: bool = False) -> float:
    track = page.get_by_test_id("stSlider").locator("[data-orientation]").last.bounding_box()
    assert track
    marked, tabled = (
        f"({harness.MARKED_LAG})() === {lag}",
        f"document.body.textContent.includes('p-values at lag {lag}')",
    )
    page.evaluate(f"({_WATCH})(() => {tabled if of_table else marked})")
    page.mouse.click(track["x"] + track["width"] * (lag - 1) / 19, track["y"] + track["height"] / 2)
    return _waited(page)


def adding(browser: Browser, app: harness.Server, seed: int) -> float:
    """From a click on the suggested model to its settled verdict. A new seed is new work for the server."""
    (page := harness.visitor(browser, 1366, 768)).goto(f"{app.url}/?seed={seed}")
    harness.settle(page)
    page.evaluate(f"({_WATCH})({_calibrated(len(FOR_BARS) + 1)})")
    page.locator(".pc-answer").get_by_role("button", name="Try").click()
    waited = _waited(page)
    page.context.close()
    return waited


def _without_charts(browser: Browser, address: str) -> Page:
    """A class's browsers run on their own computers. Here, drawing their charts would take the server's cores."""
    page = harness.visitor(browser, 800, 500)
    page.set_default_timeout(300_000)
    page.route("**/PlotlyChart*", lambda _: None)
    page.goto(address, wait_until="commit")
    return page


def searching(browser: Browser, app: harness.Server, query: str) -> float:
    """From a click on *Find a model* to the answer that has its pick among the models."""
    (page := harness.visitor(browser, 1366, 768)).goto(f"{app.url}/?frequency=as-is&{query}")
    harness.settle(page)
    page.evaluate(f"({_WATCH})(() => /optimistic/.test(document.querySelector('.pc-answer')?.textContent))")
    page.get_by_role("button", name="Find a model", exact=True).click()
    waited = _waited(page)
    page.context.close()
    return waited


def main() -> None:
    with harness.chromium() as browser:
        start_up(browser, harness.PORTCORE)  # compiles, if need be
        with tempfile.TemporaryDirectory() as empty:
            uncompiled = start_up(browser, harness.PORTCORE, {"NUMBA_CACHE_DIR": empty})
        rounds = [[*start_up(browser, harness.PORTCORE), bare_start_up(browser)] for _ in range(5)]
        first, calibrated, drawn, bare = map(median, zip(*rounds, strict=True))
        with harness.server() as app:
            (page := harness.visitor(browser, 1366, 768)).goto(app.url)
            harness.settle(page)
            redraw = median(lag_change(page, lag) for lag in _LAGS)
            tabled = median(lag_change(page, lag, of_table=True) for lag in _LAGS)
            page.context.close()
            alone = median(adding(browser, app, seed) for seed in range(1, 6))
            screen = _without_charts(browser, f"{app.url}/screen?model=GJR(1,1)-t&frequency=as-is&replicates=4999")
            screen.get_by_text("Refining the digits").wait_for()
            beside = median(adding(browser, app, seed) for seed in range(6, 11))
            assert screen.get_by_text("Refining the digits").is_visible(), "the screen ended too soon"
            screen.context.close()
            searching(browser, app, "start=2016-01-01")  # compiles every law, if need be
            answers = [searching(browser, app, query) for query in _SEARCHED]
    rows = [
        against_target("Lag change to the marker and p-values in the panels (median of 11)", redraw, 0.05),
        ("… to the table below them", f"{tabled:.2f} s", ""),
        against_target("Adding a model, to its settled verdict (median of 5)", alone, 1.5),
        ("… while another visitor's screen runs", f"{beside:.2f} s, {beside / alone:.1f}×", "≤ 3×"),
        ("`portcore` to first p-values, once compiled (median of 5)", f"{first:.2f} s", ""),
        against_target("… to settled verdicts", calibrated, 3),
        ("… against the bare page", f"{calibrated / bare:.1f}× {bare:.2f} s", ""),
        ("… to the panels drawn", f"{drawn:.2f} s", ""),
        against_target("On a first run, from the command to settled verdicts", uncompiled[1], 12),
        against_target("Find a model on 2,500 daily returns with highs and lows, to its answer", max(answers[:2]), 3),
        against_target("… the same for three stocks from closes alone (median)", median(answers[2:]), 3),
    ]
    table = pd.DataFrame(rows, columns=["", "Measured", "Target"])
    record("benchmarks.md", "browser", table, f"Server and browser share {machine()}.")


if __name__ == "__main__":
    main()
