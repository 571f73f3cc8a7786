"""One line on why the charts and the verdict may seem to disagree."""

import numpy as np

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.statistics.catalogue import QUESTIONS, lookup, overview_tests
from portcore.verdict.evidence import MEAN, SEASONALITY

_HOW_TO_READ = "A line in the shaded zone rejects that model at that lag."


def why(results: CheckResults, result: ModelResult, lag: int) -> str:
    """For the sheet of evidence, with this model selected."""
    level, tests = results.settings.level, overview_tests(results.data.n_series)
    dips = np.array([result.p_values[test][: results.max_lag] <= level for test in tests])
    days = result.dominant_days
    faults = result.faults(level)
    if not faults:
        if not dips.any():
            return f"{_HOW_TO_READ} {result.model} stays out of it."
        if days and not dips[len(QUESTIONS) + 1 : -1].any():
            return f"{result.model} dips only in the plain tests, which a few values ({days}) dominate."
        on_ranks = {question.on_ranks: f"the test of {question.part} on ranks" for question in QUESTIONS}
        worst = tests[dips.sum(axis=1).argmax()]
        most = on_ranks.get(worst, lookup(worst).label)
        return (
            f"{result.model} dips into the shaded zone, most in {most}. That is a hint only: "
            "the verdict allows for looking at so many tests and lags."
        )
    fault = faults[0]
    is_seasonal_lag = fault.part == SEASONALITY and bool(fault.direction.lags)
    parts = [question.part for question in QUESTIONS]
    if fault.part not in parts and not is_seasonal_lag:
        first = f"What rejects {result.model} is {fault}: see the framed picture."
        if dips[len(QUESTIONS) + 1 : -1].any() and not dips[: len(QUESTIONS), lag - 1].any():
            return f"{first} Large values blind the plain tests; those on ranks see more."
        return f"{first} Lags do not show that well."
    column = parts.index(MEAN if is_seasonal_lag else fault.part)
    plain, on_ranks = dips[column, lag - 1], dips[len(QUESTIONS) + 1 + column, lag - 1]
    name = lookup(tests[column]).label
    if plain and on_ranks:
        return f"{_HOW_TO_READ} For {result.model}, {name} and the framed test on ranks agree."
    if on_ranks:
        cause = (
            f"a few large values ({days}) drown it" if days else "large values blur it, and it is spread over many lags"
        )
        return f"{name} misses the fault of {result.model}: {cause}. The verdict uses ranks, as in the framed panel."
    return (
        f"The fault of {result.model} lies at {fault.where}, which a test up to lag {lag} dilutes or does not reach. "
        "The verdict looks at each lag."
    )
