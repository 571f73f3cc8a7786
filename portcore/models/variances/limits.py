"""Limits on a variance beyond the fitted values, where nothing has tested the estimates.

Some recursions can run away there. If shocks of one sign lower the variance, the next ones look larger and lower it
further, down to zero. So later variances are held above a share of the moving average of the squared errors, and
below a multiple of it. The likelihood knows nothing of these limits.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.kernels import Array
from portcore.kernels.compiler import inner

# The least share: for a variance that corrects itself, for one that some shocks drive down, and for one that all do.
LOOSE, FIRM, TIGHT = 0.01, 0.1, 0.25
_DECAY = 0.94  # RiskMetrics'
_MOST = 50.0  # times the moving average, or the fitted values' mean square if that is more
_LEAST_AVERAGE = 1e-6  # of that mean square, which keeps the arithmetic finite on a path with no shocks
NO_LIMITS = np.zeros(2)


@dataclass(frozen=True)
class Limits:
    least_share: float
    start: int  # the first period that they apply to

    @property
    def settings(self) -> Array:
        """As the routines take them, at the end of their own settings."""
        return np.array([self.least_share, self.start], dtype=float)

    def reached(self, h: Array, e: Array, presample: float) -> NDArray[np.bool_]:
        """Whether each period from `start` on is at a limit. `h` and `e` begin with the fitted periods."""
        recent = pd.Series(np.r_[presample, e[:-1] ** 2]).ewm(alpha=1 - _DECAY, adjust=False).mean().to_numpy()
        is_low = h <= self.least_share * recent * (1 + 1e-9)
        is_high = h >= _MOST * np.maximum(recent, presample) * (1 - 1e-9)
        return np.asarray(is_low | is_high)[self.start :]


def share_for(size_effect: float, sign_effect: float) -> float:
    """The least share for a log variance that a shock's size and its sign move by these amounts."""
    if size_effect < 0:
        return TIGHT
    return FIRM if size_effect < abs(sign_effect) else LOOSE


@inner
def is_limited(settings: Array) -> bool:
    return bool(settings[settings.size - 2] > 0.0)


@inner
def held(settings: Array, t: int, h: float, recent: float, presample: float) -> float:
    """The nearest variance for period t within the limits, given the moving average of e² before it."""
    least_share, start = settings[settings.size - 2], settings[settings.size - 1]
    if t < start:
        return h
    return min(max(h, least_share * max(recent, _LEAST_AVERAGE * presample)), _MOST * max(recent, presample))


@inner
def moved_on(recent: float, square: float) -> float:
    """The moving average after one more squared error."""
    return _DECAY * recent + (1.0 - _DECAY) * square
