"""How large a model's faults are: how far off its volatility and its mean typically are.

A correction to the log of the volatility, and one to the mean, is fitted to the standardised residuals from the
patterns that the verdict looks for. Its root mean square, less what chance alone would give, is the typical error.
The upper bound comes from the noncentral χ² distribution of the same sum of squares.

The fit uses the scores of a t distribution whose tails are taken from the residuals, whatever the model's own. So a
few wild days do not carry it, and a normal and a t fit of the same dynamics get about the same figure.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chndtrinc, gammaln

from portcore.kernels import Array
from portcore.statistics import bases
from portcore.statistics.batch import VERDICT_LAGS, ResidualBatch
from portcore.verdict.alternatives import RESIDUAL, SQUARE, Direction
from portcore.verdict.diagnosis import Finding
from portcore.verdict.questions import ASYMMETRY, BIAS, MEAN, SEASONAL_VOLATILITY, SEASONALITY, VOLATILITY
from portcore.verdict.recurring import Recurrence
from portcore.verdict.regressions import exponential_sums, lagged
from portcore.verdict.seasonal import judged_cycles, waves

CONFIDENCE = 0.95
T_DEGREES = (3.0, 4.0, 5.0, 7.0, 10.0, 16.0, 40.0)
FAST_DECAYS = (0.0, 0.5, 0.8)
SLOW_DECAYS = (0.95, 0.99, 0.0)  # the sums come in threes, and the last is not used
SEASONAL_PAIRS = 6  # these span any season of up to 13
LONGER_PAIRS = 3
SCORING_STEPS = 8
# Where a pattern in the lags is marked, each lag is a regressor, as far out as the series can afford.
VALUES_PER_LAG = 100
MOST_LAGS = 100
# The next four were set for the bound's coverage in benchmarks/effect_size.py, at other seeds.
SHARE_CAPTURED = 0.85  # of a real fault, by regressors that only come close to it
DF_PER_SELECTED_REGRESSOR = 3  # one that was the best of many fits noise about as well as three fixed ones
DF_FOR_BREAK_DATE = 2
LEAST_NEW_SHARE = 0.1  # of a selected regressor that must lie outside the others, for it to count
CLEAR_INFLATION = 0.1  # less than this may be no more than the coarse choice of ν


@dataclass(frozen=True)
class Error:
    """A typical error and its upper bound, as fractions of the volatility."""

    typical: float
    bound: float


@dataclass(frozen=True)
class EffectSize:
    """The errors of the volatility and of the mean. `is_complete` if the bounds cover every fault that is marked."""

    volatility: Error
    mean: Error
    is_complete: bool

    def is_within(self, tolerance: float) -> bool:
        """Whether both errors are surely smaller than this."""
        return self.is_complete and self.volatility.bound < tolerance and self.mean.bound < tolerance


@dataclass(frozen=True)
class _TScores:
    """The scores of a t law with this ν and this squared scale."""

    nu: float
    scale: float

    @classmethod
    def fitted(cls, z: Array) -> "_TScores":
        squares, best = z * z, (-np.inf, T_DEGREES[0], 1.0)
        for nu in T_DEGREES:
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
        if today == RESIDUAL:
            return weight * z, float(np.mean(weight * (1 - 2 * z * z / spread)))
        return weight * z * z - 1, float(np.mean(2 * weight * z * z * self.nu * self.scale / spread))


def effect_size(batch: ResidualBatch, faults: Sequence[Finding], recurrence: Recurrence | None = None) -> EffectSize:
    """Measure the data's own residuals, with the marked `faults` among the regressors.

    Of several series it gives the worst, with their sums and differences among them.
    """
    directions = [fault.direction for fault in faults]
    errors: dict[int, list[Error]] = {RESIDUAL: [], SQUARE: []}
    for z in _series(batch, directions):
        law = _TScores.fitted(z)
        for today, found in errors.items():
            fixed = [*_usual_regressors(batch, z, law, today), *_single_lags(batch, z, law, today, faults)]
            selected = [each.regressor for each in directions if _moment(each) == today]
            if recurrence and today == SQUARE:
                selected.append(recurrence.is_near(np.arange(batch.n, dtype=float)))
            found.append(_error(batch, z, law, today, fixed, selected))
        if not batch.residuals.law.names:
            errors[SQUARE][-1] = _with_inflation(errors[SQUARE][-1], law)
    volatility, mean = (max(errors[today], key=lambda error: error.bound) for today in (SQUARE, RESIDUAL))
    return EffectSize(volatility, mean, all(_is_spanned(fault, batch) for fault in faults))


def _is_spanned(fault: Finding, batch: ResidualBatch) -> bool:
    """Whether the regressors span a fault of this kind. A nonlinear mean or a drift may have any shape."""
    if fault.pattern in (SEASONALITY, SEASONAL_VOLATILITY):
        return batch.n_series == 1 and batch.period <= 2 * SEASONAL_PAIRS + 1
    return batch.n_series == 1 and fault.pattern in (MEAN, VOLATILITY, ASYMMETRY, BIAS)


def _with_inflation(error: Error, law: _TScores) -> Error:
    """Under normal errors a few huge values inflate the volatility of all the rest, which is no pattern."""
    inflation = -0.5 * np.log(law.scale * law.nu / (law.nu - 2))
    if inflation < CLEAR_INFLATION:
        return error
    return Error(float(np.hypot(error.typical, inflation)), float(error.bound + inflation))


def _moment(fault: Direction) -> int:
    return SQUARE if fault.alternative.is_paired else fault.alternative.today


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


def _past(batch: ResidualBatch, z: Array, law: _TScores, today: int, power: int) -> Array:
    """Return a bounded stand-in for the past z^power, over the whole calendar, as it bears on today's z^today."""
    size = law.at(z, SQUARE)[0]
    if power == SQUARE:
        return batch.on_calendar(size - size.mean())
    if today == SQUARE:
        return batch.on_calendar(np.sign(z) * (size + 1))
    limit = np.quantile(np.abs(z), 0.995)
    return batch.on_calendar(np.clip(z, -limit, limit))


