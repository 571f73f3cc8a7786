"""Waits outside the browser, as ratios from one run: `python -m benchmarks.waiting`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from statistics import median

import pandas as pd

import portcore
from benchmarks.recording import against_target, machine, record
from portcore.checking.calibration import Calibration
from portcore.models.specs.presets import FOR_RETURNS
from portcore.statistics.catalogue import first_screen_tests
from portcore.ui.background.jobs import Job

OURS = ("-m", "portcore", "check", "sp500", "--frequency", "weekly")
PEER = """
import numpy as np
from arch import arch_model
from arch.data import sp500
from statsmodels.stats.diagnostic import acorr_ljungbox

y = 100 * np.log(sp500.load()["Adj Close"].resample("W-FRI").last()).diff().dropna()
for mean, lags, p, q in (("Constant", 0, 1, 0), ("AR", 1, 1, 0), ("Constant", 0, 2, 0), ("Constant", 0, 1, 1)):
    z = arch_model(y, mean=mean, lags=lags, p=p, q=q).fit(disp="off").std_resid.dropna()
    print(acorr_ljungbox(z, [6]), acorr_ljungbox(z**2, [6]))
"""
SLOW, SLOWEST = "ARIMA(1,0,1)(1,0,1)[252]", "ARIMA(5,0,5)(3,0,3)[366]"


def _run(arguments: Sequence[str], environment: Mapping[str, str] | None = None) -> float:
    # Compiled includes Python's bytecode, even where the environment would forbid keeping it.
    settings, began = os.environ | {"PYTHONDONTWRITEBYTECODE": "", **(environment or {})}, time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=settings, check=True, capture_output=True)
    return time.perf_counter() - began


def _ratio(what: str, seconds: float, peer: float, target: float) -> tuple[str, str, str]:
    ratio = seconds / peer
    return what, f"{seconds:.1f} s, {ratio:.1f}× {peer:.1f} s", f"≤ {target:g}×{', missed' * (ratio > target)}"


def starting() -> list[tuple[str, str, str]]:
    _run(OURS), _run(["-c", PEER])
    ours, peer = map(median, zip(*((_run(OURS), _run(["-c", PEER])) for _ in range(3)), strict=True))
    with tempfile.TemporaryDirectory() as empty:
        first = _run(OURS, {"NUMBA_CACHE_DIR": empty})
    return [
        _ratio("`portcore check`, once compiled, against the peer", ours, peer, 1.2),
        _ratio("… on first use", first, peer, 6),
    ]


def _bootstrap(y: pd.Series, model: str, seed: int = 0) -> Job:
    calibration = Calibration(portcore.fit(y, model), first_screen_tests(1), 20, seed)
    return Job(calibration.pending("bootstrap", 999), is_urgent=True)


def _wait(jobs: Sequence[Job], beside: Sequence[Job] = (), at_most: float = float("inf")) -> float:
    began = time.perf_counter()
    while not all(job.done for job in jobs) and time.perf_counter() - began < at_most:
        for job in (*beside, *jobs):
            job.keep_going()
        time.sleep(0.01)
    return time.perf_counter() - began


def _until_idle() -> float:
    began = time.perf_counter()
    while True:
        used = time.process_time()
        time.sleep(0.05)
        if time.process_time() - used < 0.005:
            return time.perf_counter() - began


def sharing() -> list[tuple[str, str, str]]:
    weekly, daily = portcore.load("sp500", frequency="weekly"), portcore.load("sp500")

    def verdicts(*beside: Job) -> float:
        return median(_wait([_bootstrap(weekly, model, seed) for model in FOR_RETURNS], beside) for seed in range(3))

    alone, slow = verdicts(), _bootstrap(daily, SLOW)
    _wait([slow], at_most=2)
    beside = verdicts(slow)
    slow.lapse()
    _until_idle()
    slowest = Job([lambda: portcore.fit(daily, SLOWEST)])
    _wait([slowest], at_most=4)
    slowest.lapse()
    return [
        _ratio(f"The opening page's verdicts beside `{SLOW}`, against alone", beside, alone, 3),
        against_target(f"From abandoning `{SLOWEST}` until the cores are idle", _until_idle(), 1),
    ]


if __name__ == "__main__":
    table = pd.DataFrame([*starting(), *sharing()], columns=["", "Measured", "Target"])
    record("benchmarks.md", "waiting", table, f"On {machine()}.")
