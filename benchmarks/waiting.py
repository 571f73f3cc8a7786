"""The wait for a command, as ratios from one run: `python -m benchmarks.waiting`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from statistics import median

import pandas as pd

from benchmarks.recording import machine, record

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


def _run(arguments: Sequence[str], environment: Mapping[str, str] | None = None) -> float:
    # Compiled includes Python's bytecode, even where the environment would forbid keeping it.
    settings, began = os.environ | {"PYTHONDONTWRITEBYTECODE": "", **(environment or {})}, time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=settings, check=True, capture_output=True)
    return time.perf_counter() - began


def _ratio(what: str, seconds: float, peer: float, target: float) -> tuple[str, str, str]:
    ratio = seconds / peer
    return what, f"{seconds:.1f} s, {ratio:.2f}× {peer:.1f} s", f"≤ {target:g}×{', missed' * (ratio > target)}"


def _first_use(workers: str = "") -> float:
    with tempfile.TemporaryDirectory() as empty:
        return _run(OURS, {"NUMBA_CACHE_DIR": empty, "PORTCORE_WORKERS": workers})


def starting() -> list[tuple[str, str, str]]:
    _run(OURS), _run(["-c", PEER])
    ours, peer = map(median, zip(*((_run(OURS), _run(["-c", PEER])) for _ in range(7)), strict=True))
    first = median(_first_use() for _ in range(3))
    alone = _first_use(workers="1")
    return [
        _ratio("`portcore check`, once compiled, against the peer (median of 7)", ours, peer, 1.3),
        _ratio("… on first use (median of 3)", first, peer, 9),
        ("… on one worker, so without the second process", f"{alone:.1f} s, {alone / peer:.2f}× {peer:.1f} s", ""),
    ]


if __name__ == "__main__":
    table = pd.DataFrame(starting(), columns=["", "Measured", "Target"])
    record("benchmarks.md", "waiting", table, f"On {machine()}.")
