"""EGARCH, APARCH, FIGARCH and power variances, and skew-t and GED errors, through the `arch` package."""

import threading
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import base
from portcore.models.autoregression import ar_order, lagged, order_note
from portcore.models.base import VarianceFit
from portcore.models.observations import Observations
from portcore.models.residuals import Residuals
from portcore.models.spec import Spec

# arch keeps its optimiser's state in a module variable, and warning filters are global too.
_ONE_AT_A_TIME = threading.Lock()


class ArchPackageFit(VarianceFit):
    spec: Spec
    batch_limit = 10
    holds_gil = True

    def __init__(self, spec: Spec, data: Observations) -> None:
        if spec.ma:
            raise FitError(
                f"{spec} cannot have MA terms: they go with constant, GARCH or GJR variance and normal or t "
                "errors. Use an AR mean instead."
            )
        self.spec, self.data = spec, data
        values = data.values[:, 0]
        self._scale = float(values.std())
        self._y = values / self._scale
        self._ar = ar_order(spec, self._y)
        self.bootstrap_note = order_note(spec, self._ar)
        model = self._model(self._y)
        nobs, self._n_mean = len(values) - self._ar, spec.const + self._ar
        self._n_dynamic = self._n_mean + model.volatility.num_params
        base.require_enough(spec, nobs, self._n_dynamic + model.distribution.num_params)

        result = self._estimate(self._y, None)
        if result is None:
            raise FitError(f"{spec} could not be estimated on this series. Try a simpler model.")
        self._theta, self._names = result.params.to_numpy(), list(result.params.index)
        self._e, self._h = self._filter(model.volatility, self._y, self._theta)
        if self._e @ self._e < 1e-11 * nobs:
            raise base.exact_fit_error(spec)
        if spec.errors != "normal" and self._theta[self._n_dynamic] < (1.02 if spec.errors == "ged" else 2.1):
            base.require_few_ties(spec, data)
        self.loglik = float(result.loglikelihood - nobs * np.log(self._scale))
        self.sample = self._describe(model.volatility, self._y, self._theta)
        if not np.isfinite(self.sample.variance_gradient).all():
            raise FitError(f"{spec} ran to an unstable variance on this series. Try a simpler model.")
        self.warnings = [base.NOT_CONVERGED] if result.convergence_flag else []
        self.warnings += base.bound_warning(self._on_bound(model.volatility))
        if spec.errors in ("t", "skewt"):
            self.warnings += base.tail_warning(self._theta[self._n_dynamic])

    def _model(self, y: Array) -> Any:
        from arch import univariate as parts

        spec = self.spec
        orders = spec.p, spec.asymmetric_terms, spec.q
        volatility = {
            "constant": parts.ConstantVariance,
            "GARCH": lambda: parts.GARCH(*orders, power=spec.power),
            "GJR": lambda: parts.GARCH(*orders, power=spec.power),
            "EGARCH": lambda: parts.EGARCH(*orders),
            "APARCH": lambda: parts.APARCH(*orders),
            "FIGARCH": lambda: parts.FIGARCH(spec.p, spec.q),
        }[spec.variance]()
        laws = {
            "normal": parts.Normal,
            "t": parts.StudentsT,
            "skewt": parts.SkewStudent,
            "ged": parts.GeneralizedError,
        }
        return parts.ARX(
            y,
            lags=self._ar or None,
            constant=spec.const,
            volatility=volatility,
            distribution=laws[spec.errors](),
            rescale=False,
        )

    def _estimate(self, y: Array, start: Array | None) -> Any:
        with _ONE_AT_A_TIME, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                result = self._model(y).fit(
                    disp="off", starting_values=start, show_warning=False, options={"maxiter": 400}
                )
            except (ValueError, np.linalg.LinAlgError):
                return None
        return result if np.isfinite(result.loglikelihood) else None

    def _filter(self, volatility: Any, y: Array, theta: Array) -> tuple[Array, Array]:
        """Residuals and variances at θ, started as arch starts them: from the least-squares residuals."""
        regressors, target = lagged(y, self._ar, self.spec.const), y[self._ar :]
        first = target - np.linalg.lstsq(regressors.T, target, rcond=None)[0] @ regressors
        e, h = target - theta[: self._n_mean] @ regressors, np.empty(len(target))
        start = volatility.backcast(first), volatility.variance_bounds(first)
        volatility.compute_variance(theta[self._n_mean : self._n_dynamic], e, h, *start)
        return e, h

    def _describe(self, volatility: Any, y: Array, theta: Array) -> Residuals:
        step = 1e-7
        with np.errstate(all="ignore"):
            e, h = self._filter(volatility, y, theta)
            nudges = step * np.eye(len(theta))[: self._n_dynamic]
            slopes = [(self._filter(volatility, y, theta + nudge)[1] / h - 1) / step for nudge in nudges]
            mean_gradient = lagged(y, self._ar, self.spec.const) / np.sqrt(h)
            plain = Residuals.gaussian((e / np.sqrt(h))[None, None], mean_gradient[None], np.array([slopes]), self._ar)
            return replace(plain, volatility=np.sqrt(h)[None, None])

    def _on_bound(self, volatility: Any) -> list[str]:
        block = slice(self._n_mean, self._n_dynamic)
        limits = zip(self._names[block], self._theta[block], volatility.bounds(self._e), strict=True)
        return [name for name, value, bounds in limits if np.abs(value - np.array(bounds)).min() < 1e-7]

    def _in_user_units(self, theta: Array) -> Array:
        named, result = dict(zip(self._names, theta, strict=True)), theta.copy()
        result[: int(self.spec.const)] *= self._scale
        if self.spec.variance == "EGARCH":
            memory = sum(value for name, value in named.items() if name.startswith("beta"))
            result[self._n_mean] += 2 * (1 - memory) * np.log(self._scale)
        else:
            result[self._n_mean] *= self._scale ** named.get("delta", self.spec.power)
        return result

    @cached_property
    def params(self) -> pd.Series:
        mean = ["const" if self._ar else "mu"] * self.spec.const + [f"ar[{i + 1}]" for i in range(self._ar)]
        return pd.Series(self._in_user_units(self._theta), mean + self._names[self._n_mean :], name=self.model)

    @cached_property
    def std_errors(self) -> pd.Series:
        result = self._estimate(self._y, self._theta)
        nudges = 1e-6 * np.eye(len(self._theta))
        jacobian = np.array([self._in_user_units(self._theta + n) - self.params.to_numpy() for n in nudges]) / 1e-6
        with np.errstate(all="ignore"):
            try:
                errors = np.sqrt(np.diag(jacobian.T @ result.param_cov.to_numpy() @ jacobian))
            except np.linalg.LinAlgError:
                errors = np.full(len(self._theta), np.nan)
        return pd.Series(errors, self.params.index, name=self.model)

    def in_working_units(self, values: Array) -> Array:
        return values.T / self._scale

    def simulate(self, shocks: Array) -> Array:
        volatility, theta = self._model(self._y).volatility, self._theta
        constant = theta[0] if self.spec.const else 0.0
        denominator = np.r_[1.0, -theta[int(self.spec.const) : self._n_mean]]
        paths = np.empty((len(shocks), 1, self._path_length(shocks)))
        with _ONE_AT_A_TIME, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            for path, z in zip(paths, shocks[:, 0], strict=True):
                # FIGARCH asks for more shocks than periods; the extra ones only feed its start-up.
                e, _ = volatility.simulate(
                    theta[self._n_mean : self._n_dynamic],
                    len(z),
                    lambda size, z=z: np.resize(z[::-1], size)[::-1],
                    burn=0,
                )
                path[0] = lfilter([1.0], denominator, constant + e)[-paths.shape[2] :]
        return paths

    def refit(self, paths: Array) -> Residuals:
        batches = [self.sample.take(slice(0))]
        for y in paths[:, 0]:
            result = self._estimate(y, self._theta) if np.abs(y).max() < 1e8 else None
            if result is not None and not result.convergence_flag:
                batch = self._describe(result.model.volatility, y, result.params.to_numpy())
                if np.isfinite(batch.variance_gradient).all():
                    batches.append(batch)
        return Residuals.stack(batches)

    def news_impact(self, shocks: Array) -> Array | None:
        if self.spec.variance == "constant":
            return None
        volatility, theta = self._model(self._y).volatility, self._theta[self._n_mean : self._n_dynamic]
        # A calm history of average-sized shocks with alternating signs, then the shock in question.
        history = np.resize([1.0, -1.0], 202) * self._e.std()
        start = volatility.backcast(history), np.tile([0.0, np.inf], (len(history), 1))
        impact, h = np.empty(len(shocks)), np.empty(len(history))
        for i, shock in enumerate(shocks):
            history[-2] = shock / self._scale
            volatility.compute_variance(theta, history, h, *start)
            impact[i] = h[-1]
        return impact * self._scale**2
