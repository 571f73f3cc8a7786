"""When a bootstrap may stop: once the rest of its replicates would hardly ever change the verdict's decision.

Given the replicates so far and a flat prior on the p-value, the number of later ones that exceed the data is
beta-binomial. That is curtailed sampling by the predictive probability, and it bounds the average risk of another
decision however often one looks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaln, gammaincinv, gammaln

from portcore.checking.settings import Stopping, can_reject
from portcore.kernels import Array
from portcore.verdict import evidence
from portcore.verdict.questions import Pattern

RISK = 0.001  # of another decision than that of all the replicates
FIRST_LOOK = 39  # with fewer, the replicates' own scale is too rough
GROWTH = 1.4  # from one look to the next
PANEL_CONFIDENCE = 0.9


def looks(batch_ends: Sequence[int], level: float) -> list[int]:
    """Return the numbers of replicates at which to look, from among the ends of batches but the last."""
    chosen: list[int] = []
    for end in batch_ends[:-1]:
        if end >= (GROWTH * chosen[-1] if chosen else FIRST_LOOK) and can_reject(end, level):
            chosen.append(end)
    return chosen


def chance_of_rejecting(exceeding: int, drawn: int, planned: int, level: float) -> float:
    """Return the chance that all the planned replicates reject, when so many of those drawn exceed the data."""
    left = planned - drawn
    allowed = int(level * (planned + 1) + 1e-9) - 1 - exceeding
    more = np.arange(min(allowed, left) + 1)
    ways = gammaln(left + 1) - gammaln(more + 1) - gammaln(left - more + 1)
    a = exceeding + 1
    b = drawn - exceeding + 1
    return float(np.exp(ways + betaln(a + more, b + left - more) - betaln(a, b)).sum())


def are_settled(p_values: Sequence[float], drawn: int, planned: int, level: float) -> bool:
    """Whether each of these p-values, from the replicates drawn, is on the side of the level where it will stay."""
    known = [p for p in p_values if not np.isnan(p)]
    chances = [chance_of_rejecting(round(p * (drawn + 1)) - 1, drawn, planned, level) for p in known]
    return all(min(chance, 1 - chance) < RISK for chance in chances)


def is_settled(
    patterns: Sequence[Pattern], ranks: Array, panels: Array, planned: int, level: float, stopping: Stopping
) -> bool:
    """Whether the decision is known. The first three arguments are those of `evidence.from_replicates`."""
    drawn = len(ranks) - 1

    def chance(panels: Array) -> float:
        verdict = evidence.from_replicates(patterns, ranks, panels).verdict
        return chance_of_rejecting(round(verdict * len(ranks)) - 1, drawn, planned, level)

    if chance(panels) > 1 - RISK:
        return stopping is Stopping.WHEN_SETTLED
    # A panel near the floor of a few replicates may fall further with more, so a pass must stand even if it does.
    exceeding = np.round(panels[0] * len(ranks)) - 1
    lowest = np.nan_to_num(gammaincinv(exceeding, 1 - PANEL_CONFIDENCE)) / drawn
    return chance(np.concatenate([np.clip(lowest, 1 / (planned + 1), 1)[None], panels[1:]])) < RISK
