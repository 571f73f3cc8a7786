"""The lesson's steps, and what is said of the series on show. Each finding is built from its numbers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults, check_models
from portcore.checking.settings import DEFAULT_MAX_LAG, Settings
from portcore.errors import joined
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
    fault: str = ""  # what the model misses
    test: str = ""  # that is built to find it
    varies_lags: bool = False  # its slider sets how many lags are looked at, and not the design's parameter
    with_ranks: bool = False

    @property
    def process(self) -> Design:
        return DESIGNS[self.design]


_NOTHING = Suspect("Nothing", "noise", None, "Any dip into the shaded zone is a false alarm.")
_MEMORY = Suspect("Autocorrelation", "only-autocorrelation", 0.2, "Look at the first bar of the ACF, and Ljung–Box.")
_CLUSTERS = Suspect("Clustering", "only-clustering", 0.2, "Look at the squared ACF, and McLeod–Li.")
_BEND = Suspect("A nonlinear mean", "only-nonlinear", 0.3, "Look at the first bar above Q12, and at Q12 itself.")

# An idea says what a fault is and which test is built for it. What this series shows is left to `finding`.
STEPS = {
    step.id: step
    for step in (
        Step(
            "autocorrelation",
            "Autocorrelation",
            "When yesterday predicts today",
            "If a model is right, nothing in its past residuals predicts today's. The slider sets how much of each "
            "value carries over to the next, which the model ignores. Ljung–Box is built for that: it adds up the "
            "bars of the ACF.",
            "only-autocorrelation",
            "Carry-over, φ",
            0.05,
            (_NOTHING, _MEMORY),
            fault="autocorrelation",
            test="ljung_box",
        ),
        Step(
            "clustering",
            "Clustering",
            "When big moves follow big moves",
            "The slider sets how well the past predicts the size of today's move, though never its direction. Rises "
            "and falls cancel in the ACF, so McLeod–Li squares the residuals first.",
            "only-clustering",
            "Clustering, α",
            0.05,
            (_NOTHING, _MEMORY, _CLUSTERS),
            fault="clustering",
            test="mcleod_li",
        ),
        Step(
            "leverage",
            "Leverage",
            "When falls stir up more than rises",
            "GARCH takes care of clustering, but treats falls and rises alike. The slider sets how much more a fall "
            "raises the next move's size. Q21 is built for that: it pairs past residuals with today's square.",
            "only-leverage",
            "Extra weight on falls, δ",
            0.02,
            (
                replace(_NOTHING, design="only-leverage", value=0.0, clue="GARCH is the true model here."),
                Suspect("Leverage", "only-leverage", 0.2, "Look at the negative bars above Q21, and at Q21 itself."),
            ),
            fault="leverage",
            test="q21",
        ),
        Step(
            "nonlinear",
            "A nonlinear mean",
            "When a big move, up or down, lifts the next value",
            "The slider makes today's value depend on yesterday's along a V. No straight line fits a V, so the ACF "
            "can hardly show it. Q12 is built for that: it pairs past squares with today's residual.",
            "only-nonlinear",
            "Steepness of the V, θ",
            0.05,
            (_NOTHING, _MEMORY, _CLUSTERS, _BEND),
            fault="nonlinearity",
            test="q12",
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
            "When one crash blinds the plain tests",
            "This series clusters as in step 2, and the slider adds a crash on one day. A large one's square swamps "
            "all the others, which flattens the squared ACF. A rank cannot be huge, so switch to ranks and compare.",
            "crash",
            "Size of the crash, δ",
            1.0,
            (
                Suspect("Only the crash", "crash-in-noise", 25.0, "On ranks, too, the squared ACF has no pattern."),
                Suspect("Clustering as well", "crash", 25.0, "Look at McLeod–Li on ranks."),
            ),
            fault="clustering",
            test="mcleod_li",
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


def _name(test: str) -> str:
    return lookup(test).short_label


def _outcome(result: ModelResult, test: str, fault: str) -> str:
    p = result.p_values[test][LAG - 1]
    shown = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
    return f"{_name(test)} {'finds' if p <= LEVEL else 'misses'} the {fault} ({shown})"


def finding(step: Step, value: float | None, result: ModelResult) -> str:
    """Say what the tests make of the series on show, whose fault has the strength `value`."""
    rejecting = [test for test in PLAIN_TESTS if result.p_values[test][LAG - 1] <= LEVEL]
    if step.with_ranks:  # the slider sets the crash, and the fault is always there
        plain, on_ranks = (_outcome(result, test, step.fault) for test in (step.test, f"rank_{step.test}"))
        return f"At lag {LAG}, plain {plain}, and {on_ranks}."
    if not value:
        alarms = (
            f"{joined(map(_name, rejecting))} rejects it all the same, which is a false alarm." if rejecting else ""
        )
        return f"At 0 there is no {step.fault}, and the model is right. At lag {LAG}, {alarms or 'no test rejects it.'}"
    said = f"At lag {LAG}, {_outcome(result, step.test, step.fault)}."
    if others := [_name(test) for test in rejecting if test != step.test]:
        reject = "rejects" if len(others) == 1 else "reject"
        return f"{said} {joined(others)} {reject} the model, by chance or because one fault can set off other tests."
    return f"{said} The other tests see nothing."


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
