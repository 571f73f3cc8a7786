"""Whether the questions hold their level, see each fault, and agree with the panels on real stocks.

Run `python -m benchmarks.questions sizes|awkward|faults|stocks`. A number after any but the last is the series in a
cell. Stocks need PORTCORE_TEST_DATA.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import portcore
from benchmarks.calibration import HIGH, TRUE_MODELS, percent
from benchmarks.ranges import FITTED, stocks_with_ranges
from benchmarks.recording import record
from benchmarks.stocks import liquid_stocks
from portcore.checking.advice import next_step
from portcore.checking.calibration import Calibration, Request
from portcore.checking.model_result import ModelResult
from portcore.checking.results import check_models
from portcore.checking.settings import DEFAULT_MAX_LAG, Settings, Stopping
from portcore.data.samples import sample
from portcore.kernels import Array
from portcore.models.families import fit
from portcore.models.observations import Observations, observations
from portcore.models.specs.presets import FOR_BARS, FOR_RETURNS
from portcore.models.variances.registry import VARIANCE_LAWS
from portcore.report.answer import subject
from portcore.studies import lab
from portcore.studies.designs import DESIGNS
from portcore.studies.parallel import in_order
from portcore.verdict.questions import COLUMNS, first_screen_tests

SEED = 2024  # the weights were chosen at another
LEVEL = 0.05
REPLICATES = 99
SERIES_WITHOUT_REFITS = 1000  # these are cheap, so a short run has them all
LENGTH = 500
PERIOD = 5
LOW_PANEL = 0.002
LOW_LAGS = 3
# Design, model, errors, n and period.
TRUE_CASES = [
    (TRUE_MODELS[model], model, errors, n, None)
    for model, errors, n in product(TRUE_MODELS, ("normal", "t5", "skewed"), (200, 1000))
]
AWKWARD = (
    ("pv-m1", "AR(1)", "outliers", 1000, None),
    ("garch", "GARCH(1,1)", "outliers", 1000, None),
    ("garch", "GARCH(1,1)-t", "outliers", 1000, None),
    ("pv-m1", "AR(1)", "t5", 100, None),
    ("mahdi-a5", "ARMA(1,1)", "normal", 100, None),
    ("garch", "GARCH(1,1)", "t5", 100, None),
    ("rounded", "GARCH(1,1)", "normal", 1000, None),
    ("rounded", "GARCH(1,1)-t", "t5", 1000, None),
    ("pv-m1", "AR(1)", "normal", 144, 12),
    ("garch", "GARCH(1,1)", "t5", 1000, 5),
    ("gooijer-0", "TVAR(1, threshold=0, const=0)", "t5", 200, 12),
)

# Each fault gives the mean and the volatility of a value from the standardised residuals before it, the latest last.
Fault = Callable[[Array, int], tuple[float, float]]
# The two faults of the variance are at lags that no volatility model has a term for.
FAULTS: dict[str, Fault] = {
    "mean": lambda past, _: (0.25 * past[-1], 1.0),
    "volatility": lambda past, _: (0.0, np.sqrt(0.5 + 0.5 * past[-6] ** 2)),
    "nonlinearity": lambda past, _: (0.4 * abs(past[-1]), 1.0),
    "asymmetry": lambda past, _: (0.0, 1.3 if past[-4] < 0 else 0.7),
    "stability": lambda _, t: (0.5 * (t >= LENGTH // 2), 1.0),
    "season": lambda _, t: (0.65 * (t % PERIOD == 0), 1.0),
}
MEMORY = 6  # the furthest lag in those


def with_fault(question: str, seed: int) -> Array:
    """Return normal noise with the one fault that this question asks about."""
    z = np.random.default_rng([SEED, seed]).standard_normal(MEMORY + LENGTH)
    mean, volatility = np.array([FAULTS[question](z[t : t + MEMORY], t) for t in range(LENGTH)]).T
    return np.asarray(mean + volatility * z[MEMORY:])


def _size(design: str, model: str, errors: str, n: int, settings: Settings, series: int) -> float:
    outcome = lab.run(lab.Experiment(DESIGNS[design], model, n, errors, None, series, settings))
    return float(outcome.rates()["rate"].iloc[-1])


def _sizes(cases: Sequence[tuple[str, str, str, int, int | None]], series: int, first_seed: int) -> pd.DataFrame:
    rows = []
    for seed, (design, model, errors, n, period) in enumerate(cases, first_seed):
        row = {"Design": f"`{design}`", "Model": model, "Errors": errors, "n": n, "Period": period or ""}
        for method, count in (("bootstrap", series), ("asymptotic", SERIES_WITHOUT_REFITS)):
            settings = Settings(1, ("rank_mean",), method, REPLICATES, seed, period=period)
            row[method.capitalize()] = 100 * _size(design, model, errors, n, settings, count)
        rows.append(row)
    return pd.DataFrame(rows)


def sizes(series: int = 1000) -> None:
    """Record how often the verdict rejects a true model, by the bootstrap and without replicates."""
    true = _sizes(TRUE_CASES, series, SEED)

    def both(cells: pd.DataFrame) -> str:
        return f"{cells['Bootstrap'].mean():.1f} ({cells['Asymptotic'].mean():.1f})"

    by_length = true.groupby(["Model", "n"], sort=False).apply(both).unstack().add_prefix("n = ")
    ranges = {method: f"{true[method].min():.1f} to {true[method].max():.1f}" for method in ("Bootstrap", "Asymptotic")}
    errors = 100 * np.sqrt(LEVEL * (1 - LEVEL) / np.array([series, SERIES_WITHOUT_REFITS]))
    record(
        "benchmarks.md",
        "sizes",
        by_length.rename_axis(columns=None).reset_index(),
        f"Over all {len(true)} cells it is {both(true)}. A cell has {series:,} ({SERIES_WITHOUT_REFITS:,}) series and "
        f"a standard error of {errors[0]:.1f} ({errors[1]:.1f}); the cells run from {ranges['Bootstrap']} "
        f"({ranges['Asymptotic']}).",
    )


def awkward(series: int = 1000) -> None:
    """Record the same on short series, outliers, ties and seasons."""
    table = _sizes(AWKWARD, series, SEED + len(TRUE_CASES))
    table["Bootstrap"] = [percent(rate / 100) for rate in table["Bootstrap"]]
    table["Asymptotic"] = [f"{rate:.1f}{' !' * (rate > 100 * HIGH)}" for rate in table["Asymptotic"]]
    record("benchmarks.md", "awkward", table, f"{series:,} series a row, and {SERIES_WITHOUT_REFITS:,} without refits.")


def _is_marked(question: str, model: str, seed: int) -> float:
    with suppress(portcore.PortcoreError):
        fitted = portcore.fit(with_fault(question, seed), model)
        result = Calibration(fitted, Settings(period=PERIOD)).result(Request("asymptotic"))
        return any(fault.question.name == question for fault in result.faults(LEVEL))
    return np.nan


def faults(series: int = 200) -> None:
    """Record how often each fault's own question is marked, under each volatility model of the closes."""
    rows = []
    for model in [str(law()) if law.moves else "constant" for law in VARIANCE_LAWS if not law.reads_ranges]:
        row = {"Fitted as": model}
        for question in FAULTS:
            marked = list(in_order([partial(_is_marked, question, model, seed) for seed in range(series)]))
            row[question.capitalize()] = f"{100 * np.nanmean(marked):.0f}"
        rows.append(row)
    record("benchmarks.md", "faults", pd.DataFrame(rows), f"{series} series a cell.")


