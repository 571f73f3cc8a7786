"""The case studies' tables as text: our figures, with the published ones labelled beside them."""

from collections.abc import Sequence

import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.models.system.family import SystemFit
from portcore.report.tables import marked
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


def aon_table(results: Sequence[ModelResult], lag: int, level: float, company: str) -> pd.DataFrame:
    """Set our asymptotic p-values for a company beside those of Mahdi's Table 4."""
    ours = aon.table(results, lag)
    columns = {}
    for test in ours:
        columns[lookup(test).label, f"Ours: {company}"] = [marked(p, level) for p in ours[test]]
        columns[lookup(test).label, "Published: Aon"] = [marked(p, level) for p in published.AON[test]]
    return pd.DataFrame(columns, [result.fit.spec.short_name for result in results])


def two_p_values(results: CheckResults, test: str, lag: int) -> pd.DataFrame:
    """Give one test's asymptotic and bootstrap p-value for each model."""
    level = results.settings.level
    rows = {
        results.labels[model]: [
            marked(result.asymptotic[test][lag - 1], level),
            marked(result.p_values[test][lag - 1], level),
        ]
        for model, result in results.by_model.items()
    }
    return pd.DataFrame(rows, ["Asymptotic", "Bootstrap"])


def rates_coefficients(fit: SystemFit) -> pd.DataFrame:
    both = rates.coefficients(fit)
    cells = pd.Series([f"{r.computed:.2f} ± {r.error:.2f} ({r.published:.2f})" for r in both.itertuples()], both.index)
    table = cells.unstack("term", sort=False)
    return table.set_axis([f"{equation}, {regime}" for equation, regime in table.index])


def rates_table(result: ModelResult, level: float) -> pd.DataFrame:
    """Set our asymptotic p-values above those of De Gooijer's Table 4, with a count of the rejections in each row."""
    both = rates.p_values(result).set_index(["test", "lag"])
    counts = rates.rejections(result, level)
    rows = {}
    for kind, digits in rates.KINDS.items():
        for column, whose in (("computed", "ours"), ("published", "published")):
            cells = {
                (heading, f"{prefix}{lag}"): marked(p, level)
                for letter, heading, prefix in (("s", "At one lag", ""), ("q", "Over the lags", "1–"))
                for lag, p in both.loc[f"gooijer_{letter}{digits}", column].items()
            }
            rejected = f"{counts.at[kind, column]} of {counts.at[kind, 'lags']}"
            rows[f"{kind}, {whose}"] = cells | {("Rejects", "at"): rejected}
    return pd.DataFrame.from_dict(rows, orient="index")


def rate_cells(both: pd.DataFrame) -> list[str]:
    """Our rejection rate in percent, the published one in brackets, and ≠ if they disagree."""
    return [f"{100 * r.computed:.1f} ({100 * r.published:.1f}){' ≠' * (not r.agrees)}" for r in both.itertuples()]
