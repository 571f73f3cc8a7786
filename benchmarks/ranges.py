"""RangeEGARCH on daily stocks, and every law fitted to one year: `python -m benchmarks.ranges`.

It needs PORTCORE_TEST_DATA. Name `ranges` or `collapse` to run one part alone.
"""

import os
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import portcore
from benchmarks.recording import machine, record
from benchmarks.stocks import liquid_stocks
from portcore.checking.calibration import Calibration, Request
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.data.samples import sample
from portcore.forecasting.holdout import BacktestSettings, run_backtest
from portcore.forecasting.one_step import scored
from portcore.models.families import fit
from portcore.models.observations import Observations, observations
from portcore.models.specs.parsing import parse_single
from portcore.models.univariate.ranged import RangedFit
from portcore.models.variances.registry import VARIANCE_LAWS
from portcore.studies.parallel import in_order

RANGE, RIVAL = "AR(1)-RangeEGARCH(1,1)-t", "AR(1)-BetaEGARCH(1,1)-t"
FITTED, YEAR, REPLICATES = 2500, 250, 199


def stocks_with_ranges() -> list[tuple[pd.Series, pd.Series]]:
    """Returns and ranges, in the order of their tickers."""
    table = pd.read_csv(Path(os.environ["PORTCORE_TEST_DATA"], "stocks_high_low.csv.gz"), index_col=0, parse_dates=True)
    return [
        (100 * np.log(own["Adj Close"]).diff().dropna(), 100 * np.log(own["High"] / own["Low"]))
        for _, own in table.groupby("Ticker")
    ]


def judged(what: str, measured: str, target: str, is_met: bool) -> tuple[str, str, str]:
    return what, measured, target if is_met else f"{target}, missed"


def true_model(truth: RangedFit, seed: int, from_the_law: bool) -> tuple[float, float]:
    """The p-values of the verdict and of the distribution, on one series simulated from a fit."""
    draw = truth.law_shocks if from_the_law else truth.resampled_shocks
    path = truth.simulate(draw(np.random.default_rng([seed, 1]), 1))
    data = observations(truth.in_data_units(path)[0, 0], ranges=truth.ranges_in_data_units(path)[0])
    request = Request(replicates=REPLICATES, in_full=from_the_law)
    result = Calibration(fit(data, RANGE), Settings(seed=seed)).result(request)
    return result.verdict, result.law_p_value


def sizes(stocks: list[Observations]) -> list[tuple[str, str, str]]:
    rows = []
    for n, each, from_the_law in ((FITTED, 25, False), (1000, 20, True)):
        truths = [RangedFit(parse_single(RANGE), data.first(n)) for data in stocks] * each
        tasks = [partial(true_model, truth, seed, from_the_law) for seed, truth in enumerate(truths)]
        rates = (np.array(list(in_order(tasks))) <= 0.05).mean(axis=0)
        design = f"{len(tasks)} series of {n:,}, {'t errors' if from_the_law else 'resampled errors'}"
        for name, rate in zip(
            ("Verdict", "Distribution's test") if from_the_law else ("Verdict",), rates, strict=False
        ):
            rows.append(judged(f"{name}: size on {design}", f"{rate:.1%}", "3–7%", 0.03 <= rate <= 0.07))
    return rows


def seconds(data: Observations, model: str) -> float:
    began = time.process_time()
    check_models(data, [model], Settings())
    return time.process_time() - began


