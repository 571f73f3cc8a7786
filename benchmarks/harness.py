"""The app on a loopback port and a real Chromium to drive it, for the benchmarks and the browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from playwright.sync_api import Browser, Page, sync_playwright
from playwright.sync_api import TimeoutError as BrowserTimeout

import portcore
from portcore.models.specs.parsing import parse
from portcore.report.words import p_text
from portcore.statistics.catalogue import headline_tests

ROOT = Path(__file__).resolve().parents[1]
STREAMLIT = (sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true", "--server.port")
PORTCORE = (sys.executable, "-m", "portcore", "--no-browser", "--port")
PATIENCE = 90_000  # milliseconds; the first start compiles
CALM_SECONDS = 0.5
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def chromium_path() -> str | None:
    return os.environ.get("PORTCORE_CHROMIUM") or next(filter(None, map(shutil.which, _BROWSERS)), None)


@dataclass(frozen=True)
class Server:
    url: str
    pid: int
    log_file: Path

    def log(self) -> str:
        return self.log_file.read_text(encoding="utf-8")


@contextmanager
def server(
    command: Sequence[str] = STREAMLIT, folder: Path = ROOT, environment: Mapping[str, str] | None = None
) -> Iterator[Server]:
    """Run `command` with a free port as its last argument. Downloads are off, and the cache starts empty."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as scratch, Path(scratch, "log").open("w") as log:
        settings = os.environ | {"PORTCORE_OFFLINE": "1", "PORTCORE_CACHE_DIR": scratch} | dict(environment or {})
        process = subprocess.Popen([*command, str(port)], cwd=folder, env=settings, stdout=log, stderr=log)
        running = Server(f"http://localhost:{port}", process.pid, Path(log.name))
        try:
            _wait_for(port, process, running)
            yield running
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


def _wait_for(port: int, process: subprocess.Popen[bytes], running: Server) -> None:
    deadline = time.monotonic() + 90
    while process.poll() is None and time.monotonic() < deadline:
        try:
            socket.create_connection(("localhost", port), 1).close()
            return
        except OSError:
            time.sleep(0.03)
    raise RuntimeError(f"The app did not start:\n{running.log()}")


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)


def visitor(browser: Browser, width: int = 1280, height: int = 900, dark: bool = False) -> Page:
    context = browser.new_context(
        viewport={"width": width, "height": height}, color_scheme="dark" if dark else "light", reduced_motion="reduce"
    )
    context.set_default_timeout(PATIENCE)
    return context.new_page()


_BUSY_WITH = """() => [
    document.querySelector('[data-testid=stApp]')?.dataset.testScriptState !== 'notRunning' && 'the script',
    !document.querySelector('[data-testid=stMain] :is(h1, [data-testid=stAlert])') && 'the title',
    document.querySelector('[data-stale=true]') && 'a stale element',
    document.querySelector('[data-testid=stSkeleton]') && 'a placeholder',
    document.querySelector('.pc-busy') && 'a step that is being tried',
    ...[...document.querySelectorAll('[data-testid=stProgress]')].map(bar => bar.textContent),
].filter(what => what && !/Stopped/.test(what))"""


def settle(page: Page) -> None:
    """Wait until the script has run and nothing is in progress, for `CALM_SECONDS` on end."""
    page.evaluate("window.calmSince = 0")
    calm = f"""() => {{
        window.calmSince = ({_BUSY_WITH})().length ? 0 : window.calmSince || performance.now();
        return window.calmSince && performance.now() - window.calmSince > {1000 * CALM_SECONDS};
    }}"""
    try:
        page.wait_for_function(calm, polling=50)
    except BrowserTimeout:
        raise TimeoutError(f"{page.url} is still busy with {page.evaluate(_BUSY_WITH)}") from None


def p_value_table(page: Page) -> dict[str, list[str]]:
    """By a model's short name, its p-values as shown, from the top down."""
    rows = page.locator(".pc-p-values tr").evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.innerText))")
    columns = list(zip(*rows, strict=True))[1:]
    return {column[0].split("\xa0")[1].split("\n")[0]: [cell.split()[0] for cell in column[1:]] for column in columns}


# The lag at which the first panel's marker stands in the figure itself, and so in a saved picture.
MARKED_LAG = """() => {
    const layout = document.querySelector('.st-key-panels .js-plotly-plot')?.layout;
    const path = document.querySelector('.st-key-panels .shapelayer path') && layout.shapes?.[0]?.path;
    return path ? Math.round((parseFloat(path.slice(1)) - layout.meta.left[0]) / layout.meta.lag_width + 0.3) : 0;
}"""


def set_slider(page: Page, label: str, value: int) -> None:
    slider = page.locator(f"input[type=range][aria-label={label}]")
    steps = value - int(slider.input_value())
    for _ in range(abs(steps)):
        slider.press("ArrowRight" if steps > 0 else "ArrowLeft")


def library_table(y: Any, models: Sequence[str], lag: int, **settings: Any) -> dict[str, list[str]]:
    """What `p_value_table` should find."""
    tests = headline_tests(1 if y.ndim == 1 else y.shape[1])
    return as_shown(portcore.check(y, models, tests=tests, **settings).p_values(lag))


def as_shown(p_values: pd.DataFrame) -> dict[str, list[str]]:
    """Word a table from `Report.p_values` as the page does."""
    return {parse(str(model)).short_name: list(map(p_text, p_values[model])) for model in p_values}
