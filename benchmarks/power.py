"""How often the verdict rejects a wrong model, beside a peer: `python -m benchmarks.power`.

A number after it takes only the first so many series of each design, other than those with a target.
"""

import sys
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import rankdata

import portcore
from benchmarks.recording import record
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.kernels import Array
from portcore.studies import paper_designs
from portcore.studies.designs import DESIGNS
from portcore.studies.parallel import in_order

SERIES, REPLICATES, LEVEL, SEED = 400, 199, 0.05, 2024
PEER_TESTS, PEER_LAGS = ("ljung_box", "mcleod_li", "q12", "q21", "q_all"), np.array([1, 2, 3, 5, 10, 20])
# Design, model, errors, n, the design's parameter, the period, and the target in percent: 6 below what
# the last release had.
EVERYDAY = (
    ("leverage", "GARCH(1,1)", "t5", 1000, None, 1, 74),
    ("leverage", "GARCH(1,1)", "normal", 1000, None, 1, 85),
    ("garch", "ARCH(1)", "t5", 1000, None, 1, 0),
    ("components", "GARCH(1,1)", "t5", 1000, None, 1, 0),
    ("seasonal-ma", "constant", "normal", 1000, None, 1, 0),
    ("season", "constant", "normal", 500, None, 24, 0),
    ("mean-break", "ARMA(1,1)", "normal", 500, 2.0, 1, 0),
    ("variance-break", "GARCH(1,1)", "t5", 1000, None, 1, 0),
)


def westfall_young(cells: Array) -> float:
    """Row 0 is the data's. Ties in the smallest p-value are broken by the mean."""
    counts = rankdata(-np.nan_to_num(cells, nan=-np.inf), "max", axis=0)
    least, summed = counts.min(axis=1), counts.sum(axis=1)
    return float(np.mean((least < least[0]) | ((least == least[0]) & (summed <= summed[0]))))


def both(y: Array, model: str, period: int, seed: int) -> tuple[float, float]:
    with suppress(portcore.PortcoreError):
        calibration = Calibration(portcore.fit(y, model), Settings(seed=seed, period=period))
        result = calibration.result(Request(replicates=REPLICATES, tests=PEER_TESTS, lags=20))
        if result.refits:
            rows = [np.vstack([result.statistics[test], result.refits.statistics[test]]) for test in PEER_TESTS]
            return result.verdict, westfall_young(np.hstack([cells[:, PEER_LAGS - 1] for cells in rows]))
    return np.nan, np.nan


def power(
    design: str, model: str, errors: str, n: int, value: float | None = None, period: int = 1, series: int = SERIES
) -> Array:
    paths = DESIGNS[design].paths(np.random.default_rng([SEED, n, *design.encode()]), SERIES, n, errors, value)
    p = np.array(list(in_order([partial(both, y, model, period, seed) for seed, y in enumerate(paths[:series])])))
    return np.asarray(100 * (p[np.isfinite(p[:, 0])] <= LEVEL).mean(axis=0))


def main(series: int = SERIES) -> None:
    everyday = []
    for design, model, errors, n, value, period, target in EVERYDAY:
        ours, peer = power(design, model, errors, n, value, period, SERIES if target else series)
        goal = f"≥ {target}{', missed' if ours < target else ''}" if target else ""
        name = f"`{design}`{f', δ={value:g}' if value else ''}{f', period {period}' if period > 1 else ''}"
        everyday.append((name, model, errors, n, f"{ours:.0f}", f"{peer:.0f}", goal))
    wrong = [d for group in paper_designs.GROUPS for d in group() if d.null and d.n_series == 1]
    runs = {"normal, n=200": ("normal", 200), "t(5), n=300": ("t5", 300)}
    rates = np.array([[power(d.id, d.fitted, *run, series=series) for run in runs.values()] for d in wrong])
    gaps = rates[..., 0] - rates[..., 1]
    cells = [[f"{ours:.0f} ({peer:.0f}){' !' if ours < peer - 12 else ''}" for ours, peer in row] for row in rates]
    record(
        "benchmarks.md",
        "power",
        pd.DataFrame(everyday, columns=["Design", "Fitted as", "Errors", "n", "Verdict", "Peer", "Target"]),
        f"On the papers' alternatives, {series} series a cell, the verdict averages {rates[..., 0].mean():.1f} and "
        f"the peer (in brackets) {rates[..., 1].mean():.1f}. The largest loss is {-gaps.min():.1f} points, against a "
        "target of 12.",
        pd.DataFrame(cells, pd.Index([f"`{d.id}`" for d in wrong], name="Design"), list(runs)).reset_index(),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
