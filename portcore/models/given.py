"""Residuals that the user brings. There is no model to refit, so replicates are the same values in another order."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import base
from portcore.models.base import Fit
from portcore.models.observations import MIN_VALUES, Observations
from portcore.models.residuals import Residuals
from portcore.models.specs.spec import ResidualsSpec

_FAR = 9.0  # in median sizes, or 6 standard deviations of a normal distribution


class GivenResiduals(Fit):
    spec: ResidualsSpec
    burn_in = 0
    calibration = "permutation"
    bootstrap_note = (
        "Residuals alone are shuffled, not refitted. That cannot allow for the fitting, which hides part of what is "
        "left at the first lags, so there the p-values are too large; only the asymptotic ones use `fitted`."
    )

    def __init__(self, spec: ResidualsSpec, data: Observations) -> None:
        # Missing values count among those to drop: many packages give their start-up residuals so.
        self._first = int(np.searchsorted(data.places + data.skipped, spec.burn))
        self.spec, self.data, self._e = spec, data, np.ascontiguousarray(data.values[self._first :].T)
        if self._e.shape[1] < MIN_VALUES:
            raise FitError(f"{spec} leaves {self._e.shape[1]} values, and {MIN_VALUES} are needed. Drop fewer.")
        spread = self._e.std(axis=1, keepdims=True)
        if not (spread > 1e-11 * np.abs(self._e).max(axis=1, keepdims=True)).all():
            raise base.exact_fit_error(spec)
        centred = (self._e - self._e.mean(axis=1, keepdims=True)) / spread
        eigenvalues, basis = np.linalg.eigh(centred @ centred.T / centred.shape[1])
        if eigenvalues[0] < 1e-10:
            raise base.exact_fit_error(spec)
        self._whitener = (basis / np.sqrt(eigenvalues)) @ basis.T / spread.T
        self.standardised = self.refit(self.in_working_units(data.values)[None])
        self.loglik = np.nan
        self.data_cautions = self.warnings = self._start_up_warning()

    def _start_up_warning(self) -> list[str]:
        early = min(self.nobs // 4, 110)
        later = self._e[:, early:]
        middle = np.median(later, axis=1, keepdims=True)
        typical, largest = (f(np.abs(later - middle), axis=1, keepdims=True) for f in (np.median, np.max))
        far = np.abs(self._e[:, :early] - middle) > np.maximum(_FAR * typical, largest)
        zeros = int(np.argmax(np.r_[self._e[:, :early].any(axis=0), True]))
        count = 1 + int(far.nonzero()[1].max()) if far[:, :2].any() else zeros if zeros > 1 and later.all() else 0
        if not count:
            return []
        better = ResidualsSpec(self.spec.fitted, max(self.spec.burn, self.data.skipped) + count)
        return [f"The first {count} look like start-up values, which can hide every fault. Drop them with {better}."]

    @property
    def gap_note(self) -> str:
        return f"{self.data.gaps}: kept on the calendar in the tests and the shuffles." if self.data.gaps else ""

    @property
    def params(self) -> pd.Series:
        return pd.Series(dtype=float, name=self.model)

    @property
    def std_errors(self) -> pd.Series:
        return self.params

    @cached_property
    def residuals(self) -> Any:
        return self.data.labelled(self._e.T)

    @property
    def log_densities(self) -> Array:
        return np.full(self.nobs, np.nan)

    def in_working_units(self, values: Array) -> Array:
        return self._whitener @ values[self._first :].T

    def resampled_shocks(self, rng: np.random.Generator, count: int) -> Array:
        """Shuffling keeps the mean, so each gets a mean from the bootstrap's t statistic, for the test of bias."""
        z = self.standardised.z[0]
        shuffled = z.take(rng.permuted(np.tile(np.arange(self.nobs), (count, 1)), axis=1), axis=1)
        resampled = z.take(rng.integers(self.nobs, size=(count, self.nobs)), axis=1)
        spread = np.maximum(resampled.std(axis=2, keepdims=True), 1e-3)
        return np.asarray(shuffled + resampled.mean(axis=2, keepdims=True) / spread).swapaxes(0, 1)

    def simulate(self, shocks: Array) -> Array:
        return shocks

    def refit(self, paths: Array) -> Residuals:
        mean, spread = paths.mean(axis=2, keepdims=True), paths.std(axis=2, keepdims=True)
        z = (paths - mean) / spread
        described = Residuals.of_least_squares(z, np.ones((len(z), 1, z.shape[2])), self.spec.fitted)
        return replace(described, bias=(mean / spread)[..., 0])
