"""Large days that come back every 13 weeks, as earnings bring. They are tested apart from the verdict.

Their exact spacing is not known, and they wander by a few days. So the largest residuals are searched for a rhythm as
pulsars are: the periodogram is summed over the harmonics of every period near a quarter (de Jager's H test).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc

from portcore.data import calendar
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics.batch import ResidualBatch
from portcore.verdict.seasonal import seasons_of

LEVEL = 0.01
RECURRING = "large days come back about every 13 weeks, as earnings do, and the risk on them is understated"
RECURRING_WARNING = f"{RECURRING.capitalize()}. Give their dates as a regressor of the variance (variance_exog)."
_LARGE_SHARE, _FEWEST_CYCLES = 0.06, 8
FEWEST_NEIGHBOURS = 21
_HARMONICS = (2, 4, 8, 16, 28)
_TRADING_QUARTER, _CALENDAR_QUARTER, _WEEKLY_QUARTER = (60.0, 66.0), (90.0, 92.5), (12.9, 13.2)
_SEARCH_COST = 2.5  # trials for each cycle of drift; set so that independent residuals hold the level


@dataclass(frozen=True)
class Recurrence:
    """Large values about every `period` values, at times `first` + k · period on the residuals' calendar."""

    period: float
    first: float
    reach: float  # how far from those times they fall
    p_value: float
    length: int  # of the residuals' calendar

    def is_near(self, times: Array) -> Array:
        """1 at the times, past or future, at which one may fall."""
        distance = np.abs((times - self.first + self.period / 2) % self.period - self.period / 2)
        return np.asarray(distance <= self.reach, dtype=float)

    @property
    def steps_to_next(self) -> int:
        """How many steps after the last value the next one may fall, at the earliest."""
        return 1 + int(self.is_near(self.length + np.arange(self.period + 1)).argmax())


def recurrence(fit: Fit, batch: ResidualBatch) -> Recurrence | None:
    """The best quarterly rhythm, clear or not. None where the series is too short or its spacing has no quarters."""
    quarter = _quarter(fit)
    if not quarter or batch.n_series > 1 or batch.n < _FEWEST_CYCLES * quarter[0]:
        return None
    large = batch.on_calendar(_beyond_the_week(_largeness(batch.observed.residuals.z[0, 0]), batch))
    harmonics = [count for count in _HARMONICS if count < quarter[0] / 2]
    padded = 1 << (8 * batch.n).bit_length()
    power = np.abs(np.fft.rfft(large, padded)) ** 2 / max(large @ large, 1e-300)
    # Clustering raises all the low frequencies, where a rhythm raises only its own. So a peak counts against the
    # median of its surroundings, which for an exponential variable is log 2 times the mean.
    power /= _surroundings(power, padded // batch.n, int(padded / quarter[0]))
    # Fine enough for the highest harmonic to stay in step over the whole series.
    drift = batch.n * (1 / quarter[0] - 1 / quarter[1])
    frequencies = np.linspace(1 / quarter[1], 1 / quarter[0], int(4 * drift * harmonics[-1]) + 2)
    bins = np.rint(padded * np.outer(frequencies, np.arange(1, harmonics[-1] + 1))).astype(int)
    summed = np.cumsum(power[bins], axis=1)[:, np.array(harmonics) - 1]
    trials = _SEARCH_COST * (1 + drift * np.array(harmonics))
    chances = gammaincc(harmonics, summed) * trials * len(harmonics)
    best, which = np.unravel_index(chances.argmin(), chances.shape)
    period, count = float(1 / frequencies[best]), harmonics[which]
    return Recurrence(
        period, _peak(large, period, count), max(period / (2 * count), 1.0), min(float(chances.min()), 1.0), batch.n
    )


def _surroundings(power: Array, step: int, width: int) -> Array:
    """Return the periodogram's smooth level over about `width` bins, and at least that of white noise."""
    from scipy.ndimage import median_filter

    independent = power[::step]
    level = median_filter(independent, max(2 * width // step, FEWEST_NEIGHBOURS) | 1, mode="mirror") / np.log(2)
    return np.asarray(np.maximum(np.repeat(level, step)[: len(power)], 1.0))


def _quarter(fit: Fit) -> tuple[float, float] | None:
    """The range of a quarter's length, in values. Only dates can tell it."""
    spacing = calendar.frequency(fit.data.index)
    if spacing == "weekly":
        return _WEEKLY_QUARTER
    if spacing == "daily" and fit.data.period == 7:
        return _CALENDAR_QUARTER
    return _TRADING_QUARTER if spacing == "daily" else None


def _largeness(z: Array) -> Array:
    """Zero for most values, and rising with the rank among the largest; then centred."""
    share_above = 1 - np.abs(z).argsort().argsort() / len(z)
    scores = np.maximum(1 - share_above / _LARGE_SHARE, 0)
    return np.asarray(scores - scores.mean())


def _beyond_the_week(large: Array, batch: ResidualBatch) -> Array:
    """Less each weekday's mean. A week is a harmonic of 13 weeks, so wild Mondays would pass for earnings."""
    if not 1 < batch.period <= 7:
        return large
    days = batch.at_observed(seasons_of(batch).codes.astype(float)).astype(int)
    return np.asarray(large - (np.bincount(days, large) / np.maximum(np.bincount(days), 1))[days])


def _peak(large: Array, period: float, harmonics: int) -> float:
    """Where in the cycle the smoothed pattern is highest."""
    turns = 2j * np.pi * np.arange(1, harmonics + 1)[:, None] / period
    times = np.arange(0, period, 0.25)
    return float(times[((np.exp(-turns * np.arange(len(large))) @ large) @ np.exp(turns * times)).real.argmax()])
