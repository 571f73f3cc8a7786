"""What a volatility model provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, ClassVar

import numpy as np

from portcore.kernels import Array
from portcore.kernels.compiler import Matrix, Number, Routine, Vector, Whole, call, kernel, routine
from portcore.models.distributions.law import ErrorLaw
from portcore.models.estimation.problem import RANGES
from portcore.models.syntax import SpecMistake, SpecPart, written
from portcore.models.variances.limits import NO_LIMITS, Limits

NEAR_ONE, LEAST_VARIANCE, SHORTEST_SCRATCH = 1 - 1e-6, 1e-12, 1100

# Every recursion starts from `presample`, the mean squared residual, and may keep what it likes in `scratch`.
# (settings, θ, e, presample, h, scratch) fills h. Where θ is not admissible, h[0] is NaN.
filter_routine = routine(Vector, Vector, Vector, Number, Vector, Matrix)
# (the same, after the filter; then ∂μ by mean parameter, ∂presample, out) fills `out` with ∂ log h: a row for each
# row of ∂μ and then, if it has more, one for each parameter of θ.
derivatives_routine = routine(Vector, Vector, Vector, Number, Vector, Matrix, Matrix, Vector, Matrix)
# (settings, θ, z, presample, h, scratch, start) fills h from `start` on, given an earlier call for what lies before.
simulate_routine = routine(Vector, Vector, Vector, Number, Vector, Matrix, Whole)


class Need(Enum):
    """What a law is suggested for."""

    CLUSTERING = auto()
    ASYMMETRY = auto()
    OUTLIERS = auto()


@dataclass(frozen=True)
class VarianceLaw(ABC):
    """Without arguments it is the law's usual form. θ is as the optimiser sees it, for data of unit variance."""

    # Only a law that `beyond` returns has them.
    limits: Limits | None = field(default=None, kw_only=True, compare=False, repr=False)

    name: ClassVar[str]
    summary: ClassVar[str]
    synonyms: ClassVar[tuple[str, ...]] = ()
    is_integrated: ClassVar[bool] = False  # persistence is imposed, so it has no long-run variance
    meets: ClassVar[frozenset[Need]] = frozenset()
    free_orders: ClassVar[int] = 0  # how many orders the model builder offers
    moves: ClassVar[bool] = True
    is_linear: ClassVar[bool] = False  # in the past e², so that forecasts need no simulation
    reads_ranges: ClassVar[bool] = False  # each period's high–low range, besides its return
    burn_in: ClassVar[int] = 250
    filter: ClassVar[Routine]
    derivatives: ClassVar[Routine]
    simulate: ClassVar[Routine]

    @classmethod
    def read(cls, term: SpecPart) -> "VarianceLaw":
        """Unless a law says otherwise, it has the first order only."""
        if term.orders(2) != [1, 1]:
            raise SpecMistake(f"{cls.name} has the orders (1,1) only")
        return cls()

    @classmethod
    def from_arch(cls, process: Any) -> "VarianceLaw | None":
        """This law as a volatility process of the `arch` package has it, if that is one."""
        return None

    def __str__(self) -> str:
        return written(self.name, 1, 1)

    def given(self, errors: ErrorLaw) -> "VarianceLaw":
        """The law as it is with these errors."""
        return self

    @property
    def borrowed(self) -> int:
        """How many of the distribution's parameters the recursion reads. They follow its own in θ."""
        return 0

    @property
    def is_asymmetric(self) -> bool:
        return Need.ASYMMETRY in self.meets

    @property
    def is_smooth(self) -> bool:
        """Whether h has a continuous slope in the past e."""
        return True

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """Of what `reported` gives: one for each of θ, then any that follow from those."""

    @property
    @abstractmethod
    def bounds(self) -> list[tuple[float, float]]: ...

    @property
    def settings(self) -> Array:
        """What the routines need to know beside θ."""
        return np.empty(0)

    @property
    def scratch_rows(self) -> int:
        return 1

    @abstractmethod
    def starts(self, variance: float) -> Iterator[list[float]]:
        """A few, spread over the basins that the likelihood is known to have. The first is the safest."""

    def reported(self, theta: Array, scale: float) -> Array:
        """The parameters as users know them, for data `scale` times as large."""
        return np.r_[theta[0] * scale**2, theta[1:]]

    def unreported(self, params: Array, scale: float) -> Array:
        return self.reported(params, 1 / scale)[: len(self.bounds)]

    def bound_name(self, index: int) -> str:
        """What is at its limit when this parameter of θ is."""
        return self.names[index]

    def capped(self, theta: Array) -> list[int]:
        """Which of θ are at a limit that is part of the model's design, and so no sign of a poor fit."""
        return []

    def cautions(self, theta: Array, e: Array, z: Array, ranges: Array | None = None) -> list[str]:
        return []

    def beyond(self, theta: Array, fitted: int) -> "VarianceLaw":
        """The law as it runs on after so many fitted periods: within limits, if it could run away."""
        share = self.least_share(theta)
        return self if share is None else replace(self, limits=Limits(share, fitted))

    def least_share(self, theta: Array) -> float | None:
        """How firm a lower limit the law needs at these estimates, as `limits` defines it; None if it needs none."""
        return None

    @property
    def limit_settings(self) -> Array:
        """What the settings of a law with limits must end in."""
        return self.limits.settings if self.limits else NO_LIMITS

    def range_levels(self, theta: Array, h: Array) -> Array:
        """The centred log of the squared range that each variance leads one to expect."""
        raise NotImplementedError

    def with_another_shock(self) -> "VarianceLaw | None":
        """With one more ARCH term, where that is a sensible step."""
        return None

    def scratch(self, length: int, ranges: Array | None = None) -> Array:
        """Space for the routines. It holds any ranges that the law reads; those not given count as missing."""
        scratch = np.zeros((self.scratch_rows, max(length, SHORTEST_SCRATCH) + 64))
        if self.reads_ranges:
            scratch[RANGES] = np.nan
            if ranges is not None:
                scratch[RANGES, : len(ranges)] = ranges
        return scratch

    def filtered(self, theta: Array, e: Array, presample: float, ranges: Array | None = None) -> tuple[Array, float]:
        """The variances, and whatever number the law's filter returns."""
        h, scratch = np.empty(len(e)), self.scratch(len(e), ranges)
        return h, _filter(self.filter.address, self.settings, theta, e, presample, h, scratch)

    def simulated(
        self,
        theta: Array,
        shocks: Array,
        presample: float,
        history: Array | None = None,
        surprises: Array | None = None,
        past_surprises: Array | None = None,
    ) -> Array:
        """Variances (path × time) along standardised shocks, which follow those of `history`.

        A law that reads ranges takes their `surprises` beside the shocks, and `past_surprises` beside the history.
        """
        known = np.empty(0) if history is None else history
        z, h = np.r_[known, shocks[0]], np.empty(shocks.shape)
        drawn = np.ascontiguousarray(shocks), np.ascontiguousarray(shocks[:, :0] if surprises is None else surprises)
        work = z, np.empty_like(z), self.scratch(len(z), past_surprises)
        _simulate(self.simulate.address, self.settings, theta, *drawn, presample, *work, h)
        return h

    def expected(self, theta: Array, history: Array, presample: float, shocks: Array, h: Array) -> Array:
        """The forecast of h at each step after `history`. `h` was simulated along `shocks`; both are path × step."""
        if not self.is_linear:
            return np.asarray(h.mean(axis=0))
        return np.asarray(self.simulated(theta, np.ones((1, h.shape[1])), presample, history)[0])


