"""Forecasts: exact where there is a formula, and otherwise from simulated paths."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import calendar
from portcore.data.given import dated
from portcore.errors import DataError, SpecError, listing, require_whole
from portcore.kernels import Array
from portcore.models.distributions.law import ErrorLaw
from portcore.models.gaps import Gaps
from portcore.models.observations import Observations, observations

MOST_STEPS, PATHS = 1000, 10_000
MOST_ESTIMATES = 100  # refits that share the paths between them
_LONGEST_WEEKEND = 5  # days from one close to the next, as at Easter


@dataclass(frozen=True)
class Predictions:
    """One step ahead, for each of some values: y = mean + volatility · z, with z from the law.

    For several series `mean` and `volatility` are time × series, and z is jointly normal or t.
    """

    mean: Array
    volatility: Array
    law: ErrorLaw
    shape: Array
    cautions: tuple[str, ...] = ()
    correlations: Array | None = None  # of several series: time × series × series


@dataclass(frozen=True)
class Simulation:
    """How to simulate the future."""

    steps: int
    refitted: Array | None = None  # replicate × parameter: the bootstrap's estimates, to allow for the error in ours
    own_residuals: bool = False  # draw the shocks from these, and not from the distribution
    exog: Any = None  # the regressors' future values
    variance_exog: Any = None


@dataclass(frozen=True)
class Futures:
    """The values to come, as they are modelled. The last two axes are step × series."""

    paths: Array
    mean: Array
    volatility: Array  # the root of each step's expected conditional variance
    is_symmetric: bool = False  # then the mean of the paths, and of their running sums, is their median too

    def after(self, steps: int) -> "Futures":
        return replace(self, paths=self.paths[:, steps:], mean=self.mean[steps:], volatility=self.volatility[steps:])


def require_steps(steps: int) -> None:
    require_whole("The number of steps", steps, 1, MOST_STEPS)


def require_valid(steps: int, level: float) -> None:
    require_steps(steps)
    if not isinstance(level, Real) or not 0 < level < 1:
        raise SpecError(f"The intervals' level must lie between 0 and 1, such as 0.95, not {level!r}.")


def future_shocks(law: ErrorLaw, shape: Array, steps: int, residuals: Array | None = None) -> Array:
    """Path × step. Each step has the law's own quantiles, in a fixed random order, which leaves little noise.

    Neither the number of paths nor a step's order depends on how many steps there are. With `residuals`, the
    quantiles are theirs.
    """
    shares = (np.arange(PATHS) + 0.5) / PATHS
    quantiles = law.quantile(shares, shape) if residuals is None else np.quantile(residuals, shares, method="hazen")
    return np.column_stack([np.random.default_rng(step).permutation(quantiles) for step in range(steps)])


def _in_fitted_order(exog: Any, names: list[str]) -> Any:
    """Match labelled columns to the regressors by their labels. Only those without labels go by position."""
    if isinstance(exog, Mapping):
        exog = pd.DataFrame({name: pd.Series(np.ravel(values)) for name, values in exog.items()})
    if isinstance(exog, pd.Series) and set(names) <= set(map(str, exog.index)):
        exog = exog.to_frame().T  # one row of a table
    if not isinstance(exog, pd.DataFrame):
        return exog
    given = [str(label) for label in exog.columns]
    if all(given.count(name) == 1 for name in names):
        return exog.set_axis(given, axis=1)[names]
    was_unlabelled = names in (["x"], [f"x{i + 1}" for i in range(len(names))])
    is_unlabelled = given == [str(i) for i in range(len(names))]
    shares_a_label = bool(set(given) & set(names))
    # One column cannot be taken for another, and repeated labels were numbered in their order at the fit.
    is_as_fitted = given == [re.sub(r" \(\d+\)$", "", name) for name in names]
    if len(given) == len(names) == 1 or is_as_fitted or ((was_unlabelled or is_unlabelled) and not shares_a_label):
        return exog
    raise SpecError(
        f"The model's regressors are {listing(names)}, but exog has {listing(given)}. Give it the same labels, or "
        "give an array with its columns in that order."
    )


def with_future(data: Observations, steps: int, exog: Any, variance_exog: Any = None) -> Observations:
    """Longer by `steps` values, which stand at the last one until they are predicted."""
    coming = _coming_labels(data, steps)
    values, index = np.r_[data.values, np.tile(data.values[-1], (steps, 1))], data.index.append(coming)
    gaps = data.gaps and Gaps(data.calendar.append(coming), np.r_[data.places, len(data.calendar) + np.arange(steps)])
    ranges = None if data.ranges is None else pd.Series(np.r_[data.ranges, np.full(steps, np.nan)], index)
    return observations(
        replace(data, values=values, index=index, gaps=gaps, ranges=ranges, regressors=None, variance_regressors=None),
        _with_future_rows(data.regressors, exog, data.calendar, coming, "exog"),
        variance_exog=_with_future_rows(
            data.variance_regressors, variance_exog, data.calendar, coming, "variance_exog"
        ),
    )


def _coming_labels(data: Observations, steps: int) -> pd.Index:
    """On the series' own calendar, so that its terms go on as they were."""
    coming = calendar.following(data.calendar, steps, data.exchange)
    if coming.name != "step" or not isinstance(coming, pd.RangeIndex):
        return coming
    is_counted = pd.api.types.is_integer_dtype(data.index.dtype)
    return coming + (data.index[-1] if is_counted else len(data.calendar) - 1)


