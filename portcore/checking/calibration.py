"""The work of checking one fit, kept so that a change of method or of B repeats none of it."""

from functools import cached_property, partial

import numpy as np
from scipy.special import bdtr, bdtrc

from portcore.checking import asymptotic, bootstrap, random_weights
from portcore.checking.bootstrap import VERDICT, Plan, Replicates, Resampling
from portcore.checking.model_result import LaglessResult, ModelResult
from portcore.checking.settings import Settings
from portcore.checking.workers import run_all
from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics.catalogue import CHECKS, evaluate_checks, lookup
from portcore.statistics.lagless import threshold
from portcore.statistics.lagless.errorlaw import DECISIVE
from portcore.verdict import evidence

MIN_USABLE_REFITS, _FEW_DRAWS = 19, 199
_NO_REFITS = "Too few refits succeeded to give a p-value. Try a simpler model or the asymptotic method."


class LagTooLargeError(FitError):
    """A fit has too few residuals for the lags that were asked for."""

    def __init__(self, message: str, largest: int = 0) -> None:
        super().__init__(message)
        self.largest = largest


class Calibration:
    """`period` is read from the dates if None. Without `whole`, only the tests and the verdict are calibrated."""

    def __init__(
        self, fit: Fit, tests: tuple[str, ...], lags: int, seed: int, period: int | None = None, whole: bool = True
    ) -> None:
        if lags > (largest := fit.nobs - fit.standardised.variance_gradient.shape[1] - 1):
            message = f"Lag {lags} is too large for the {fit.nobs} residuals of {fit.model}. Lower it."
            raise LagTooLargeError(message, largest)
        self.fit, self._seed = fit, seed
        plan = Plan(tests, lags, fit.timing(period), whole)
        self._batch = plan.batch(fit.standardised)
        self._observed = plan.measure(self._batch)
        self._statistics = {test: rows[0] for test, rows in self._observed.statistics.items()}
        self._resamplings = {
            "bootstrap": Resampling(fit, fit.resampled_shocks, partial(bootstrap.refit_draws, fit, plan), seed),
            "rwb": Resampling(
                fit, partial(random_weights.weights, fit), partial(random_weights.weighted_draws, fit, lags), seed
            ),
        }
        self._law_resampling = (
            Resampling(fit, fit.law_shocks, partial(bootstrap.law_draws, fit), seed, 1) if whole else None
        )
        self._lagless = self._observed.lagless | (evaluate_checks(self._batch, of_law=True) if whole else {})
        self._results: dict[tuple[str, int], ModelResult] = {}

    def resampling(self, method: str) -> Resampling | None:
        """The replicates that a method needs; None for the asymptotic one."""
        if method == "rwb":
            random_weights.require_arma(self.fit)
        return self._resamplings.get(method)

    def pending(self, method: str, replicates: int) -> list[partial[None]]:
        """The work that `result` would otherwise do itself."""
        resampling = self.resampling(method)
        tasks = resampling.pending(replicates) if resampling else []
        if method == "bootstrap" and self._law_resampling:
            tasks += self._law_resampling.pending(bootstrap.law_replicates(replicates))
        return tasks

    def result(self, method: str, replicates: int) -> ModelResult:
        """Draws whatever replicates are still missing, in this thread."""
        resampling = self.resampling(method)
        key = method, replicates if resampling else 0
        if key not in self._results:
            self._results[key] = self._result(*key, resampling.draws(replicates) if resampling else None)
        return self._results[key]

    def settled(self, settings: Settings) -> ModelResult:
        """With no more replicates than the verdict's decision needs.

        It stops early only where all of them would give another decision less than once in 10,000 times.
        """
        replicates, level = _FEW_DRAWS, settings.level
        while settings.method == "bootstrap" and replicates < settings.replicates:
            result = self._on_all_cores(settings.method, replicates)
            exceeding = int(np.nan_to_num(np.round(result.verdict * (result.replicates + 1)), nan=1)) - 1
            if min(bdtr(exceeding, result.replicates, level), bdtrc(exceeding - 1, result.replicates, level)) < 1e-4:
                return result
            replicates = 2 * replicates + 1
        return self._on_all_cores(settings.method, settings.replicates)

    def _on_all_cores(self, method: str, replicates: int) -> ModelResult:
        run_all(self.pending(method, replicates))
        return self.result(method, replicates)

    @cached_property
    def _asymptotic(self) -> dict[str, Array]:
        return {test: asymptotic.p_values(test, self._batch, s) for test, s in self._statistics.items()}

    def _result(self, method: str, attempted: int, draws: Replicates | None) -> ModelResult:
        observed, usable = self._statistics, draws.count if draws else 0
        refits = draws if method == "bootstrap" and usable >= MIN_USABLE_REFITS else None
        verdict = float(evidence.approximate_verdicts(self._batch)[0])
        if refits:
            p_values = {test: bootstrap.p_values(observed[test], refits.statistics[test]) for test in observed}
            verdict = refits.p_value(VERDICT, self._observed.lagless[VERDICT][0])
        elif method == "asymptotic":
            p_values = self._asymptotic
        elif method == "rwb" and draws:
            p_values = random_weights.p_values(observed, draws, self.fit.nobs, self._seed)
        else:
            p_values, verdict = {test: np.full(self._batch.lags, np.nan) for test in observed}, np.nan
        under_law = None
        if method == "bootstrap" and self._law_resampling:
            under_law = self._law_resampling.draws(bootstrap.law_replicates(attempted))
            under_law = under_law if under_law.count >= MIN_USABLE_REFITS else None
        checks = {
            name: self._check(name, under_law if CHECKS[name].of_law else refits)
            for name in self._lagless
            if name in CHECKS
        }
        if self._law_resampling and (linear := self.fit.linear_mean):
            tested = threshold.threshold_test(
                linear, np.random.default_rng([self._seed, 0, 2]), attempted or _FEW_DRAWS
            )
            checks |= {threshold.ENTRY.id: LaglessResult(*tested, "wild bootstrap", np.nan, "")} if tested else {}
        return ModelResult(
            fit=self.fit,
            method=method,
            statistics=observed,
            degrees={test: self._degrees(test) for test in observed},
            asymptotic=self._asymptotic,
            p_values=p_values,
            notes={test: self._notes(test, method, p_values[test]) for test in observed},
            checks=checks,
            law_p_value=_law_p_value(checks, under_law),
            verdict=verdict,
            batch=self._batch,
            refits=refits,
            replicates=usable,
            failed_refits=attempted - usable,
        )

    def _check(self, name: str, refits: Replicates | None) -> LaglessResult:
        check, statistic = CHECKS[name], self._lagless[name]
        textbook = float(check.law.p_value(self._batch.observed, statistic)[0])
        note = check.undefined if np.isnan(statistic[0]) else ""
        if refits is None:
            return LaglessResult(float(statistic[0]), textbook, "asymptotic", textbook, note)
        return LaglessResult(float(statistic[0]), refits.p_value(name, statistic[0]), "bootstrap", textbook, note)

    def _degrees(self, test: str) -> Array:
        shape, _ = asymptotic.shape_and_scale(test, self._batch)
        return 2 * shape if lookup(test).law.is_chi_squared else np.full_like(shape, np.nan)

    def _notes(self, name: str, method: str, p_values: Array) -> list[str]:
        test = lookup(name)
        no_p_value = {"asymptotic": asymptotic.NO_DEGREES, "bootstrap": _NO_REFITS, "rwb": random_weights.NOT_COVERED}
        remarks = test.remarks(self._batch) if test.remarks else test.caution * (method == "asymptotic")
        notes = np.where(np.isnan(p_values), no_p_value[method], remarks)
        return list(np.where(np.isnan(self._statistics[name]), test.undefined, notes).tolist())


def _law_p_value(checks: dict[str, LaglessResult], under_law: Replicates | None) -> float:
    decisive = {name: checks[name] for name in DECISIVE if name in checks}
    if not decisive:
        return np.nan
    if under_law is None:
        return min(1.0, len(decisive) * min(check.p_value for check in decisive.values()))
    observed = np.array([check.statistic for check in decisive.values()])
    return bootstrap.largest_standardised(observed, np.column_stack([under_law.lagless[name] for name in decisive]))
