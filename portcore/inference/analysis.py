"""The work of checking one fit, kept so that a change of method or of B repeats none of it."""

from functools import cached_property

import numpy as np

from portcore.errors import FitError
from portcore.inference import asymptotic, bootstrap, diagnosis, verdict, weighted
from portcore.inference.assessment import Assessment
from portcore.inference.bootstrap import Draws, Resampling
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics.catalogue import evaluate, lookup
from portcore.statistics.sample import Sample

MIN_USABLE_REFITS = 19
_NO_REFITS = "Too few refits succeeded to give a p-value. Try a simpler model or the asymptotic method."


class Analysis:
    def __init__(self, fit: Fit, tests: tuple[str, ...], lags: int, seed: int, diagnose: bool = True) -> None:
        if lags + fit.sample.variance_gradient.shape[1] >= fit.nobs:
            raise FitError(f"Lag {lags} is too large for the {fit.nobs} residuals of {fit.model}. Lower it.")
        n_series = fit.data.n_series
        fixed = (*verdict.family(n_series), *(diagnosis.judges(n_series).values() if diagnose else ()))
        self.fit, self._seed = fit, seed
        self._sample = Sample(fit.sample, max(lags, verdict.family_lags(fit.nobs)[-1]))
        reach = dict.fromkeys(tests, lags) | dict.fromkeys(fixed, self._sample.lags)
        self._statistics = {test: rows[0] for test, rows in evaluate(self._sample, reach).items()}
        self._resamplings = {
            method: Resampling(drawer, fit, reach, self._sample.lags, seed)
            for method, drawer in (("bootstrap", bootstrap.refit_draws), ("rwb", weighted.weighted_draws))
        }
        self._assessments: dict[tuple[str, int], Assessment] = {}

    def resampling(self, method: str) -> Resampling | None:
        """The replicates that a method needs; None for the asymptotic one."""
        if method == "rwb":
            weighted.require_arma(self.fit)
        return self._resamplings.get(method)

    def assessment(self, method: str, replicates: int) -> Assessment:
        """Draws whatever replicates are still missing, in this thread."""
        resampling = self.resampling(method)
        key = method, replicates if resampling else 0
        if key not in self._assessments:
            self._assessments[key] = self._assess(*key, resampling.draws(replicates) if resampling else None)
        return self._assessments[key]

    @cached_property
    def _asymptotic(self) -> dict[str, Array]:
        return {test: asymptotic.p_values(test, self._sample, s) for test, s in self._statistics.items()}

    def _assess(self, method: str, attempted: int, draws: Draws | None) -> Assessment:
        observed, nobs = self._statistics, self.fit.nobs
        family = verdict.family(self.fit.data.n_series)
        usable = len(draws.correlations) if draws else 0
        refits = draws if method == "bootstrap" and usable >= MIN_USABLE_REFITS else None
        if refits:
            p_values = {test: bootstrap.p_values(observed[test], refits.statistics[test]) for test in observed}
            overall = verdict.westfall_young(*(verdict.cells(s, family, nobs) for s in (observed, refits.statistics)))
        else:
            if draws is None:
                p_values = self._asymptotic
            elif method == "rwb":
                p_values = weighted.p_values(observed, draws, nobs, self._seed)
            else:
                p_values = {test: np.full(self._sample.lags, np.nan) for test in observed}
            overall = verdict.bonferroni(verdict.cells(p_values, family, nobs))
        return Assessment(
            fit=self.fit,
            method=method,
            statistics=observed,
            degrees={test: self._degrees(test) for test in observed},
            asymptotic=self._asymptotic,
            p_values=p_values,
            notes={test: self._notes(test, method, p_values[test]) for test in observed},
            correlations=self._sample.correlations()[0],
            replicated_correlations=refits.correlations if refits else None,
            verdict=overall,
            findings=diagnosis.findings(self._sample, observed, refits.statistics if refits else None),
            replicates=usable,
            failed_refits=attempted - usable,
        )

    def _degrees(self, test: str) -> Array:
        shape, _ = asymptotic.shape_and_scale(test, self._sample)
        return 2 * shape if lookup(test).law.is_chi_squared else np.full_like(shape, np.nan)

    def _notes(self, name: str, method: str, p_values: Array) -> list[str]:
        test = lookup(name)
        no_p_value = {"asymptotic": asymptotic.NO_DEGREES, "bootstrap": _NO_REFITS, "rwb": weighted.NOT_COVERED}
        remarks = test.remarks(self._sample) if test.remarks else test.caution * (method == "asymptotic")
        notes = np.where(np.isnan(p_values), no_p_value[method], remarks)
        return list(np.where(np.isnan(self._statistics[name]), test.undefined, notes).tolist())
