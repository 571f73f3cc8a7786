"""Runs that explain the gaps from the papers, written to docs/reproduction.md: `python -m benchmarks.explanations`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import chi2

import portcore
from benchmarks.recording import record
from portcore.checking.settings import Settings
from portcore.data.samples import sample
from portcore.kernels import Array
from portcore.models.residuals import Residuals
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import evaluate
from portcore.studies import lab, published, rates
from portcore.studies.designs import DESIGNS

PAGE, SERIES, LEVEL = "reproduction.md", 1000, 0.05
SEED = 500  # apart from the seeds of `reproduce`, and from those on which these explanations were found
VARIANCE, CENTRED, JOINT = "velasco_wang_variance", "velasco_wang_variance_centred", "velasco_wang_centred"


def simulated(
    name: str, n: int, lag: int, tests: tuple[str, ...], errors: str = "normal", series: int = SERIES
) -> lab.Outcome:
    design, settings = DESIGNS[name], Settings(lag, tests, "asymptotic", seed=SEED)
    return lab.run(lab.Experiment(design, design.fitted, n, errors, None, series, settings))


def percent(p_values: Array) -> str:
    return f"{100 * np.mean(p_values <= LEVEL):.1f}"


def printed(design: str, n: int, test: str, lag: int) -> str:
    rows = (s for s in published.STUDIES if (s.design, s.n, s.errors, s.level) == (design, n, "normal", LEVEL))
    return f"{100 * next(study.rates[test, lag] for study in rows if (test, lag) in study.rates):.1f}"


def mahdis_wong_ling() -> None:
    rows = []
    for design in ("mahdi-a4", "mahdi-a6", "mahdi-a7", "mahdi-a8"):
        outcome = simulated(design, 300, 5, ("wong_ling", "box_pierce", "li_mak_simple"), series=5000)
        plain = (outcome.statistics["box_pierce"] + outcome.statistics["li_mak_simple"])[:, -1]
        degrees = 10 - outcome.dynamic_terms[0]
        ours, his = percent(outcome.p_values["wong_ling"][:, -1]), printed(design, 300, "wong_ling", 5)
        rows.append((f"`{design}`", ours, *(percent(chi2.sf(plain, degrees + extra)) for extra in (0, 1)), his))
    columns = ["n=300, lag 5", "`wong_ling`", "Plain sums", "With one more degree of freedom", "Published"]
    record(PAGE, "wong-ling", pd.DataFrame(rows, columns=columns))


def mahdis_figures() -> None:
    tests, rows = DESIGNS["mahdi-b1"].usual_tests, []
    for name, (n, lag) in product(("mahdi-b1", "mahdi-b2", "mahdi-b3", "mahdi-b4"), ((100, 10), (300, 17))):
        p_values = simulated(name, n, lag, tests).p_values
        rows.append((f"`{name}`, n={n}, lag {lag}", *(percent(p_values[test][:, -1]) for test in tests)))
    record(PAGE, "figures", pd.DataFrame(rows, columns=["Fitted as AR(bic)", *map("`{}`".format, tests)]))


def velasco_and_wangs_rows() -> None:
    rows = []
    for name in ("vw-m2", "vw-m4"):
        design = DESIGNS[name]
        paths = design.paths(np.random.default_rng(SEED), SERIES, 500, "normal", None)
        residuals = Residuals.stack([portcore.fit(path, design.fitted).standardised for path in paths])
        found = evaluate(ResidualBatch(residuals, 6), (VARIANCE, CENTRED, "li_mak", "li_mak_vw"))
        # Their §3.3 writes the derivative with a factor z², whose expectation is 1. In a sample it puts r_22 itself
        # among the derivatives, and the projection removes it.
        weighted = replace(residuals, variance_gradient=residuals.variance_gradient * residuals.z**2)
        found["weighted"] = evaluate(ResidualBatch(weighted, 6), [VARIANCE])[VARIANCE]
        for lag in (1, 6):
            cells = {test: percent(chi2.sf(values[:, lag - 1], lag)) for test, values in found.items()}
            variance = cells[VARIANCE], cells["weighted"], cells[CENTRED], printed(name, 500, VARIANCE, lag)
            li_mak = cells["li_mak"], cells["li_mak_vw"], printed(name, 500, "li_mak_vw", lag)
            rows.append((f"`{name}`, s={lag}", *variance, *li_mak))
    columns = ["n=500", "Variance test", "With z²", "Centred", "Published", "`li_mak`", "`li_mak_vw`", "Published"]
    record(PAGE, "derivatives", pd.DataFrame(rows, columns=columns))


def centring() -> None:
    def cell(outcome: lab.Outcome, *tests: str) -> list[str]:
        return [" → ".join(percent(outcome.p_values[test][:, lag - 1]) for test in tests) for lag in (1, 6)]

    nulls = [("vw-null", n, "normal") for n in (200, 500)]
    nulls += [("vw-null", 500, errors) for errors in ("t10", "t5", "skewed")]
    nulls += [("mahdi-a8", 500, errors) for errors in ("normal", "t5", "skewed")]
    nulls += [(name, 500, "normal") for name in ("vw-semistrong", "mahdi-a1", "mahdi-a6", "gjr")]
    wrong = [(name, 500, errors) for name in ("vw-m2", "vw-m4") for errors in ("normal", "t5")]
    wrong += [("vw-m1", 500, "normal"), ("mahdi-d1", 300, "normal"), ("mf-arch", 250, "normal")]
    wrong += [("pv-m7", 500, "normal"), ("components", 2000, "normal")]
    parts: list[str | pd.DataFrame] = []
    for title, cases in (("True model", nulls), ("Wrong model", wrong)):
        rows = []
        for name, n, errors in cases:
            outcome = simulated(name, n, 6, (VARIANCE, CENTRED, "velasco_wang", JOINT), errors)
            label = f"`{name}`, n={n}, {errors}"
            rows.append((label, *cell(outcome, VARIANCE, CENTRED), *cell(outcome, "velasco_wang", JOINT)))
        parts.append(pd.DataFrame(rows, columns=[title, "Variance, s=1", "Variance, s=6", "Joint, s=1", "Joint, s=6"]))
    record(PAGE, "centring", *parts)


def de_gooijers_sizes() -> None:
    rows = []
    for name, test, each in (("gooijer-0", "q1", 4), ("gooijer-0", "q12", 8), ("gooijer-0-arch", "q1", 4)):
        statistics = simulated(name, 500, 10, (f"gooijer_{test}",)).statistics[f"gooijer_{test}"]
        # Taking the moments about their mean turns T into T / (1 − T/n), by Sherman and Morrison's formula.
        centred = statistics / (1 - statistics / 499)
        cells = []
        for lag in (2, 3, 6, 10):
            ours = " → ".join(percent(chi2.sf(values[:, lag - 1], each * lag)) for values in (statistics, centred))
            cells.append(f"{ours} ({printed(name, 500, f'gooijer_{test}', lag)})")
        rows.append((f"`{name}`, `gooijer_{test}`", *cells))
    record(PAGE, "centred covariance", pd.DataFrame(rows, columns=["n=500", "Lags to 2", "to 3", "to 6", "to 10"]))


def de_gooijers_squares() -> None:
    n = portcore.fit(sample("us-rates").frame(), rates.PRESETS["gooijer"][1]).nobs
    rows = []
    for lag, p in published.RATES_P_VALUES["gooijer_s1"].items():
        rescaled = chi2.sf(chi2.isf(p, 4) * n / (n - lag), 4)
        rows.append((lag, f"{p:.3f}", f"{rescaled:.3f}", f"{published.RATES_P_VALUES['gooijer_s2'][lag]:.3f}"))
    columns = ["Lag ℓ", "Residuals, published", "That statistic × n/(n−ℓ)", "Squares, published"]
    record(PAGE, "squares", pd.DataFrame(rows, columns=columns))


def psaradakis_vavra() -> None:
    rows = []
    for number in range(1, 11):
        cells = []
        for n in (200, 500):
            p_values = simulated(f"pv-m{number}", n, 5, ("q12", "q21", "mcleod_li")).p_values
            cells += [percent(p[:, -1]) for p in p_values.values()]
        rows.append((DESIGNS[f"pv-m{number}"].label.split(" ", 1)[1], *cells))
    columns = [f"`{test}`, n={n}" for n in (200, 500) for test in ("q12", "q21", "mcleod_li")]
    record(PAGE, "Psaradakis–Vávra", pd.DataFrame(rows, columns=["Lag 5", *columns]))


if __name__ == "__main__":
    mahdis_wong_ling()
    mahdis_figures()
    velasco_and_wangs_rows()
    centring()
    de_gooijers_sizes()
    de_gooijers_squares()
    psaradakis_vavra()
