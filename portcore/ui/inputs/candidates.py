"""The sidebar's list of candidate models, and their colours."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from portcore.errors import SpecError
from portcore.figures.palette import COLOURS, Slots
from portcore.models.families import model_name
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import literal
from portcore.ui.frame.states import CheckState
from portcore.ui.inputs import builder

MAX_MODELS = len(COLOURS)


@dataclass(frozen=True)
class Candidates:
    """The models on show. Until the user changes the list, it is the one that is suggested for the data."""

    controls: Controls[CheckState]
    models: list[str]

    @property
    def listed(self) -> list[str]:
        """The list itself, which is kept while the column is tested as residuals."""
        state = self.controls.state
        return list(state.model) if state.residuals and state.model else self.models

    @property
    def readable(self) -> list[str]:
        """Those whose specs can be read. Each of the others has its reason in the grid."""
        readable = []
        for model in self.models:
            with suppress(SpecError):
                parse(model)
                readable.append(model)
        return readable

    def add(self, model: str, was_found: bool = False) -> None:
        """Add a model and select it. One that `was_found` by looking at the data is remembered as such."""
        if model not in self.listed and len(self.listed) >= MAX_MODELS:
            st.toast(literal(f"The list holds {MAX_MODELS} models. Remove one to add {model}."), duration="long")
            return
        found = self.controls.state.found or ()
        self.controls.change(
            model=list(dict.fromkeys([*self.listed, model])),
            found=list(dict.fromkeys([*found, model])) if was_found else found or None,
            residuals=None,
            selected=model,
            question=None,
        )


def _tidied(text: str) -> str:
    with suppress(SpecError):
        return model_name(text)
    return text


def choose(controls: Controls[CheckState], joint: bool, suited: Sequence[str] | None, is_own_data: bool) -> Candidates:
    """Draw the list. `suited` are the first models for the data, if there is any yet."""
    offered, usual = (presets.SYSTEMS, presets.DEFAULT_SYSTEMS) if joint else (presets.MODELS, presets.FOR_RETURNS)
    suggested = list(suited or usual)
    if is_own_data and not joint and _are_residuals(controls, suggested):
        return Candidates(controls, list(presets.FOR_RESIDUALS))
    if tuple(suggested) == presets.FOR_RESIDUALS:
        suggested = list(presets.FOR_RETURNS)
    chosen = Candidates(controls, controls.listed("model", suggested, _tidied, MAX_MODELS))
    settings: dict[str, Any] = {
        "options": list(dict.fromkeys([*suggested, *offered, *chosen.models])),
        "accept_new_options": True,
        "select_all": False,
        "max_selections": MAX_MODELS,
        "placeholder": "Pick one, or type it",
        "filter_mode": "prefix",  # fuzzy matching would turn a typed AR(2) into ARCH(2)
        "help": f"Pick up to {MAX_MODELS}, or type one such as {'TVAR(2, trim=0.1)' if joint else 'AR(2)-GJR(1,1)-t'}.",
    }
    is_the_users = controls.state.model is not None
    label = "Your models" if is_the_users else "Models, suggested for this data"
    controls.widget(st.multiselect, label, "model", chosen.models, lambda new: {"model": new}, **settings)
    if is_the_users and suited and set(suggested).isdisjoint(chosen.models):
        hint = literal(", ".join(suggested))
        st.button("Use the suggested ones", type="tertiary", help=hint, on_click=lambda: controls.change(model=None))
    return chosen


def _are_residuals(controls: Controls[CheckState], suggested: list[str]) -> bool:
    """Draw a box that sets the list of models aside. A column's heading can tick it."""
    is_ticked = controls.value("residuals", tuple(suggested) == presets.FOR_RESIDUALS and controls.state.model is None)
    hint = "From a model that was fitted elsewhere. They are tested as they are: are they white noise?"
    controls.widget(st.checkbox, "These are residuals", "residuals", is_ticked, lambda on: {"residuals": on}, help=hint)
    return bool(is_ticked)


def build(chosen: Candidates, joint: bool, period: int, in_levels: bool) -> None:
    """Draw a form that writes a spec from its parts."""
    with st.popover("Build", width="stretch"), st.container(width=440, gap="xsmall"):
        # Above the form, where no height of form can push it off the screen.
        outcome = st.container()
        try:
            built = model_name(builder.system() if joint else builder.single(period, in_levels))
        except SpecError as error:
            outcome.error(literal(error))
        else:
            outcome.button(literal(f"Add {built}"), type="primary", on_click=chosen.add, args=(built,), key="build")


def slots(page: str, names: Sequence[str]) -> Slots:
    """A model keeps its colour for as long as it is chosen; a new one takes the first that is free."""
    before = st.session_state.get(f"{page}.slots", {})
    assigned = {name: before[name] for name in names if name in before}
    for name in names:
        assigned.setdefault(name, next((slot for slot in range(MAX_MODELS) if slot not in assigned.values()), 0))
    st.session_state[f"{page}.slots"] = assigned
    return {name: assigned[name] for name in names}
