"""The refit bootstrap. One set of replicates serves every test, every lag and the correlograms' bands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.models import stopping
from portcore.models.base import Fit
from portcore.models.residuals import Residuals
from portcore.models.timing import Timing
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import evaluate, evaluate_checks
from portcore.statistics.portmanteau import ranks
from portcore.verdict import evidence

VERDICT, PLAIN, RANKS = "verdict", "plain", "ranks"
_VALUES_PER_STREAM = 40_000
# These keep a batch near the cache, and memory flat however long the series.
_VALUES_PER_BATCH, _STREAMS_PER_BATCH = 90_000, 4
_TIE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Replicates:
    """What is kept of the replicates that could be refitted. The series themselves are not."""

    count: int = 0
    statistics: dict[str, Array] = field(default_factory=dict)  # by test: replicate × lag
    lagless: dict[str, Array] = field(default_factory=dict)  # by check, by part, and the verdict
    correlations: dict[str, Array] = field(default_factory=dict)  # plain, ranks: replicate × kind × lag × i × j
    estimates: Array | None = None  # replicate × parameter

    @classmethod
    def join(cls, batches: Sequence["Replicates"]) -> "Replicates":
        filled = [batch for batch in batches if batch.count]
        if not filled:
            return cls()
        groups = zip(*((b.statistics, b.lagless, b.correlations) for b in filled), strict=True)
        joined = ({name: np.concatenate([each[name] for each in group]) for name in group[0]} for group in groups)
        statistics, lagless, correlations = joined
        kept = [batch.estimates for batch in filled if batch.estimates is not None]
        count = sum(batch.count for batch in filled)
        return cls(count, statistics, lagless, correlations, np.concatenate(kept) if kept else None)

    def part(self, rows: slice) -> "Replicates":
        """Some of them, without a copy."""
        groups = self.statistics, self.lagless, self.correlations
        statistics, lagless, correlations = ({name: whole[rows] for name, whole in group.items()} for group in groups)
        estimates = None if self.estimates is None else self.estimates[rows]
        return Replicates(len(range(self.count)[rows]), statistics, lagless, correlations, estimates)

    def p_value(self, name: str, observed: float) -> float:
        return float(p_values(np.asarray(observed), self.lagless[name]))


@dataclass(frozen=True)
class Plan:
    """What is measured, alike on the data and on each replicate."""

    tests: tuple[str, ...]
    lags: int
    timing: Timing
    whole: bool = True  # with the tests that have no lag, and the correlograms

    def batch(self, residuals: Residuals) -> ResidualBatch:
        return ResidualBatch(residuals, self.lags, self.timing)

    def measure(self, batch: ResidualBatch) -> Replicates:
        if not batch.count:
            return Replicates()
        lagless = {part: evidence.against(batch, part) for part in evidence.parts(batch)}
        lagless[VERDICT] = evidence.overall(batch)
        if not self.whole:
            return Replicates(batch.count, evaluate(batch, self.tests), lagless, estimates=batch.residuals.estimates)
        kept: dict[str, Any] = {kind: correlations(batch, kind).astype(np.float32) for kind in (PLAIN, RANKS)}
        lagless |= evaluate_checks(batch)
        return Replicates(batch.count, evaluate(batch, self.tests), lagless, kept, batch.residuals.estimates)


def correlations(batch: ResidualBatch, kind: str) -> Array:
    return ranks.all_correlations(batch) if kind == RANKS else batch.correlations()


def refit_draws(fit: Fit, plan: Plan, shocks: Array) -> Replicates:
    return plan.measure(plan.batch(fit.replicate(shocks)))


def law_draws(fit: Fit, shocks: Array) -> Replicates:
    batch = ResidualBatch(fit.replicate(shocks), 1)
    return Replicates(batch.count, lagless=evaluate_checks(batch, of_law=True)) if batch.count else Replicates()


def law_replicates(replicates: int) -> int:
    """The tests of the error law need refits of their own, and make do with fewer."""
    return max(min(replicates, 199), (replicates + 1) // 5 - 1)


def largest_standardised(observed: Array, replicated: Array) -> float:
    """One p-value for several statistics: the largest of their standardised cube roots, ranked (max-T)."""
    roots = np.cbrt(np.vstack([observed, replicated]))
    largest = ((roots - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), 1e-12)).max(axis=1)
    return float(p_values(largest[0], largest[1:]))


_Batch = tuple[tuple[int, int], ...]  # for each random stream, its number and how many replicates it gives


class Resampling:
    """Replicates in batches: `draw` makes their random inputs, and `measure` the rest.

    Streams and batches depend on the fit alone, so neither the number of cores nor the order of work changes a
    result, and asking for more replicates keeps those already drawn.
    """

    def __init__(
        self,
        fit: Fit,
        draw: Callable[[np.random.Generator, int], Array],
        measure: Callable[[Array], Replicates],
        *seeds: int,
    ) -> None:
        self._draw, self._measure, self._seeds, values = draw, measure, seeds, fit.standardised.z.size
        self._size = int(np.clip(_VALUES_PER_STREAM // values, 1, fit.batch_limit))
        self._streams = int(np.clip(_VALUES_PER_BATCH // (values * self._size), 1, _STREAMS_PER_BATCH))
        self._batches: dict[_Batch, Replicates] = {}

    def _plan(self, replicates: int) -> list[_Batch]:
        streams = [(i, min(self._size, replicates - start)) for i, start in enumerate(range(0, replicates, self._size))]
        return [tuple(streams[i : i + self._streams]) for i in range(0, len(streams), self._streams)]

    def _compute(self, batch: _Batch) -> None:
        stopping.checkpoint()
        seed, *purpose = self._seeds
        inputs = np.concatenate([self._draw(np.random.default_rng([seed, i, *purpose]), count) for i, count in batch])
        self._batches[batch] = self._measure(inputs)

    def pending(self, replicates: int) -> list[partial[None]]:
        return [partial(self._compute, batch) for batch in self._plan(replicates) if batch not in self._batches]

    def completed(self, replicates: int) -> int:
        return sum(count for batch in self._plan(replicates) if batch in self._batches for _, count in batch)

    def draws(self, replicates: int) -> Replicates:
        for task in self.pending(replicates):
            task()
        plan = self._plan(replicates)
        joined, start = Replicates.join([self._batches[key] for key in plan]), 0
        # The batches become views of the whole, so that a server does not hold every replicate twice.
        for key in plan:
            end = start + self._batches[key].count
            self._batches[key], start = joined.part(slice(start, end)), end
        return joined


def p_values(observed: Array, replicated: Array) -> Array:
    """(1 + #{T* ≥ T}) / (B + 1), over the replicates in which the statistic exists."""
    as_extreme = (replicated >= observed * (1 - _TIE_TOLERANCE * np.sign(observed))).sum(axis=0)
    usable = (~np.isnan(replicated)).sum(axis=0)
    return np.where(np.isnan(observed) | (usable == 0), np.nan, (1 + as_extreme) / (1 + usable))
