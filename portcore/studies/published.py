"""Figures printed in the papers. They are only ever shown, labelled as published, beside computed ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from portcore.checking.settings import Settings
from portcore.models.specs.parsing import parse
from portcore.studies import published_tables as tables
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
# Psaradakis and Vávra §4: shares of their 100 stocks rejected at 5%, at lag 10 or 20. The second is their "almost 80%".
LINEARITY_SHARES = {"mcleod_li": 0.97, "q_star": 0.8}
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
        return experiment.design.id == self.design and not self.differences(experiment)

    def differences(self, experiment: Experiment) -> list[str]:
        """Name each setting of this row that an experiment on the same design does not have."""
        design = experiment.design
        is_the_same = {
            f"n = {self.n}": experiment.n == self.n,
            f"{self.errors} errors": experiment.errors == self.errors,
            f"{self.method} p-values": experiment.settings.method == self.method,
            f"a level of {self.level:.0%}": experiment.settings.level == self.level,
            f"the model {design.fitted}": parse(experiment.model) == parse(design.fitted),
        }
        if varied := design.parameter:
            is_the_same[f"{varied.symbol} = {varied.default:g}"] = experiment.value in (None, varied.default)
        return [setting for setting, is_same in is_the_same.items() if not is_same]


def _rates(lags: Sequence[int], tests: Sequence[str], percentages: str) -> dict[tuple[str, int], float]:
    """Percentages run through the tests for the first lag, then for the next."""
    cells = zip(product(lags, tests), percentages.split(), strict=True)
    return {(test, lag): round(float(text) / 100, 3) for (lag, test), text in cells}


def _mahdi() -> Iterator[Study]:
    for number, tests, rows in ((1, tables.MAHDI_1_TESTS, tables.MAHDI_1), (2, tables.MAHDI_2_TESTS, tables.MAHDI_2)):
        for design, n, errors, percentages in rows:
            yield Study(f"Mahdi, Table {number}", design, n, errors, _rates((5, 10), tests, percentages))


def _velasco_wang() -> Iterator[Study]:
    for number, ((design, n), lines) in enumerate(tables.VELASCO_WANG.items()):
        rates: dict[tuple[str, int], float] = {}
        for test, line in zip(tables.VELASCO_WANG_TESTS, lines, strict=True):
            rates |= _rates(range(1, len(line.split()) + 1), [test], line)
        first = number // 2 * 2 + 1
        yield Study(f"Velasco–Wang, Tables {first} and {first + 1}", design, n, "normal", rates, series=10_000)


def _mahdi_fisher() -> Iterator[Study]:
    for name, rows, level in (
        ("size tables", tables.MAHDI_FISHER_SIZE, 0.05),
        ("power table", tables.MAHDI_FISHER_POWER, 0.01),
    ):
        for design, n, errors, method, percentages in rows:
            rates = _rates((5, 10), tables.MAHDI_FISHER_TESTS, percentages)
            yield Study(f"Mahdi–Fisher, {name}", design, n, errors, rates, method=method, level=level)


def _gooijer_tests(letter: str) -> list[str]:
    return [f"gooijer_{letter}{kind}" for kind in ("1", "2", "12")]


def _de_gooijer_sizes() -> Iterator[Study]:
    for number, letter, table in ((1, "s", tables.GOOIJER_1), (2, "q", tables.GOOIJER_2)):
        tests = _gooijer_tests(letter)
        columns = [("gooijer-0", test) for test in tests] + [("gooijer-0-arch", tests[0]), ("gooijer-0-weak", tests[0])]
        rows: dict[tuple[float, str, int], dict[tuple[str, int], float]] = defaultdict(dict)
        for (n, lag), line in table.items():
            for (level, (design, test)), text in zip(product((0.05, 0.1), columns), line.split(), strict=True):
                rows[level, design, n][test, lag] = round(float(text) / 100, 3)
        for (level, design, n), rates in sorted(rows.items()):
            yield Study(f"De Gooijer, Table {number}", design, n, "normal", rates, series=3000, level=level)


def _de_gooijer_power() -> Iterator[Study]:
    """He does not say whether the null model is refitted, so the table stands beside both designs."""
    for design, (n, (single, multiple)) in product(("gooijer-1", "gooijer-1-unfitted"), tables.GOOIJER_3.items()):
        rates = _rates(range(1, 6), _gooijer_tests("s"), single) | _rates((2, 3, 6, 10), _gooijer_tests("q"), multiple)
        yield Study("De Gooijer, Table 3", design, n, "normal", rates, size_adjusted=True)


_PAPERS = (_mahdi, _velasco_wang, _mahdi_fisher, _de_gooijer_sizes, _de_gooijer_power)
STUDIES = [study for paper in _PAPERS for study in paper()]


def beside(study: Study, rates: pd.DataFrame) -> pd.DataFrame:
    """Published and computed rates for the cells that both have, and whether they agree.

    They agree if they are within three standard errors, counting the Monte Carlo error of both: among
    hundreds of cells, two would flag one in twenty by chance.
    """
    ours = "size_adjusted" if study.size_adjusted else "rate"
    printed = pd.DataFrame([(*cell, rate) for cell, rate in study.rates.items()], columns=["test", "lag", "published"])
    computed = rates[["test", "lag", "series"]].assign(computed=rates.get(ours))
    both = printed.merge(computed, on=["test", "lag"]).dropna(subset="computed")
    pooled = ((both["published"] + both["computed"]) / 2).clip(0.002, 0.998)
    error = (pooled * (1 - pooled) * (1 / study.series + 1 / both["series"])) ** 0.5
    both["agrees"] = (both["published"] - both["computed"]).abs() <= 3 * error
    return both[["test", "lag", "published", "computed", "agrees"]]


def differences(experiment: Experiment, size_adjusted: bool = False) -> str:
    """Say what a paper's row for this design has that the experiment has not. Empty if a row matches or none exists."""
    studies = [each for each in STUDIES if each.design == experiment.design.id and each.size_adjusted == size_adjusted]
    gaps = min((study.differences(experiment) for study in studies), key=len, default=[])
    return f"The published figures are not shown, since they are for {', '.join(gaps)}." if gaps else ""


def comparison(experiment: Experiment, rates: pd.DataFrame, size_adjusted: bool = False) -> pd.DataFrame:
    """Set `beside` these rates every published row of the same experiment. There may be none."""
    studies = [study for study in STUDIES if study.matches(experiment) and study.size_adjusted == size_adjusted]
    if not studies:
        return pd.DataFrame(columns=["test", "lag", "published", "computed", "agrees", "table"])
    return pd.concat([beside(study, rates).assign(table=study.table) for study in studies], ignore_index=True)


def with_published(experiment: Experiment, rates: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `published` and `published_in`, if a paper has a figure for any of these rates.

    A size-adjusted figure is added only to rates that have been size-adjusted too.
    """
    both = comparison(experiment, rates)
    if both.empty and "size_adjusted" in rates:
        both = comparison(experiment, rates, size_adjusted=True)
        both["table"] += ", size-adjusted"
    if both.empty:
        return rates
    cells = both[["test", "lag", "published", "table"]].rename(columns={"table": "published_in"})
    return rates.merge(cells, how="left", on=["test", "lag"]).fillna({"published_in": ""})
