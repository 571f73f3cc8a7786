"""The app as a host runs it: `python -m benchmarks.hosting`, on Linux.

A host clones the repository, runs `pip install -r requirements.txt` and `streamlit run app.py`, and nothing else.
Here the clone is read-only, nothing is compiled, and the server has one core. Name a Python to use another than this.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks import harness
from benchmarks.recording import record
from portcore.ui.frame.shell import PAGES

MOST_MEGABYTES = 1000
_PATIENCE = 300_000  # milliseconds; one core does all the compiling


def install(python: str, folder: Path) -> tuple[Path, Path]:
    """Return a read-only clone of the last commit, and the programs of a new environment with its requirements."""
    clone = folder / "clone"
    programs = folder / "environment" / "bin"
    subprocess.run(["git", "clone", "--quiet", harness.ROOT, clone], check=True)
    subprocess.run(["chmod", "-R", "a-w", clone], check=True)
    subprocess.run([python, "-m", "venv", programs.parent], check=True)
    subprocess.run([programs / "pip", "install", "--quiet", "-r", "requirements.txt"], cwd=clone, check=True)
    return clone, programs


def confined(command: list[str]) -> list[str]:
    """Return the command on one core, and without root's right to write to read-only folders."""
    one_core = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
    without_rights = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    return [*one_core, *without_rights, *command]


def peak_megabytes(pid: int) -> float:
    """Return the most memory that a process has held."""
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text(encoding="utf-8"))
    return int(kibibytes) * 1024 / 1e6


def tour(app: harness.Server) -> tuple[float, float]:
    """Open every page and find a model. Return the first visitor's seconds on the opening page, and a later one's."""
    with harness.chromium() as browser:

        def visit(address: str, button: str | None = None) -> float:
            page = harness.visitor(browser)
            page.set_default_timeout(_PATIENCE)
            began = time.perf_counter()
            page.goto(f"{app.url}/{address}")
            harness.settle(page)
            waited = time.perf_counter() - began - harness.CALM_SECONDS
            if button:
                page.get_by_role("button", name=button, exact=True).click()
                page.get_by_test_id("stProgress").first.wait_for()
                harness.settle(page)
            assert not page.get_by_test_id("stException").count(), address
            page.context.close()
            return waited

        first = visit("")
        later = visit("?seed=1")  # a new seed is new work for the server
        visit("", "Find a model")
        for address in list(PAGES)[1:]:
            visit(address)
    return first, later


def main(python: str = sys.executable) -> None:
    """Install, serve and visit the app, and record the waits and the memory."""
    with tempfile.TemporaryDirectory() as folder:
        clone, programs = install(python, Path(folder))
        version = subprocess.check_output([programs / "python", "--version"], text=True).strip()
        command = confined([str(programs / "streamlit"), "run", "app.py", "--server.headless=true", "--server.port"])
        nothing_of_ours = {"HOME": folder, "XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": "", "PYTHONPATH": ""}
        with harness.server(command, clone, nothing_of_ours) as app:
            first, later = tour(app)
            megabytes = peak_megabytes(app.pid)
            assert "Traceback" not in app.log(), app.log()
        assert not subprocess.check_output(["git", "status", "--porcelain", "--ignored"], cwd=clone)
    rows = [
        ("The opening page, for the first visitor, against a later one", f"{first / later:.0f}× {later:.1f} s", ""),
        (
            "The server's peak memory, after every page and a search",
            f"{megabytes:,.0f} MB",
            f"≤ {MOST_MEGABYTES:,} MB{', missed' * (megabytes > MOST_MEGABYTES)}",
        ),
    ]
    table = pd.DataFrame(rows, columns=["", "Measured", "Target"])
    record("benchmarks.md", "hosting", table, f"On one core, Linux, {version}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
