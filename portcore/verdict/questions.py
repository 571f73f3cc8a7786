"""The questions that a check asks of a model's residuals, and the patterns that answer them.

This is the one registry. The verdict, the diagnosis, the tables and the charts all read it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import headline_tests
from portcore.verdict.alternatives import (
    RESIDUAL,
    SQUARE,
    Alternative,
    Breaks,
    ExponentialSums,
    MovingCorrelation,
    NonzeroMean,
    ProductOfResiduals,
    SingleLags,
    TaperedSums,
)
from portcore.verdict.seasonal import FixedPattern, LongerPattern, SeasonalLags, SeasonalSums, judged_cycles


@dataclass(frozen=True)
class Column:
    """The charts under a question: a correlogram, the paper's test, and the test on ranks."""

    powers: tuple[int, int]  # of today's residual and of the past ones
    correlogram: str
    classical: str
    classical_for_several: str
    on_ranks: str

    def classical_test(self, n_series: int) -> str:
        """Return the id of the paper's test for so many series."""
        return self.classical if n_series == 1 else self.classical_for_several


@dataclass(frozen=True, eq=False)
class Pattern:
    """Something that a model can leave in its residuals.

    Attributes
    ----------
    name : str
        As `Report.findings` spells it in `part`, and `Report.verdicts` in `fault`.
    noun, explanation : str
        What a model that leaves it is said to miss; and what that means, in a clause.
    weight : float
        Its prior weight among the patterns.
    alternatives : tuple of Alternative
        The families of regressors that would reveal it.
    column : Column, optional
        The panels that are drawn for it, which are part of its evidence.
    applies : callable
        Whether it can be judged on a batch of residuals.
    """

    name: str
    noun: str
    explanation: str
    weight: float
    alternatives: tuple[Alternative, ...]
    column: Column | None = None
    applies: Callable[[ResidualBatch], bool] = lambda _: True

    def __reduce__(self) -> tuple[Any, ...]:
        # A result that is read back must point at the registry's own patterns.
        return pattern_named, (self.name,)