def _usual_regressors(batch: ResidualBatch, z: Array, law: _TScores, today: int) -> list[Array]:
    residual, square = (_past(batch, z, law, today, power) for power in (RESIDUAL, SQUARE))
    of_residuals = [*exponential_sums(residual, FAST_DECAYS), exponential_sums(residual, SLOW_DECAYS)[0]]
    if today == SQUARE:
        found = [*exponential_sums(square, FAST_DECAYS), *exponential_sums(square, SLOW_DECAYS)[:2], *of_residuals]
    else:
        found = [*of_residuals, lagged(residual, 3), *exponential_sums(square, FAST_DECAYS)[::2]]
        if batch.has_season:
            found.append(lagged(residual, batch.period))
    if batch.has_season:
        found += list(waves(batch, batch.period, min(SEASONAL_PAIRS, batch.n // 20)))
    for cycle in judged_cycles(batch):
        found += list(waves(batch, cycle, LONGER_PAIRS))
    return found


def _single_lags(batch: ResidualBatch, z: Array, law: _TScores, today: int, faults: Sequence[Finding]) -> list[Array]:
    """Return every lag of each marked correlogram, since a fault need not fade smoothly."""
    count = min(int(np.clip(batch.n // VALUES_PER_LAG, VERDICT_LAGS, MOST_LAGS)), batch.n // 10)
    marked = {fault.pattern.column.powers for fault in faults if fault.pattern.column}
    pasts = [_past(batch, z, law, today, power) for power in (RESIDUAL, SQUARE) if (today, power) in marked]
    return [lagged(past, lag) for lag in range(1, count + 1) for past in pasts]


def _error(batch: ResidualBatch, z: Array, law: _TScores, today: int, fixed: list[Array], chosen: list[Array]) -> Error:
    n = len(z)
    residuals = batch.observed.residuals
    fitted = _orthonormal(bases.for_scores(batch.observed, today)[0])
    affordable = batch.at_observed(np.array(fixed))[: max((n - len(fitted)) // 3, 1)]
    if today == RESIDUAL and residuals.bias.size:
        fitted = _orthonormal(residuals.mean_gradient[0])
        affordable = np.vstack([np.ones(n), affordable])
    usual = _orthonormal(affordable, beyond=fitted)
    step = _best_step(law.at(z, today)[0], np.vstack([fitted, usual]))
    selected = _orthonormal(step[None], beyond=np.vstack([fitted, usual]))
    if chosen:
        centred = batch.at_observed(np.array(chosen) - np.mean(chosen, axis=1, keepdims=True))
        selected = np.vstack([selected, _orthonormal(centred, np.vstack([fitted, usual, selected]), LEAST_NEW_SHARE)])
    regressors = np.vstack([usual, selected])
    df = len(usual) + DF_PER_SELECTED_REGRESSOR * len(selected) + DF_FOR_BREAK_DATE

    correction, score, slope = _correction(z, law, today, np.vstack([fitted, regressors]))
    # What one degree of freedom adds to the correction's mean square by chance.
    chance = max(float(score.var()), 1e-6) / slope**2 / max(n - len(fitted) - len(regressors), 1)
    statistic = float(np.sum((regressors @ correction) ** 2)) / n / chance
    # A sample that happens to show less than chance does not earn a tighter bound.
    largest = float(chndtrinc(max(statistic, df), df, 1 - CONFIDENCE))
    # The estimates' own error is part of how far off the fit is, and no residual can show it.
    estimated = max(len(fitted) - 1, 1)
    typical = max(statistic - df, 0) + estimated
    return Error(float(np.sqrt(typical * chance)), float(np.sqrt((largest / SHARE_CAPTURED + estimated) * chance)))


def _correction(z: Array, law: _TScores, today: int, basis: Array) -> tuple[Array, Array, float]:
    """By a few scoring steps: the correction within an orthonormal basis, and the score and its slope there."""
    correction = np.zeros(len(z))
    score, slope = law.at(z, today)
    first_slope = slope = max(slope, 1e-3)
    for _ in range(SCORING_STEPS):
        correction += np.clip((basis @ score) @ basis / max(slope, first_slope), -1.0, 1.0)
        correction = (basis @ correction) @ basis
        score, slope = law.at(z - correction if today == RESIDUAL else z * np.exp(-np.clip(correction, -8, 8)), today)
    return correction, score, max(slope, first_slope / 2)


def _orthonormal(rows: Array, beyond: Array | None = None, least_share: float = 1e-6) -> Array:
    """A basis for what the rows add to another basis. A row that adds next to nothing is left out."""
    known = 0 if beyond is None else len(beyond)
    basis = np.vstack([rows] if beyond is None else [beyond, rows])
    rank = known
    for row in rows:
        rest = row - (basis[:rank] @ row) @ basis[:rank]
        # Single lags nearly span their weighted sums, and then one pass leaves rounding errors that grow row by row.
        rest -= (basis[:rank] @ rest) @ basis[:rank]
        if rest @ rest > least_share * (row @ row):
            basis[rank] = rest / np.sqrt(rest @ rest)
            rank += 1
    return basis[known:rank]


def _best_step(score: Array, basis: Array) -> Array:
    """The step that adds most to a regression of the score on the basis."""
    n, rest = len(score), score - (basis @ score) @ basis

    def from_each_date(x: Array) -> Array:
        return np.asarray(np.cumsum(x[..., ::-1], axis=-1)[..., ::-1])

    left = np.arange(n, 0, -1) - (from_each_date(basis) ** 2).sum(axis=0)
    gains, margin = from_each_date(rest) ** 2 / np.maximum(left, 1.0), max(n // 20, 3)
    return (np.arange(n) >= margin + gains[margin : n - margin + 1].argmax()).astype(float)