def _with_future_rows(
    known: pd.DataFrame | None, future: Any, past: pd.Index, coming: pd.Index, keyword: str
) -> pd.DataFrame | None:
    if known is None:
        if future is not None:
            raise SpecError(f"The model has no regressors for {keyword}, so leave {keyword} out.")
        return None
    rows = future_rows(future, list(known), past, coming, keyword)
    return pd.DataFrame(np.r_[known.to_numpy(float), rows.to_numpy()], columns=list(known))


def future_rows(future: Any, names: list[str], past: pd.Index, coming: pd.Index, keyword: str) -> pd.DataFrame:
    """Return the regressors' next values, step × regressor: by date if they have dates, and otherwise row by row.

    `keyword` is how the user gives them. The index is `coming`, unless their own dates differ from it by holidays.
    """
    steps = len(coming)
    if isinstance(future, pd.Series | pd.DataFrame) and calendar.as_dates(coming) is not None:
        frame = dated(pd.DataFrame(future))
        if isinstance(frame.index, pd.DatetimeIndex):
            future = _by_date(frame.dropna(how="all").sort_index(), past, coming, names, keyword)
            coming = future.index
    future = _in_fitted_order(future, names)
    if future is None or np.shape(future)[:1] != (steps,) or np.size(future) != steps * len(names):
        raise SpecError(
            f"The forecast needs the next {steps} values of {listing(names)}. Give them as {keyword}, or leave that "
            "regressor out."
        )
    rows = pd.DataFrame(np.reshape(np.asarray(future), (steps, -1)), coming, names)
    rows = rows.apply(pd.to_numeric, errors="coerce").astype(float)
    if unusable := [repr(name) for name in names if not np.isfinite(rows[name]).all()]:
        raise DataError(f"The future values of {listing(unusable)} are not all numbers. Give one for every step.")
    return rows


def _by_date(frame: pd.DataFrame, past: pd.Index, coming: pd.Index, names: list[str], keyword: str) -> pd.DataFrame:
    later = frame[calendar.is_after(frame.index, past)]
    # The past shows the spacing, which one step alone does not.
    rows = calendar.rows_at(later, past[-20:].append(coming)).iloc[-len(coming) :]
    is_absent = rows.isna().all(axis=1).to_numpy()
    if not is_absent.any():
        return rows
    own = later.iloc[: len(coming)]
    if len(own) == len(coming) and calendar.frequency(past) == "daily" and calendar.is_trading(past):
        # The user may know of holidays that we do not, or the reverse.
        days = calendar.local_dates(own.index).normalize()
        steps = np.diff(calendar.local_dates(past[-1:]).normalize().append(days)) / np.timedelta64(1, "D")
        is_open = days.day_of_week.isin(calendar.local_dates(past).day_of_week)
        if is_open.all() and steps.min() > 0 and steps.max() <= _LONGEST_WEEKEND:
            return own.set_axis(calendar.like(past, own.index))
    span = f"{calendar.label(frame.index[0])} to {calendar.label(frame.index[-1])}" if len(frame) else "nothing"
    raise SpecError(
        f"The forecast needs the next {len(coming)} values of {listing(names)}, and none is dated "
        f"{calendar.label(coming[is_absent][0])}: their dates run from {span}. Give them as {keyword}, with the "
        "forecast's dates or without dates."
    )


def table(mean: Array, volatility: Array, std_error: Array, limits: Array) -> pd.DataFrame:
    columns = {"mean": mean, "volatility": volatility, "lower": limits[0], "upper": limits[1], "std_error": std_error}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(mean) + 1, name="step"))
