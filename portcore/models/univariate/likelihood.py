"""One series' likelihood, put together from its three parts, and the search for its maximum."""

from functools import cached_property
from itertools import islice

import numpy as np

from portcore.kernels import Array
from portcore.kernels.compiler import Routine
from portcore.models.distributions.law import ErrorLaw
from portcore.models.estimation.optimiser import FINAL_TOLERANCE, REFIT_TOLERANCE
from portcore.models.estimation.problem import Problem
from portcore.models.estimation.refits import PathFits, fit_paths
from portcore.models.means import conditional, exact, kalman, premium, scaled
from portcore.models.means.equation import Equation
from portcore.models.variances.law import VarianceLaw

_LARGE_MODEL, _STARTS_IF_LARGE = 24, 2


class Likelihood:
    def __init__(self, equation: Equation, variance: VarianceLaw, errors: ErrorLaw, known: int | None = None) -> None:
        self.equation, self.variance, self.errors, self._known = equation, variance, errors, known or equation.nobs
        self.bounds = np.array([*equation.bounds, *variance.bounds, *errors.bounds]).reshape(-1, 2).T.copy()
        self.size = self.bounds.shape[1]
        self.of_mean, self.of_errors = slice(equation.size), slice(self.size - len(errors.bounds), self.size)
        self.own_variance = slice(equation.size, self.of_errors.start)
        self.of_variance = slice(equation.size, self.of_errors.start + variance.borrowed)

    @cached_property
    def range_centre(self) -> float:
        """The mean log squared range, over the fitted values alone."""
        return float(np.nanmean(self.equation.data.log_ranges[self.equation.data_rows][: self._known]))

    @cached_property
    def ranges(self) -> Array:
        """The centred log squared range at each residual; none if the volatility model does not read them."""
        if not self.variance.reads_ranges:
            return np.empty(0)
        return np.asarray(self.equation.data.log_ranges[self.equation.data_rows] - self.range_centre)

    def reported(self, theta: Array) -> Array:
        """θ as users know the parameters."""
        variance = self.variance.reported(theta[self.own_variance], self.equation.scale)
        errors = self.errors.reported(theta[self.of_errors])
        return np.concatenate([self.equation.reported(theta[self.of_mean]), variance, errors])

    def unreported(self, params: Array) -> Array:
        mean, variance, errors = np.split(params, [self.equation.size, len(params) - len(self.errors.names)])
        variance = self.variance.unreported(variance, self.equation.scale)
        return np.concatenate([self.equation.unreported(mean), variance, self.errors.reported(errors)])

    def _recursions(self) -> tuple[Routine, Routine, tuple[int, int]]:
        """The routines for e and h and for their derivatives, and the shape of the scratch space that they need."""
        equation, n = self.equation, self.equation.nobs
        if equation.is_exact:
            order = sum(map(len, equation.polynomials(np.zeros(equation.size))))
            if len(equation.roles):
                shape = kalman.extra_shape(order + len(equation.mean.differencing), len(equation.roles))
                return kalman.recursions, kalman.derivatives, shape
            return exact.recursions, exact.derivatives, exact.extra_shape(order, n)
        if equation.mean.premium is not None:
            return premium.recursions, premium.derivatives, premium.extra_shape(self.of_variance.stop, n)
        if len(equation.variance_x):
            return scaled.recursions, scaled.derivatives, scaled.extra_shape(equation.size, n)
        return conditional.recursions, conditional.derivatives, (0, 0)

    def problem(self) -> Problem:
        equation, variance, n, dynamic = self.equation, self.variance, self.equation.nobs, self.of_variance.stop
        recursions, derivatives, extra = self._recursions()
        mean_rows = equation.size if equation.mean.premium is None else dynamic
        scores = 2 + len(self.errors.bounds)
        return Problem(
            mean=equation.terms(),
            premium_power=float(equation.mean.premium or 0),
            shape=self.of_errors.start,
            known=self._known,
            recursions=recursions.address,
            derivatives=derivatives.address,
            variance_filter=variance.filter.address,
            variance_derivatives=variance.derivatives.address,
            density=self.errors.density.address,
            density_scores=self.errors.scores.address,
            settings=variance.settings,
            y=np.empty(len(equation.y)),
            e=np.empty(n),
            h=np.empty(n),
            z=np.empty(n),
            by_mean=np.empty((mean_rows, n)),
            by_variance=np.empty((dynamic, n)),
            presample_slopes=np.empty(dynamic),
            scores=np.empty((scores, n)),
            information=np.empty((scores, scores)),
            scratch=variance.scratch(n, self.ranges),
            extra=np.empty(extra),
            variance_regressors=np.ascontiguousarray(equation.variance_x[:, equation.predicted]),
            differencing=equation.mean.differencing,
            roles=equation.roles,
            stop=np.zeros(1),
        )

    @cached_property
    def _starts(self) -> tuple[list[Array], list[Array]]:
        """For the mean, and for the rest."""
        most = _STARTS_IF_LARGE if self.size > _LARGE_MODEL else None
        means = list(islice(self.equation.starts(), most))
        variances = islice(self.variance.starts(self.equation.least_squares[1]), most)
        return means, [np.array([*start, *self.errors.start]) for start in variances]

    @cached_property
    def _safe_start(self) -> Array:
        return np.concatenate([starts[0] for starts in self._starts])

    def fit(
        self,
        paths: Array,
        start: Array,
        tolerance: float = REFIT_TOLERANCE,
        problem: Problem | None = None,
        ranges: Array | None = None,
    ) -> PathFits:
        return fit_paths(problem or self.problem(), paths, start, self._safe_start, self.bounds, tolerance, ranges)

    def at(self, theta: Array, problem: Problem | None = None) -> PathFits:
        """The data at any θ; the log-likelihood is −∞ where that is not admissible."""
        return fit_paths(problem or self.problem(), self.equation.y[None], theta, theta, self.bounds, np.inf)

    def maximum(self, start: Array | None = None) -> PathFits:
        """The variance's starts go with one mean, and the mean's with the best variance: a sum, not a product."""
        (mean, *other_means), rests = self._starts
        y, problem = self.equation.y[None], self.problem()

        def better(best: PathFits, start: Array) -> PathFits:
            # The margin stops rounding, and so the data's units, from choosing among equal optima.
            found = self.fit(y, start, problem=problem)
            return found if found.loglik[0] > best.loglik[0] + 10 * REFIT_TOLERANCE else best

        best = self.fit(y, self._safe_start if start is None else start, problem=problem)
        if start is None:
            best_rest = rests[0]
            for rest in rests[1:]:
                before_rest, best = best, better(best, np.r_[mean, rest])
                best_rest = best_rest if best is before_rest else rest
            for other in other_means:
                best = better(best, np.r_[other, best_rest])
        # Each call restarts the curvature, which can have grown stale on a long ridge.
        for _ in range(5 if self.size <= _LARGE_MODEL else 1):
            before, best = best.loglik[0], self.fit(y, best.theta[0], FINAL_TOLERANCE, problem)
            if not best.loglik[0] > before + 1e-9:
                break
        best.converged[0] = best.converged[0] or best.loglik[0] < before + REFIT_TOLERANCE
        return best

    def influence(self, theta: Array, free: np.ndarray) -> Array:
        """Each period's effect on the free parameters: Bollerslev and Wooldridge's sandwich is its outer product."""
        problem = self.problem()
        scores = self.at(theta, problem).scores[0, free]

        def gradient(point: Array) -> Array:
            there = self.at(point, problem)
            return there.scores[0, free].sum(axis=1) if there.converged[0] else np.full(len(free), np.nan)

        # In units of each score's size the Hessian is well scaled. A rough likelihood needs steps that span kinks.
        units = 1 / np.maximum(np.linalg.norm(scores, axis=1), 1e-8)
        lengths = np.full(self.size, 1e-2 if self.equation.is_exact or self.equation.mean.premium is not None else 1e-5)
        if not (self.variance.is_smooth and self.errors.is_smooth):
            lengths[self.of_mean] = 0.5
        steps = np.eye(self.size)[free] * (units * lengths[free])[:, None]
        slopes = np.array([gradient(theta + step) - gradient(theta - step) for step in steps]).reshape(
            len(free), len(free)
        )
        hessian = slopes * units / (2 * lengths[free, None])
        if not np.isfinite(hessian).all():
            return np.full(scores.shape, np.nan)
        return np.asarray(units[:, None] * np.linalg.pinv((hessian + hessian.T) / 2) @ (units[:, None] * scores))
