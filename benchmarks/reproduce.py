"""The papers' tables beside ours, written to docs/reproduction.md: `python -m benchmarks.reproduce`."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

import portcore
from benchmarks.recording import record
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.data import tickers
from portcore.data.prepare import prepare
from portcore.data.samples import sample
from portcore.errors import DownloadError
from portcore.report import comparisons
from portcore.studies import aon, lab, published, rates

PAGE, CELLS, SERIES = "reproduction.md", "published-tables.md", 2000
_ASYMPTOTIC = Settings(10, method="asymptotic")


def compare(studies: list[published.Study], seed: int) -> Iterator[pd.DataFrame]:
    """Rows that differ only in their tests, lags or level share one simulation."""
    first = studies[0]
    merged = replace(first, rates={cell: rate for study in studies for cell, rate in study.rates.items()})
    experiment = merged.experiment(SERIES if first.method == "asymptotic" else SERIES // 4, seed)
    null = experiment.under_null() if first.size_adjusted else None
    outcome, under_null = lab.run(experiment), lab.run(null) if null else None
    for study in studies:
        outcome.experiment = replace(experiment, settings=replace(experiment.settings, level=study.level))
        unusual = [each for each in (study.errors, study.method) if each not in ("normal", "asymptotic")]
        unusual += ["at 10%"] if study.level == 0.1 else []
        design = ", ".join([f"`{study.design}`", f"n={study.n}", *unusual])
        yield published.beside(study, outcome.rates(under_null)).assign(table=study.table, design=design)


def laid_out(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.assign(text=comparisons.rate_cells(cells))
    table = cells.pivot(index=["design", "lag"], columns="test", values="text")
    table = table.reindex(cells["design"].unique(), level="design")[cells["test"].unique()]
    return table.fillna("").rename(columns="`{}`".format).reset_index()


def simulations() -> None:
    alike = defaultdict(list)
    for study in published.STUDIES:
        alike[study.design, study.n, study.errors, study.method].append(study)
    groups = enumerate(tqdm(alike.values(), disable=None))
    cells = pd.concat([rows for seed, studies in groups for rows in compare(studies, seed)])
    counts = cells.groupby("table", sort=False)["agrees"].agg(["size", "sum"]).reset_index()
    record(PAGE, "agreement", counts.set_axis(["Table", "Cells", "That agree"], axis=1))
    for paper, own in cells.groupby(cells["table"].str.partition(",")[0], sort=False):
        parts: list[str | pd.DataFrame] = []
        for table, rows in own.groupby("table", sort=False):
            parts += [f"**{table}**", laid_out(rows)]
        record(CELLS, paper, *parts)


def _flat(table: pd.DataFrame, corner: str) -> pd.DataFrame:
    """Markdown has one row of headings."""
    return table.set_axis([" ".join(parts) for parts in table.columns], axis=1).reset_index(names=corner)


def aon_table() -> None:
    try:
        prices = tickers.prices("AON", published.STUDY_END).column("Close").to_frame()
    except DownloadError as error:
        print(f"The Aon table is left as it is. {error}", file=sys.stderr)
        return
    models = [aon.with_errors(model, "t") for model in aon.MODELS]
    results = check_models(prepare(prices, aon.recipe(), "price").values, models, _ASYMPTOTIC)
    table = comparisons.aon_table(list(results.by_model.values()), aon.PAPER_LAG, 0.05, "Aon")
    record(PAGE, "aon", _flat(table, "Model"))
    both = Settings(aon.PAPER_LAG, ("c21", "c21_printed"), "asymptotic")
    result = check_models(results.data, [aon.REVERSED], both).by_model[aon.REVERSED]
    record(PAGE, "printed", aon.about_printed(result, aon.PAPER_LAG, 0.05))


def stock_panel() -> None:
    """Use the file of weekly prices if it is at hand, and otherwise download the papers' companies."""
    file = Path(os.environ.get("PORTCORE_TEST_DATA", ""), "sp500_weekly.csv")
    dates: dict[str, Any] = {"start": published.STUDY_START, "end": published.STUDY_END, "frequency": "weekly"}
    rows = []
    for paper, lag, shares in (
        ("Mahdi", 6, published.STOCK_SHARES),
        ("Psaradakis–Vávra", 10, published.LINEARITY_SHARES),
        ("Psaradakis–Vávra", 20, published.LINEARITY_SHARES),
    ):
        try:
            source = file if file.exists() else "papers"
            table = portcore.screen(source, lag=lag, tests=list(published.STOCK_SHARES), method="asymptotic", **dates)
        except portcore.PortcoreError as error:
            print(f"The stock panel is left as it is. {error}", file=sys.stderr)
            return
        ours = (table["p_value"] <= 0.05).groupby(table["test"], sort=False).mean()
        cells = {
            f"`{t}`": f"{100 * s:.0f}" + (f" ({100 * shares[t]:.0f})" if t in shares else "") for t, s in ours.items()
        }
        rows.append({"Paper": paper, "Lag": lag, "Our stocks": table["series"].nunique()} | cells)
    record(PAGE, "stocks", pd.DataFrame(rows))


def rates_table() -> None:
    model = rates.PRESETS["gooijer"][1]
    result = check_models(sample("us-rates").frame(), [model], _ASYMPTOTIC).by_model[model]
    record(PAGE, "rates", _flat(comparisons.rates_table(result, 0.05), "Tests"))


if __name__ == "__main__":
    aon_table()
    stock_panel()
    rates_table()
    simulations()
