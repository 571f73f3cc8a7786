"""The tests by the paper that they come from, for a reader who wants to see them all."""

from collections.abc import Iterable
from dataclasses import dataclass

from portcore.statistics.catalogue import lookup
from portcore.statistics.entries import GOOIJER, MAHDI, MAHDI_FISHER, PSARADAKIS, VELASCO
from portcore.statistics.portmanteau.ranks import SOURCE as RANK_TESTS


@dataclass(frozen=True)
class Group:
    authors: str
    about: str  # what its tests look for
    source: str = ""  # which its tests cite


TEXTBOOK = Group("The textbook tests", "Each looks at one kind of correlation: of the residuals, or of their squares.")
GROUPS = (
    Group("Mahdi", "The mean and the volatility together, with a cross-correlation of residuals and squares.", MAHDI),
    Group("Mahdi and Fisher", "All four kinds of correlation in one statistic.", MAHDI_FISHER),
    Group("Psaradakis and Vávra", "Nonlinearity, from the cross-correlations of residuals and squares.", PSARADAKIS),
    Group("Velasco and Wang", "The mean and the variance, jointly and apart, net of the estimation.", VELASCO),
    Group(
        "De Gooijer", "Residuals, squares and both, over all lags (Q) or at one (S), for one series or more.", GOOIJER
    ),
    TEXTBOOK,
    Group("On ranks", "The four kinds again, on ranks, which one huge value cannot swamp.", RANK_TESTS),
)


def group_of(test: str) -> Group:
    """Return the group of the paper that the test cites, or else that of the textbook tests."""
    return next((group for group in GROUPS if group.source and group.source in lookup(test).source), TEXTBOOK)


def by_paper(tests: Iterable[str]) -> dict[Group, tuple[str, ...]]:
    """Sort tests into their groups, leaving out any group that has none."""
    groups = {test: group_of(test) for test in tests}
    members = {group: tuple(test for test, own in groups.items() if own is group) for group in GROUPS}
    return {group: own for group, own in members.items() if own}
