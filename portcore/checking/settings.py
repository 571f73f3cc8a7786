"""How a check is run, validated once."""

from dataclasses import dataclass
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


def lag_limit(n_values: int) -> int:
    return min((n_values - 1) // 2, LAG_CEILING)


def usual_lags(n_values: int) -> int:
    """The largest lag, unless the user names one."""
    return min(DEFAULT_MAX_LAG, lag_limit(n_values)) if n_values >= SHORT else n_values // 3
