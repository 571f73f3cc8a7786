"""The papers' tables beside ours, written to docs/reproduction.md: `python -m benchmarks.reproduce`."""

import sys

import pandas as pd
from tqdm import tqdm

from benchmarks.recording import record
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.data import tickers
from portcore.data.prepare import prepare
from portcore.data.samples import sample
from portcore.errors import DownloadError
from portcore.report import comparisons
from portcore.studies import aon, lab, published, rates

PAGE, SERIES = "reproduction.md", 2000
_ASYMPTOTIC = Settings(10, method="asymptotic")


def compare(study: published.Study, seed: int) -> pd.DataFrame:
    experiment = study.experiment(SERIES if study.method == "asymptotic" else SERIES // 2, seed)
    null = experiment.under_null() if study.size_adjusted else None
    both = published.beside(study, lab.run(experiment).rates(lab.run(null) if null else None))
    details = [f"`{study.design}`", f"n={study.n}", *({study.errors} - {"normal"}), *({study.method} - {"asymptotic"})]
    return both.assign(table=study.table, design=", ".join(details))


def laid_out(cells: pd.DataFrame) -> pd.DataFrame:
    texts = pd.Series(comparisons.rate_cells(cells), pd.MultiIndex.from_frame(cells[["design", "lag", "test"]]))
    return texts.unstack(sort=False).fillna("").rename(columns="`{}`".format).reset_index()


def simulations() -> None:
    studies = tqdm(published.STUDIES, disable=None)
    cells = pd.concat([compare(study, seed) for seed, study in enumerate(studies)])
    for paper, own in cells.groupby(cells["table"].str.partition(",")[0], sort=False):
        parts: list[str | pd.DataFrame] = [f"{own['agrees'].sum()} of {len(own)} cells agree."]
        for table, rows in own.groupby("table", sort=False):
            parts += [f"**{table}**", laid_out(rows)]
        record(PAGE, paper, *parts)


def aon_table() -> None:
    try:
        prices = tickers.prices("AON", published.STUDY_END).column("Close").to_frame()
    except DownloadError as error:
        print(f"The Aon table is left as it is. {error}", file=sys.stderr)
        return
    models = [aon.with_errors(model, "t") for model in aon.MODELS]
    results = check_models(prepare(prices, aon.recipe(), "price").values, models, _ASYMPTOTIC)
    table = comparisons.aon_table(list(results.by_model.values()), aon.PAPER_LAG, 0.05, with_published=True)
    record(PAGE, "aon", table.reset_index(names="Model"))


def rates_table() -> None:
    model = rates.PRESETS["gooijer"][1]
    result = check_models(sample("us-rates").frame(), [model], _ASYMPTOTIC).by_model[model]
    names = {"s": "One lag", "q": "Lags up to"}
    record(PAGE, "rates", *(comparisons.rates_table(result, k, 0.05).reset_index(names=n) for k, n in names.items()))


if __name__ == "__main__":
    aon_table()
    rates_table()
    simulations()
