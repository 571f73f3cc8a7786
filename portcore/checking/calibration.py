"""The work of turning one fit's statistics into p-values, kept so that no later request repeats any of it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from portcore.checking import asymptotic, bootstrap, early_stopping, random_weights
from portcore.checking.bootstrap import CLASSICAL, ESTIMATES, PLAIN, RANK_EVIDENCE, RANKS, Measure, Measured, Resampling
from portcore.checking.model_result import LaglessResult, ModelResult, Replicates
from portcore.checking.settings import Settings, Stopping
from portcore.checking.workers import run_all
from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import CHECKS, evaluate, evaluate_checks, lookup
from portcore.statistics.lagless import threshold
from portcore.statistics.lagless.errorlaw import DECISIVE
from portcore.verdict import evidence
from portcore.verdict.questions import patterns_for

MIN_USABLE_REFITS = 19  # the fewest that can reject at 5%
THRESHOLD_DRAWS = 199  # the threshold test has no limiting distribution, so it is simulated under every method
_NO_REFITS = "Too few refits succeeded to give a p-value. Try a simpler model or the asymptotic method."


class LagTooLargeError(FitError):
    """A fit has too few residuals for the lags that were asked for."""

    def __init__(self, message: str, largest: int = 0) -> None:
        super().__init__(message)
        self.largest = largest


@dataclass(frozen=True)
class Request:
    """What is wanted of a calibration. Every request includes the questions."""

    method: str = "bootstrap"
    replicates: int = 999
    tests: tuple[str, ...] = ()
    lags: int = 1
    in_full: bool = False  # with the distribution's tests, the others that have no lag, and the correlograms' bands
    for_risk: bool = False  # with the distribution's tests, on which a value at risk depends

    @property
    def tests_the_distribution(self) -> bool:
        return self.in_full or self.for_risk


@dataclass(frozen=True)
class _Observed:
    """The data's own statistics."""

    batch: ResidualBatch
    tests: dict[str, Array]
    asymptotic: dict[str, Array]
    lagless: dict[str, Array]