@dataclass(frozen=True)
class Question:
    """One thing that can be wrong with a model. Its p-value is the least of its patterns'."""

    name: str
    patterns: tuple[Pattern, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return question_named, (self.name,)

    @property
    def label(self) -> str:
        return self.name.capitalize()

    @property
    def column(self) -> Column | None:
        return self.patterns[0].column


# The weights and shares are priors, chosen for power on the designs of benchmarks/power.py at other seeds. The signs
# lean as faults usually do: large residuals follow large ones, and falls raise volatility most. In each pattern that
# has a column, the rank panel holds 0.3 of the prior; more than that costs power on the papers' designs.
AUTOCORRELATIONS = SingleLags(falloff=1.3, share=0.49)
DIFFUSE_SHARE = 0.05  # of the mean's prior, for a little autocorrelation at many lags
MEAN = Pattern(
    "mean dynamics",
    "autocorrelation",
    "past residuals still predict the next one",
    weight=1.0,
    alternatives=(AUTOCORRELATIONS, ExponentialSums(decay_weights=(2, 2, 1), share=0.16), TaperedSums(share=0.3)),
    column=Column((RESIDUAL, RESIDUAL), "ACF", "ljung_box", "gooijer_q1", "rank_mean"),
)
VOLATILITY = Pattern(
    "volatility",
    "volatility clustering",
    "past squares still predict the next one",
    weight=1.4,
    alternatives=(
        SingleLags(today=SQUARE, past=SQUARE, falloff=1.3, share=0.315, positive=0.8),
        ExponentialSums(today=SQUARE, past=SQUARE, decay_weights=(2, 2, 1.5), share=0.385, positive=0.9),
        TaperedSums(today=SQUARE, past=SQUARE, share=0.3),
    ),
    column=Column((SQUARE, SQUARE), "Squared ACF", "mcleod_li", "gooijer_q2", "rank_volatility"),
)
NONLINEAR = Pattern(
    "nonlinear mean",
    "a nonlinear mean",
    "past squares move the mean",
    weight=0.9,
    alternatives=(
        SingleLags(past=SQUARE, falloff=2.0, share=0.455),
        ExponentialSums(past=SQUARE, decay_weights=(1, 1, 1), share=0.14),
        ProductOfResiduals(past=SQUARE, share=0.105),
        TaperedSums(past=SQUARE, share=0.3),
    ),
    column=Column((RESIDUAL, SQUARE), "Residual on past squares", "q12", "robust_q12", "rank_nonlinear"),
)
ASYMMETRY = Pattern(
    "asymmetry",
    "asymmetry",
    "falls and rises move volatility differently",
    weight=0.7,
    alternatives=(
        SingleLags(today=SQUARE, falloff=2.0, share=0.14, positive=0.3),
        ExponentialSums(today=SQUARE, decay_weights=(1, 2, 1), share=0.56, positive=0.15),
        TaperedSums(today=SQUARE, share=0.3),
    ),
    column=Column((SQUARE, RESIDUAL), "Squares on past residuals", "q21", "robust_q21", "rank_asymmetry"),
)
INSTABILITY = Pattern(
    "instability",
    "a break",
    "the series drifts or breaks",
    weight=0.5,
    alternatives=(Breaks(share=0.5), Breaks(today=SQUARE, past=SQUARE, share=0.5)),
)
SEASONALITY = Pattern(
    "seasonality",
    "a season",
    "a seasonal pattern is left",
    weight=0.9,
    alternatives=(
        SeasonalLags(share=0.35, positive=0.65),
        SeasonalSums(decay_weights=(1, 1, 1), share=0.3, positive=0.85),
        FixedPattern(share=0.35),
    ),
    applies=lambda batch: batch.has_season,
)
LONGER_SEASON = Pattern(
    "longer season",
    "a longer season",
    "a second, longer season is left",
    weight=0.4,
    alternatives=(LongerPattern(),),
    applies=lambda batch: bool(judged_cycles(batch)),
)
SEASONAL_VOLATILITY = Pattern(
    "seasonal volatility",
    "a season in the volatility",
    "the variance follows the calendar",
    weight=0.4,
    alternatives=(FixedPattern(today=SQUARE, past=SQUARE),),
    applies=lambda batch: batch.has_season,
)
CORRELATION = Pattern(
    "correlation",
    "a moving correlation",
    "the series' correlation moves",
    weight=1.0,
    alternatives=(MovingCorrelation(decay_weights=(1, 2, 2), positive=0.9),),
    applies=lambda batch: batch.n_series > 1,
)
BIAS = Pattern(
    "bias",
    "a nonzero mean",
    "the residuals do not average zero",
    weight=0.6,
    alternatives=(NonzeroMean(),),
    applies=lambda batch: batch.residuals.bias.size > 0,
)
# Outliers have no test of their own. They take the blame for a marked question that clears once they are pulled in.
OUTLIERS = Pattern("outliers", "outliers", "a few isolated values distort the fit", weight=0.0, alternatives=())

QUESTIONS = (
    Question("mean", (MEAN,)),
    Question("volatility", (VOLATILITY,)),
    Question("nonlinearity", (NONLINEAR,)),
    Question("asymmetry", (ASYMMETRY,)),
    Question("stability", (INSTABILITY,)),
    Question("season", (SEASONALITY, LONGER_SEASON, SEASONAL_VOLATILITY)),
    Question("correlation", (CORRELATION,)),
    Question("bias", (BIAS,)),
)
QUESTION_OF = {pattern: question for question in QUESTIONS for pattern in question.patterns}
COLUMNS = {question: question.column for question in QUESTIONS if question.column}


def pattern_named(name: str) -> Pattern:
    """Return the registry's pattern of that name."""
    return next(pattern for pattern in (*QUESTION_OF, OUTLIERS) if pattern.name == name)


def question_named(name: str) -> Question:
    """Return the registry's question of that name."""
    return next(question for question in QUESTIONS if question.name == name)


def patterns_for(batch: ResidualBatch) -> list[Pattern]:
    """Return the patterns that can be judged on these residuals, in the order of their questions."""
    return [pattern for pattern in QUESTION_OF if pattern.applies(batch)]


def joint_tests(n_series: int) -> tuple[str, ...]:
    """Return the papers' tests of everything together, which are drawn under the overall p-value."""
    return ("c_star", "velasco_wang", "q_all") if n_series == 1 else ("gooijer_q12", "gooijer_s12")


def first_screen_tests(n_series: int) -> tuple[str, ...]:
    """Return every test that the first screen draws or tabulates."""
    drawn = [test for column in COLUMNS.values() for test in (column.classical_test(n_series), column.on_ranks)]
    return tuple(dict.fromkeys([*headline_tests(n_series), *drawn, *joint_tests(n_series)]))
