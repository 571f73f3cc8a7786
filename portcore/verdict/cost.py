"""What a model's faults cost: how far off its volatility and its mean typically are.

A correction to the log of the volatility, and one to the mean, is fitted to the standardised residuals from the
patterns that the verdict looks for. Its root mean square, less what chance alone would give, is the typical error.
The upper bound comes from the noncentral χ² law of the same sum of squares. Faults of other kinds are not counted.

The fit uses the scores of a t law whose tails are taken from the residuals, whatever the model's own error law. So a
few wild days do not carry it, and a normal and a t fit of the same dynamics cost about the same.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chndtrinc, gammaln

from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch
from portcore.verdict.alternatives import SHOCK, SIZE, Direction
from portcore.verdict.recurring import Recurrence
from portcore.verdict.regressions import fading_sums, lagged
from portcore.verdict.seasonal import judged_cycles, waves

CONFIDENCE = 0.95
_DEGREES = (3.0, 4.0, 5.0, 7.0, 10.0, 16.0, 40.0)
_FAST, _SLOW = (0.0, 0.5, 0.8), (0.95, 0.99, 0.0)
_CAPTURED = 0.85  # the patterns only come close to a real fault, and the bound allows for the share that they miss
_CLEAR_INFLATION = 0.1  # less than this may be no more than the coarse choice of ν
_NEW = 0.1  # the share of a fault's regressor that must lie outside the usual patterns, for it to count
_PICKED, _FOR_THE_STEP = 3, 2  # degrees of freedom for a regressor that was the best of many; and more for the step
_SEASONAL_PAIRS, _LONGER_PAIRS, _STEPS = 6, 3, 8


@dataclass(frozen=True)
class Error:
    """A typical error and its upper bound, as fractions of the volatility."""

    typical: float
    bound: float


@dataclass(frozen=True)
class Cost:
    volatility: Error
    mean: Error

    @property
    def bound(self) -> float:
        """The larger of the two."""
        return max(self.volatility.bound, self.mean.bound)


@dataclass(frozen=True)
class _TScores:
    """The scores of a t law with this ν and this squared scale."""

    nu: float
    scale: float

    @classmethod
    def fitted(cls, z: Array) -> "_TScores":
        squares, best = z * z, (-np.inf, _DEGREES[0], 1.0)
        for nu in _DEGREES:
            scale = float(squares.mean()) * (nu - 2) / nu
            for _ in range(6):
                scale = max(float(np.mean((nu + 1) * squares / (nu + squares / scale))), 1e-12)
            constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(nu * scale)
            best = max(best, (constant - (nu + 1) / 2 * np.log1p(squares / (nu * scale)).mean(), nu, scale))
        return cls(*best[1:])

    def at(self, z: Array, today: int) -> tuple[Array, float]:
        """The score for the mean or for the log of the volatility, and the mean of its slope."""
        spread = self.nu * self.scale + z * z
        weight = (self.nu + 1) / spread
        if today == SHOCK:
            return weight * z, float(np.mean(weight * (1 - 2 * z * z / spread)))
        return weight * z * z - 1, float(np.mean(2 * weight * z * z * self.nu * self.scale / spread))


def cost(batch: ResidualBatch, faults: Sequence[Direction] = (), recurrence: Recurrence | None = None) -> Cost:
    """For the data's own residuals. Of several series it gives the worst, with their sums and differences among them.

    `faults` are the directions that the diagnosis found, which count beside the usual patterns.
    """
    errors: dict[int, list[Error]] = {SHOCK: [], SIZE: []}
    for z in _series(batch, faults):
        law = _TScores.fitted(z)
        for today, found in errors.items():
            picked = [each.regressor for each in faults if _moment(each) == today]
            if recurrence and today == SIZE:
                picked.append(recurrence.is_near(np.arange(batch.n, dtype=float)))
            found.append(_error(batch, z, law, today, picked))
        if not batch.residuals.law.names:
            errors[SIZE][-1] = _with_inflation(errors[SIZE][-1], law)
    return Cost(*(max(errors[today], key=lambda error: error.bound) for today in (SIZE, SHOCK)))


def _with_inflation(error: Error, law: _TScores) -> Error:
    """Under normal errors a few huge values inflate the volatility of all the rest, which is no pattern."""
    inflation = -0.5 * np.log(law.scale * law.nu / (law.nu - 2))
    if inflation < _CLEAR_INFLATION:
        return error
    return Error(float(np.hypot(error.typical, inflation)), float(error.bound + inflation))


def _moment(fault: Direction) -> int:
    return SIZE if fault.alternative.is_paired else fault.alternative.today


def _series(batch: ResidualBatch, faults: Sequence[Direction]) -> Iterator[Array]:
    """A wrong correlation is a wrong volatility for a portfolio, so that is how it is counted."""
    z = batch.observed.residuals.z[0]
    yield from z
    if len(z) > 1:
        yield z.sum(axis=0) / np.sqrt(len(z))
    for fault in faults:
        if fault.alternative.is_paired:
            first, second = list(combinations(z, 2))[fault.series]
            yield from ((first + second) / np.sqrt(2), (first - second) / np.sqrt(2))


def _patterns(batch: ResidualBatch, z: Array, law: _TScores, today: int) -> list[Array]:
    """The regressors that are always tried, over the whole calendar."""
    size = law.at(z, SIZE)[0]
    past_size = batch.on_calendar(size - size.mean())
    if today == SIZE:
        signed = batch.on_calendar(np.sign(z) * (size + 1))
        found = [*fading_sums(past_size, _FAST), *fading_sums(past_size, _SLOW)[:2]]
        found += [*fading_sums(signed, _FAST), fading_sums(signed, _SLOW)[0]]
    else:
        limit = np.quantile(np.abs(z), 0.995)
        past = batch.on_calendar(np.clip(z, -limit, limit))
        found = [*fading_sums(past, _FAST), fading_sums(past, _SLOW)[0], lagged(past, 3)]
        found += list(fading_sums(past_size, _FAST)[::2])
        if batch.has_season:
            found.append(lagged(past, batch.period))
    if batch.has_season:
        found += list(waves(batch, batch.period, min(_SEASONAL_PAIRS, batch.n // 20)))
    for cycle in judged_cycles(batch):
        found += list(waves(batch, cycle, _LONGER_PAIRS))
    return found


def _error(batch: ResidualBatch, z: Array, law: _TScores, today: int, picked: list[Array]) -> Error:
    n, residuals = len(z), batch.observed.residuals
    derivatives = residuals.mean_gradient[0] if today == SHOCK else residuals.own_variance_gradient[0]
    fitted = _orthonormal(np.vstack([np.ones(n), derivatives]))
    patterns = batch.at_observed(np.array(_patterns(batch, z, law, today)))[: max((n - len(fitted)) // 3, 1)]
    if today == SHOCK and residuals.bias.size:
        fitted, patterns = _orthonormal(derivatives), np.vstack([np.ones(n), patterns])
    usual = _orthonormal(patterns, beyond=fitted)
    step = _best_step(law.at(z, today)[0], np.vstack([fitted, usual]))
    extra = _orthonormal(step[None], beyond=np.vstack([fitted, usual]))
    if picked:
        centred = batch.at_observed(np.array(picked) - np.mean(picked, axis=1, keepdims=True))
        extra = np.vstack([extra, _orthonormal(centred, np.vstack([fitted, usual, extra]), least_share=_NEW)])
    degrees, looked_for = len(usual) + _PICKED * len(extra) + _FOR_THE_STEP, np.vstack([usual, extra])

    correction, score, slope = _correction(z, law, today, np.vstack([fitted, looked_for]))
    # What one degree of freedom adds to the correction's mean square by chance.
    chance = max(float(score.var()), 1e-6) / slope**2 / max(n - len(fitted) - len(looked_for), 1)
    statistic = float(np.sum((looked_for @ correction) ** 2)) / n / chance
    # A sample that happens to show less than chance does not earn a tighter bound.
    largest = float(chndtrinc(max(statistic, degrees), degrees, 1 - CONFIDENCE))
    # The estimates' own error is part of how far off the fit is, and no residual can show it.
    estimated = max(len(fitted) - 1, 1)
    typical = max(statistic - degrees, 0) + estimated
    return Error(float(np.sqrt(typical * chance)), float(np.sqrt((largest / _CAPTURED + estimated) * chance)))


def _correction(z: Array, law: _TScores, today: int, basis: Array) -> tuple[Array, Array, float]:
    """By a few scoring steps: the correction within an orthonormal basis, and the score and its slope there."""
    correction = np.zeros(len(z))
    score, slope = law.at(z, today)
    first_slope = slope = max(slope, 1e-3)
    for _ in range(_STEPS):
        correction += np.clip((basis @ score) @ basis / max(slope, first_slope), -1.0, 1.0)
        correction = (basis @ correction) @ basis
        score, slope = law.at(z - correction if today == SHOCK else z * np.exp(-np.clip(correction, -8, 8)), today)
    return correction, score, max(slope, first_slope / 2)


def _orthonormal(rows: Array, beyond: Array | None = None, least_share: float = 1e-6) -> Array:
    """A basis for what the rows add to another basis. A row that adds next to nothing is left out."""
    known = [] if beyond is None else list(beyond)
    basis = list(known)
    for row in rows:
        rest = row - (np.array(basis) @ row) @ np.array(basis) if basis else row
        if rest @ rest > least_share * (row @ row):
            basis.append(rest / np.sqrt(rest @ rest))
    return np.reshape(basis[len(known) :], (-1, rows.shape[1]))


def _best_step(score: Array, basis: Array) -> Array:
    """The step that adds most to a regression of the score on the basis."""
    n, rest = len(score), score - (basis @ score) @ basis

    def from_each_date(x: Array) -> Array:
        return np.asarray(np.cumsum(x[..., ::-1], axis=-1)[..., ::-1])

    left = np.arange(n, 0, -1) - (from_each_date(basis) ** 2).sum(axis=0)
    gains, margin = from_each_date(rest) ** 2 / np.maximum(left, 1.0), max(n // 20, 3)
    return (np.arange(n) >= margin + gains[margin : n - margin + 1].argmax()).astype(float)
