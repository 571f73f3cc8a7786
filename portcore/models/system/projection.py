"""A system carried beyond its data: shocks for several series at once, and the values that errors lead to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from portcore.errors import SpecError
from portcore.kernels import Array
from portcore.models import predicting
from portcore.models.specs.spec import SystemSpec
from portcore.models.system.dynamics import Dynamics

_MOST_VALUES = 2000  # on one path, which keeps all the paths within 160 MB


class Errors(NamedTuple):
    """The errors to come, in the data's units."""

    paths: Array  # path × series × step
    mean: Array  # series × step
    volatility: Array  # series × step


def require_room(steps: int, n_series: int) -> None:
    predicting.require_steps(steps)
    if steps * n_series > _MOST_VALUES:
        raise SpecError(
            f"{n_series} series can be forecast together for {_MOST_VALUES // n_series} steps at most, not {steps:,}. "
            "Use fewer steps, or a lower frequency."
        )


def law_points(n_series: int, degrees: float | None) -> Array:
    """Uncorrelated shocks (path × series), normal or multivariate t, spread evenly over their law."""
    from scipy.stats import qmc

    uniform = qmc.Halton(n_series + 1, seed=0).random(predicting.PATHS)
    normal = ndtri(uniform[:, 1:])
    return np.asarray(normal if degrees is None else normal * np.sqrt((degrees - 2) / chdtri(degrees, uniform[:, :1])))


def residual_points(residuals: Array) -> Array:
    """Whole periods of the residuals (series × time), so that the series keep their joint tails; each as often."""
    order = np.random.default_rng(0).permutation(residuals.shape[1])
    return np.asarray(residuals.T[np.resize(order, predicting.PATHS)])


def shuffled(points: Array, steps: int) -> Array:
    """Path × series × step. Each step has all the points, in an order that does not depend on how many follow."""
    return np.stack([np.random.default_rng(step).permutation(points) for step in range(steps)], axis=2)


@dataclass(frozen=True)
class Projection:
    """The mean's part in the future. Its results are path × series × step."""

    spec: SystemSpec
    dynamics: Dynamics
    past: Array  # series × time: the last values
    known: Array  # term × step

    def along(self, errors: Array, dynamics: Dynamics | None = None) -> Array:
        return (dynamics or self.dynamics).run(self.past, errors, self.known)[:, :, self.past.shape[1] :]

    def mean(self, errors: Errors) -> Array:
        """Series × step. Only a linear system's mean is its path along the mean error."""
        return np.asarray(self.along(errors.paths if self.spec.has_regimes else errors.mean[None]).mean(axis=0))

    def std_errors(self, root: Array) -> Array:
        """Series × step, for a linear system whose errors have the constant covariance root · root'."""
        impulses = np.zeros((len(root) + 1, len(root), self.known.shape[1]))
        impulses[1:, :, 0] = root.T
        paths = self.along(impulses)
        return np.asarray(np.sqrt(((paths[1:] - paths[0]) ** 2).sum(axis=0).cumsum(axis=1)))

    def at_refits(self, errors: Errors, refitted: Array) -> Array:
        """Each share of the paths runs at another refit (replicate × parameter), from the past as it was.

        That is Pascual, Romo and Ruiz's (2004) bootstrap. The paths stay centred on the forecast at the estimates.
        """
        others = [self._as_far_as(packed) for packed in refitted]
        shares = np.array_split(errors.paths, len(others))
        paths = np.concatenate([self.along(share, other) for share, other in zip(shares, others, strict=True)])
        calm = np.concatenate([self.along(errors.mean[None], other) for other in others])
        return np.asarray(paths + self.along(errors.mean[None]) - np.median(calm, axis=0))

    def _as_far_as(self, packed: Array) -> Dynamics:
        """A refit understates persistence as the estimates do, so a VAR's is mirrored if that leaves it stationary.

        A mirror would break a VECM's unit roots, and would not suit a refit's own thresholds.
        """
        mirrored = self.dynamics.unpacked(2 * self.dynamics.packed - packed)
        is_plain = not (self.spec.has_regimes or self.spec.corrects_errors)
        return mirrored if is_plain and mirrored.is_stationary else self.dynamics.unpacked(packed)
