"""Hansen and Seo's search over β and the threshold, and the surface that it sees."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.specs.spec import SystemSpec
from portcore.models.system.known import Known
from portcore.models.system.regression import johansen, profile, regression, solve

BETA_GRID_SIZE = 300
AT_THE_EDGE = "Beta is at the edge of the searched range; the series may not be cointegrated."


@dataclass(frozen=True)
class Surface:
    """log|Σ̂| (β × threshold), NaN where a regime would be too small."""

    betas: Array
    thresholds: Array
    criteria: Array


def surface(betas: Array, profiles: list[tuple[Array, Array]], threshold: float) -> Surface:
    """Put each β's thresholds and criteria on one grid, which takes in the fitted threshold."""
    allowed = np.concatenate([cuts[np.isfinite(values)] for cuts, values in profiles] + [[threshold]])
    grid = np.linspace(allowed.min(), allowed.max(), 200)
    rows = np.array([values[np.searchsorted(cuts, grid).clip(max=len(cuts) - 1)] for cuts, values in profiles])
    return Surface(betas, grid, np.where(np.isfinite(rows), rows, np.nan))


def with_a_free_threshold(spec: SystemSpec) -> SystemSpec:
    return replace(spec, threshold=None, upper=None, has_band=False)


@dataclass(frozen=True, eq=False)
class BetaSearch:
    """For a threshold VECM of two series."""

    spec: SystemSpec
    y: Array  # series × time
    known: Known

    @cached_property
    def grid(self) -> Array:
        """Around Johansen's estimate, out to where the equilibrium error would have about twice its variance."""
        vector = johansen(self.spec, self.y, self.known)[0]
        reach = (vector @ self.y).std() / self.y[1].std()
        return -vector[1] + reach * np.linspace(-1, 1, BETA_GRID_SIZE)

    def best(self) -> tuple[float, list[str]]:
        """β, and any reason to distrust it."""
        least = [self._criterion_at(beta) for beta in self.grid]
        best = int(np.argmin(least))
        cautions = [AT_THE_EDGE] if best in (0, BETA_GRID_SIZE - 1) and np.isfinite(least[best]) else []
        # With no admissible point, the middle of the grid lets the solver name the cause.
        return self.grid[best if least[best] < np.inf else BETA_GRID_SIZE // 2], cautions

    def surface(self, threshold: float) -> Surface:
        searched = with_a_free_threshold(self.spec)
        return surface(self.grid, [self._profile_at(beta, searched) for beta in self.grid], threshold)

    def _profile_at(self, beta: float, spec: SystemSpec) -> tuple[Array, Array]:
        return profile(spec, regression(spec, self.y, np.array([[1.0, -beta]]), self.known))

    def _criterion_at(self, beta: float) -> float:
        if self.spec.threshold is None and not self.spec.has_band:
            return float(self._profile_at(beta, self.spec)[1].min())
        try:
            solution = solve(self.spec, regression(self.spec, self.y, np.array([[1.0, -beta]]), self.known))
        except FitError:
            return np.inf
        admissible = np.bincount(solution.regime).min() >= self.spec.trim * len(solution.regime) - 1e-9
        return float(np.linalg.slogdet(solution.covariance)[1]) if admissible else np.inf
