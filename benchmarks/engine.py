"""The engine against `arch` and its targets: `python -m benchmarks.engine speed|optima|sizes|suggestions`."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from arch import arch_model

import portcore
from benchmarks.calibration import percent
from benchmarks.recording import machine, record
from benchmarks.speed import seconds
from benchmarks.stocks import liquid_stocks
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.kernels import Array
from portcore.statistics.catalogue import headline_tests
from portcore.studies.parallel import in_order

# The model in `arch`, and the target for the ratio of speeds.
PEERS: dict[str, tuple[dict[str, Any], int]] = {
    "GARCH(1,1)": ({}, 60),
    "GJR(1,1)-t": ({"o": 1, "dist": "t"}, 80),
    "EGARCH(1,1)": ({"vol": "EGARCH", "o": 1}, 30),
    "EGARCH(1,1)-t": ({"vol": "EGARCH", "o": 1, "dist": "t"}, 30),
    "APARCH(1,1)-t": ({"vol": "APARCH", "o": 1, "dist": "t"}, 30),
    "GARCH(1,1)-skewt": ({"dist": "skewt"}, 30),
    "GARCH(1,1)-ged": ({"dist": "ged"}, 0),
    "FIGARCH(1,1)": ({"vol": "FIGARCH"}, 10),
}
OTHERS = ("CGARCH(1,1)-t", "IGARCH(1,1)", "EWMA(0.94)", "BetaEGARCH(1,1)-t", "GARCH(1,1)-M")
SERIES, LENGTH, REPLICATES = 1000, 500, 99
_FIRST_USE = """
import sys, time, portcore
y = portcore.load("dem-gbp")[:300]
portcore.check(y, "constant", replicates=19)
for model in sys.argv[1:]:
    began = time.perf_counter()
    portcore.check(y, model, replicates=19)
    print(time.perf_counter() - began)
"""


def returns() -> Array:
    return np.asarray(portcore.load("sp500", frequency="weekly"))[:1000]


def drawn(fit: portcore.Fit, rng: np.random.Generator, count: int, length: int) -> Array:
    shocks = fit.standardised.law.draw(rng, (count, 1, fit.burn_in + length), fit.standardised.law_shape[0])
    return fit.in_data_units(fit.simulate(shocks))[:, 0]


def ratios(y: Array, model: str) -> tuple[float, float, float]:
    """Seconds a replicate: ours with all tests, ours with the default panels' tests, and `arch`'s."""
    options, paths = PEERS[model][0], drawn(portcore.fit(y, model), np.random.default_rng(0), 20, len(y))
    start = arch_model(y, **options).fit(disp="off").params.to_numpy()

    def theirs() -> None:
        for path in paths:
            arch_model(path, rescale=False, **options).fit(starting_values=start, disp="off", show_warning=False)

    with patch.dict(os.environ, PORTCORE_WORKERS="1"):
        ours = [partial(portcore.check, y, model, tests=tests) for tests in (None, headline_tests(1))]
        rounds = [[*(seconds(work, 1) / 999 for work in ours), seconds(theirs, 1) / len(paths)] for _ in range(5)]
    every, headline, peer = np.median(rounds, axis=0)
    return every, headline, peer


def speed() -> None:
    y, models, rows = returns(), [*PEERS, *OTHERS], []
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-W", "ignore", "-c", _FIRST_USE, *models]
        compiling = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": empty}, text=True).split()
    for model, first_use in zip(models, map(float, compiling), strict=True):
        wait = seconds(partial(portcore.check, y, model), 3)
        row = {"Model": model, "Two cores (≤ 2 s)": f"{wait:.2f} s{' !' if wait > 2 else ''}"}
        row["First use (≤ 10 s)"] = f"{first_use:.1f} s{' !' if first_use > 10 else ''}"
        if model in PEERS:
            (every, headline, peer), target = ratios(y, model), PEERS[model][1]
            row |= {"Ours": f"{1e3 * every:.2f} ms", "`arch`": f"{1e3 * peer:.0f} ms", "Ratio": f"{peer / every:.0f}×"}
            row["Target"] = f"{target}×{', missed' if peer / every < target else ''}" if target else ""
            row["Ratio, six default tests"] = f"{peer / headline:.0f}×"
        rows.append(row)
    note = f"First use is from an empty cache, in the table's order, after a constant model. {machine()}."
    record("benchmarks.md", "engine-speed", pd.DataFrame(rows).fillna(""), note)


def optima() -> None:
    stocks, rows = liquid_stocks(), []
    for model, (options, _) in PEERS.items():
        gaps = {}
        for name, y in stocks.items():
            fit, small = portcore.fit(y, model), portcore.fit(y / 100, model)
            start = float(np.mean(fit.residuals**2))
            theirs = arch_model(y, rescale=False, **options).fit(disp="off", show_warning=False, backcast=start)
            gaps[name] = theirs.loglikelihood - min(fit.loglik, small.loglik - fit.nobs * np.log(100))
        gap = pd.Series(gaps)
        worst = f"{gap.max():.2f} ({gap.idxmax()}){' !' if gap.max() > 0.5 else ''}"
        rows.append((model, worst, (gap > 0.5).sum(), (gap < -0.5).sum()))
    columns = ["Model", "Largest shortfall", "Stocks below by 0.5", "Stocks above by 0.5"]
    record("benchmarks.md", "engine-optima", pd.DataFrame(rows, columns=columns))


def _p_values(y: Array, model: str, seed: int) -> tuple[float, float]:
    request = Request(replicates=REPLICATES, in_full=True)
    result = Calibration(portcore.fit(y, model), Settings(seed=seed)).result(request)
    return result.verdict, result.law_p_value


def sizes() -> None:
    rows = []
    for seed, model in enumerate([m for m in (*PEERS, *OTHERS) if m != "EGARCH(1,1)"], 7000):
        paths = drawn(portcore.fit(returns(), model), np.random.default_rng(seed), SERIES, LENGTH)
        p = np.array(list(in_order([partial(_p_values, y, model, i) for i, y in enumerate(paths)])))
        rows.append((model, *map(percent, (p <= 0.05).mean(axis=0))))
        print(rows[-1], flush=True)
    record("benchmarks.md", "engine-sizes", pd.DataFrame(rows, columns=["Model", "Verdict", "Distribution"]))


def suggestions() -> None:
    gaps, heavy = [], 0
    for y in (stocks := liquid_stocks()).values():
        following = "constant"
        while following:
            report = portcore.check(y, model := following, 1, ["q21"], replicates=99)
            following = report.verdicts["next_model"].iloc[0]
        heavy += bool(report.fits[model].standardised.law.names)
        gaps.append(report.fits[model].bic - min(portcore.fit(y, other).bic for other in (*PEERS, *OTHERS)))
    text = (
        f"Following the suggestions from `constant` to their end reaches a heavy-tailed law on {heavy} of the "
        f"{len(stocks)} stocks. Its BIC there, less that of the best model above, has a median of "
        f"{np.median(gaps):.0f}."
    )
    record("benchmarks.md", "engine-suggestions", text)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {part.__name__: part for part in (speed, optima, sizes, suggestions)}[sys.argv[1]]()
