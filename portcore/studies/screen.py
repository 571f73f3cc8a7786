"""One model checked on many series (Mahdi §5.1; Psaradakis and Vávra §4)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from portcore.checking.calibration import Calibration
from portcore.checking.model_result import ModelResult, grade
from portcore.checking.results import chosen_tests
from portcore.checking.settings import DEFAULT_MAX_LAG, Settings
from portcore.checking.workers import on_this_thread
from portcore.data import tickers
from portcore.data.prepare import FRESH_START, Prepared, Recipe, prepare
from portcore.errors import DownloadError, PortcoreError
from portcore.forecasting.outlook import outlook
from portcore.forecasting.risk import has_risk
from portcore.kernels import Array
from portcore.models.families import fit
from portcore.models.observations import observations
from portcore.models.specs.parsing import parse
from portcore.selection.search import Search
from portcore.statistics.catalogue import require_lags
from portcore.verdict.cost import Cost
from portcore.verdict.recurring import RECURRING_WARNING

VERDICT, Q_STAR = "verdict", "q_star"
DEFAULT_MODEL, SEARCH = "AR(bic)", "search"
Bars = Mapping[str, pd.DataFrame]  # highs and lows, by the name of the series


@dataclass(frozen=True)
class Row:
    """One series at every lag, or why it could not be checked."""

    series: str
    statistics: dict[str, Array] = field(default_factory=dict)
    p_values: dict[str, Array] = field(default_factory=dict)
    verdict: float = np.nan
    strongest: str = ""  # the part with the most evidence against it
    failure: str = ""
    cautions: tuple[str, ...] = ()
    summary: str = ""  # what was modelled
    model: str = ""
    cost: Cost | None = None
    volatility: float = np.nan  # of the next step, and its 1% value at risk, in percent; for prices and returns
    value_at_risk: float = np.nan

    def grade(self, p_value: float, settings: Settings) -> str:
        """`p_value` is the verdict's, or that adjusted for false discoveries."""
        return grade(p_value, self.cost, settings) if self.cost else ""

    def main_fault(self, level: float) -> str:
        return self.strongest if self.verdict <= level else ""


def _at(by_lag: Array, lag: int) -> float:
    return float(by_lag[lag - 1]) if lag <= len(by_lag) else np.nan


@on_this_thread()
def _check_one(
    column: pd.Series, bars: Bars, recipe: Recipe, kind: str | None, model: str, settings: Settings, early: bool
) -> Row:
    name, tests = str(column.name), chosen_tests(settings, 1)
    try:
        prepared = prepare(column.to_frame(), recipe, kind, bars=bars)
        lags = settings.lags_for(len(prepared.values))
        data = observations(prepared.values, ranges=prepared.ranges)
        fitted = Search(data, settings).run().best_few[0] if model == SEARCH else fit(data, model)
        calibration = Calibration(fitted, tests, lags, settings.seed, settings.period, whole=False)
        result = calibration.settled(settings) if early else calibration.result(settings.method, settings.replicates)
    except PortcoreError as error:
        return Row(name, failure=str(error))
    short = [f"It is too short for lags above {lags}."] * (settings.max_lag is None and lags < DEFAULT_MAX_LAG)
    return Row(
        name,
        {test: result.statistics[test][:lags] for test in tests},
        {test: result.p_values[test][:lags] for test in tests},
        result.verdict,
        result.findings[0].part,
        cautions=(
            *prepared.cautions,
            *filter(None, [prepared.doubt]),
            *result.warnings,
            *([RECURRING_WARNING] if result.recurs else []),
            *short,
        ),
        summary=prepared.summary,
        model=fitted.model,
        cost=result.cost,
        **_risk(prepared, result),
    )


def _risk(prepared: Prepared, result: ModelResult) -> dict[str, Any]:
    with suppress(PortcoreError):
        if has_risk(prepared) and (risk := outlook(prepared, result, 1).risk) is not None:
            return dict(risk.loc[0, ["volatility", "value_at_risk"]])
    return {}


