"""What the papers' formulas give as printed, beside ours: `python -m benchmarks.departures`."""

import numpy as np
import pandas as pd
from scipy.stats import chi2

import portcore
from benchmarks.recording import record
from portcore.checking.bootstrap import CORRELATIONS, PLAIN, Measure
from portcore.checking.random_weights import weighted_draws
from portcore.data.samples import sample
from portcore.models.residuals import Residuals
from portcore.models.system.family import SystemFit
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.papers import mahdi
from portcore.statistics.portmanteau import classical
from portcore.studies import rates
from portcore.studies.designs import DESIGNS

LAG, N, SERIES, LEVEL = 5, 300, 1000, 0.05
Row = tuple[str, str, str]


def true_fits(design: str) -> list[portcore.Fit]:
    paths = DESIGNS[design].paths(np.random.default_rng(0), SERIES, N, "normal", None)
    return [portcore.fit(path, DESIGNS[design].fitted) for path in paths]


def mahdi_rows() -> list[Row]:
    s = ResidualBatch(Residuals.stack([fit.standardised for fit in true_fits("mahdi-a7")]), LAG)
    u, r = mahdi.derivative_rows(s, 1, 1)[:, :LAG] @ mahdi.information_root(s), s.r_tilde(1, 1)
    first_block = np.eye(LAG) - u @ u.mT
    ours = mahdi.mahdi_c(s, 2, 1)[:, -1]
    printed = ours + s.n * (np.vecdot(r, np.linalg.solve(first_block, r[..., None])[..., 0]) - np.vecdot(r, r))

    def rejected(statistics: np.ndarray, degrees: int) -> str:
        return f"{np.mean(chi2.sf(statistics, degrees) <= LEVEL):.1%}"

    return [
        (
            "Mahdi's C21, on his A7: rejections",
            rejected(printed, 3 * LAG - 2),
            rejected(ours, 3 * LAG - 1),
        ),
        ("His C*, asymptotic: rejections", rejected(mahdi.c_star(s)[:, -1], 3 * LAG - 1), "the same, with a note"),
    ]


def mahdi_fisher() -> list[Row]:
    rng, weights, rejections = np.random.default_rng(1), np.tile(np.arange(LAG, 0, -1) / LAG, 4), []
    squares = rng.standard_normal((4 * LAG, 10_000)) ** 2
    for fit in true_fits("mf-ar1"):
        wanted = Measure(CORRELATIONS, PLAIN, LAG)
        correlations = weighted_draws(fit, rng.standard_exponential((499, fit.nobs)), [wanted])[wanted]
        covariance = fit.nobs * np.cov(correlations.reshape(499, -1).T)
        statistic = classical.log_det(ResidualBatch(fit.standardised, LAG))[0, -1]
        laws = [np.linalg.eigvalsh(w[:, None] * covariance * w) @ squares for w in (weights, np.sqrt(weights))]
        rejections.append([np.mean(law > statistic) <= LEVEL for law in laws])
    printed, ours = np.mean(rejections, axis=0)
    return [("Mahdi and Fisher's step 3, on their AR(1): rejections", f"{printed:.1%}", f"{ours:.1%}")]


def de_gooijer() -> list[Row]:
    def gap(preset: str) -> str:
        fit = portcore.fit(sample("us-rates").frame(), rates.PRESETS[preset][1])
        assert isinstance(fit, SystemFit)
        both = rates.coefficients(fit)
        return f"{(both['published'] - both['computed']).abs().max():.2f}"

    return [("De Gooijer's threshold: largest gap from his own coefficients", gap("printed"), gap("gooijer"))]


if __name__ == "__main__":
    record(
        "methods.md",
        "departures",
        f"The evidence, from `python -m benchmarks.departures`. Rejections are of true models at the 5% level, "
        f"in {SERIES:,} Gaussian series of {N} values at lag {LAG}.",
        pd.DataFrame([*mahdi_rows(), *mahdi_fisher(), *de_gooijer()], columns=["", "As printed", "Here"]),
    )