class Calibration:
    """One fit's replicates, for any tests, lags and method. Of the settings it keeps the seed and the period."""

    def __init__(self, fit: Fit, settings: Settings) -> None:
        self.fit = fit
        self._seed = settings.seed
        self._timing = fit.timing(settings.period)
        self._refits = Resampling(
            fit, fit.resampled_shocks, partial(bootstrap.refit_draws, fit, self._timing), self._seed
        )
        self._weighted = Resampling(
            fit, partial(random_weights.weights, fit), partial(random_weights.weighted_draws, fit), self._seed
        )
        self._under_law = Resampling(fit, fit.law_shocks, partial(bootstrap.law_draws, fit), self._seed, 1)
        self._observations: dict[Request, _Observed] = {}
        self._results: dict[Request, ModelResult] = {}
        self._is_settled: dict[tuple[int, int, float, Stopping], bool] = {}

    def validate(self, request: Request) -> None:
        """Raise `FitError` if this fit cannot be checked in that way."""
        largest = self.fit.nobs - self.fit.standardised.variance_gradient.shape[1] - 1
        if request.lags > largest:
            message = f"Lag {request.lags} is too large for the {self.fit.nobs} residuals of {self.fit.model}."
            raise LagTooLargeError(f"{message} Lower it.", largest)
        if request.method == "rwb":
            random_weights.require_arma(self.fit)

    def pending(self, request: Request) -> list[partial[None]]:
        """Return the work that `result` would otherwise do itself."""
        self.validate(request)
        if request.method == "asymptotic":
            return []
        tasks = self._resampling(request).pending(request.replicates, self._measures(request))
        if request.method == "bootstrap" and request.tests_the_distribution:
            replicates = bootstrap.law_replicates(request.replicates)
            tasks += self._under_law.pending(replicates, self._lagless_measures(request, of_law=True))
        return tasks

    def completed(self, request: Request) -> int:
        """Count the replicates that are ready."""
        return self._resampling(request).completed(request.replicates, self._measures(request))

    def result(self, request: Request) -> ModelResult:
        """Return the p-values, drawing in this thread whatever replicates are still missing."""
        self.validate(request)
        if request.method == "asymptotic":
            request = replace(request, replicates=0)
        if request not in self._results:
            self._results[request] = self._result(request)
        return self._results[request]

    def next_look(self, request: Request, level: float, stopping: Stopping) -> Request:
        """Cut the request to the first look that settles the verdict, or else to the first that is not yet drawn."""
        if stopping is Stopping.NEVER or request.method != "bootstrap":
            return request
        measures = self._measures(request)
        for look in self.looks(request, level):
            is_drawn = not self._refits.pending(look.replicates, measures)
            if not is_drawn or self._settles(look.replicates, request.replicates, level, stopping):
                return look
        return request

    def looks(self, request: Request, level: float) -> list[Request]:
        """Return the request cut to each number of replicates at which the bootstrap may stop."""
        ends = self._refits.batch_ends(request.replicates)
        return [replace(request, replicates=look) for look in early_stopping.looks(ends, level)]

    def settled(self, request: Request, level: float, stopping: Stopping = Stopping.WHEN_SETTLED) -> ModelResult:
        """Return the result from no more replicates than the verdict's decision needs, drawn on all the cores."""
        while tasks := self.pending(look := self.next_look(request, level, stopping)):
            run_all(tasks)
        return self.result(look)

    def _settles(self, look: int, planned: int, level: float, stopping: Stopping) -> bool:
        key = look, planned, level, stopping
        if key not in self._is_settled:
            draws = self._refits.draws(look, [RANK_EVIDENCE, CLASSICAL])
            batch = self._observed(Request()).batch
            self._is_settled[key] = len(draws[CLASSICAL]) >= MIN_USABLE_REFITS and early_stopping.is_settled(
                patterns_for(batch), *_with_the_data(batch, draws), planned, level, stopping
            )
        return self._is_settled[key]

    def _resampling(self, request: Request) -> Resampling:
        return self._weighted if request.method == "rwb" else self._refits

    def _measures(self, request: Request) -> list[Measure]:
        correlations = [Measure(bootstrap.CORRELATIONS, kind, request.lags) for kind in (PLAIN, RANKS)]
        if request.method == "rwb":
            return correlations[:1]
        measures = [RANK_EVIDENCE, CLASSICAL, ESTIMATES]
        measures += [Measure(bootstrap.TEST, test, request.lags) for test in request.tests]
        return [*measures, *correlations, *self._lagless_measures(request)] if request.in_full else measures

    def _lagless_measures(self, request: Request, of_law: bool = False) -> list[Measure]:
        names = self._observed(request).lagless
        return [Measure(bootstrap.LAGLESS, name) for name in names if CHECKS[name].of_law == of_law]

    def _observed(self, request: Request) -> _Observed:
        key = Request(tests=request.tests, lags=request.lags, in_full=request.in_full, for_risk=request.for_risk)
        if key not in self._observations:
            batch = ResidualBatch(self.fit.standardised, request.lags, self._timing)
            tests = {test: rows[0] for test, rows in evaluate(batch, request.tests).items()}
            limiting = {test: asymptotic.p_values(test, batch, statistic) for test, statistic in tests.items()}
            lagless = evaluate_checks(batch) if request.in_full else {}
            if request.tests_the_distribution:
                lagless = lagless | evaluate_checks(batch, of_law=True)
            self._observations[key] = _Observed(batch, tests, limiting, lagless)
        return self._observations[key]

    def _result(self, request: Request) -> ModelResult:
        observed = self._observed(request)
        batch = observed.batch
        resampling = self._resampling(request)
        draws = resampling.draws(request.replicates, self._measures(request)) if request.replicates else {}
        usable = min(map(len, draws.values()), default=0)
        refits = _by_name(draws) if request.method == "bootstrap" and usable >= MIN_USABLE_REFITS else None
        found = evidence.without_replicates(batch)
        if refits:
            p_values = {test: bootstrap.p_values(own, refits.statistics[test]) for test, own in observed.tests.items()}
            found = evidence.from_replicates(patterns_for(batch), *_with_the_data(batch, draws))
        elif request.method == "asymptotic":
            p_values = observed.asymptotic
        elif request.method == "rwb":
            (correlations,) = draws.values()
            p_values = random_weights.p_values(observed.tests, correlations, self.fit.nobs, self._seed)
        else:
            p_values = {test: np.full(batch.lags, np.nan) for test in request.tests}
            found = replace(found, p_values=dict.fromkeys(found.p_values, np.nan))
        checks, law_p_value = self._without_a_lag(request, draws if refits else {})
        return ModelResult(
            fit=self.fit,
            method=request.method,
            statistics=observed.tests,
            degrees={test: _degrees(test, batch) for test in request.tests},
            asymptotic=observed.asymptotic,
            p_values=p_values,
            notes={test: _notes(test, observed, request.method, p_values[test]) for test in request.tests},
            checks=checks,
            evidence=found,
            law_p_value=law_p_value,
            batch=batch,
            refits=refits,
            replicates=usable,
            failed_refits=request.replicates - usable,
        )

    def _without_a_lag(self, request: Request, draws: Measured) -> tuple[dict[str, LaglessResult], float]:
        """Return the tests that have no lag, and the distribution's one p-value."""
        if not request.tests_the_distribution:
            return {}, np.nan
        observed = self._observed(request)
        if request.method == "bootstrap":
            measures = self._lagless_measures(request, of_law=True)
            draws = draws | self._under_law.draws(bootstrap.law_replicates(request.replicates), measures)
        replicated = {
            each.name: values
            for each, values in draws.items()
            if each.kind == bootstrap.LAGLESS and len(values) >= MIN_USABLE_REFITS
        }
        checks = {name: _lagless_result(name, observed, replicated.get(name)) for name in observed.lagless}
        if request.in_full and (linear := self.fit.linear_mean):
            rng = np.random.default_rng([self._seed, 0, 2])
            if tested := threshold.threshold_test(linear, rng, request.replicates or THRESHOLD_DRAWS):
                checks[threshold.ENTRY.id] = LaglessResult(*tested, "wild bootstrap", np.nan, "")
        return checks, _law_p_value(checks, replicated)