def _held_out_stocks() -> list[Observations]:
    """Return every second stock: the others were used to choose the weights."""
    daily = [observations(y[-FITTED:]) for y in liquid_stocks().values()]
    bars = [observations(y[:FITTED], ranges=ranges) for y, ranges in stocks_with_ranges()]
    names = sample("stocks").frame().columns
    weekly = [observations(portcore.load("stocks", column=name, frequency="weekly")) for name in names]
    return [*daily[1::2], *bars[1::2], *weekly[1::2]]


def _low_panels(result: ModelResult) -> list[str]:
    return [test for test, p_values in result.p_values.items() if np.sum(p_values <= LOW_PANEL) >= LOW_LAGS]


def _on_one_stock(data: Observations) -> tuple[str, list[list[str]]]:
    """Return what the answer offers, and the low panels of each fit that passes."""
    settings = Settings(1, ("q21",), stopping=Stopping.WHEN_SETTLED)
    models = (*(FOR_BARS if data.has_ranges else FOR_RETURNS), "EGARCH(1,1)-t")
    calibrations = [Calibration(fit(data, model), settings) for model in models]
    results = check_models(data, calibrations, settings)
    passing = [each for each in calibrations if not results.by_model[each.fit.model].rejected(LEVEL)]
    drawn = [each.result(Request(tests=first_screen_tests(1), lags=DEFAULT_MAX_LAG)) for each in passing]
    panels = [_low_panels(result) for result in drawn if not result.rejected(LEVEL)]
    if results.recommended:
        return "A model is recommended", panels
    step = next_step(subject(results), settings, results.names)
    if not step:
        return "The best of them, with no step", panels
    if not step.tried:
        return "A step that was not tried", panels
    return "A step that mends the main fault" if step.tried.rejected(LEVEL) else "A step that passes", panels


def stocks() -> None:
    """Record the passing fits that a panel contradicts, and the answers that lead nowhere."""
    held_out = _held_out_stocks()
    answers, by_stock = zip(*in_order([partial(_on_one_stock, data) for data in held_out]), strict=True)
    panels = [low for own in by_stock for low in own]
    under_a_question = {test for column in COLUMNS.values() for test in (column.classical, column.on_ranks)}
    contradicted = sum(map(bool, panels))
    given = ["With highs and lows" if data.has_ranges else "Closes alone" for data in held_out]
    record(
        "benchmarks.md",
        "questions-stocks",
        f"Of {len(panels)} passing fits to {len(held_out)} stocks, {contradicted} have a first-screen panel at "
        f"{LOW_PANEL} or less on {LOW_LAGS} lags or more (target: 5% at most"
        f"{', missed' * (contradicted > 0.05 * len(panels))}). For "
        f"{sum(bool(under_a_question & set(low)) for low in panels)} it is under a question, and not a joint test.",
        pd.crosstab(pd.Series(answers, name="The answer"), given).rename_axis(columns=None).reset_index(),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts: dict[str, Callable[..., None]] = {"sizes": sizes, "awkward": awkward, "faults": faults, "stocks": stocks}
    parts[sys.argv[1]](*map(int, sys.argv[2:]))
