"""The refit bootstrap. One set of replicates serves the verdict, every test, every lag and the correlograms' bands."""

from collections.abc import Callable, Collection, Iterable
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from portcore.kernels import Array
from portcore.models import stopping
from portcore.models.base import Fit
from portcore.models.timing import Timing
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import evaluate, evaluate_checks
from portcore.statistics.portmanteau import ranks
from portcore.verdict import evidence

PLAIN = "plain"
RANKS = "ranks"
VALUES_PER_STREAM = 40_000
# These keep a batch near the processor's cache, and memory flat however long the series.
VALUES_PER_BATCH = 90_000
STREAMS_PER_BATCH = 4
TIE_TOLERANCE = 1e-9


class Measure(NamedTuple):
    """One array that is kept of each replicate. The series themselves are not kept."""

    kind: str
    name: str = ""
    lags: int = 1


TEST, LAGLESS, CORRELATIONS = "test", "lagless", "correlations"  # the kinds of measure that have a name
RANK_EVIDENCE = Measure("rank evidence")
CLASSICAL = Measure("classical statistics")
ESTIMATES = Measure("estimates")
Measured = dict[Measure, Array]  # the first axis runs over the fits


def correlations(batch: ResidualBatch, kind: str) -> Array:
    """Return the four correlograms, plain or on ranks, as fit × pair of powers × lag × i × j."""
    return ranks.all_correlations(batch) if kind == RANKS else batch.correlations()


def measure(batch: ResidualBatch, wanted: Collection[Measure], of_law: bool = False) -> Measured:
    """Compute these measures, alike for the data and for replicates."""
    if not batch.count:
        return {each: np.empty(0) for each in wanted}
    lagless = evaluate_checks(batch, of_law) if any(each.kind == LAGLESS for each in wanted) else {}
    tests = evaluate(batch, (each.name for each in wanted if each.kind == TEST))
    by_kind: dict[str, Callable[[str], Array]] = {
        TEST: tests.__getitem__,
        LAGLESS: lagless.__getitem__,
        CORRELATIONS: lambda kind: correlations(batch, kind).astype(np.float32),
        RANK_EVIDENCE.kind: lambda _: evidence.on_ranks(batch),
        CLASSICAL.kind: lambda _: evidence.classical_statistics(batch),
        ESTIMATES.kind: lambda _: batch.residuals.estimates,
    }
    return {each: by_kind[each.kind](each.name) for each in wanted}


def refit_draws(fit: Fit, timing: Timing, shocks: Array, wanted: Collection[Measure]) -> Measured:
    """Simulate from the fit, refit, and measure."""
    return measure(ResidualBatch(fit.replicate(shocks), max(each.lags for each in wanted), timing), wanted)


def law_draws(fit: Fit, shocks: Array, wanted: Collection[Measure]) -> Measured:
    """Do the same for the tests of the distribution, whose shocks come from the fitted one."""
    return measure(ResidualBatch(fit.replicate(shocks), 1), wanted, of_law=True)


def law_replicates(replicates: int) -> int:
    """The tests of the distribution need refits of their own, and make do with fewer."""
    return max(min(replicates, 199), (replicates + 1) // 5 - 1)


def largest_standardised(observed: Array, replicated: Array) -> float:
    """One p-value for several statistics: the largest of their standardised cube roots, ranked (max-T)."""
    roots = np.cbrt(np.vstack([observed, replicated]))
    largest = ((roots - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), 1e-12)).max(axis=1)
    return float(p_values(largest[0], largest[1:]))


_Batch = tuple[tuple[int, int], ...]  # for each random stream, its number and how many replicates it gives


class Resampling:
    """Replicates in batches: `draw` makes their random inputs, and `compute` measures what is wanted of them.

    Streams and batches depend on the fit alone, so neither the number of cores nor the order of work changes a
    result. Asking for more replicates, or for more measures, keeps all that has been measured.
    """

    def __init__(
        self,
        fit: Fit,
        draw: Callable[[np.random.Generator, int], Array],
        compute: Callable[[Array, Collection[Measure]], Measured],
        *seeds: int,
    ) -> None:
        self._draw = draw
        self._compute = compute
        self._seeds = seeds
        values = fit.standardised.z.size
        self._stream_size = int(np.clip(VALUES_PER_STREAM // values, 1, fit.batch_limit))
        self._streams = int(np.clip(VALUES_PER_BATCH // (values * self._stream_size), 1, STREAMS_PER_BATCH))
        self._measured: dict[_Batch, Measured] = {}

    def _batches(self, replicates: int) -> list[_Batch]:
        starts = enumerate(range(0, replicates, self._stream_size))
        streams = [(number, min(self._stream_size, replicates - start)) for number, start in starts]
        return [tuple(streams[i : i + self._streams]) for i in range(0, len(streams), self._streams)]

    def _missing(self, batch: _Batch, wanted: Iterable[Measure]) -> list[Measure]:
        return [each for each in wanted if each not in self._measured.get(batch, ())]

    def _run(self, batch: _Batch, wanted: Collection[Measure]) -> None:
        stopping.checkpoint()
        if missing := self._missing(batch, wanted):
            seed, *purpose = self._seeds
            inputs = [self._draw(np.random.default_rng([seed, number, *purpose]), count) for number, count in batch]
            measured = self._compute(np.concatenate(inputs), missing)
            self._measured.setdefault(batch, {}).update(measured)

    def batch_ends(self, replicates: int) -> list[int]:
        """Return the number of replicates after each batch."""
        return list(accumulate(sum(count for _, count in batch) for batch in self._batches(replicates)))

    def pending(self, replicates: int, wanted: Collection[Measure]) -> list[partial[None]]:
        """Return a task for each batch that still lacks a measure."""
        return [partial(self._run, each, wanted) for each in self._batches(replicates) if self._missing(each, wanted)]

    def completed(self, replicates: int, wanted: Collection[Measure]) -> int:
        """Count the replicates that lack nothing."""
        return sum(count for each in self._batches(replicates) if not self._missing(each, wanted) for _, count in each)

    def draws(self, replicates: int, wanted: Collection[Measure]) -> Measured:
        """Return the measures of the replicates that could be refitted, computing any that are missing."""
        for task in self.pending(replicates, wanted):
            task()
        batches = [self._measured[batch] for batch in self._batches(replicates)]
        joined = {}
        for each in wanted:
            filled = [batch for batch in batches if len(batch[each])]
            joined[each] = np.concatenate([batch[each] for batch in filled] or [np.empty(0)])
            # The batches become views of the whole, so that a server does not hold every replicate twice.
            ends = list(accumulate(len(batch[each]) for batch in filled))
            for batch, view in zip(filled, np.split(joined[each], ends), strict=False):
                batch[each] = view
        return joined


def p_values(observed: Array, replicated: Array) -> Array:
    """(1 + #{T* ≥ T}) / (B + 1), over the replicates in which the statistic exists."""
    as_extreme = (replicated >= observed * (1 - TIE_TOLERANCE * np.sign(observed))).sum(axis=0)
    usable = (~np.isnan(replicated)).sum(axis=0)
    return np.where(np.isnan(observed) | (usable == 0), np.nan, (1 + as_extreme) / (1 + usable))
