"""The case studies' tables as text: our figures, with the published ones labelled beside them."""

from collections.abc import Sequence

import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.models.system.family import SystemFit
from portcore.report.tables import marked
from portcore.report.words import error_text, p_text
from portcore.statistics.catalogue import lookup
from portcore.studies import aon, published, rates


def one_row(results: CheckResults, lag: int) -> pd.DataFrame:
    """Models × tests."""
    level = results.settings.level
    return pd.DataFrame(
        {
            lookup(test).label: {m: marked(a.p_values[test][lag - 1], level) for m, a in results.by_model.items()}
            for test in results.tests
        }
    )


def aon_table(results: Sequence[ModelResult], lag: int, level: float, with_published: bool) -> pd.DataFrame:
    ours, columns = aon.table(results, lag), {}
    for test in ours:
        columns[lookup(test).label] = [marked(p, level) for p in ours[test]]
        if with_published:
            columns[f"{lookup(test).label}, published"] = [f"({p:.3f})" for p in published.AON[test]]
    return pd.DataFrame(columns, ours.index)


def evidence_table(results: CheckResults, test: str = "", lag: int = 0) -> pd.DataFrame:
    """Give each model's verdict, main fault and cost, after one test's two p-values if a test is named."""
    level, rows = results.settings.level, {}
    for model, result in results.by_model.items():
        cells = {}
        if test:
            cells[f"{lookup(test).label}, textbook"] = marked(result.asymptotic[test][lag - 1], level)
            cells[f"{lookup(test).label}, bootstrap"] = marked(result.p_values[test][lag - 1], level)
        rows[model] = cells | {
            "Verdict": f"{result.grade(results.settings)} ({p_text(result.verdict)})",
            "Main fault": result.findings[0].part if result.rejected(level) else "",
            "Volatility off by": error_text(result.cost.volatility, result.rejected(level)),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def rates_coefficients(fit: SystemFit) -> pd.DataFrame:
    both = rates.coefficients(fit)
    cells = pd.Series([f"{r.computed:.2f} ± {r.error:.2f} ({r.published:.2f})" for r in both.itertuples()], both.index)
    table = cells.unstack("term", sort=False)
    return table.set_axis([f"{equation}, {regime}" for equation, regime in table.index])


def rates_table(result: ModelResult, letter: str, level: float) -> pd.DataFrame:
    """Lags × tests, for his single-lag ("s") or multiple-lag ("q") statistics."""
    both = rates.p_values(result)
    both = both[both["test"].str.startswith(f"gooijer_{letter}")]
    cells = [f"{p_text(r.computed)} ({r.published:.3f}){' ✗' * (r.computed <= level)}" for r in both.itertuples()]
    table = both.assign(cell=cells).pivot(index="lag", columns="test", values="cell")[both["test"].unique()]
    return table.rename(columns=lambda test: lookup(test).label.rpartition(", ")[2].capitalize())


def rate_cells(both: pd.DataFrame) -> list[str]:
    """Our rejection rate in percent, the published one in brackets, and ≠ if they disagree."""
    return [f"{100 * r.computed:.1f} ({100 * r.published:.1f}){' ≠' * (not r.agrees)}" for r in both.itertuples()]
