"""The sidebar's controls for lag, level, method and tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from portcore.checking import random_weights
from portcore.checking.settings import (
    DEFAULT_MAX_LAG,
    LAG_CEILING,
    SHORT,
    USUAL_TOLERANCE,
    Settings,
    lag_limit,
    usual_lags,
)
from portcore.models.observations import Observations
from portcore.statistics.catalogue import CATALOGUE, headline_tests, lookup, select
from portcore.ui.frame.controls import Controls

LEVELS = {0.01: "1%", 0.05: "5%", 0.1: "10%"}
METHODS = {"bootstrap": "Bootstrap", "asymptotic": "Asymptotic", "both": "Both", "rwb": "Weighted"}
_METHOD_HELP = (
    "**Bootstrap** refits the model to series simulated from it, and holds up under heavy tails and skew. "
    "**Asymptotic** is the textbook χ². **Both** marks where they disagree. "
    "**Weighted** is Mahdi and Fisher's randomly weighted bootstrap, for ARMA models."
)


@dataclass(frozen=True)
class View:
    settings: Settings
    lag: int
    with_asymptotic: bool
    lag_key: str  # where a click on a chart puts its lag


def level(controls: Controls, default: float = 0.05, scope: str = "") -> float:
    hint = "A test rejects when its p-value is at or below this."
    return float(controls.choice("Level", "level", LEVELS, default, scope, help=hint))


def replicates(controls: Controls, default: int = 999) -> int:
    hint = "p-values come in steps of 1/(B+1). Raising B keeps the replicates already drawn."
    return int(controls.choice("Replicates, B", "replicates", (199, 499, 999, 1999, 4999), default, help=hint))


def tolerance(controls: Controls) -> float:
    hint = "A rejected model is good enough if its volatility and its mean are both surely off by less than this."
    shares = {share: f"{share:.0%}" for share in (0.0, 0.05, 0.08, USUAL_TOLERANCE, 0.12, 0.15, 0.2, 0.3)}
    return float(controls.choice("Good enough within", "tolerance", shares, USUAL_TOLERANCE, help=hint))


def seed(controls: Controls) -> int:
    return int(controls.number("Seed", "seed", 0, 2**31 - 1, 0, widget=st.number_input))


def lag(controls: Controls, largest: int, default: int = 6, scope: str = "") -> int:
    hint = "Each test looks at the correlations from lag 1 up to this one."
    return int(controls.number("Lag", "lag", 1, largest, min(default, largest), scope, help=hint))


def level_and_method(
    controls: Controls, methods: Sequence[str], default: str = "bootstrap", usual_level: float = 0.05, scope: str = ""
) -> tuple[float, str]:
    left, right = st.columns([2, 3], gap="xsmall")
    with left:
        chosen = level(controls, usual_level, scope)
    with right:
        return chosen, controls.choice(
            "p-values", "method", {m: METHODS[m] for m in methods}, default, help=_METHOD_HELP
        )


def tests(
    controls: Controls, n_series: int, method: str, default: Sequence[str] = (), scope: str = ""
) -> tuple[str, ...]:
    if method == "rwb":
        return tuple(random_weights.TESTS)
    offered = [test for test in CATALOGUE.values() if test.applies_to(n_series)]
    offered += [lookup(name) for name in ("q13", "q31", "q23", "q32", "q33") if n_series == 1]
    default = default or headline_tests(n_series)
    chosen = controls.several("Tests", "test", {test.id: test.label for test in offered}, default, scope)
    return tuple(chosen or default)


def period(controls: Controls, data: Observations | None) -> int | None:
    hint = "How many values make one season, such as 12 for monthly data. 1 means none."
    read = f"{data.period}, from the dates" if data and data.period > 1 else "none"
    settings: dict[str, Any] = {"widget": st.number_input, "placeholder": read, "help": hint}
    chosen = controls.number("Period", "period", 1, len(data.values) // 2 if data else 100_000, None, **settings)
    return None if chosen is None else int(chosen)


def view(controls: Controls, data: Observations | None, joint: bool, in_levels: bool) -> View:
    """For a seasonal series in levels, the lags reach two seasons."""
    seasons = min(2 * data.period, LAG_CEILING) if data and in_levels and data.period > 1 else 0
    scope = f"to-{seasons}" if seasons else ""
    n_values = len(data.values) if data else 3 * LAG_CEILING
    lag_slot, n_series = st.container(), 2 if joint else 1
    chosen_level, method = level_and_method(controls, list(METHODS)[: 3 if joint else 4])
    with st.expander("Tests and accuracy"):
        within = tolerance(controls)
        chosen = tests(controls, n_series, method)
        reach = max(DEFAULT_MAX_LAG, seasons)
        largest = controls.choice("Largest lag", "max_lag", sorted({DEFAULT_MAX_LAG, 40, 60, reach}), reach, scope)
        largest = min(largest, lag_limit(n_values) if n_values >= SHORT else usual_lags(n_values))
        calibration = "bootstrap" if method == "both" else method
        season = period(controls, data)
        settings = Settings(
            largest, chosen, calibration, replicates(controls), seed(controls), chosen_level, season, within
        )
    with lag_slot:
        return View(settings, lag(controls, largest, seasons or 6, scope), method == "both", controls.key("lag", scope))


def with_all_tests(chosen: View, n_series: int) -> View:
    everything = tuple(dict.fromkeys([*(chosen.settings.tests or ()), *select(None, n_series)]))
    return replace(chosen, settings=replace(chosen.settings, tests=everything))