def ranges() -> None:
    stocks = [observations(y, ranges=own) for y, own in stocks_with_ranges()[1::2]]
    settings = Settings(1, ("q21",), replicates=REPLICATES)
    verdicts = pd.concat(check_models(data.first(FITTED), [RANGE, RIVAL], settings).verdicts for data in stocks)
    passes, bic = (~verdicts["rejected"]).groupby("model").sum(), verdicts["bic"]
    holdouts = pd.concat(
        run_backtest(data, [RANGE, RIVAL], BacktestSettings(len(data.values) - FITTED), Settings(replicates=19)).table()
        for data in stocks
    ).set_index(["model", "level"])
    scores = holdouts.xs(0.01, level="level")["log_score"]
    gains = scores[RANGE].to_numpy() - scores[RIVAL].to_numpy()
    times = np.sum([[seconds(data.first(FITTED), model) for model in (RANGE, RIVAL)] for data in stocks[:6]], axis=0)
    count, ratio = len(stocks), times[0] / times[1]
    rows = [
        judged(
            "Passes", f"{passes[RANGE]} of {count}; BetaEGARCH {passes[RIVAL]}", "65%", passes[RANGE] >= 0.65 * count
        ),
        ("Better than BetaEGARCH in BIC", f"{np.sum(bic[RANGE].to_numpy() < bic[RIVAL].to_numpy())} of {count}", ""),
        judged(
            "Hold-out log score a day, above BetaEGARCH's",
            f"{gains.mean():.4f} ± {gains.std(ddof=1) / np.sqrt(count):.4f}; higher on {np.sum(gains > 0)}",
            "≥ 0.005",
            gains.mean() >= 0.005,
        ),
        judged("Processor time for all tests at B=999, over BetaEGARCH's", f"{ratio:.2f}", "≤ 2", ratio <= 2),
        *sizes(stocks),
    ]
    coverage = [
        (
            model,
            f"{level:.0%}",
            f"{level * own['breaches'].sum() / own['expected'].sum():.2%}",
            *(f"{(own[test] <= 0.05).sum()} of {count}" for test in ("kupiec", "christoffersen")),
        )
        for (level, model), own in holdouts.groupby(["level", "model"])
    ]
    record(
        "benchmarks.md",
        "ranges",
        pd.DataFrame(rows, columns=["RangeEGARCH", "Measured", "Target"]),
        pd.DataFrame(
            coverage, columns=["Model", "Value at risk", "Breached", "Kupiec rejects", "Christoffersen rejects"]
        ),
        f"The hold-out ends in 2020, and so has that year's crash. On {machine()}.",
    )


def years() -> list[Observations]:
    """Two years at a time, from every stock at hand."""
    bundled = 100 * np.log(sample("stocks").frame()).diff()
    stocks = [*stocks_with_ranges(), *((y, None) for y in liquid_stocks().values())]
    stocks += [(bundled[name].dropna(), None) for name in bundled]
    return [
        observations(y.iloc[len(y) - back - 2 * YEAR : len(y) - back], ranges=own)
        for y, own in stocks
        for back in (0, 600, 1200)
        if len(y) >= back + 2 * YEAR
    ]


def score(data: Observations, model: str) -> float:
    try:
        ahead = fit(data.first(len(data.values) - YEAR), model).predictions(data)
        return float(scored(data.frame.iloc[-YEAR:], ahead, (), None)["log_score"].mean())
    except portcore.PortcoreError:
        return -np.inf


def collapse() -> None:
    spans = years()
    has_crash = np.array([data.index[-YEAR] < pd.Timestamp("2020-03-16") < data.index[-1] for data in spans])
    has_ranges = np.array([data.has_ranges for data in spans])
    columns: dict[str, dict[str, str]] = {}
    for errors, suffix in (("t", "-t"), ("Normal", "")):
        reference = np.array([score(data, f"GJR(1,1){suffix}") for data in spans])
        for law in (law for law in VARIANCE_LAWS if law.moves):
            fails = np.array([score(data, f"{law()}{suffix}") for data in spans]) < reference - 0.5
            tried = has_ranges | (not law.reads_ranges)
            for heading, kept in ((f"{errors} errors", tried), (f"{errors}, without March 2020", tried & ~has_crash)):
                share = fails[kept].mean()
                columns.setdefault(heading, {})[str(law())] = f"{share:.1%}{' !' if share > 0.02 else ''}"
    record(
        "benchmarks.md",
        "collapse",
        pd.DataFrame(columns).rename_axis("Share that fail").reset_index(),
        f"Of {len(spans)} spans, {has_crash.sum()} predict March 2020 from the year before, and {has_ranges.sum()} "
        "have the ranges that RangeEGARCH needs.",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", portcore.PortcoreWarning)
    for part in (collapse, ranges):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
