"""One model checked on many series (Mahdi §5.1; Psaradakis and Vávra §4)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from portcore.checking.calibration import Request
from portcore.checking.model_result import ModelResult
from portcore.checking.opening import observed
from portcore.checking.results import calibrate, chosen_tests
from portcore.checking.settings import DEFAULT_MAX_LAG, Settings, Stopping
from portcore.checking.workers import on_this_thread
from portcore.data import tickers
from portcore.data.prepare import FRESH_START, Prepared, Recipe, prepare
from portcore.errors import DownloadError, PortcoreError
from portcore.forecasting.outlook import outlook, usual_steps
from portcore.kernels import Array
from portcore.models.specs.parsing import parse
from portcore.selection.search import Search
from portcore.statistics.catalogue import require_lags
from portcore.verdict.questions import QUESTIONS
from portcore.verdict.recurring import RECURRING_WARNING

VERDICT, Q_STAR = "verdict", "q_star"
DEFAULT_MODEL, SEARCH = "AR(bic)", "search"
STALE_AFTER = pd.Timedelta(days=45)  # behind the latest series: more than one monthly value
_NO_VERDICT = "Too few refits succeeded to give a verdict."
Bars = Mapping[str, pd.DataFrame]  # highs and lows, by the name of the series


@dataclass(frozen=True)
class Row:
    """One series at every lag, or why it could not be checked."""

    series: str
    statistics: dict[str, Array] = field(default_factory=dict)
    p_values: dict[str, Array] = field(default_factory=dict)
    verdict: float = np.nan
    questions: dict[str, float] = field(default_factory=dict)  # their p-values, of which the verdict is the least
    cause: str = ""  # the question that is blamed first, if the model is rejected
    flaw: str = ""  # why the estimates are unsound, if they are
    failure: str = ""
    cautions: tuple[str, ...] = ()
    summary: str = ""  # what was modelled
    transform: str = ""
    model: str = ""
    last_date: pd.Timestamp | None = None
    is_final: bool = True  # it has had all its replicates
    volatility: float = np.nan  # of the next value, and its 1% value at risk, in percent; for prices and returns
    value_at_risk: float = np.nan

    @property
    def status(self) -> str:
        return "" if self.failure else "final" if self.is_final else "provisional"


def _at(by_lag: Array, lag: int) -> float:
    return float(by_lag[lag - 1]) if lag <= len(by_lag) else np.nan


@on_this_thread()
def _check_one(
    column: pd.Series, bars: Bars, recipe: Recipe, kind: str | None, model: str, settings: Settings, with_risk: bool
) -> Row:
    name = str(column.name)
    tests = chosen_tests(settings, 1)
    try:
        prepared = prepare(column.to_frame(), recipe, kind, bars=bars)
        lags = settings.lags_for(len(prepared.values))
        data = observed(prepared)
        calibration = (
            Search(data, settings).run().calibrations[0] if model == SEARCH else calibrate(data, model, settings)
        )
        request = Request(settings.method, settings.replicates, tests, lags, for_risk=with_risk and prepared.has_risk)
        result = calibration.settled(request, settings.level, settings.stopping)
    except PortcoreError as error:
        return Row(name, failure=str(error))
    short = [f"It is too short for lags above {lags}."] * (settings.max_lag is None and lags < DEFAULT_MAX_LAG)
    risk, about_risk = _risk(prepared, result, settings.level) if with_risk else ({}, "")
    last = prepared.source.index[-1]
    return Row(
        name,
        {test: result.statistics[test][:lags] for test in tests},
        {test: result.p_values[test][:lags] for test in tests},
        result.verdict,
        {question.name: own.p_value for question, own in result.questions(settings.level).items()},
        cause=result.findings(settings.level)[0].question.name,
        flaw=next(iter(result.fit.flaws), ""),
        cautions=(
            *prepared.cautions,
            *filter(None, [prepared.doubt, about_risk]),
            *result.warnings,
            *([RECURRING_WARNING] if result.recurs else []),
            *short,
        ),
        summary=prepared.summary,
        transform=prepared.transform,
        model=result.model,
        last_date=last if isinstance(last, pd.Timestamp) else None,
        is_final=result.replicates + result.failed_refits in (0, settings.replicates),
        **risk,
    )


def _risk(prepared: Prepared, result: ModelResult, level: float) -> tuple[dict[str, Any], str]:
    """Return the next value's risk, from the same paths as a forecast of the usual length has, and any doubt of it."""
    if not prepared.has_risk:
        return {}, prepared.why_no_risk
    try:
        risk = outlook(prepared, result, usual_steps(prepared), level).risk
    except PortcoreError as error:
        return {}, f"It has no value at risk. {error}"
    assert risk is not None
    return dict(risk.loc[0, ["volatility", "value_at_risk"]]), prepared.units.doubt if prepared.units else ""


