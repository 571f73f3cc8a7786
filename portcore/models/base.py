"""What every model family provides: a fit, a simulator, and residuals with their derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from portcore.data import calendar
from portcore.data.quality import MANY_TIES, commonest
from portcore.errors import FitError, PortcoreWarning
from portcore.kernels import Array
from portcore.models.linear import LinearMean
from portcore.models.observations import Observations
from portcore.models.predicting import Futures, Predictions, Simulation
from portcore.models.residuals import Residuals
from portcore.models.specs.spec import AnySpec
from portcore.models.timing import Seasons, Timing

BURN_IN = 250
# In standard deviations. A heavy-tailed fit all but ignores a residual beyond this, so it must not move all the rest.
_WILD_RESIDUAL = 25.0
NOT_CONVERGED = "The fit did not converge, so its estimates and p-values are unreliable. Try a model with fewer terms."
AT_ITS_CAP = "at the model's cap"

_FLAWS = (NOT_CONVERGED, "edge of invertibility", "has a unit root or is explosive")


class Fit(ABC):
    """A fitted model, as `portcore.fit` returns it. Its results are in the units of the data, and it pickles.

    Attributes
    ----------
    model : str
        The spec, in its usual spelling.
    params, std_errors : Series
        The estimates, and their robust standard errors. Another package's fit keeps its own of both.
    loglik, aic, bic : float
        The log-likelihood, with its constant, and the criteria.
    nobs : int
        The number of residuals.
    residuals, std_residuals, volatility : Series or DataFrame
        By date: the errors, the same standardised, and their conditional standard deviation.
    correlations : DataFrame or None
        By date, for each pair of series in a CCC or DCC model.
    warnings : list of str
        Reasons to distrust the fit, such as an estimate on its bound.

    Examples
    --------
    >>> fitted = portcore.fit(portcore.load("dem-gbp"), "GARCH(1,1)")
    >>> round(fitted.loglik, 1), fitted.warnings
    (-1106.6, [])
    >>> fitted.forecast(3)["volatility"].round(2).tolist()
    [0.38, 0.39, 0.4]
    """

    # A family is one subclass, whose constructor estimates it. Whatever is not named here is internal.
    _PUBLIC = (
        *("model", "params", "std_errors", "loglik", "aic", "bic", "nobs", "warnings"),
        *("residuals", "std_residuals", "volatility", "correlations", "forecast"),
    )

    spec: AnySpec
    data: Observations
    loglik: float
    warnings: list[str]
    standardised: Residuals

    burn_in = BURN_IN
    batch_limit = 50  # replicates for each random stream
    data_cautions: Sequence[str] = ()  # those of its warnings that are about the values, not the fit
    calibration = "refit bootstrap"
    std_error_label = "robust s.e."
    name_suffix = ""  # tells apart several fits of one spec
    bootstrap_note = ""  # what a refit holds fixed, if anything

    @property
    @abstractmethod
    def params(self) -> pd.Series: ...

    @property
    @abstractmethod
    def std_errors(self) -> pd.Series:
        """Robust standard errors; NaN for a parameter that has none, which `warnings` or `capped` explains."""

    @property
    @abstractmethod
    def residuals(self) -> pd.Series | pd.DataFrame: ...

    @property
    @abstractmethod
    def log_densities(self) -> Array:
        """Each period's share of the log-likelihood."""

    @abstractmethod
    def in_working_units(self, values: Array) -> Array:
        """Data (time × series) as a path that `refit` takes."""

    def in_data_units(self, paths: Array) -> Array:
        return paths

    @abstractmethod
    def simulate(self, shocks: Array) -> Array:
        """Paths (path × series × time, in working units) from standardised shocks, less the burn-in."""

    @abstractmethod
    def refit(self, paths: Array) -> Residuals:
        """Re-estimate on each path from a warm start. Paths on which that fails are left out."""

    def refit_without(self, shares: Array) -> Residuals:
        """Refit with these shares of the residuals (series × time) taken out of the data. Empty if that fails."""
        values = self.data.values.copy()
        values[self.rows] -= np.asarray(self.residuals).reshape(self.nobs, -1) * shares.T
        return self.refit(np.ascontiguousarray(self.in_working_units(values)[None]))

    @property
    def can_forecast(self) -> bool:
        """Whether `forecast` works, and without being given anything."""
        return False

    def forecast(
        self,
        steps: int = 10,
        level: float = 0.95,
        exog: pd.DataFrame | ArrayLike | None = None,
        *,
        variance_exog: pd.DataFrame | ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Forecast from the end of the data, in the units in which it was fitted.

        Parameters
        ----------
        steps : int, default 10
            How far ahead, up to 1,000.
        level : float, default 0.95
            The probability that the interval covers, under the fitted distribution.
        exog : DataFrame or array, optional
            The regressors' future values, a row for each step. Labelled columns are matched by their labels.
        variance_exog : DataFrame or array, optional
            The same for the regressors of the variance.

        Returns
        -------
        DataFrame
            By step: `mean`, `volatility`, `lower`, `upper` and `std_error`. No step depends on how many follow it.
            For several series the columns have two levels, so ``table["KO"]`` is one series'.

        Warns
        -----
        PortcoreWarning
            For each of the fit's cautions that bears on a forecast. They are also in ``.attrs["warnings"]``.
        """
        table = self.forecast_table(steps, level, exog, variance_exog)
        table.attrs["warnings"] = [*self.prediction_cautions, *self.data.end_cautions]
        for caution in table.attrs["warnings"]:
            warn(f"{self.model}: {caution}", PortcoreWarning, stacklevel=2)
        return table

    def forecast_table(self, steps: int, level: float, exog: Any = None, variance_exog: Any = None) -> pd.DataFrame:
        """The table of `forecast`, for a caller that shows the cautions itself."""
        raise FitError(f"{self.model} cannot forecast: that takes a model, such as AR(1).")

    def future_paths(self, steps: int, exog: Any = None, variance_exog: Any = None) -> Array:
        """Simulate the next values (path × step, in the data's units) under the fitted model and distribution.

        Several series add a last axis. The paths are the same at every call, and more steps only lengthen them.
        """
        raise FitError(f"{self.model} cannot forecast: that takes a model, such as AR(1).")

    def futures(self, simulation: Simulation) -> Futures:
        """Simulate the values to come, for a forecast in the user's units."""
        table = self.forecast_table(simulation.steps, 0.95, simulation.exog, simulation.variance_exog)
        paths = self.future_paths(simulation.steps, simulation.exog, simulation.variance_exog)
        return Futures(paths[..., None], table[["mean"]].to_numpy(), table[["volatility"]].to_numpy())

    @property
    def prediction_cautions(self) -> list[str]:
        """Those of the warnings that bear on a forecast or a backtest, and not only on p-values."""
        return [caution for caution in self.warnings if caution == NOT_CONVERGED or caution in self.data_cautions]

    def predictions(self, longer: Observations) -> Predictions:
        """One step ahead, at these estimates, for the values that `longer` has after the fitted ones."""
        raise FitError(f"{self.model} cannot predict: that takes a model, such as AR(1).")

    def point_forecast(self, longer: Observations, steps: int, exog: Any = None, variance_exog: Any = None) -> Array:
        """The next values (step × series) after `longer`, which goes on from the fitted ones, at these estimates."""
        raise FitError(f"{self.model} cannot predict: that takes a model, such as AR(1).")

    def news_impact(self, shocks: Array) -> Array | None:
        """Next period's variance after each shock, all else at its average. None if it never moves."""
        return None

    @property
    def model(self) -> str:
        return str(self.spec) + self.name_suffix

    @property
    def settled_spec(self) -> AnySpec:
        """With any order that the data chose written out."""
        return self.spec

    @property
    def nobs(self) -> int:
        return int(self.standardised.z.shape[2])

    @property
    def rows(self) -> NDArray[np.int64]:
        """The rows of the data that have a residual."""
        return np.arange(len(self.data.values) - self.nobs, len(self.data.values))

    @property
    def calendar(self) -> pd.Index:
        """The labels from the first residual to the last, with those of any gaps between them."""
        return self.data.calendar[self.data.places[self.rows[0]] :]

    def timing(self, period: int | None = None) -> Timing:
        """When the residuals fall. The period is read from the dates if it is None."""
        data, places = self.data, self.data.places[self.rows]
        period = period or data.period
        seasons = Seasons.of(data.calendar, period)
        return Timing(
            period=period,
            seasons=replace(seasons, codes=seasons.codes[places[0] :]),
            cycles=calendar.cycles(data.calendar, period),
            places=places - places[0] if places[-1] - places[0] >= len(places) else None,
        )

    @property
    def gap_note(self) -> str:
        """How many values are missing, and what this fit does about that."""
        if not self.data.gaps:
            return ""
        return (
            f"{self.data.gaps}: {self.model} cannot carry gaps, so it takes the values on either side as neighbours. "
            "The tests, the seasons and the dates keep the gaps."
        )

    @property
    def capped(self) -> list[str]:
        """The parameters that are at a cap which their model has by design."""
        return []

    @property
    def flaws(self) -> list[str]:
        """Those of its warnings that make the estimates unreliable, such as a failure to converge."""
        return [warning for warning in self.warnings if any(flaw in warning for flaw in _FLAWS)]

    @property
    def is_sound(self) -> bool:
        return not self.flaws

    def pulse_response(self) -> Array | None:
        """How one value raised by 1 moves its own residual and each later one, if that is known."""
        return None

    @cached_property
    def std_residuals(self) -> pd.Series | pd.DataFrame:
        return self.data.labelled(self.standardised.z[0].T.copy(), self.rows)

    @property
    def volatility(self) -> pd.Series | pd.DataFrame:
        """The conditional standard deviation."""
        spread = np.sqrt(np.mean(np.square(np.asarray(self.residuals)), axis=0))
        return self.data.labelled(np.tile(spread, (self.nobs, 1)))

    @property
    def n_params(self) -> int:
        return len(self.params)

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.nobs) * self.n_params - 2 * self.loglik)

    @cached_property
    def shock_pool(self) -> Array:
        """The residuals to resample (series × time), with the mean of zero that the model gives them.

        A symmetric law fitted to skewed errors leaves them another mean, which would be a risk premium in the
        replicates. Gaussian estimators match the variance too; other likelihoods have their own scale.
        """
        z = self.standardised.z[0]
        if self.standardised.law.names:
            return np.asarray(z - np.clip(z, -_WILD_RESIDUAL, _WILD_RESIDUAL).mean(axis=1, keepdims=True))
        return np.asarray((z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True))

    def resampled_shocks(self, rng: np.random.Generator, count: int) -> Array:
        picks = rng.integers(self.nobs, size=(count, self.burn_in + self.nobs))
        return self.shock_pool.take(picks, axis=1).swapaxes(0, 1)

    def law_shocks(self, rng: np.random.Generator, count: int) -> Array:
        """From the fitted distribution, to calibrate the tests of that law."""
        size = count, self.data.n_series, self.burn_in + self.nobs
        return self.standardised.law.draw(rng, size, self.standardised.law_shape[0])

    def replicate(self, shocks: Array) -> Residuals:
        """Run the model forward and refit."""
        return self.refit(self.simulate(np.ascontiguousarray(shocks)))

    @property
    def linear_mean(self) -> LinearMean | None:
        """If a threshold in the mean can be tested for."""
        return None

    @property
    def correlations(self) -> pd.DataFrame | None:
        """Over time, for each pair of series, where they are modelled."""
        return None

    @property
    def is_least_squares(self) -> bool:
        """Whether `weighted_residuals` can refit it."""
        return False

    def weighted_residuals(self, weights: Array) -> Array:
        """Residuals (draw × time) at the estimates that minimise Σ weight · e², for each row of weights."""
        raise NotImplementedError

    def __dir__(self) -> list[str]:
        """Completion offers only what a user may rely on."""
        return list(self._PUBLIC)

    def __repr__(self) -> str:
        head = f"{self.model}: {self.nobs} residuals, log-likelihood {self.loglik:.3f}"
        table = pd.DataFrame({"estimate": self.params, self.std_error_label: self.std_errors})
        capped = [f"{name} is {AT_ITS_CAP}, so it has no standard error." for name in self.capped]
        return "\n".join([head, table.to_string(), *capped, *self.warnings])