def _with_the_data(batch: ResidualBatch, draws: Measured) -> tuple[Array, Array]:
    """Return the rank evidence and the classical panels' p-values, with the data's row above the replicates'."""
    ranks = np.vstack([evidence.on_ranks(batch), draws[RANK_EVIDENCE]])
    return ranks, evidence.panel_p_values(np.concatenate([evidence.classical_statistics(batch), draws[CLASSICAL]]))


def _by_name(draws: Measured) -> Replicates:
    def of_kind(kind: str) -> dict[str, Array]:
        return {each.name: values for each, values in draws.items() if each.kind == kind}

    return Replicates(of_kind(bootstrap.TEST), of_kind(bootstrap.CORRELATIONS), draws[ESTIMATES])


def _lagless_result(name: str, observed: _Observed, replicated: Array | None) -> LaglessResult:
    check = CHECKS[name]
    statistic = observed.lagless[name]
    textbook = float(check.law.p_value(observed.batch.observed, statistic)[0])
    note = check.undefined if np.isnan(statistic[0]) else ""
    if replicated is None:
        return LaglessResult(float(statistic[0]), textbook, "asymptotic", textbook, note)
    p_value = float(bootstrap.p_values(statistic[0], replicated))
    return LaglessResult(float(statistic[0]), p_value, "bootstrap", textbook, note)


def _degrees(test: str, batch: ResidualBatch) -> Array:
    shape, _ = asymptotic.shape_and_scale(test, batch)
    return 2 * shape if lookup(test).law.is_chi_squared else np.full_like(shape, np.nan)


def _notes(name: str, observed: _Observed, method: str, p_values: Array) -> list[str]:
    test = lookup(name)
    no_p_value = {"asymptotic": asymptotic.NO_DEGREES, "bootstrap": _NO_REFITS, "rwb": random_weights.NOT_COVERED}
    remarks = test.remarks(observed.batch) if test.remarks else test.caution * (method == "asymptotic")
    notes = np.where(np.isnan(p_values), no_p_value[method], remarks)
    return list(np.where(np.isnan(observed.tests[name]), test.undefined, notes).tolist())


def _law_p_value(checks: dict[str, LaglessResult], replicated: dict[str, Array]) -> float:
    decisive = {name: checks[name] for name in DECISIVE if name in checks}
    if not decisive:
        return np.nan
    if not decisive.keys() <= replicated.keys():
        return min(1.0, len(decisive) * min(check.p_value for check in decisive.values()))
    observed = np.array([check.statistic for check in decisive.values()])
    return bootstrap.largest_standardised(observed, np.column_stack([replicated[name] for name in decisive]))