def paired_surprises(shocks: Array, z: Array, surprises: Array) -> Array:
    """Give each shock the range's surprise on the day whose residual z is next to it, since the two go together."""
    order = np.argsort(z)
    return surprises[order][np.searchsorted((z[order][1:] + z[order][:-1]) / 2, shocks)]


def lasting_variance_caution(persistence: float) -> list[str]:
    if persistence < 1:
        return []
    return [
        f"The variance terms sum to {persistence:.3f}, not below 1: the fitted process has no finite long-run variance."
    ]


@kernel
def _filter(address: int, settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    result: float = call(address, (settings, theta, e, presample, h, scratch))
    return result


@kernel
def _simulate(
    address: int,
    settings: Array,
    theta: Array,
    shocks: Array,
    surprises: Array,
    presample: float,
    z: Array,
    h: Array,
    scratch: Array,
    out: Array,
) -> None:
    known = z.size - shocks.shape[1]
    future, variances = z[known:], h[known:]
    for path in range(shocks.shape[0]):
        for t in range(future.size):
            future[t] = shocks[path, t]
        for t in range(surprises.shape[1]):
            scratch[RANGES, known + t] = surprises[path, t]
        call(address, (settings, theta, z, presample, h, scratch, known if path else 0))
        for t in range(future.size):
            out[path, t] = variances[t]
