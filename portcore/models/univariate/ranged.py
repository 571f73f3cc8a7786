"""A fit whose volatility model reads each period's high–low range too.

Its shocks have two rows, z and the range's surprise v, and so have its paths: the values and the centred log ranges.
"""

from functools import cached_property

import numpy as np

from portcore.errors import FitError, counted
from portcore.kernels import Array
from portcore.models.observations import FEWEST_RANGES, Observations
from portcore.models.residuals import Residuals
from portcore.models.specs.spec import Spec
from portcore.models.univariate.single import SingleFit
from portcore.models.variances.law import paired_surprises

_MANY_MISSING = 0.02
_LEAST_CORRELATION = 0.15  # of a range's surprise with the size of its own return; in stocks it is about 0.6


class RangedFit(SingleFit):
    def __init__(self, spec: Spec, data: Observations) -> None:
        _require_ranges(spec, data)
        super().__init__(spec, data)
        self.bootstrap_note = f"{self.bootstrap_note} Each return is resampled together with its range.".strip()
        self.data_cautions = self._range_cautions()
        self.warnings += self.data_cautions

    @cached_property
    def surprises(self) -> Array:
        """How much wider each range was than expected, in logs of its square; NaN where it is missing."""
        expected = self.spec.variance.range_levels(self.variance_theta, self.law_variances)
        return np.asarray(self.likelihood.ranges - expected)

    def _range_cautions(self) -> list[str]:
        assert self.data.ranges is not None
        given, is_known, found = self.data.ranges.iloc[self.rows], np.isfinite(self.surprises), []
        missing = self.nobs - int(is_known.sum())
        if missing > _MANY_MISSING * self.nobs or missing > given.isna().sum():
            found.append(
                f"{counted(missing, 'range')} of {self.nobs:,} cannot be used, being missing, zero or negative (High "
                "below Low). There the return alone moves the variance."
            )
        sizes, surprises = np.abs(self.standardised.z[0, 0, is_known]), self.surprises[is_known]
        # Ranks, since a few large values could make or hide the correlation.
        ranks = [x.argsort().argsort() for x in (sizes, surprises)]
        if np.corrcoef(ranks)[0, 1] < _LEAST_CORRELATION:
            found.append(
                "The ranges hardly move with the size of the same period's return. Check that they are this series' "
                "own, and not shifted by a row: tomorrow's range would let the model see ahead."
            )
        return found

    def resampled_shocks(self, rng: np.random.Generator, count: int) -> Array:
        picks = rng.integers(self.nobs, size=(count, self.burn_in + self.nobs))
        return np.stack([self.shock_pool[0, picks], self.surprises[picks]], axis=1)

    def law_shocks(self, rng: np.random.Generator, count: int) -> Array:
        return self._with_surprises(super().law_shocks(rng, count))

    def _with_surprises(self, shocks: Array) -> Array:
        if shocks.shape[1] > 1:
            return shocks
        return np.concatenate([shocks, paired_surprises(shocks, self.standardised.z[0, 0], self.surprises)], axis=1)

    def simulate(self, shocks: Array) -> Array:
        z, surprises = self._with_surprises(shocks).swapaxes(0, 1)
        law = self.spec.variance
        with np.errstate(all="ignore"):
            h = law.simulated(self.variance_theta, z, self._typical_variance, surprises=surprises)
            ranges = law.range_levels(self.variance_theta, h) + surprises
            values = self._values_along(z, h)
        return np.stack([values, ranges[:, -values.shape[1] :]], axis=1)

    def in_working_units(self, values: Array) -> Array:
        """With the data's own ranges."""
        ranges = np.r_[np.full(self._unpredicted, np.nan), self.likelihood.ranges]
        return np.vstack([super().in_working_units(values), ranges])

    def in_data_units(self, paths: Array) -> Array:
        return super().in_data_units(paths[:, :1])

    def ranges_in_data_units(self, paths: Array) -> Array:
        """The ranges (path × time) that go with `in_data_units`."""
        before = np.full((len(paths), len(self.spec.mean.differencing) - 1), np.nan)
        return np.hstack([before, np.exp((paths[:, 1] + self.likelihood.range_centre) / 2)])

    def refit(self, paths: Array) -> Residuals:
        values, ranges = (np.ascontiguousarray(rows) for rows in (paths[:, 0], paths[:, 1, self._unpredicted :]))
        return self._of_converged(self.likelihood.fit(values, self.theta, ranges=ranges))


def _require_ranges(spec: Spec, data: Observations) -> None:
    if data.ranges is None:
        raise FitError(
            f"{spec} needs each period's high–low range beside its return. Use the returns of a ticker, or of a file "
            "with High and Low columns. In Python, pass ranges=portcore.load(source, transform='range')."
        )
    usable = data.ranges[np.isfinite(data.log_ranges)]
    if len(usable) < FEWEST_RANGES or usable.nunique() == 1:
        raise FitError(
            f"{spec} needs at least {FEWEST_RANGES} ranges that are above zero and vary, and these values have "
            f"{usable.nunique()}. Choose dates that have a High and a Low, or another volatility model."
        )
