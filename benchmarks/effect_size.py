"""Whether the bounds on a model's errors hold: `python -m benchmarks.effect_size`. Stocks need PORTCORE_TEST_DATA."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import portcore
from benchmarks.recording import record
from benchmarks.stocks import liquid_stocks
from portcore.checking.calibration import Calibration, Request
from portcore.checking.model_result import GOOD_ENOUGH, REJECTED
from portcore.checking.settings import Settings
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.studies.parallel import in_order
from portcore.verdict.effect_size import EffectSize

SERIES, SEED, BURN_IN, HOLDOUT = 200, 21_000, 300, 500
MODELS = (
    "ARCH(1)",
    "ARCH(2)",
    "ARCH(2)-t",
    "GARCH(1,1)",
    "GARCH(1,1)-t",
    "GJR(1,1)-t",
    "EGARCH(1,1)-t",
    "BetaEGARCH(1,1)-t",
)


@dataclass(frozen=True)
class Truth:
    """An AR(1)-GJR with t(6) errors, on weekdays, to which a break and a Monday effect can be added."""

    ar: float = 0.0
    alpha: float = 0.0
    gamma: float = 0.0
    beta: float = 0.0
    later_scale: float = 1.0
    monday_scale: float = 1.0
    later_mean: float = 0.0
    monday_mean: float = 0.0

    def draw(self, rng: np.random.Generator, n: int) -> tuple[pd.Series, Array, Array]:
        """The values, with their true conditional means and volatilities."""
        z = rng.standard_t(6, n + BURN_IN) / np.sqrt(1.5)
        h = np.ones(len(z))
        for t in range(1, len(z)):
            news = (self.alpha + self.gamma * (z[t - 1] < 0)) * z[t - 1] ** 2
            h[t] = 1 - self.alpha - self.gamma / 2 - self.beta + (news + self.beta) * h[t - 1]
        dates = pd.bdate_range("2001", periods=n)
        later, monday = np.arange(n) >= n * rng.uniform(0.25, 0.75), dates.day_of_week == 0
        volatility = (
            np.sqrt(h[BURN_IN:]) * np.where(later, self.later_scale, 1) * np.where(monday, self.monday_scale, 1)
        )
        mean, e = self.later_mean * later + self.monday_mean * monday, volatility * z[BURN_IN:]
        for t in range(1, n):
            mean[t] += self.ar * (mean[t - 1] + e[t - 1])
        return pd.Series(mean + e, dates), mean, volatility


GARCH = partial(Truth, alpha=0.07, beta=0.9)
CASES = (
    ("None", GARCH(), "GARCH(1,1)-t"),
    ("Leverage", Truth(alpha=0.02, gamma=0.1, beta=0.9), "GARCH(1,1)-t"),
    ("Leverage", Truth(alpha=0.02, gamma=0.1, beta=0.9), "GARCH(1,1)"),
    ("Leverage", Truth(alpha=0.02, gamma=0.1, beta=0.9), "GARCH(1,1)-ged"),
    ("A long memory", GARCH(), "ARCH(1)-skewt"),
    ("Clustering", GARCH(), "constant"),
    ("Volatility up 30%", Truth(later_scale=1.3), "constant-t"),
    ("Volatility doubled", GARCH(later_scale=2.0), "GARCH(1,1)-t"),
    ("Mondays 30% wilder", GARCH(monday_scale=1.3), "GARCH(1,1)-t"),
    ("AR of 0.12", GARCH(ar=0.12), "GARCH(1,1)-t"),
    ("AR of 0.5", Truth(ar=0.5), "constant"),
    ("The mean up 0.3", Truth(later_mean=0.3), "AR(1)"),
    ("Mondays 0.3 higher", GARCH(monday_mean=0.3), "GARCH(1,1)-t"),
)


def _effect_size(fit: Fit) -> EffectSize:
    return Calibration(fit, Settings()).result(Request("asymptotic")).effect_size(0.05)


def errors(truth: Truth, model: str, n: int, seed: int) -> list[float]:
    """The true error, the estimate and the bound: of the volatility, and then of the mean."""
    y, mean, volatility = truth.draw(np.random.default_rng([SEED, n, seed]), n)
    fit = portcore.fit(y, model)
    size = _effect_size(fit)
    fitted = fit.volatility.to_numpy()
    mean_error = ((y - fit.residuals).dropna().to_numpy() - mean[-fit.nobs :]) / fitted
    true = np.std(np.log(fitted / volatility[-fit.nobs :])), np.sqrt(np.mean(mean_error**2))
    return [true[0], size.volatility.typical, size.volatility.bound, true[1], size.mean.typical, size.mean.bound]


def portfolio_errors(n: int, seed: int) -> list[float]:
    """A DCC's correlation, fitted as constant: the worse of the sum's and the difference's volatility."""
    y = np.random.default_rng([SEED, n, seed]).standard_normal((n, 2))
    usual, rho = np.array([[1, 0.4], [0.4, 1]]), np.empty(n)
    q = usual
    for t in range(n):
        rho[t] = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
        y[t, 1] = rho[t] * y[t, 0] + np.sqrt(1 - rho[t] ** 2) * y[t, 1]
        q = 0.02 * usual + 0.04 * np.outer(y[t], y[t]) + 0.94 * q
    size = _effect_size(portcore.fit(y, "VAR(0)"))
    true = max(np.std(np.log(1 + rho)), np.std(np.log(1 - rho))) / 2
    return [true, size.volatility.typical, size.volatility.bound, 0.0, size.mean.typical, size.mean.bound]


