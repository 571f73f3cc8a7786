"""How often the default tests reject a true model: `python -m benchmarks.calibration`."""

from itertools import product

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.recording import record
from portcore.checking.settings import Settings
from portcore.statistics.catalogue import headline_tests, lookup
from portcore.studies import lab
from portcore.studies.designs import DESIGNS

TRUE_MODELS = {
    "AR(1)": "pv-m1",
    "ARMA(1,1)": "mahdi-a5",
    "AR(1)-ARCH(1)": "mahdi-a7",
    "GARCH(1,1)": "garch",
    "GARCH(1,1)-t": "garch",
    "GJR(1,1)": "gjr",
}
LAG, SERIES, REPLICATES = 6, 1000, 199
LOW, HIGH = 0.03, 0.07


def sizes(experiment: lab.Experiment) -> pd.DataFrame:
    """By test and lag, under the bootstrap and asymptotically on the same series."""
    outcome = lab.run(experiment)
    rates = outcome.rates()
    textbook = lab.Outcome(experiment, p_values=outcome.asymptotic, verdicts=outcome.verdicts).rates()
    return rates.assign(asymptotic=textbook["rate"].where(rates["test"] != lab.VERDICT))


def measure() -> pd.DataFrame:
    cells, parts = list(product(TRUE_MODELS, ("normal", "t5", "skewed"), (200, 1000))), []
    for seed, (model, errors, n) in enumerate(tqdm(cells, disable=None)):
        settings = Settings(LAG, headline_tests(1), "bootstrap", REPLICATES, seed)
        experiment = lab.Experiment(DESIGNS[TRUE_MODELS[model]], model, n, errors, None, SERIES, settings)
        parts.append(sizes(experiment).assign(model=model, errors=errors, n=n))
    rates = pd.concat(parts)
    return rates[rates["lag"] == LAG]


def percent(rate: float | np.floating) -> str:
    return f"{100 * rate:.1f}{'' if LOW <= round(float(rate), 6) <= HIGH else ' !'}"


def cells_as_text(rates: pd.DataFrame, rows: list[str]) -> pd.DataFrame:
    """Bootstrap rates in percent, flagged outside the target, with the asymptotic ones in brackets."""
    texts = [
        percent(row.rate) + ("" if pd.isna(row.asymptotic) else f" ({100 * row.asymptotic:.1f})")
        for row in rates.itertuples()
    ]
    table = pd.Series(texts, pd.MultiIndex.from_frame(rates[[*rows, "test"]])).unstack(sort=False).fillna("")
    labels = {test: "Verdict" if test == lab.VERDICT else lookup(test).label for test in table}
    return table.rename(columns=labels).reset_index()


def report(tests: pd.DataFrame) -> None:
    summary = (
        f"Of the {len(tests)} test cells, "
        f"{tests['rate'].between(LOW, HIGH).sum()} are within 3–7% with the bootstrap "
        f"({tests['rate'].min():.1%} to {tests['rate'].max():.1%}) and "
        f"{tests['asymptotic'].between(LOW, HIGH).sum()} asymptotically "
        f"({tests['asymptotic'].min():.1%} to {tests['asymptotic'].max():.1%})."
    )
    record("benchmarks.md", "calibration", summary, cells_as_text(tests, ["model", "errors", "n"]))


if __name__ == "__main__":
    report(measure())
