"""Every test, once. Tables, tooltips, the command line and the Methods page are all drawn from here."""

import re
from collections.abc import Iterable

import numpy as np

from portcore.errors import SpecError, listing
from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.entries import ONE, Entry, Test
from portcore.statistics.lagless import errorlaw, signbias, stability, threshold
from portcore.statistics.papers import as_printed, de_gooijer, mahdi, velasco_wang
from portcore.statistics.portmanteau import classical, multivariate, ranks

_FAMILIES = (classical, mahdi, velasco_wang, de_gooijer, multivariate, ranks, as_printed)
CATALOGUE = {test.id: test for family in _FAMILIES for test in family.entries()}
CHECKS = {check.id: check for family in (stability, signbias, errorlaw) for check in family.entries()}
LAGLESS: dict[str, Entry] = {**CHECKS, threshold.ENTRY.id: threshold.ENTRY}

_HEADLINE_ONE = ("ljung_box", "mcleod_li", "q12", "q21", "c_star", "velasco_wang")
_HEADLINE_SEVERAL = ("gooijer_q1", "gooijer_q2", "gooijer_q12", "gooijer_s1", "gooijer_s2", "gooijer_s12")


def headline_tests(n_series: int) -> tuple[str, ...]:
    """The handful shown before the user asks for more."""
    return _HEADLINE_ONE if n_series == 1 else _HEADLINE_SEVERAL


def lookup(name: str) -> Test:
    """A test by id. Other powers are made on request, as q13, q31, q33 and so on."""
    key = str(name).strip().lower()
    if key in CATALOGUE:
        return CATALOGUE[key]
    if match := re.fullmatch(r"q(?!11)([1-4])([1-4])", key):
        return classical.powers(int(match[1]), int(match[2]))
    known = [test.id for test in CATALOGUE.values() if not test.on_request]
    raise SpecError(f"Unknown test {str(name)[:40]!r}. The tests are: {listing(known, most=len(known))}.")


def select(names: Iterable[str] | None, n_series: int) -> tuple[str, ...]:
    """Validated ids, without repeats. None stands for all that apply."""
    if names is None:
        return tuple(test.id for test in CATALOGUE.values() if test.applies_to(n_series) and not test.on_request)
    given = [names] if isinstance(names, str) else list(names)
    # The tests without a lag always run, so naming one changes nothing.
    tests = [lookup(name) for name in given if name not in LAGLESS]
    if given and not tests:
        return headline_tests(n_series)
    for test in tests:
        # The multivariate formulas hold for one series too; they merely repeat simpler tests there.
        if test.scope == ONE and n_series > 1:
            raise SpecError(f"{test.id} is for one series. For several, use {listing(select(None, n_series))}.")
    if not tests:
        raise SpecError("No test is chosen. Name at least one, or leave the choice out to get them all.")
    return tuple(dict.fromkeys(test.id for test in tests))


def require_lags(names: Iterable[str] | None) -> None:
    """Refuse the tests without a lag, where only those with one are run."""
    if lagless := [name for name in names or () if name in LAGLESS]:
        raise SpecError(
            f"Screens and simulations run only tests that have a lag, and so not {listing(lagless)}. Leave that out, "
            "or use check on one series."
        )


def evaluate(batch: ResidualBatch, tests: Iterable[str]) -> dict[str, Array]:
    """Each test's statistic, as fit × lag."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return {name: lookup(name).statistic(batch) for name in tests}


def evaluate_checks(batch: ResidualBatch, of_law: bool = False) -> dict[str, Array]:
    """The statistic of each test without a lag that applies, by fit: those of the dynamics, or of the law."""
    checks = [check for check in CHECKS.values() if check.applies_to(batch.n_series) and check.suits(batch)]
    with np.errstate(invalid="ignore", divide="ignore"):
        return {check.id: check.statistic(batch.observed) for check in checks if check.of_law == of_law}