def _cells(one: Callable[[int], list[float]], series: int, of_the_mean: bool) -> list[str]:
    found = np.array(list(in_order([partial(one, seed) for seed in range(series)])))
    true, typical, bound = found[:, 3:].T if of_the_mean else found[:, :3].T
    covered = np.mean(bound >= true)
    return [
        " / ".join(f"{100 * np.median(x):.0f}" for x in (true, typical, bound)),
        f"{covered:.0%}{' !' * bool(covered < 0.9)}",
    ]


def coverage(series: int = SERIES) -> pd.DataFrame:
    rows = []
    for fault, truth, model in CASES:
        of_the_mean = bool(truth.ar or truth.later_mean or truth.monday_mean)
        cells = [_cells(partial(errors, truth, model, n), series, of_the_mean) for n in (500, 2500)]
        rows.append([fault, model, *cells[0], *cells[1]])
    cells = [_cells(partial(portfolio_errors, n), series, False) for n in (500, 2500)]
    rows.append(["A moving correlation", "VAR(0)", *cells[0], *cells[1]])
    sizes = ["n = 500: true / estimate / bound, %", "Covered", "n = 2,500", "Covered "]
    return pd.DataFrame(rows, columns=["Fault", "Fitted as", *sizes])


def _graded(y: pd.Series) -> pd.DataFrame:
    """Each model's grade on all but the hold-out, and its loss there to the best of them."""
    verdicts = portcore.check(y[:-HOLDOUT], MODELS, 1, ["q21"], replicates=199).verdicts
    gaps = portcore.backtest(y, MODELS, HOLDOUT, 0.01, replicates=19).set_index("model")["score_gap"]
    return verdicts.assign(loss=-gaps)


def on_stocks() -> list[str | pd.DataFrame]:
    stocks = liquid_stocks()
    rows = pd.concat(map(_graded, stocks.values()))
    by_model = rows.groupby(level=0, sort=False)
    table = pd.crosstab(rows.index, rows["grade"]).reindex(MODELS).rename(columns=str.capitalize)
    table["Volatility error, median"] = by_model["volatility_error"].median().map("{:.0%}".format)
    good, rejected = (rows.loc[rows["grade"] == grade, "loss"] for grade in (GOOD_ENOUGH, REJECTED))
    picks = pd.Series([portcore.search(y, replicates=199).verdicts["grade"].iloc[0] for y in stocks.values()])
    return [
        table.rename_axis(index="Model", columns=None).reset_index(),
        f"Of {len(good)} good-enough fits, {(good > 0.01).sum()} lose over 0.01 a day to the best model on the last "
        f"{HOLDOUT} days (target: 5% at most); of {len(rejected)} rejected ones, {(rejected > 0.01).sum()} do. From "
        f"closes alone, the search on all the days ends in a pass on {(~picks.isin([GOOD_ENOUGH, REJECTED])).sum()} of "
        f"{len(picks)} stocks and in good enough on {(picks == GOOD_ENOUGH).sum()} (target: half together).",
    ]


if __name__ == "__main__":
    if "stocks" not in sys.argv:
        record("benchmarks.md", "coverage", coverage())
    if "coverage" not in sys.argv:
        record("benchmarks.md", "grades", *on_stocks())
