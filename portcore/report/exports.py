"""CSV and LaTeX, which record how they were made, and in which users' text stays text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from portcore.checking.bootstrap import PLAIN, RANKS
from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.forecasting.outlook import Outlook
from portcore.models.base import Fit
from portcore.report.forecast_words import long_table
from portcore.report.words import method_text, p_text
from portcore.statistics.catalogue import lookup
from portcore.studies.screen import Row
from portcore.verdict.questions import COLUMNS
from portcore.version import __version__

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "–": "--",
    "Ċ": r"\.{C}",
    "\n": " ",
}


def _inert(value: object) -> object:
    """A leading apostrophe stops a spreadsheet from running the text as a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def to_csv(frame: pd.DataFrame) -> str:
    worded = frame.select_dtypes(exclude=["number", "datetime", "bool"]).columns
    safe = frame.assign(**{name: frame[name].map(_inert) for name in worded}).rename(columns=_inert)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def record(data: str, transform: Any, settings: Settings, status: Any) -> dict[str, Any]:
    """Return what it takes to cite a result, or to make it again."""
    return {
        "data": data,
        "transform": transform,
        "method": settings.method,
        "replicates": 0 if settings.method == "asymptotic" else settings.replicates,
        "seed": settings.seed,
        "level": settings.level,
        "version": __version__,
        "status": status,
    }


def record_text(made: Mapping[str, Any]) -> str:
    """Say a `record` in a line."""
    how = ", ".join(f"{name} {made[name]}" for name in ("transform", "method", "replicates", "seed", "level"))
    return f"Data: {made['data']}. Made with Portcore {made['version']}: {how}. The p-values are {made['status']}."


def with_record(table: pd.DataFrame, made: Mapping[str, Any]) -> pd.DataFrame:
    """Add a `record` as last columns, so that any reader of CSV takes it. The table's own columns stay as they are."""
    return table.assign(**{name: value for name, value in made.items() if name not in table})


def with_screen_record(table: pd.DataFrame, rows: Sequence[Row], data: str, settings: Settings) -> pd.DataFrame:
    """The same for a screen, in which each series has its own transform and status."""
    transforms = table["series"].map({row.series: row.transform for row in rows})
    statuses = table["series"].map({row.series: row.status for row in rows})
    return with_record(table, record(data, transforms, settings, statuses))


def correlograms(results: CheckResults) -> pd.DataFrame:
    """Return a row for each model, correlogram and lag, with its band."""
    names = results.data.names
    pairs = [f": {today} on past {past}" for today in names for past in names] if len(names) > 1 else [""]
    lags = results.max_lag
    frames = []
    for (model, result), basis in product(results.by_model.items(), (PLAIN, RANKS)):
        on_ranks = " on ranks" if basis == RANKS else ""
        kinds = [column.correlogram + on_ranks + pair for column in COLUMNS.values() for pair in pairs]
        labels = pd.MultiIndex.from_product([[model], kinds, range(1, lags + 1)], names=["model", "kind", "lag"])
        lower, upper = result.bands(results.settings.level, basis)
        columns = {"correlation": result.correlations(basis), "lower": lower, "upper": upper}
        frames.append(pd.DataFrame({k: np.moveaxis(x[:, :lags], 1, -1).ravel() for k, x in columns.items()}, labels))
    return pd.concat(frames).reset_index()


def forecast_table(outlook: Outlook) -> pd.DataFrame:
    """Return the forecast by date, with the risk up to the first date and the last. A portfolio's has its own rows."""
    table = long_table(outlook)
    if outlook.risk is None:
        return table
    when = "step" if "step" in table else "date"
    risk = outlook.risk.drop(columns="volatility").pivot(index="steps", columns="level")
    risk.columns = [f"{name}_{level:g}" for name, level in risk.columns]
    risk = risk.set_axis(table[when].iloc[risk.index - 1]).reset_index()
    if outlook.weights is None:
        return table.merge(risk, "left", when)
    return pd.concat([table, risk.assign(series="portfolio")], ignore_index=True)


def residuals_csv(results: CheckResults) -> str:
    """Standardised residuals, one column for each model and series; empty where a model has none."""
    data, columns = results.data, {}
    for model, result in results.by_model.items():
        for name, z in zip(data.names, result.fit.standardised.z[0], strict=True):
            columns[model if data.n_series == 1 else f"{name}: {model}"] = pd.Series(z, data.places[result.fit.rows])
    frame = pd.DataFrame(columns)
    frame = frame.reindex(range(frame.index.min(), len(data.calendar)))
    frame.insert(0, "date" if isinstance(data.index, pd.DatetimeIndex) else "row", data.calendar[-len(frame) :])
    return to_csv(frame)


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _row(labels: Sequence[str], cells: Iterable[str]) -> str:
    line = " & ".join([*map(latex, labels), *cells]) + r" \\"
    # At the start of a row, these would be read as options of the line break before it.
    return "{}" + line if line.startswith(("[", "*")) else line


def _number(x: float, form: str = "${}$") -> str:
    return "" if np.isnan(x) else form.format(np.format_float_positional(x, 4, fractional=False, trim="-"))


def _estimate_rows(fits: Sequence[Fit], padding: Sequence[str]) -> list[str]:
    rows = []
    for name in dict.fromkeys(name for fit in fits for name in fit.params.index):
        rows.append(_row([name, *padding], (_number(fit.params.get(name, np.nan)) for fit in fits)))
        rows.append(_row(["", *padding], (_number(fit.std_errors.get(name, np.nan), "$({})$") for fit in fits)))
    logliks = ["" if np.isnan(fit.loglik) else f"${fit.loglik:.2f}$" for fit in fits]
    counts = [str(fit.nobs) for fit in fits]
    return [*rows, _row(["Log-likelihood", *padding], logliks), _row(["n", *padding], counts), r"\hline"]


def p_values_latex(results: CheckResults, lags: Sequence[int], with_estimates: bool, made: Mapping[str, Any]) -> str:
    """Write the p-values at these lags and the verdicts, with rejections in bold. It needs no package."""
    level = results.settings.level
    checked = list(results.by_model.values())
    fits = [result.fit for result in checked]
    padding = [""] if len(lags) > 1 else []  # several lags have a column of their own

    def cell(p: float) -> str:
        return rf"\textbf{{{latex(p_text(p))}}}" if p <= level else latex(p_text(p))

    tests = [
        _row(
            [lookup(test).label if lag == lags[0] else "", *(str(lag) for _ in padding)],
            (cell(result.p_values[test][lag - 1]) for result in checked),
        )
        for test, lag in product(results.tests, lags)
    ]
    errors = " or ".join(dict.fromkeys(fit.std_error_label for fit in fits))
    caption = [
        f"Estimates ({errors} in brackets), and p-values" if with_estimates else "P-values",
        f"at lag{'s' * len(padding)} {', '.join(map(str, lags))}, in bold at or below {level:g}.",
        method_text(checked),
        record_text(made),
    ]
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{latex(' '.join(caption))}}}",
        r"\small\setlength{\tabcolsep}{4pt}",  # so that the default table fits an article's page
        rf"\begin{{tabular}}{{l{'r' * (len(padding) + len(checked))}}}",
        r"\hline",
        _row(["" if with_estimates else "Test", *("Lag" for _ in padding), *results.by_model], ()) + r" \hline",
        *(_estimate_rows(fits, padding) if with_estimates else ()),
        *tests,
        r"\hline",
        _row(["Verdict, over all questions", *padding], (cell(result.verdict) for result in checked)),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
