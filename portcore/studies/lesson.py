"""The lesson's steps, and what is said of the series on show. Each finding is built from its numbers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults, check_models
from portcore.checking.settings import DEFAULT_MAX_LAG, Settings
from portcore.statistics.catalogue import lookup
from portcore.studies import lab
from portcore.studies.design import Design
from portcore.studies.designs import DESIGNS

LENGTH, LAG, LAGS_SHOWN, LEVEL = 1000, 5, 10, 0.05
PLAIN_TESTS = ("ljung_box", "mcleod_li", "q12", "q21")
RANK_TESTS = tuple(f"rank_{test}" for test in PLAIN_TESTS)
FIRST_SERIES = 2  # each step opens on it, since it shows all six points cleanly; other numbers are left to chance
TRUE_SERIES = 400  # behind the rates of false alarms


@dataclass(frozen=True)
class Suspect:
    """One process that a mystery series may come from."""

    answer: str
    design: str
    value: float | None
    clue: str


@dataclass(frozen=True)
class Step:
    id: str
    name: str
    title: str
    idea: str
    design: str
    slider: str
    increment: float
    suspects: tuple[Suspect, ...]
    varies_lags: bool = False  # its slider sets how many lags are looked at, and not the design's parameter
    with_ranks: bool = False

    @property
    def process(self) -> Design:
        return DESIGNS[self.design]


_NOTHING = Suspect("Nothing", "noise", None, "Any dip into the shaded zone is a false alarm.")
_MEMORY = Suspect("Autocorrelation", "only-autocorrelation", 0.2, "Look at the first bar of the ACF, and Ljung–Box.")
_CLUSTERS = Suspect("Clustering", "only-clustering", 0.2, "Look at the squared ACF, and McLeod–Li.")
_BEND = Suspect("A nonlinear mean", "only-nonlinear", 0.3, "Look at the first bar of size → shock, and Q12.")

STEPS = {
    step.id: step
    for step in (
        Step(
            "autocorrelation",
            "Autocorrelation",
            "Yesterday predicts today",
            "If a model is right, nothing in its past errors predicts today's. Here each value carries over part of "
            "the last one, and the model ignores that. Ljung–Box adds up the bars of the ACF, so it notices.",
            "only-autocorrelation",
            "Carry-over, φ",
            0.05,
            (_NOTHING, _MEMORY),
        ),
        Step(
            "clustering",
            "Clustering",
            "Big moves follow big moves",
            "Now the past predicts the size of today's move, but not its direction. Rises and falls cancel in the ACF, "
            "so Ljung–Box has nothing to add up. McLeod–Li squares the errors first. Strong clustering sets off "
            "false alarms in the other tests too, which is why it is modelled first.",
            "only-clustering",
            "Clustering, α",
            0.05,
            (_NOTHING, _MEMORY, _CLUSTERS),
        ),
        Step(
            "leverage",
            "Leverage",
            "Falls stir up more than rises",
            "GARCH now takes care of the clustering, so both classic tests are content. But here the direction of one "
            "move predicts the size of the next. Only Q21, which pairs past errors with today's square, looks there.",
            "only-leverage",
            "Extra weight on falls, δ",
            0.02,
            (
                replace(_NOTHING, design="only-leverage", value=0.0, clue="GARCH is the true model here."),
                Suspect("Leverage", "only-leverage", 0.2, "Look at the negative bars of shock → size, and Q21."),
            ),
        ),
        Step(
            "nonlinear",
            "A nonlinear mean",
            "A big move, up or down, lifts the next value",
            "Today's value depends on yesterday's along a V. No straight line fits a V, so the ACF stays flat. "
            "Q12 pairs past squares with today's error, and finds it.",
            "only-nonlinear",
            "Steepness of the V, θ",
            0.05,
            (_NOTHING, _MEMORY, _CLUSTERS, _BEND),
        ),
        Step(
            "many-tests",
            "Many p-values",
            "Look often enough and something is significant",
            "This is pure noise, and the model is right. Each p-value still has one chance in twenty of falling below "
            "0.05. The verdict on the other pages is a single p-value that allows for all the looking.",
            "noise",
            "Lags looked at",
            1,
            (_NOTHING, _MEMORY, _BEND),
            varies_lags=True,
        ),
        Step(
            "huge-day",
            "One huge day",
            "One crash blinds the plain tests",
            "This series clusters as in step 2, but one day is a crash. Its square swamps all the others, and the "
            "squared ACF flattens. A rank cannot be huge: switch to ranks, as the verdict does, and it is back.",
            "crash",
            "Size of the crash, δ",
            1.0,
            (
                Suspect("Only the crash", "crash-in-noise", 25.0, "On ranks, too, the squared ACF has no pattern."),
                Suspect("Clustering as well", "crash", 25.0, "Look at McLeod–Li on ranks."),
            ),
            with_ranks=True,
        ),
    )
}


def checked(step: Step, values: pd.DataFrame, lags: int = LAGS_SHOWN) -> CheckResults:
    """Fit the step's model. The p-values are asymptotic, so that the charts keep up with the slider."""
    tests = PLAIN_TESTS + RANK_TESTS if step.with_ranks else PLAIN_TESTS
    return check_models(values, [step.process.fitted], Settings(lags, tests, "asymptotic", level=LEVEL))


def mystery(step: Step, number: int) -> tuple[Suspect, pd.DataFrame]:
    """Draw one of the step's suspects and a series from it. The same number gives a whole class the same series."""
    rng = np.random.default_rng([number, list(STEPS).index(step.id)])
    suspect = step.suspects[rng.integers(len(step.suspects))]
    return suspect, DESIGNS[suspect.design].series(LENGTH, value=suspect.value, seed=int(rng.integers(2**62)))


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def finding(result: ModelResult) -> str:
    """Say which of the tests on show reject."""

    def name(test: str) -> str:
        plain = test.removeprefix("rank_")
        label = plain.upper() if plain in ("q12", "q21") else lookup(plain).label
        return label if plain == test else f"{label} on ranks"

    rejecting = [test for test, p in result.p_values.items() if p[LAG - 1] <= LEVEL]
    if not rejecting:
        return f"At lag {LAG}, no test rejects the model."
    silent = [name(test) for test in PLAIN_TESTS[:2] if test not in rejecting]
    said = f"At lag {LAG}, the model is rejected by {_listed([name(test) for test in rejecting])}."
    if not silent:
        return said
    plain = "Plain " if set(RANK_TESTS) & set(rejecting) else ""
    return f"{said} {plain}{_listed(silent)} {'sees' if len(silent) == 1 else 'see'} nothing."


def true_models() -> lab.Outcome:
    """Check the right model on many series of pure noise."""
    settings = Settings(DEFAULT_MAX_LAG, PLAIN_TESTS, "asymptotic")
    return lab.run(lab.Experiment(DESIGNS["noise"], "constant", LENGTH, series=TRUE_SERIES, settings=settings))


def false_alarms(result: ModelResult, many: lab.Outcome, lags: int) -> str:
    """Count the small p-values up to this lag, in one series and over many."""
    here = sum(int((p[:lags] <= LEVEL).sum()) for p in result.p_values.values())
    smallest = np.min([p[:, :lags].min(axis=1) for p in many.p_values.values()], axis=0)
    return (
        f"Here {here} of {len(result.p_values) * lags} p-values {'is' if here == 1 else 'are'} below {LEVEL}. "
        f"Of {len(smallest)} such series, {np.mean(smallest <= LEVEL):.0%} have at least one, "
        f"but the verdict rejects only {np.mean(np.array(many.verdicts) <= LEVEL):.0%}."
    )
