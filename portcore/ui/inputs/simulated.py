"""A simulation design as a data source, openly or as a mystery for students."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from portcore.studies.design import Design
from portcore.studies.designs import DESIGNS
from portcore.studies.errorlaws import ERROR_LAWS
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import CheckState

MYSTERY = "mystery"
# One of each kind of structure, strong enough to be found in a thousand values.
_MYSTERIES = ("mahdi-a2", "mahdi-a3", "mahdi-a6", "mahdi-a7", "mahdi-a8", "mahdi-b3", "mahdi-d3", "pv-m3", "pv-m8")


@dataclass(frozen=True, eq=False)
class Simulation:
    design: Design
    values: pd.DataFrame
    hidden: bool
    seed: int
    value: float | None

    @property
    def title(self) -> str:
        return f"Mystery series {self.seed}" if self.hidden else self.design.label


def distribution(controls: Controls[Any]) -> str:
    return str(controls.choice("Distribution", "errors", {name: law.label for name, law in ERROR_LAWS.items()}))


def parameter(controls: Controls[Any], design: Design) -> float | None:
    if not (varied := design.parameter):
        return None
    label = f"Parameter {varied.symbol}"
    return float(controls.number(label, "value", varied.low, varied.high, varied.default, step=0.05))


def choose(controls: Controls[CheckState], joint: bool) -> Simulation:
    options = {name: design.label for name, design in DESIGNS.items() if (design.n_series > 1) == joint}
    name = controls.choice(
        "Design", "design", options if joint else {MYSTERY: "Mystery series"} | options, also={"value": None}
    )
    hidden = name == MYSTERY
    seed = controls.number("Series number", "draw", 0, 999_999, 1, widget=st.number_input)
    design = DESIGNS[_MYSTERIES[np.random.default_rng(seed).integers(len(_MYSTERIES))] if hidden else name]
    with st.expander("Length and distribution"):
        n = controls.number("Length", "n", 30, 50_000, 1000, widget=st.number_input, step=100)
        errors = distribution(controls)
        value = None if hidden else parameter(controls, design)
    return Simulation(design, _series(design.id, n, errors, value, seed), hidden, seed, value)


@st.cache_resource(max_entries=32, show_spinner=False)
def _series(name: str, n: int, errors: str, value: float | None, seed: int) -> pd.DataFrame:
    return DESIGNS[name].series(n, errors, value, seed)


def show_equation(design: Design, value: float | None) -> None:
    st.latex(design.equation)
    if design.parameter and value is not None:
        st.caption(f"Here with {design.parameter.symbol} = {value:g}.")


def show_truth(simulation: Simulation) -> None:
    """A mystery's model is not even sent to the browser until the student asks."""
    if simulation.hidden:
        if not st.toggle("Reveal the true model", key=f"reveal-{simulation.seed}"):
            return
        st.markdown(f"**{simulation.design.label}**")
    show_equation(simulation.design, simulation.value)
