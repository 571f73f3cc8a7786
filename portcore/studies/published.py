"""Figures printed in the papers. They are only ever shown, labelled as published, beside computed ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from portcore.checking.settings import Settings
from portcore.studies.designs import DESIGNS
from portcore.studies.lab import Experiment

# Mahdi, Table 4: asymptotic p-values at lag 6, t errors.
AON = pd.DataFrame(
    [[0.003, 0.049, 0.137], [0.001, 0.025, 0.126], [0.008, 0.076, 0.125], [0.208, 0.467, 0.658]],
    index=["ARCH(1)", "AR(1)-ARCH(1)", "ARCH(2)", "GARCH(1,1)"],
    columns=["c_star", "wong_ling", "li_mak_simple"],
)
# Mahdi §5.1: shares of his 92 stocks for which AR(BIC) is rejected at 5%, lag 6.
STOCK_SHARES = {"c_star": 0.880, "q_star": 0.696, "mcleod_li": 0.804, "wong_ling": 0.772}
STUDY_START, STUDY_END = "1993-06-18", "2007-12-28"
# Most of the companies in the two stock studies that still trade, under today's symbols.
COMPANIES = """
AAPL ADBE ADI ADM ADSK AEP AES AFL AIG AON APA AVY AXP BAC BALL BAX BBY BDX BEN BF-B BK BSX CAH CAT CCL CI CINF
CLX CMA CMS CNP COP CPB CSX CTRA CVX D DE DHI DHR DIS DUK ECL EFX EIX EMR EQR EQT ETN ETR EXC F FAST FDX FISV FITB
GAP GD GE GIS GPC GWW HAL HAS HBAN HD HOG HON HPQ HRB HRL HSY INTC IP J JCI JNJ
"""

# De Gooijer, eq. 35. Rows: long then short rate; columns: constant, w, Δlong, Δshort; lower regime first.
RATES_COEFFICIENTS = (
    (0.56, 0.23, 0.21, -0.13, 0.01, -0.00, -0.03, 0.08),
    (1.94, 1.15, 0.76, 0.02, -0.00, 0.05, 0.14, 0.17),
)
# De Gooijer, Table 4: test → lag → p-value.
RATES_P_VALUES = {
    "gooijer_s1": {1: 0.580, 2: 0.957, 3: 0.848, 4: 0.239, 5: 0.063},
    "gooijer_s2": {1: 0.579, 2: 0.956, 3: 0.847, 4: 0.235, 5: 0.061},
    "gooijer_s12": {1: 0.0, 2: 0.0, 3: 0.0, 4: 0.0, 5: 0.0},
    "gooijer_q1": {2: 0.314, 3: 0.391, 6: 0.025, 10: 0.0},
    "gooijer_q2": {2: 0.312, 3: 0.388, 6: 0.023, 10: 0.0},
    "gooijer_q12": {2: 0.0, 3: 0.0, 6: 0.0, 10: 0.0},
}


@dataclass(frozen=True)
class Study:
    """One row of a Monte Carlo table: a design with its rejection rates, by test and lag."""

    table: str
    design: str
    n: int
    errors: str
    rates: dict[tuple[str, int], float]
    series: int = 1000
    method: str = "asymptotic"
    level: float = 0.05
    size_adjusted: bool = False

    def experiment(self, series: int, seed: int = 0) -> Experiment:
        """Our run of the same row."""
        tests, design = tuple(dict.fromkeys(test for test, _ in self.rates)), DESIGNS[self.design]
        settings = Settings(max(lag for _, lag in self.rates), tests, self.method, 499, seed, self.level)
        return Experiment(design, design.fitted, self.n, self.errors, None, series, settings)

    def matches(self, experiment: Experiment) -> bool:
        design, settings = experiment.design, experiment.settings
        as_published = experiment.value is None or (design.parameter and experiment.value == design.parameter.default)
        ours = design.id, experiment.n, experiment.errors, settings.method, settings.level, experiment.model
        return bool(as_published) and ours == (self.design, self.n, self.errors, self.method, self.level, design.fitted)


def _rates(lags: Sequence[int], tests: Sequence[str], percentages: str) -> dict[tuple[str, int], float]:
    """Percentages run through the tests for the first lag, then for the next."""
    cells = zip(product(lags, tests), percentages.split(), strict=True)
    return {(test, lag): float(text) / 100 for (lag, test), text in cells}


def _mahdi() -> Iterator[Study]:
    tests = ("c12", "c21", "q12", "q21", "mcleod_li", "wong_ling")
    for design, n, errors, percentages in (
        ("a1", 100, "normal", "5.7 5.8 4.4 4.4 4.4 3.6  5.7 5.9 4.7 4.7 4.7 4.4"),
        ("a1", 300, "normal", "5.6 5.4 4.9 4.9 5.0 3.7  5.6 5.5 4.9 4.9 5.1 4.3"),
        ("a2", 300, "normal", "5.2 5.5 5.0 5.0 5.0 3.5  5.4 5.3 4.8 4.8 5.2 4.0"),
        ("a3", 300, "normal", "5.5 5.8 5.1 5.1 5.0 3.7  5.8 5.8 5.0 5.0 5.1 4.3"),
        ("a4", 300, "normal", "6.5 6.4 4.5 4.7 4.6 4.5  5.6 5.2 5.4 4.2 4.8 4.3"),
        ("a5", 300, "normal", "5.3 5.6 4.8 4.8 5.0 3.6  5.5 5.6 4.8 4.8 5.1 4.0"),
        ("a1", 300, "t10", "6.2 6.3 4.5 4.5 5.3 4.2  6.1 6.3 5.0 5.0 5.3 4.6"),
    ):
        yield Study("Mahdi, Table 1", f"mahdi-{design}", n, errors, _rates((5, 10), tests, percentages))
    mixed = ("c12", "c21", "wong_ling", "li_mak_simple")
    for design, errors, percentages in (
        ("a6", "normal", "3.5 3.4 1.8 3.2  3.5 3.6 2.5 2.5"),
        ("a7", "normal", "3.8 3.7 2.1 3.6  4.5 4.4 3.2 4.1"),
        ("a8", "normal", "3.4 3.3 1.8 3.0  3.3 3.4 2.3 2.3"),
        ("a7", "t10", "5.1 5.0 3.3 4.8  5.1 5.2 3.7 3.3"),
    ):
        yield Study("Mahdi, Table 2", f"mahdi-{design}", 300, errors, _rates((5, 10), mixed, percentages))


def _velasco_wang() -> Iterator[Study]:
    tests = ("velasco_wang", "velasco_wang_mean", "velasco_wang_variance")
    rows = (
        "49.1 61.2 4.2  32.9 46.6 3.9  23.9 37.1 3.5",
        "93.7 96.6 5.1  83.5 91.1 5.5  68.4 83.8 5.6",
        "19.5 7.0 21.5  25.3 7.3 30.4  22.6 7.9 24.9",
        "53.3 8.4 59.6  62.3 8.9 70.4  58.2 8.1 65.4",
        "57.1 57.7 20.8  53.7 46.3 29.0  44.8 37.2 25.4",
        "97.4 95.0 55.6  95.8 89.8 63.3  91.7 83.9 60.7",
        "60.3 54.8 30.0  62.6 46.5 41.0  61.5 40.3 45.4",
        "95.6 92.4 60.9  96.6 87.5 77.6  97.2 82.3 85.8",
    )
    for (model, n), row in zip(product((1, 2, 3, 4), (200, 500)), rows, strict=True):
        rates, tables = _rates((1, 3, 6), tests, row), f"Velasco–Wang, Tables {2 * model - 1} and {2 * model}"
        yield Study(tables, f"vw-m{model}", n, "normal", rates, series=10_000)


def _mahdi_fisher() -> Iterator[Study]:
    # Their Q12 is our q21, and the other way round.
    tests = ("log_det", "q_all", "ljung_box", "mcleod_li", "q21", "q12")
    for design, errors, method, percentages in (
        ("ar1", "normal", "asymptotic", "4.6 5.5 5.1 4.7 3.8 4.7  5.8 5.7 5.5 5.8 4.8 4.1"),
        ("ar2", "normal", "asymptotic", "6.1 5.5 3.6 4.2 3.6 4.5  6.0 5.6 5.5 6.2 5.0 4.7"),
        ("ar1", "skew-normal", "asymptotic", "6.9 6.6 4.7 3.8 5.0 5.6  8.0 6.6 5.3 4.7 5.2 4.9"),
        ("ar1", "t10", "asymptotic", "6.7 6.1 4.4 5.7 5.6 4.8  6.0 5.4 4.1 4.9 5.0 3.8"),
        ("ar1", "skew-t", "asymptotic", "7.8 7.1 4.7 5.3 3.6 5.0  8.0 7.0 7.0 6.0 4.1 4.0"),
        ("ar1", "skew-t", "rwb", "2.7 1.7 4.5 3.7 3.6 1.5  1.6 1.3 6.4 1.4 3.1 1.4"),
    ):
        rates = _rates((5, 10), tests, percentages)
        yield Study("Mahdi–Fisher, size tables", f"mf-{design}", 500, errors, rates, method=method)
    for design, n, percentages in (
        ("arma", 250, "63.0 34.0 73.1 2.4 2.1 1.5  51.4 24.2 57.8 2.1 1.8 1.8"),
        ("arma", 500, "97.1 83.5 98.6 4.7 1.1 1.3  93.9 67.2 96.2 2.9 1.5 1.2"),
        ("arch", 250, "77.8 65.5 5.3 75.2 10.2 11.6  70.3 52.2 3.2 65.6 8.1 8.9"),
        ("arch", 500, "98.1 94.4 4.8 98.0 13.5 19.0  96.3 88.1 3.8 96.6 11.3 16.0"),
    ):
        rates = _rates((5, 10), tests, percentages)
        yield Study("Mahdi–Fisher, power table", f"mf-{design}", n, "normal", rates, level=0.01)


def _de_gooijer() -> Iterator[Study]:
    single, multiple = ("gooijer_s1", "gooijer_s2", "gooijer_s12"), ("gooijer_q1", "gooijer_q2", "gooijer_q12")
    for table, lags, tests, gaussian, arch, weak in (
        (1, (1, 3, 5), single, "6.6 5.9 7.7  5.3 5.7 5.8  5.2 5.9 5.4", "6.5 5.3 4.5", "7.1 4.8 4.8"),
        (2, (2, 6, 10), multiple, "5.8 5.2 2.8  10.2 3.5 11.7  12.1 2.5 25.3", "7.4 8.6 7.1", "6.9 6.2 5.9"),
    ):
        for suffix, chosen, row in (("", tests, gaussian), ("-arch", tests[:1], arch), ("-weak", tests[:1], weak)):
            rates = _rates(lags, chosen, row)
            yield Study(f"De Gooijer, Table {table}", f"gooijer-0{suffix}", 500, "normal", rates, series=3000)
    for n, by_lag, jointly in (
        (250, "6.5 2.5 43.3  99.4 99.2 99.8", "100 100 93.7  98.2 98.2 99.9"),
        (500, "74.8 66.8 98.5  100 100 100", "100 100 97.9  100 100 100"),
    ):
        rates = _rates((1, 3), single, by_lag) | _rates((2, 10), multiple, jointly)
        yield Study("De Gooijer, Table 3", "gooijer-1", n, "normal", rates, size_adjusted=True)


STUDIES = [study for paper in (_mahdi, _velasco_wang, _mahdi_fisher, _de_gooijer) for study in paper()]


def beside(study: Study, rates: pd.DataFrame) -> pd.DataFrame:
    """Published and computed rates for the cells that both have, and whether they agree.

    They agree if they are within three standard errors, counting the Monte Carlo error of both: among
    hundreds of cells, two would flag one in twenty by chance.
    """
    ours = "size_adjusted" if study.size_adjusted else "rate"
    printed = pd.DataFrame([(*cell, rate) for cell, rate in study.rates.items()], columns=["test", "lag", "published"])
    both = printed.merge(rates.assign(computed=rates.get(ours)), on=["test", "lag"]).dropna(subset="computed")
    pooled = ((both["published"] + both["computed"]) / 2).clip(0.002, 0.998)
    error = (pooled * (1 - pooled) * (1 / study.series + 1 / both["series"])) ** 0.5
    both["agrees"] = (both["published"] - both["computed"]).abs() <= 3 * error
    return both[["test", "lag", "published", "computed", "agrees"]]
