"""The sidebar's controls for lag, level, method and tests."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from portcore.statistics.catalogue import CATALOGUE, lookup
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import CheckState, Testing
from portcore.ui.inputs.sources import Loaded
from portcore.verdict.questions import first_screen_tests

USUAL_LAG = 6
LEVELS = {0.01: "1%", 0.05: "5%", 0.1: "10%"}
METHODS = {"bootstrap": "Bootstrap", "asymptotic": "Asymptotic", "both": "Both", "rwb": "Weighted"}
_METHOD_HELP = {
    "bootstrap": "refits the model to series simulated from it, and holds up under heavy tails and skew.",
    "asymptotic": "is the textbook χ².",
    "both": "marks where they disagree.",
    "rwb": "is Mahdi and Fisher's randomly weighted bootstrap, for ARMA models.",
}


@dataclass(frozen=True)
class View:
    """How the models are tested, and what of it is on show."""

    settings: Settings
    lag: int
    with_asymptotic: bool = False
    picked_tests: tuple[str, ...] = ()  # by the user, beside those of the first screen


def level(controls: Controls[Any], default: float = 0.05) -> float:
    hint = "A test rejects when its p-value is at or below this."
    return float(controls.choice("Level", "level", LEVELS, default, help=hint))


def method(controls: Controls[Any], methods: Sequence[str]) -> str:
    """Return one of these methods, by default the first."""
    hint = " ".join(f"**{METHODS[name]}** {_METHOD_HELP[name]}" for name in methods)
    return str(controls.choice("p-values", "method", {name: METHODS[name] for name in methods}, help=hint))


def replicates(controls: Controls[Testing], default: int = 999) -> int:
    hint = "p-values come in steps of 1/(B+1). Raising B keeps the replicates already drawn."
    return int(controls.choice("Replicates, B", "replicates", (199, 499, 999, 1999, 4999), default, help=hint))


def tolerance(controls: Controls[Testing]) -> float:
    hint = "A rejected model can still be recommended if its volatility and its mean are surely off by less than this."
    shares = {share: f"{share:.0%}" for share in (0.0, 0.05, 0.08, USUAL_TOLERANCE, 0.12, 0.15, 0.2, 0.3)}
    return float(controls.choice("A fault is small under", "tolerance", shares, USUAL_TOLERANCE, help=hint))


def seed(controls: Controls[Testing]) -> int:
    return int(controls.number("Seed", "seed", 0, 2**31 - 1, 0, widget=st.number_input))


def lag(controls: Controls[Any], largest: int, default: int = USUAL_LAG) -> int:
    hint = "Each test looks at the correlations from lag 1 up to this one."
    return int(controls.number("Lag", "lag", 1, largest, min(default, largest), help=hint))


def tests(controls: Controls[Testing], n_series: int, method: str, default: Sequence[str] = ()) -> tuple[str, ...]:
    """Return the tests that the user has picked, or else the default ones."""
    if method == "rwb":
        return tuple(random_weights.TESTS)
    offered = [test for test in CATALOGUE.values() if test.applies_to(n_series)]
    offered += [lookup(name) for name in ("q13", "q31", "q23", "q32", "q33") if n_series == 1]
    labels = {test.id: test.label for test in offered}
    return tuple(controls.several("Tests", "test", labels, default, placeholder="The usual ones") or default)


def _period(controls: Controls[CheckState], loaded: Loaded) -> int | None:
    data = loaded.data
    hint = "How many values make one season, such as 12 for monthly data. 1 means none."
    read = f"{data.period}, from the dates" if data.period > 1 else "none"
    settings: dict[str, Any] = {"widget": st.number_input, "placeholder": read, "help": hint}
    chosen: int | None = controls.number("Period", "period", 1, len(data.values) // 2, None, **settings)
    return chosen


def view(controls: Controls[CheckState], loaded: Loaded) -> View:
    """Draw the lag and the settings. For a seasonal series in levels, the lags reach two seasons."""
    data = loaded.data
    n_values = len(data.values)
    seasons = min(2 * data.period, LAG_CEILING) if loaded.in_levels and data.period > 1 else 0
    lag_slot = st.container()
    with st.expander("Settings"):
        chosen_level = level(controls)
        chosen_method = method(controls, [name for name in METHODS if name != "rwb" or data.n_series == 1])
        picked = tests(controls, data.n_series, chosen_method)
        reach = max(DEFAULT_MAX_LAG, seasons)
        largest = controls.choice("Largest lag", "max_lag", sorted({DEFAULT_MAX_LAG, 40, 60, reach}), reach)
        usual = () if chosen_method == "rwb" else first_screen_tests(data.n_series)
        settings = Settings(
            max_lag=min(largest, lag_limit(n_values) if n_values >= SHORT else usual_lags(n_values)),
            tests=tuple(dict.fromkeys([*usual, *picked])),
            method="bootstrap" if chosen_method == "both" else chosen_method,
            period=_period(controls, loaded),
            replicates=replicates(controls),
            seed=seed(controls),
            level=chosen_level,
            tolerance=tolerance(controls),
        )
    with lag_slot:
        chosen_lag = lag(controls, settings.lags_for(n_values), seasons or USUAL_LAG)
    return View(settings, chosen_lag, chosen_method == "both", picked)
