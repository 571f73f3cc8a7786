"""The refit bootstrap. One set of replicates serves every test, every lag and the correlograms' bands."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from portcore.inference.workers import in_process
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.residuals import Residuals
from portcore.statistics import evidence, ranks
from portcore.statistics.catalogue import evaluate, evaluate_checks
from portcore.statistics.sample import Sample

VERDICT, PLAIN, RANKS = "verdict", "plain", "ranks"
_VALUES_PER_BATCH = 40_000  # keeps a batch in cache, and memory flat however long the series
_TIE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Draws:
    """What is kept of the replicates that could be refitted. The series themselves are not."""

    count: int = 0
    statistics: dict[str, Array] = field(default_factory=dict)  # by test: replicate × lag
    lagless: dict[str, Array] = field(default_factory=dict)  # by check, by part, and the verdict
    correlations: dict[str, Array] = field(default_factory=dict)  # plain, ranks: replicate × kind × lag × i × j

    @classmethod
    def join(cls, batches: Sequence["Draws"]) -> "Draws":
        filled = [batch for batch in batches if batch.count]
        if not filled:
            return cls()
        groups = zip(*((b.statistics, b.lagless, b.correlations) for b in filled), strict=True)
        joined = ({name: np.concatenate([each[name] for each in group]) for name in group[0]} for group in groups)
        return cls(sum(batch.count for batch in filled), *joined)

    def p_value(self, name: str, observed: float) -> float:
        return float(p_values(np.asarray(observed), self.lagless[name]))


@dataclass(frozen=True)
class Plan:
    """What is measured, alike on the data and on each replicate."""

    tests: tuple[str, ...]
    lags: int
    period: int = 1
    whole: bool = True  # with the tests that have no lag, and the correlograms

    def sample(self, residuals: Residuals) -> Sample:
        return Sample(residuals, self.lags, self.period)

    def measure(self, sample: Sample) -> Draws:
        if not sample.count:
            return Draws()
        lagless = {part: evidence.against(sample, part) for part in evidence.parts(sample)}
        lagless[VERDICT] = evidence.overall(sample)
        if not self.whole:
            return Draws(sample.count, evaluate(sample, self.tests), lagless)
        kept: dict[str, Any] = {kind: correlations(sample, kind).astype(np.float32) for kind in (PLAIN, RANKS)}
        return Draws(sample.count, evaluate(sample, self.tests), lagless | evaluate_checks(sample), kept)


def correlations(sample: Sample, kind: str) -> Array:
    return ranks.all_correlations(sample) if kind == RANKS else sample.correlations()


def refit_draws(fit: Fit, plan: Plan, rng: np.random.Generator, count: int) -> Draws:
    return plan.measure(plan.sample(fit.replicate(rng, count)))


class Resampling:
    """Replicates in batches that each have their own random stream.

    Batch sizes depend on the fit alone, so neither the number of cores nor the order of work changes a
    result, and asking for more replicates keeps those already drawn.
    """

    def __init__(self, draw: Callable[[np.random.Generator, int], Draws], fit: Fit, seed: int) -> None:
        self._fit, self._seed, self._draw = fit, seed, draw
        self._size = int(np.clip(_VALUES_PER_BATCH // fit.sample.z.size, 1, fit.batch_limit))
        self._batches: dict[tuple[int, int], Draws] = {}
        self._seconds_each: list[float] = []

    def _plan(self, replicates: int) -> list[tuple[int, int]]:
        starts = range(0, replicates, self._size)
        return [(index, min(self._size, replicates - start)) for index, start in enumerate(starts)]

    def _compute(self, index: int, count: int) -> None:
        began, rng = time.perf_counter(), np.random.default_rng([self._seed, index])
        batch = in_process(self._draw, rng, count) if self._fit.holds_gil else self._draw(rng, count)
        self._seconds_each.append((time.perf_counter() - began) / count)
        self._batches[index, count] = batch

    def pending(self, replicates: int) -> list[partial[None]]:
        return [partial(self._compute, *key) for key in self._plan(replicates) if key not in self._batches]

    def completed(self, replicates: int) -> int:
        return sum(key[1] for key in self._plan(replicates) if key in self._batches)

    def seconds_left(self, replicates: int) -> float:
        """On one core; 0 until a batch has been timed."""
        recent = self._seconds_each[-7:] or [0.0]
        return float(np.median(recent)) * (replicates - self.completed(replicates))

    def draws(self, replicates: int) -> Draws:
        for task in self.pending(replicates):
            task()
        return Draws.join([self._batches[key] for key in self._plan(replicates)])


def p_values(observed: Array, replicated: Array) -> Array:
    """(1 + #{T* ≥ T}) / (B + 1), over the replicates in which the statistic exists."""
    as_extreme = (replicated >= observed * (1 - _TIE_TOLERANCE * np.sign(observed))).sum(axis=0)
    usable = (~np.isnan(replicated)).sum(axis=0)
    return np.where(np.isnan(observed) | (usable == 0), np.nan, (1 + as_extreme) / (1 + usable))
