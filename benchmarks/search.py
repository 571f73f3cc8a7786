"""What the search picks: `python -m benchmarks.search simulated|stocks|ranges`.

Stocks need PORTCORE_TEST_DATA.
"""

import sys
import warnings
from collections import Counter
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import portcore
from benchmarks.engine import drawn, returns
from benchmarks.ranges import FITTED, stocks_with_ranges
from benchmarks.recording import record
from benchmarks.stocks import liquid_stocks
from portcore.checking.criteria import criteria
from portcore.checking.model_result import GOOD_ENOUGH, PASSES
from portcore.checking.settings import Settings
from portcore.kernels import Array
from portcore.models.distributions.registry import ERROR_LAWS
from portcore.models.observations import observations
from portcore.models.variances.registry import VARIANCE_LAWS
from portcore.selection.search import Search
from portcore.studies.parallel import in_order

SEED, SERIES, LENGTH, HOLDOUT, RIVAL = 14_100, 100, 2000, 500, "GARCH(1,1)-t"
_NESTS_GARCH = ("GARCH", "GJR", "APARCH", "CGARCH", "FIGARCH")
# For each true model, the volatility models and the endings of the distributions that are it or nest it.
TRUE = {
    "ARCH(1)": (("ARCH", *_NESTS_GARCH), ("", "t", "skewt", "ged")),
    "GARCH(1,1)": (_NESTS_GARCH, ("", "t", "skewt", "ged")),
    "GARCH(1,1)-t": (_NESTS_GARCH, ("t", "skewt")),
    "AR(1)-GJR(1,1)-t": (("GJR", "APARCH"), ("t", "skewt")),
    "GJR(1,1)-skewt": (("GJR", "APARCH"), ("skewt",)),
    "EGARCH(1,1)-ged": (("EGARCH",), ("ged",)),
}


def _pick(y: Array | pd.Series) -> str:
    return Search(observations(y), Settings(replicates=199)).run().best_few[0].model


def _is_right(pick: str, truth: str) -> bool:
    laws, endings = TRUE[truth]
    parts = pick.removesuffix("-M").split("-")
    ending = parts[-1] if parts[-1] in TRUE["GARCH(1,1)"][1] else ""
    return ending in endings and any(part.split("(")[0] in laws for part in parts)


def simulated() -> None:
    rows = []
    for seed, truth in enumerate([*TRUE, "constant"], SEED):
        rng, count = np.random.default_rng(seed), SERIES if truth in TRUE else 200
        paths = drawn(portcore.fit(returns(), truth), rng, count, LENGTH)
        picks = list(in_order([partial(_pick, y) for y in paths]))
        wrong = Counter(pick for pick in picks if not (_is_right(pick, truth) if truth in TRUE else pick == truth))
        share, target = 1 - wrong.total() / count, 0.8 if truth in TRUE else 0.9
        rows.append(
            (
                truth,
                count,
                f"{share:.0%}{' !' if share < target else ''}",
                max(wrong, key=wrong.__getitem__, default=""),
            )
        )
    record(
        "benchmarks.md", "search-simulated", pd.DataFrame(rows, columns=["Truth", "Series", "Right", "Else, mostly"])
    )


def _against_the_grid(y: pd.Series) -> tuple[float, float]:
    """How far the pick is behind the grid's best BIC, and ahead of the rival's log score. Neither sees the hold-out."""
    known, fits = y[:-HOLDOUT], {}
    pick = _pick(known)
    laws = [law() for law in VARIANCE_LAWS if law.moves and not law.reads_ranges]
    grid = [f"{mean}-{law}-{errors}" for mean, law, errors in product(("constant", "AR(1)", "MA(1)"), laws, ERROR_LAWS)]
    for model in (pick, *grid):
        with suppress(portcore.PortcoreError):
            fitted = portcore.fit(known, model)
            fits[fitted.model] = fitted
    scores = portcore.backtest(y, [pick, RIVAL], HOLDOUT, 0.05, replicates=19).set_index("model")["log_score"]
    return float(criteria(fits.values()).at[pick, "behind"]), float(scores[pick] - scores[RIVAL])


def stocks() -> None:
    behind, ahead = np.array(list(in_order([partial(_against_the_grid, y) for y in liquid_stocks().values()]))).T
    airline = portcore.load("airline")
    pick = _pick(airline)
    gap = portcore.fit(airline, pick).bic - portcore.fit(airline, "ARIMA(0,1,1)(0,1,1)[12]").bic
    record(
        "benchmarks.md",
        "search-stocks",
        f"On {np.sum(behind <= 10)} of {len(behind)} stocks the pick is within 10 of the grid's best BIC (the worst is "
        f"{behind.max():.1f} behind). Its hold-out log score is above that of {RIVAL} on {np.sum(ahead > 0)} and equal "
        f"on {np.sum(ahead == 0)}; the mean gain is {ahead.mean():.4f} ± {ahead.std() / len(ahead) ** 0.5:.4f} a day. "
        f"On log airline passengers it picks {pick}, {gap:.1f} in BIC from the airline model.",
    )


def _graded(y: pd.Series, ranges: pd.Series) -> tuple[str, str]:
    verdicts = portcore.search(y[:FITTED], replicates=199, ranges=ranges).verdicts
    return verdicts.index[0], verdicts["grade"].iloc[0]


def ranges() -> None:
    picks, grades = zip(*in_order([partial(_graded, *stock) for stock in stocks_with_ranges()]), strict=True)
    record(
        "benchmarks.md",
        "search-ranges",
        f"The pick passes on {grades.count(PASSES)} of {len(grades)} and is good enough on {grades.count(GOOD_ENOUGH)} "
        f"(target: 80% together). It has the range law on {sum('Range' in pick for pick in picks)}.",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {part.__name__: part for part in (simulated, stocks, ranges)}[sys.argv[1]]()
