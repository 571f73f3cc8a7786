"""What stopping early changes and saves: `python -m benchmarks.early marks [SERIES]`, or `screen FOLDER`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.recording import DOCS, record
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.models.families import fit
from portcore.models.observations import observations

LEVEL = 0.05
LENGTH = 200
COEFFICIENTS = (0.0, 0.18)  # of an AR(1), to which a constant is fitted
MOST_CHANGED = 1 / 200
MOST_TIME = 0.4  # of the last release's

# Two series are screened first, so that compiling is not timed.
_PROGRAM = """
import sys, time, portcore
prices = portcore.read(sys.argv[1])
for panel in (prices.iloc[:, :2], prices):
    began = time.process_time()
    portcore.screen(panel, "GARCH(1,1)", early=sys.argv[2] == "True")
print(time.process_time() - began)
"""


def _compared(seed: int) -> dict[str, float]:
    coefficient = COEFFICIENTS[seed % len(COEFFICIENTS)]
    y = lfilter([1], [1, -coefficient], np.random.default_rng([2026, seed]).standard_normal(LENGTH))
    calibration = Calibration(fit(observations(y), "constant"), Settings(seed=seed))
    early = calibration.settled(Request(), LEVEL)
    full = calibration.result(Request())
    in_full = full.questions(LEVEL)
    return {
        "coefficient": coefficient,
        "rejected": full.rejected(LEVEL),
        "replicates": early.replicates,
        "verdict": early.rejected(LEVEL) != full.rejected(LEVEL),
        "question": any(own.rejected != in_full[name].rejected for name, own in early.questions(LEVEL).items()),
    }


def marks(series: int = 1200) -> None:
    """Record how often the verdict's decision, or any question's mark, is not that of the full run."""
    cases = pd.DataFrame(map(_compared, range(series)))
    rows = [
        (
            f"AR({coefficient:g})",
            len(own),
            f"{own['rejected'].mean():.0%}",
            f"{own['replicates'].mean():.0f}",
            own["verdict"].sum(),
            own["question"].sum(),
        )
        for coefficient, own in cases.groupby("coefficient")
    ]
    header = [f"A constant, n={LENGTH}", "Series", "Rejected", "Mean replicates", "Another verdict", "Another mark"]
    missed = ", missed" * bool(cases["verdict"].mean() > MOST_CHANGED)
    said = (
        f"The verdict differs in {cases['verdict'].sum()} of {series:,} (target: 1 in 200 at most{missed}). The mark "
        f"of some question differs in {cases['question'].sum()}: only the verdict is waited for."
    )
    record("benchmarks.md", "early-marks", pd.DataFrame(rows, columns=header), said)


def _seconds(checkout: Path, cache: str, early: bool) -> float:
    settings = os.environ | {"PYTHONPATH": str(checkout), "PORTCORE_WORKERS": "1", "NUMBA_CACHE_DIR": cache}
    prices = Path(os.environ["PORTCORE_TEST_DATA"], "sp500_weekly.csv").resolve()
    command = [sys.executable, "-W", "ignore", "-c", _PROGRAM, str(prices), str(early)]
    return float(subprocess.check_output(command, cwd=checkout, env=settings))


def screen(earlier: Path) -> None:
    """Record the processor time of an early screen, against the earlier version's usual one."""
    with tempfile.TemporaryDirectory() as cache:
        before = _seconds(earlier, cache, early=False)
    now = _seconds(DOCS.parent, "", early=True)
    said = (
        f"GARCH(1,1) on 75 stocks, all tests, B=999: {now:.1f} s with `early=True`, and {before:.1f} s in the last "
        f"release without it. That is {now / before:.2f}× "
        f"(target: {MOST_TIME}{', missed' * (now > MOST_TIME * before)})."
    )
    record("benchmarks.md", "early-screen", said)


if __name__ == "__main__":
    if sys.argv[1] == "screen":
        screen(Path(sys.argv[2]).resolve())
    else:
        marks(*map(int, sys.argv[2:]))
