"""The ARMA-GARCH family: scaling, the search over starts, and results in the user's units."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import digamma

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import base
from portcore.models.armagarch import likelihood, recursions
from portcore.models.armagarch.layout import MAX_NU, Layout, Work
from portcore.models.armagarch.optimiser import maximise, refit_paths
from portcore.models.armagarch.starts import start_values
from portcore.models.autoregression import ar_order, largest_root, order_note
from portcore.models.base import VarianceFit
from portcore.models.observations import Observations
from portcore.models.residuals import Residuals
from portcore.models.spec import Spec

# In log-likelihood: the looser one leaves estimates about 0.01 standard errors from the optimum.
REFIT_TOLERANCE = 1e-4
_FINAL_TOLERANCE = 1e-12


class ArmaGarchFit(VarianceFit):
    spec: Spec

    @staticmethod
    def supports(spec: Spec) -> bool:
        plain = spec.o is None and spec.power == 2
        return plain and spec.variance in ("constant", "GARCH", "GJR") and spec.errors in ("normal", "t")

    def __init__(self, spec: Spec, data: Observations) -> None:
        self.spec, self.data = spec, data
        values = data.values[:, 0]
        self._centre = float(values.mean()) if spec.const else 0.0
        self._scale = float(np.sqrt(np.mean((values - self._centre) ** 2)))
        self.y = (values - self._centre) / self._scale
        self.ar = ar_order(spec, self.y)
        self.bootstrap_note = order_note(spec, self.ar)
        asymmetric, t = spec.variance == "GJR", spec.errors == "t"
        self.layout = Layout.of(spec.const, self.ar, spec.ma, spec.p, spec.q, asymmetric, t)
        nobs = len(values) - self.ar
        base.require_enough(spec, nobs, self.layout.size)

        self._bounds, work = self.layout.bounds(), Work.of(self.layout, nobs)
        self.theta, value, converged = self._search(work)
        if work.e @ work.e < 1e-11 * nobs:
            raise base.exact_fit_error(spec)
        if spec.errors == "t" and self.theta[-1] >= self._bounds[1, -1]:
            base.require_few_ties(spec, data)
        self.loglik = value - nobs * float(np.log(self._scale))
        self._e, self._h = work.e, work.h
        gradients = work.mean_gradient[None], work.variance_gradient[None]
        self.sample = self._describe(self.theta[None], work.h[None], work.z[None], *gradients)
        self.warnings = self._cautions(converged)

    def _search(self, work: Work) -> tuple[Array, float, bool]:
        best, best_value = None, -np.inf
        for theta in start_values(self.layout, self.y):
            value, _ = maximise(self.layout, self.y, theta, self._bounds, REFIT_TOLERANCE, work)
            # The margin stops rounding, and so the data's units, from choosing among equal optima.
            if value > best_value + 10 * REFIT_TOLERANCE:
                best, best_value = theta, value
        if best is None:
            raise FitError(f"{self.spec} has no finite likelihood on this series. Try a simpler model.")
        # Each call restarts the curvature, which can have grown stale on a long ridge.
        for _ in range(5):
            value, converged = maximise(self.layout, self.y, best, self._bounds, _FINAL_TOLERANCE, work)
            gain, best_value = value - best_value, value
            if gain < 1e-9:
                break
        return best, best_value, converged or gain < REFIT_TOLERANCE

    @cached_property
    def _names(self) -> list[str]:
        spec = self.spec
        asymmetric = spec.asymmetric_terms
        mean = [("ar", self.ar), ("ma", spec.ma)]
        variance = [("alpha", spec.p), ("gamma", asymmetric), ("beta", spec.q)]
        return [
            *(["const" if self.ar else "mu"] if spec.const else []),
            *(f"{name}[{i + 1}]" for name, count in mean for i in range(count)),
            "omega" if spec.p else "sigma2",
            *(f"{name}[{i + 1}]" for name, count in variance for i in range(count)),
            *(["nu"] if spec.errors == "t" else []),
        ]

    def _reported(self) -> tuple[Array, Array]:
        """The estimates as users know them, and their Jacobian in θ."""
        layout, p = self.layout, self.spec.p
        jacobian = np.eye(layout.size)
        jacobian[layout.omega, layout.omega] = self._scale**2
        if layout.sides == 2:
            jacobian[layout.alpha + p : layout.beta, layout.alpha : layout.alpha + p] = -np.eye(p)
        if layout.ar:
            jacobian[0, 0] = self._scale
            jacobian[0, layout.ar : layout.ma] = -self._centre
        estimates = jacobian @ self.theta
        estimates[0] += self._centre
        if layout.size > layout.tail:
            estimates[-1] = 1 / self.theta[-1]
            jacobian[-1, -1] = -(estimates[-1] ** 2)
        return estimates, jacobian

    @cached_property
    def params(self) -> pd.Series:
        return pd.Series(self._reported()[0], self._names, name=self.model)

    @property
    def _on_bound(self) -> Array:
        return (self.theta <= self._bounds[0]) | (self.theta >= self._bounds[1])

    def gradient(self, theta: Array) -> Array:
        """The analytic score at any θ, in working units."""
        work, gradient = Work.of(self.layout, self.nobs), np.full(self.layout.size, np.nan)
        if np.isfinite(likelihood.loglik(self.layout, self.y, theta, work)):
            likelihood.score(self.layout, self.y, theta, work, gradient)
        return gradient

    def _scores(self) -> Array:
        """Each period's contribution to the score (parameter × time)."""
        layout, z = self.layout, self.sample.z[0, 0]
        scores, slope = np.zeros((layout.size, self.nobs)), self.sample.slope[0, 0]
        scores[layout.tail :] = self.sample.shape_scores[0]
        scores[: layout.tail] = self.sample.variance_gradient[0] * (slope * z - 1) / 2
        scores[: layout.omega] += self.sample.mean_gradient[0] * slope
        return scores

    @cached_property
    def std_errors(self) -> pd.Series:
        """Bollerslev and Wooldridge's sandwich, over the parameters that are off their bounds."""
        free = np.flatnonzero(self._on_bound == 0)
        scores = self._scores()[free]
        # In units of each score's size the Hessian is well scaled for the differences and the inverse.
        units = 1 / np.maximum(np.linalg.norm(scores, axis=1), 1e-8)
        steps = 1e-5 * np.eye(self.layout.size)[free] * units[:, None]
        slopes = [self.gradient(self.theta + step) - self.gradient(self.theta - step) for step in steps]
        hessian = np.array(slopes)[:, free] * units / 2e-5
        errors = np.full(self.layout.size, np.nan)
        if np.isfinite(hessian).all():
            influence = units[:, None] * np.linalg.pinv(hessian) @ (units[:, None] * scores)
            errors = np.linalg.norm(self._reported()[1][:, free] @ influence, axis=1)
        return pd.Series(np.where(self._on_bound, np.nan, errors), self._names, name=self.model)

    @property
    def persistence(self) -> float:
        layout, theta = self.layout, self.theta
        return float(theta[layout.alpha : layout.beta].sum() / layout.sides + theta[layout.beta : layout.tail].sum())

    def _cautions(self, converged: bool) -> list[str]:
        layout, theta = self.layout, self.theta
        cautions = [] if converged else [base.NOT_CONVERGED]
        if self.persistence >= 1:
            cautions.append(
                f"The variance terms sum to {self.persistence:.3f}, not below 1: "
                "the fitted process has no finite long-run variance."
            )
        if largest_root(theta[layout.ar : layout.ma]) >= 0.999:
            cautions.append("The AR part has a unit root or is explosive. Model returns or differences.")
        if layout.omega - layout.ma > 1 and largest_root(-theta[layout.ma : layout.omega]) >= 0.999:
            cautions.append("The MA part is at the edge of invertibility. Try fewer MA terms.")
        bound = [self._names[i] for i in np.flatnonzero(self._on_bound)]
        if "nu" in bound and theta[-1] <= 1 / MAX_NU:
            bound[-1] = "nu (the errors look normal)"
        bound = [f"alpha{name[5:]} + {name}" if name.startswith("gamma") else name for name in bound]
        cautions += base.bound_warning(bound)
        return cautions + (base.tail_warning(1 / theta[-1]) if self.spec.errors == "t" else [])

    def in_working_units(self, values: Array) -> Array:
        return (values.T - self._centre) / self._scale

    def simulate(self, shocks: Array) -> Array:
        paths = np.empty((len(shocks), self._path_length(shocks)))
        scratch = np.empty((2, shocks.shape[2]))
        flat = shocks.reshape(len(shocks), -1)
        recursions.simulate(self.layout, self.theta, flat, self.y[0], np.median(self._h), scratch, paths)
        return paths[:, None]

    def refit(self, paths: Array) -> Residuals:
        layout, count, nobs = self.layout, len(paths), self.nobs
        estimates, (h, z) = np.empty((count, layout.size)), np.empty((2, count, nobs))
        gradients = np.empty((count, layout.omega, nobs)), np.empty((count, layout.tail, nobs))
        flat, work = paths.reshape(count, -1), Work.of(layout, nobs)
        outputs = estimates, h, z, *gradients
        kept = refit_paths(layout, flat, self.theta, self._bounds, REFIT_TOLERANCE, work, *outputs)
        return self._describe(*(output[:kept] for output in outputs))

    def _describe(self, thetas: Array, h: Array, z: Array, by_mean: Array, by_variance: Array) -> Residuals:
        layout, z = self.layout, z[:, None]
        slope, by_shape = z, z[:, :0]
        if layout.size > layout.tail:
            nu = 1 / thetas[:, -1, None, None]
            slope = z * (nu + 1) / (nu - 2 + z**2)
            by_nu = digamma((nu + 1) / 2) - digamma(nu / 2) - np.log1p(z**2 / (nu - 2))
            by_shape = -(nu**2) / 2 * (by_nu + (slope * z - 1) / (nu - 2))
        terms = self.ar + self.spec.ma
        return Residuals(z, by_mean, by_variance, np.sqrt(h)[:, None], slope, by_shape, terms)

    def news_impact(self, shocks: Array) -> Array | None:
        if not self.spec.p:
            return None
        layout, theta = self.layout, self.theta
        rise, fall = theta[layout.alpha], theta[layout.alpha + self.spec.asymmetric_terms]
        rest = theta[layout.omega] + (self.persistence - (rise + fall) / 2) * np.mean(self._e**2)
        return rest * self._scale**2 + np.where(shocks < 0, fall, rise) * shocks**2