def require_enough(spec: AnySpec, nobs: int, n_params: int, is_plain: bool = False) -> None:
    """A plain model, one with normal errors of constant variance for one series, makes do with fewer values."""
    if nobs < (max(8, 2 * n_params + 3) if is_plain else max(20, 4 * n_params)):
        raise FitError(
            f"{spec} has too many parameters ({n_params}) for {max(nobs, 0)} usable values. "
            "Lower its orders or use a longer series."
        )


def require_few_ties(spec: AnySpec, values: Array) -> None:
    """For a fit whose tails ran to their limit. On repeated values its likelihood grows without bound."""
    value, share = commonest(values)
    if share >= MANY_TIES:
        raise FitError(
            f"{spec} has no sound fit: {share:.0%} of the values are exactly {'zero' if not value else f'{value:g}'}, "
            "as when a stock seldom trades, and this distribution collapses onto them. Use weekly or monthly "
            "returns, a later span, or normal errors."
        )


def exact_fit_error(spec: AnySpec) -> FitError:
    return FitError(
        f"{spec} predicts the data, or a combination of its series, exactly, so no residuals are left "
        "to test. Check that no column is a trend, a row number or a copy of another."
    )


def bound_warning(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [
        f"On a bound of the allowed range: {', '.join(names)}. A simpler model may do, and standard errors "
        "and asymptotic p-values do not hold on a bound."
    ]
