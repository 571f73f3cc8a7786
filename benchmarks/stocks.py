"""The verdict and the size of the fault on daily stocks: `python -m benchmarks.stocks`. Needs PORTCORE_TEST_DATA."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import portcore
from benchmarks.recording import record
from portcore.verdict.diagnosis import SEVERITIES

ILLIQUID = 6
MODELS = ("constant-t", "ARCH(1)", "ARCH(1)-t", "ARCH(5)-t", "GARCH(1,1)-t", "GJR(1,1)-t")


def liquid_stocks() -> dict[str, pd.Series]:
    warnings.simplefilter("ignore", portcore.PortcoreWarning)
    prices = portcore.read(Path(os.environ["PORTCORE_TEST_DATA"], "stocks_daily.csv")).iloc[:, :-ILLIQUID]
    return {name: 100 * np.log(prices[name].dropna()).diff().dropna() for name in prices}


def main() -> None:
    frames = []
    for y in liquid_stocks().values():
        verdicts = portcore.check(y, MODELS, 1, ["q21"], replicates=199).verdicts
        frames.append(verdicts.assign(behind=(verdicts["bic"] - verdicts["bic"].min()) * 1000 / len(y)))
    rows = pd.concat(frames)
    by_model = rows.groupby("model", sort=False)
    models = {
        "Passes": by_model["rejected"].agg(lambda rejected: (~rejected).sum()),
        "Median size": by_model["size"].median().map("{:.2f}".format),
        "Usual fault": by_model["fault"].agg(lambda faults: faults.mode()[0]),
    }
    by_word = rows[rows.index != "ARCH(1)"].groupby("severity")["behind"]
    words = {
        "Below": pd.Series(SEVERITIES).replace(np.inf, ""),
        "Fits": by_word.size(),
        **{name: by_word.quantile(q).map("{:.0f}".format) for name, q in (("10%", 0.1), ("Median", 0.5), ("90%", 0.9))},
    }
    record(
        "benchmarks.md",
        "stocks",
        pd.DataFrame(models).rename_axis("Model").reset_index(),
        "What each word for the size costs: how far the fit is behind the best of these t models, in BIC for each "
        "1,000 values.",
        pd.DataFrame(words).loc[list(SEVERITIES)].rename_axis("Word").reset_index(),
    )


if __name__ == "__main__":
    main()