def tasks(
    panel: pd.DataFrame,
    recipe: Recipe,
    kind: str | None,
    model: str,
    settings: Settings,
    bars: Bars | None = None,
    with_risk: bool = True,
) -> list[partial[Row]]:
    """Every series has the same seed, so each row repeats what checking that series alone gives.

    The model may be `SEARCH`. `bars` are the highs and lows of those series that have them. The risk takes a
    simulation for each series, so leave it out where it is not shown.
    """
    # A mistake here is one error, not one for each series.
    require_lags(settings.tests)
    chosen_tests(settings, 1)
    recipe = replace(recipe, reads=FRESH_START if model == SEARCH else parse(model).reads)
    # Each task carries its own series' bars only, since it may be sent to another machine.
    own = {name: {name: bars[name]} if bars and name in bars else {} for name in panel}
    return [partial(_check_one, panel[name], own[name], recipe, kind, model, settings, with_risk) for name in panel]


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


def early_stopping(early: bool, control_fdr: bool) -> Stopping:
    """Return the rule for a screen. Benjamini and Hochberg's adjustment needs a rejection's p-value in full."""
    if not early:
        return Stopping.NEVER
    return Stopping.ON_A_PASS if control_fdr else Stopping.WHEN_SETTLED


def verdict_table(rows: Sequence[Row], level: float, control_fdr: bool = False) -> pd.DataFrame:
    """Return one row for each series, with its outcome, its questions and its risk.

    The outcome is "passes", "rejected", "unsound" or "failed". With `control_fdr`, a series' questions are raised by
    the same factor as its verdict, which so remains the least of them.
    """
    verdicts = p_value_matrix(rows, 1, control_fdr).get(VERDICT, {})
    asked = [question.name for question in QUESTIONS if any(question.name in row.questions for row in rows)]
    latest = max((row.last_date for row in rows if row.last_date), default=None)
    records = []
    for row in rows:
        verdict = verdicts.get(row.series, np.nan)
        factor = verdict / row.verdict if row.verdict else 1.0
        questions = {name: row.questions.get(name, np.nan) for name in asked}
        outcome = _outcome(row, verdict, level)
        records.append(
            {
                "series": row.series,
                "model": row.model,
                "outcome": outcome,
                "p_adjusted" if control_fdr else "p_value": verdict,
                "fault": row.cause if outcome == "rejected" else "",
                **{name: verdict if p == row.verdict else np.minimum(p * factor, 1.0) for name, p in questions.items()},
                "volatility_next": row.volatility,
                "value_at_risk": row.value_at_risk,
                "last_date": row.last_date.date().isoformat() if row.last_date else "",
                "stale": bool(row.last_date and latest and latest - row.last_date > STALE_AFTER),
                "status": row.status,
                "reason": row.failure or row.flaw or (_NO_VERDICT if outcome == "failed" else ""),
            }
        )
    return pd.DataFrame(records)


def _outcome(row: Row, verdict: float, level: float) -> str:
    if np.isnan(verdict):
        return "failed"
    if verdict <= level:
        return "rejected"
    return "unsound" if row.flaw else "passes"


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
