"""A backtest as sentences and tables of text, the same in the app, the report and the terminal."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtr

from portcore.errors import counted
from portcore.forecasting.holdout import BacktestResults
from portcore.report.forecast_words import holdings
from portcore.report.tables import marked

P_VALUES = (
    "Each p is a p-value, and ✗ marks a rejection: of the exceedances' number, their clustering, both at once or "
    "their depth, or of the prediction errors as white noise. A higher log score is better, and ± is one standard "
    "error."
)
_BREACH_TESTS = {
    "kupiec": "Number, p (Kupiec)",
    "independence": "Clustering, p (independence)",
    "christoffersen": "Both, p (Christoffersen's joint test)",
    "shortfall": "Depth, p (shortfall)",
}


def answer(table: pd.DataFrame, outcome: BacktestResults, significance: float) -> str:
    """Return the outcome for the first series among these rows, judged at this significance level.

    It is about the model that the search found, or else the one with the best log score.
    """
    if table.empty:
        return "No rows of the backtest are left."
    subject = next(each for each in outcome.subjects if "series" not in table or each in set(table["series"]))
    rows = table[table["series"] == subject] if "series" in table else table
    was_found = outcome.found in set(rows["model"])
    model = outcome.found if was_found else rows.sort_values("log_score")["model"].iloc[-1]
    span = f"the last {outcome.trial.holdout:,} values" + (f" of {subject}" if "series" in table else "")
    if outcome.weights is not None and subject == outcome.subjects[0]:
        span = f"the portfolio's last {outcome.trial.holdout:,} returns"
    if was_found:
        opening = f"A search of the earlier values chose {model}. On {span},"
    elif rows["model"].nunique() > 1:
        opening = f"Of these models, {model} predicted {span} best:"
    else:
        opening = f"{model} was tested on {span}:"
    if outcome.is_about_risk:
        return f"{opening} {_on_levels(rows[rows['model'] == model], significance)}"
    return f"{opening} {_on_errors(outcome, model, subject, significance)}"


def _on_levels(rows: pd.DataFrame, significance: float) -> str:
    """On every level that fails. If none does, on the first, and that the others hold."""
    fails = (rows[list(_BREACH_TESTS)] <= significance).any(axis=1)
    told = rows[fails] if fails.any() else rows.iloc[:1]
    first, *others = (_on_breaches(row, significance) for _, row in told.iterrows())
    sentences = [first, *(each[0].upper() + each[1:] for each in others)]
    if holding := [f"{100 * level:g}%" for level in rows.loc[~fails, "level"] if level not in set(told["level"])]:
        either = "" if fails.any() else " either"
        sentences.append(f"No test rejects its {' or '.join(holding)} value at risk{either}.")
    return " ".join(sentences)


def _on_breaches(row: pd.Series, significance: float) -> str:
    times = {0: "never exceeded", 1: "exceeded once"}.get(row["breaches"], f"exceeded {row['breaches']:,} times")
    counts = f"its {100 * row['level']:g}% value at risk was {times}, with {row['expected']:.3g} expected."
    if row["kupiec"] <= significance:
        return f"{counts} That is too {'many' if row['breaches'] > row['expected'] else 'few'} for chance."
    if row["independence"] <= significance:
        return f"{counts} But the exceedances came in clusters."
    if row["christoffersen"] <= significance:
        return f"{counts} But their number and their clustering together are beyond chance."
    if row["shortfall"] <= significance:
        return f"{counts} But the exceedances went too deep."
    return f"{counts} That is within chance."


def _on_errors(outcome: BacktestResults, model: str, subject: str, significance: float) -> str:
    inside = outcome.of(subject)[model]["probability"].dropna().between(0.025, 0.975)
    judgement = ", which is too few" if bdtr(inside.sum(), len(inside), 0.95) <= significance else ""
    covered = f"95% intervals for the next {outcome.step_name} held {inside.mean():.0%} of them{judgement}."
    errors = outcome.errors.table if outcome.errors else pd.DataFrame(columns=["model", "series"])
    own = errors[(errors["model"] == model) & (errors["series"] == subject)]
    if own.empty:
        return f"its {covered}"
    last = own.iloc[-1]
    return (
        f"its forecasts {counted(int(last['steps']), outcome.step_name)} ahead missed by {_size(last['mae'])} "
        f"on average, against {_size(last['naive_mae'])} for a naive forecast. Its {covered}"
    )


def _size(value: float) -> str:
    """Three digits, and no exponent for a large number."""
    return f"{value:,.0f}" if 100 <= value < 1e15 else f"{value:#.3g}".rstrip(".")


def _labels(rows: pd.DataFrame) -> list[str]:
    if "series" in rows and rows["series"].nunique() > 1:
        return [f"{row.series}: {row.model}" for row in rows.itertuples()]
    return list(rows["model"])


def breach_table(table: pd.DataFrame, significance: float) -> pd.DataFrame:
    columns = {
        "Value at risk": [f"{100 * level:g}%" for level in table["level"]],
        "Exceedances": [f"{row.breaches} ({row.expected:.3g} expected)" for row in table.itertuples()],
        **{label: [marked(p, significance) for p in table[test]] for test, label in _BREACH_TESTS.items()},
    }
    return pd.DataFrame(columns, _labels(table))


def score_table(table: pd.DataFrame, significance: float) -> pd.DataFrame:
    table = table.drop_duplicates(["model", "series"] if "series" in table else "model")
    rows = list(table.itertuples())
    columns = {
        "Log score": [f"{row.log_score:.3f} ± {row.score_error:.3f}" for row in rows],
        "Against the best": [f"{r.score_gap:.3f} ± {r.gap_error:.3f}" if r.score_gap else "best" for r in rows],
        "Mean, p (Ljung–Box)": [marked(row.ljung_box, significance) for row in rows],
        "Volatility, p (McLeod–Li)": [marked(row.mcleod_li, significance) for row in rows],
        "All tests, p": [marked(row.verdict, significance) for row in rows],
        "Fault": [row.fault for row in rows],
    }
    return pd.DataFrame(columns, _labels(table))


def error_table(errors: pd.DataFrame, step_name: str) -> pd.DataFrame:
    """The mean absolute error at a few horizons, with its ratio to the naive forecast's."""
    if errors.empty:
        return pd.DataFrame()
    longest = errors["steps"].max()
    shown = errors[errors["steps"].isin(np.ceil([1, longest / 4, longest / 2, longest]))]
    rows: dict[str, dict[str, str]] = {}
    for series, own in shown.groupby("series", sort=False):
        prefix, naive = f"{series}: " if shown["series"].nunique() > 1 else "", {}
        for row in own.itertuples():
            heading = f"Error {counted(row.steps, step_name)} ahead"
            rows.setdefault(prefix + row.model, {})[heading] = f"{_size(row.mae)} ({row.relative_mae:.2f} × naive)"
            naive[heading] = _size(row.naive_mae)
        rows[f"{prefix}naive"] = naive
    return pd.DataFrame.from_dict(rows, orient="index").fillna("–")


def errors_caption(outcome: BacktestResults) -> str:
    if outcome.errors is None:
        return ""
    count = counted(int(outcome.errors.table["forecasts"].max()), "starting point")
    return f"Errors are mean absolute ones, from {count}. The naive forecast is {outcome.errors.naive}."


def method(outcome: BacktestResults) -> str:
    trial = outcome.trial
    known = f"the {trial.window:,} values before" if trial.window else "all the values before"
    refits = f"refitted every {trial.refit_every:,}" if trial.refit_every else "fitted once"
    sentences = [f"The last {trial.holdout:,} values are held out; models are {refits}, to {known}."]
    if outcome.weights is not None:
        sentences.append(f"{holdings(outcome.weights)}, rebalanced each {outcome.step_name}.")
    if set(outcome.predictions) != {outcome.found}:
        which = "the other models" if outcome.found else "the models"
        sentences.append(f"The check is honest only if those values played no part in choosing {which}.")
    return " ".join(sentences)


def untested(failures: Mapping[str, str]) -> list[str]:
    return [f"{model} was not tested. {reason}" for model, reason in failures.items()]
