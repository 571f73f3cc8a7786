"""The refit bootstrap. One set of replicates serves every test, every lag and the correlograms' bands."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from portcore.inference.workers import in_process
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics.catalogue import evaluate
from portcore.statistics.sample import Sample

_VALUES_PER_BATCH = 40_000  # keeps a batch in cache, and memory flat however long the series
_TIE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Draws:
    """What is kept of the replicates that could be refitted. The series themselves are not."""

    statistics: dict[str, Array]  # replicate × lag
    correlations: Array  # replicate × kind × lag × i × j


Reach = Mapping[str, int]  # test → the largest lag at which it is wanted
Drawer = Callable[[Fit, Reach, int, np.random.Generator, int], Draws]


def refit_draws(fit: Fit, reach: Reach, lags: int, rng: np.random.Generator, count: int) -> Draws:
    """Correlations up to `lags`. A statistic is NaN beyond its reach."""
    whole = Sample(fit.replicate(rng, count), lags)
    statistics: dict[str, Array] = {}
    for limit in set(reach.values()):
        sample = whole if limit == lags else Sample(whole.residuals, limit)
        unwanted = np.full((sample.count, lags - limit), np.nan)
        found = evaluate(sample, [test for test in reach if reach[test] == limit])
        statistics |= {test: np.hstack([rows, unwanted]) for test, rows in found.items()}
    return Draws(statistics, whole.correlations().astype(np.float32))


class Resampling:
    """Replicates in batches that each have their own random stream.

    Batch sizes depend on the fit alone, so neither the number of cores nor the order of work changes a
    result, and asking for more replicates keeps those already drawn.
    """

    def __init__(self, drawer: Drawer, fit: Fit, reach: Reach, lags: int, seed: int) -> None:
        self._fit, self._seed, self._draw = fit, seed, partial(drawer, fit, reach, lags)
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
        batches = [self._batches[key] for key in self._plan(replicates)]
        return Draws(
            {test: np.concatenate([b.statistics[test] for b in batches]) for test in batches[0].statistics},
            np.concatenate([batch.correlations for batch in batches]),
        )


def p_values(observed: Array, replicated: Array) -> Array:
    """(1 + #{T* ≥ T}) / (B + 1), over the replicates in which the statistic exists."""
    as_extreme = (replicated >= observed * (1 - _TIE_TOLERANCE * np.sign(observed))).sum(axis=0)
    usable = (~np.isnan(replicated)).sum(axis=0)
    return np.where(np.isnan(observed) | (usable == 0), np.nan, (1 + as_extreme) / (1 + usable))
