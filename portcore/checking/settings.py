"""How a check is run, validated once."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from numbers import Real

from portcore.errors import SpecError, require_whole

METHODS = {
    "bootstrap": "refit bootstrap",
    "asymptotic": "asymptotic",
    "rwb": "randomly weighted bootstrap",
}
DEFAULT_MAX_LAG = 20
LAG_CEILING = 100
MAX_REPLICATES = 100_000
USUAL_TOLERANCE = 0.1
SHORT = 30  # in fewer values than this, the tests can see little


class Stopping(Enum):
    """When the bootstrap may stop short of its replicates."""

    NEVER = auto()
    WHEN_SETTLED = auto()
    ON_A_PASS = auto()  # a rejection gets them all, since a control of false discoveries needs its small p-value


@dataclass(frozen=True)
class Settings:
    max_lag: int | None = None  # None: 20, or as many as a short series allows
    tests: tuple[str, ...] | None = None  # None: all that apply
    method: str = "bootstrap"
    replicates: int = 999
    seed: int = 0
    level: float = 0.05
    period: int | None = None  # None: read from the dates; 1: no season
    tolerance: float = USUAL_TOLERANCE  # a rejected model is good enough if its errors are surely below this
    stopping: Stopping = Stopping.NEVER

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise SpecError(f"Unknown method {self.method!r}. Choose from: {', '.join(METHODS)}.")
        if self.max_lag is not None:
            require_whole("The lag", self.max_lag, 1, None)
        require_whole("The number of replicates", self.replicates, 19, MAX_REPLICATES)
        if self.period is not None:
            require_whole("The period", self.period, 1, None)
        require_whole("The seed", self.seed, 0, None)
        if not isinstance(self.level, Real) or not 0 < self.level < 1:
            raise SpecError(f"The level must lie between 0 and 1, such as 0.05, not {self.level!r}.")
        if self.method == "bootstrap" and not can_reject(self.replicates, self.level):
            raise SpecError(
                f"With {self.replicates:,} replicates no p-value is below {1 / (self.replicates + 1):.2g}, so nothing "
                f"could be rejected at a level of {self.level:g}. Raise the level, or the replicates to "
                f"{math.ceil(1 / self.level) - 1:,} or more."
            )
        if not isinstance(self.tolerance, Real) or not 0 <= self.tolerance < 1:
            raise SpecError(f"The tolerance is a fraction from 0 to 1, such as 0.1 for 10%, not {self.tolerance!r}.")

    def lags_for(self, n_values: int) -> int:
        limit = lag_limit(n_values)
        if self.period and 2 * self.period > n_values:
            raise SpecError(
                f"A period of {self.period} is too long for {n_values:,} values: a season takes two cycles to "
                "judge. Use a longer series, or a period of 1 for none."
            )
        if self.max_lag is None:
            return usual_lags(n_values)
        if self.max_lag > limit:
            raise SpecError(
                f"Lag {self.max_lag} is too large for {n_values:,} values: the largest is {limit} (under half "
                f"the sample, and at most {LAG_CEILING}). Choose a smaller lag or a longer series."
            )
        return self.max_lag


def can_reject(replicates: int, level: float) -> bool:
    """Whether the smallest p-value that so many replicates can give is at or below the level."""
    return 1 / (replicates + 1) <= level


def lag_limit(n_values: int) -> int:
    return min((n_values - 1) // 2, LAG_CEILING)


def usual_lags(n_values: int) -> int:
    """The largest lag, unless the user names one."""
    return min(DEFAULT_MAX_LAG, lag_limit(n_values)) if n_values >= SHORT else n_values // 3