def tasks(
    panel: pd.DataFrame,
    recipe: Recipe,
    kind: str | None,
    model: str,
    settings: Settings,
    early: bool = False,
    bars: Bars | None = None,
) -> list[partial[Row]]:
    """Every series has the same seed, so each row repeats what checking that series alone gives.

    The model may be `SEARCH`. With `early`, a series gets only as many replicates as its verdict's decision needs.
    `bars` are the highs and lows of those series that have them.
    """
    # A mistake here is one error, not one for each series.
    require_lags(settings.tests)
    chosen_tests(settings, 1)
    recipe = replace(recipe, reads=FRESH_START if model == SEARCH else parse(model).reads)
    # Each task carries its own series' bars only, since it may be sent to another machine.
    own = {name: {name: bars[name]} if bars and name in bars else {} for name in panel}
    return [partial(_check_one, panel[name], own[name], recipe, kind, model, settings, early) for name in panel]


class Prices(NamedTuple):
    """One ticker's adjusted close, and its highs and lows if they are known."""

    close: pd.Series
    bars: pd.DataFrame | None


class Downloads(NamedTuple):
    panel: pd.DataFrame
    failures: list[Row]
    bars: Bars


def download(symbols: Sequence[str], needed_until: object = None, needs_ranges: bool = False) -> Iterator[Prices | Row]:
    """Each ticker's prices, or a row that says why not."""
    batch = tickers.Batch(str(needed_until) if needed_until else None, needs_ranges)
    for symbol in symbols:
        try:
            table = batch.prices(symbol)
            yield Prices(table.column().rename(symbol), table.bars())
        except DownloadError as error:
            yield Row(symbol, failure=str(error))


def gather(arrivals: Iterable[Prices | Row]) -> Downloads:
    items = list(arrivals)
    arrived = [item for item in items if isinstance(item, Prices)]
    return Downloads(
        pd.DataFrame({each.close.name: each.close for each in arrived}),
        [item for item in items if isinstance(item, Row)],
        {str(each.close.name): each.bars for each in arrived if each.bars is not None},
    )


def describe(rows: Sequence[Row]) -> str:
    summary, count = Counter(row.summary for row in rows if not row.failure).most_common(1)[0]
    return f"Modelled, for {count} of these series: {summary}."


def p_value_matrix(rows: Iterable[Row], lag: int, control_fdr: bool = False) -> pd.DataFrame:
    """Series × test. With `control_fdr`, each column holds Benjamini–Hochberg adjusted p-values."""
    cells = {
        row.series: {VERDICT: row.verdict} | {test: _at(p, lag) for test, p in row.p_values.items()}
        for row in rows
        if not row.failure
    }
    matrix = pd.DataFrame.from_dict(cells, orient="index")
    if control_fdr:
        from scipy.stats import false_discovery_control

        for test in matrix:
            known = matrix[test].notna()
            matrix.loc[known, test] = false_discovery_control(matrix.loc[known, test].to_numpy())
    return matrix


def rejection_shares(matrix: pd.DataFrame, level: float) -> pd.Series:
    """By test, and for Mahdi's Q*: if it was not run, it rejects when either cross-correlation test does."""
    if Q_STAR not in matrix and {"q12", "q21"} <= set(matrix.columns):
        matrix = matrix.assign(**{Q_STAR: matrix[["q12", "q21"]].min(axis=1)})
    return (matrix <= level).sum() / matrix.count().replace(0, np.nan)


def long_table(rows: Sequence[Row], lag: int, control_fdr: bool = False, with_verdicts: bool = False) -> pd.DataFrame:
    """One row for each series and test. A verdict spans all lags, so it has neither lag nor statistic."""
    plain, adjusted = p_value_matrix(rows, lag), p_value_matrix(rows, lag, control_fdr)
    records = []
    for row in (row for row in rows if not row.failure):
        cells: list[tuple[str, int | None, float]] = [(VERDICT, None, np.nan)] * with_verdicts
        cells += [(test, lag, _at(values, lag)) for test, values in row.statistics.items()]
        for test, at, statistic in cells:
            p_values = plain.at[row.series, test], adjusted.at[row.series, test]
            records.append((row.series, row.model, test, at, statistic, *p_values))
    table = pd.DataFrame(records, columns=["series", "model", "test", "lag", "statistic", "p_value", "p_adjusted"])
    return table.astype({"lag": "Int64"}).drop(columns=[] if control_fdr else ["p_adjusted"])
