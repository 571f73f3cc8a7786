"""Waits as a user meets them, in Chromium, and a class at once: `python -m benchmarks.browser`."""

import time
from collections.abc import Sequence
from statistics import median

import pandas as pd
import psutil
from playwright.sync_api import Browser, Page

import portcore
from benchmarks import harness
from benchmarks.recording import against_target, machine, record
from portcore.data.samples import sample
from portcore.models.presets import DEFAULT_MODELS

# Resolves with the milliseconds from the release of the mouse to the first frame with the marker moved
# and the table's heading changed.
_WATCH = """(markers, heading) => {
    const marker = () => markers()[0], before = marker();
    let released;
    document.addEventListener('pointerup', event => released = event.timeStamp, {once: true, capture: true});
    window.redrawn = new Promise((resolve, reject) => {
        setTimeout(reject, 30000, new Error('The panels never showed the new lag'));
        const moved = () => marker() && marker() !== before && document.body.textContent.includes(heading);
        const look = () => moved() ? resolve(performance.now() - released) : requestAnimationFrame(look);
        look();
    });
}"""


def start_up(browser: Browser, command: Sequence[str]) -> tuple[float, float, float]:
    """Seconds from the command to the first p-values, to the calibrated ones, and to every chart drawn."""
    page, began = harness.visitor(browser), time.perf_counter()
    # Compiled includes Python's bytecode, even where the environment would forbid keeping it.
    with harness.server(command, environment={"PYTHONDONTWRITEBYTECODE": ""}) as app:
        page.goto(app.url)
        page.wait_for_function("document.querySelector('.pc-p-values')")  # on each frame; locators poll more slowly
        first = time.perf_counter() - began
        page.locator(".pc-p-values thead small").first.wait_for(state="detached")
        calibrated = time.perf_counter() - began
        harness.settle(page)
        drawn = time.perf_counter() - began - harness.CALM_SECONDS
        page.context.close()
    return first, calibrated, drawn


def lag_change(page: Page, lag: int) -> float:
    track = page.get_by_test_id("stSlider").locator("[data-orientation]").last.bounding_box()
    assert track
    page.evaluate(f"heading => ({_WATCH})({harness.LAG_MARKERS}, heading)", f"p-values at lag {lag}")
    page.mouse.click(track["x"] + track["width"] * (lag - 1) / 19, track["y"] + track["height"] / 2)
    waited = float(page.evaluate("window.redrawn")) / 1000
    page.get_by_role("heading", name=f"p-values at lag {lag}").wait_for()
    harness.settle(page)
    return waited


def visitors_agreeing(browser: Browser, app: harness.Server, names: list[str]) -> int:
    """How many of these simultaneous visitors, one for each stock, see the library's numbers."""
    pages = [harness.visitor(browser, 800, 500) for _ in names]
    for page, name in zip(pages, names, strict=True):
        page.set_default_timeout(300_000)  # the browsers, all on this machine, take most of its time
        page.goto(f"{app.url}/?sample=stocks&column={name}", wait_until="commit")
    agreeing = 0
    for page, name in zip(pages, names, strict=True):
        harness.settle(page)
        y = portcore.load("stocks", column=name, frequency="weekly")
        agreeing += harness.p_value_table(page) == harness.library_table(y, DEFAULT_MODELS, 6)
    for page in pages:
        page.context.close()
    return agreeing


def main() -> None:
    with harness.chromium() as browser:
        start_up(browser, harness.PORTCORE)  # compiles, if need be
        starts = [(*start_up(browser, harness.PORTCORE), start_up(browser, harness.STREAMLIT)[0]) for _ in range(7)]
        first, calibrated, drawn, by_streamlit = map(median, zip(*starts, strict=True))
        with harness.server() as app:
            (page := harness.visitor(browser)).goto(app.url)
            harness.settle(page)
            redraw = median(lag_change(page, lag) for lag in (10, 3, 15, 8, 18, 2, 12, 5, 17, 9, 14))
            page.context.close()
            stocks, agreeing, memory = list(sample("stocks").frame()), 0, []
            for group in (stocks[:8], stocks[8:16]):
                agreeing += visitors_agreeing(browser, app, group)
                memory.append(f"{psutil.Process(app.pid).memory_info().rss / 1e6:.0f} MB")
            clean = "Traceback" not in app.log()
    rows = [
        against_target("Lag change to redrawn panels, four models, 1,043 values (median of 11)", redraw, 0.4),
        against_target("`portcore` to first p-values, once compiled (median of 7)", first, 6),
        ("… to the bootstrap's p-values", f"{calibrated:.1f} s", ""),
        ("… to every chart drawn", f"{drawn:.1f} s", ""),
        against_target("`streamlit run app.py` to first p-values (median of 7)", by_streamlit, 6),
        (
            "Two rounds of eight visitors at once, each with another stock",
            f"{agreeing} see the library's numbers; {'no' if clean else 'a'} crash",
            "16",
        ),
        ("The server's memory after each round", ", ".join(memory), ""),
    ]
    record(
        "benchmarks.md",
        "browser",
        pd.DataFrame(rows, columns=["", "Measured", "Target"]),
        f"Server and browser share {machine()}.",
    )


if __name__ == "__main__":
    main()
