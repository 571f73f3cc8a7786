"""The sidebar's controls for models, lag, level, method and tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from portcore.errors import SpecError
from portcore.figures.canvas import COLOURS, Slots
from portcore.inference import weighted
from portcore.inference.settings import DEFAULT_MAX_LAG, LAG_CEILING, Settings, lag_limit
from portcore.models import presets
from portcore.models.errors.registry import ERROR_LAWS
from portcore.models.observations import Observations
from portcore.models.parsing import parse
from portcore.models.terms import written
from portcore.models.variances.registry import USUAL_VARIANCE, VARIANCE_LAWS
from portcore.statistics.catalogue import CATALOGUE, headline_tests, lookup, select
from portcore.ui.controls import Controls
from portcore.ui.shell import literal

MAX_MODELS = len(COLOURS)
LEVELS = {0.01: "1%", 0.05: "5%", 0.1: "10%"}
METHODS = {"bootstrap": "Bootstrap", "asymptotic": "Asymptotic", "both": "Both", "rwb": "Weighted"}
_METHOD_HELP = (
    "**Bootstrap** refits the model to series simulated from it, and holds up under heavy tails and skew. "
    "**Asymptotic** is the textbook χ². **Both** marks where they disagree. "
    "**Weighted** is Mahdi and Fisher's randomly weighted bootstrap, for ARMA models."
)
_MEANS = {"constant": "", "AR": "AR({p})", "AR by BIC": "AR(bic)", "MA": "MA({q})", "ARMA": "ARMA({p},{q})"}


@dataclass(frozen=True)
class View:
    settings: Settings
    lag: int
    with_asymptotic: bool


def add_model(controls: Controls, model: str) -> None:
    """A callback. With no room left, the oldest model makes way."""
    chosen = st.session_state[controls.key("model")]
    st.session_state[controls.key("model")] = [*(m for m in chosen if m != model), model][-MAX_MODELS:]


def models(controls: Controls, joint: bool) -> list[str]:
    offered, default = (presets.SYSTEMS, presets.DEFAULT_SYSTEMS) if joint else (presets.MODELS, presets.DEFAULT_MODELS)
    chosen = controls.several(
        "Candidate models",
        "model",
        offered,
        default,
        canonical=lambda text: str(parse(text)),
        max_selections=MAX_MODELS,
        placeholder="Pick one, or type it",
        filter_mode="prefix",  # fuzzy matching would turn a typed AR(2) into ARCH(2)
        help=f"Pick up to {MAX_MODELS}, or type one such as "
        + ("TVAR(2, trim=0.1)." if joint else "AR(2)-GJR(1,1)-t."),
    )
    with st.popover("Build a model", icon=":material/add:", width="stretch"):
        try:
            built = str(parse(_build_system() if joint else _build_single()))
        except SpecError as error:
            st.error(literal(error))
        else:
            st.button(literal(f"Add {built}"), type="primary", on_click=add_model, args=(controls, built), key="build")
    return chosen


def _order(place: st.delta_generator.DeltaGenerator, label: str, used: bool, low: int = 1) -> int:
    return int(place.number_input(label, low, 12, 1, disabled=not used))


def _build_single() -> str:
    first, second = st.columns([3, 2, 2]), st.columns([3, 2, 2])
    mean = first[0].selectbox("Mean", list(_MEANS))
    p, q = _order(first[1], "AR order", "{p}" in _MEANS[mean]), _order(first[2], "MA order", "{q}" in _MEANS[mean])
    laws = {law.name: law for law in VARIANCE_LAWS}
    law = laws[second[0].selectbox("Variance", list(laws), index=list(laws).index(USUAL_VARIANCE.name))]
    orders = [
        _order(second[1], "ARCH terms", law.free_orders > 0),
        _order(second[2], "GARCH terms", law.free_orders > 1),
    ]
    st.caption(law.summary)
    errors = st.radio("Errors", ERROR_LAWS, format_func=lambda each: each.label, horizontal=True)
    premium = ["M"] if st.checkbox("Volatility in the mean", disabled=not law.moves) and law.moves else []
    variance = written(law.name, *orders[: law.free_orders]) if law.free_orders else str(law())
    return "-".join([_MEANS[mean].format(p=p, q=q) or "constant", variance, *premium, str(errors)])


def _build_system() -> str:
    kind = st.radio("Model", ("VAR", "VECM", "TVAR", "TVECM"), horizontal=True, help="T: two regimes")
    lags = _order(st.container(), "Lags", True, low=0)
    trim = st.slider("Smallest regime, share", 0.05, 0.4, 0.05, 0.05, disabled=not kind.startswith("T"))
    return f"{kind}({lags}, trim={trim})" if kind.startswith("T") else f"{kind}({lags})"


def slots(page: str, names: Sequence[str]) -> Slots:
    """A model keeps its colour for as long as it is chosen; a new one takes the first that is free."""
    before = st.session_state.get(f"{page}.slots", {})
    assigned = {name: before[name] for name in names if name in before}
    for name in names:
        assigned.setdefault(name, next((slot for slot in range(MAX_MODELS) if slot not in assigned.values()), 0))
    st.session_state[f"{page}.slots"] = assigned
    return assigned


def level(controls: Controls, default: float = 0.05, scope: str = "") -> float:
    hint = "A test rejects when its p-value is at or below this."
    return float(controls.choice("Level", "level", LEVELS, default, scope, help=hint))


def replicates(controls: Controls, default: int = 999) -> int:
    hint = "p-values come in steps of 1/(B+1). Raising B keeps the replicates already drawn."
    return int(controls.choice("Replicates, B", "replicates", (199, 499, 999, 1999, 4999), default, help=hint))


def seed(controls: Controls) -> int:
    return int(controls.number("Seed", "seed", 0, 2**31 - 1, 0, widget=st.number_input))


def lag(controls: Controls, largest: int, default: int = 6) -> int:
    hint = "Each test looks at the correlations from lag 1 up to this one."
    return int(controls.number("Lag", "lag", 1, largest, min(default, largest), help=hint))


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
        return tuple(weighted.TESTS)
    offered = [test for test in CATALOGUE.values() if test.applies_to(n_series)]
    offered += [lookup(name) for name in ("q13", "q31", "q23", "q32", "q33") if n_series == 1]
    default = default or headline_tests(n_series)
    chosen = controls.several("Tests", "test", {test.id: test.label for test in offered}, default, scope)
    return tuple(chosen or default)


def period(controls: Controls, data: Observations | None) -> int | None:
    hint = "How many values make one season, such as 12 for monthly data. 1 means none."
    read = f"{data.period}, from the dates" if data and data.period > 1 else "none"
    settings: dict[str, Any] = {"widget": st.number_input, "placeholder": read, "help": hint}
    chosen = controls.number("Period", "period", 1, len(data.values) // 3 if data else 100_000, None, **settings)
    return None if chosen is None else int(chosen)


def view(controls: Controls, data: Observations | None, joint: bool) -> View:
    n_values = len(data.values) if data else 3 * LAG_CEILING
    lag_slot, n_series = st.container(), 2 if joint else 1
    chosen_level, method = level_and_method(controls, list(METHODS)[: 3 if joint else 4])
    with st.expander("Tests and accuracy"):
        chosen = tests(controls, n_series, method)
        largest = min(controls.choice("Largest lag", "max_lag", (DEFAULT_MAX_LAG, 40, 60)), lag_limit(n_values))
        calibration = "bootstrap" if method == "both" else method
        season = period(controls, data)
        settings = Settings(largest, chosen, calibration, replicates(controls), seed(controls), chosen_level, season)
    with lag_slot:
        return View(settings, lag(controls, largest), method == "both")


def with_all_tests(chosen: View, n_series: int) -> View:
    everything = tuple(dict.fromkeys([*(chosen.settings.tests or ()), *select(None, n_series)]))
    return replace(chosen, settings=replace(chosen.settings, tests=everything))
