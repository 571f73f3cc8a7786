"""The sidebar's list of candidate models, and their colours."""

from collections.abc import Sequence
from contextlib import suppress

import streamlit as st

from portcore.errors import SpecError
from portcore.figures.palette import COLOURS, Slots
from portcore.models.families import model_name
from portcore.models.specs import presets
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import literal
from portcore.ui.inputs import builder

MAX_MODELS = len(COLOURS)


def replace_all(controls: Controls, models: Sequence[str]) -> None:
    st.session_state[controls.key("model")] = list(models)


def add(controls: Controls, model: str) -> None:
    """A callback. With no room left, the oldest model makes way."""
    chosen = st.session_state[controls.key("model")]
    replace_all(controls, [*(m for m in chosen if m != model), model][-MAX_MODELS:])


def _follow_the_data(controls: Controls, suited: tuple[str, ...] | None, usual: tuple[str, ...]) -> tuple[str, ...]:
    """Each kind of data starts from its own models, and has those that were chosen for it when it comes back."""
    memory = st.session_state.setdefault(f"{controls.page}.candidates", {"suited": None})
    before, chosen = memory["suited"], st.session_state.get(controls.key("model"))
    if suited and suited != before:
        memory |= {"suited": suited, before: chosen}
        if chosen is not None and (before or tuple(chosen) == usual):
            replace_all(controls, memory.get(suited) or suited)
    return suited or before or usual


def _tidied(text: str) -> str:
    with suppress(SpecError):
        return model_name(text)
    return text


def choose(controls: Controls, joint: bool, suited: tuple[str, ...] | None, found: Sequence[str] = ()) -> list[str]:
    """`suited` are the first models for the data, if there is any yet. Those `found` by a search replace any."""
    offered, usual = (presets.SYSTEMS, presets.DEFAULT_SYSTEMS) if joint else (presets.MODELS, presets.FOR_RETURNS)
    default = _follow_the_data(controls, suited, usual)
    if found:
        replace_all(controls, found)
    chosen = controls.several(
        "Candidate models",
        "model",
        [*default, *offered],
        default,
        canonical=model_name,
        max_selections=MAX_MODELS,
        placeholder="Pick one, or type it",
        filter_mode="prefix",  # fuzzy matching would turn a typed AR(2) into ARCH(2)
        help=f"Pick up to {MAX_MODELS}, or type one such as {'TVAR(2, trim=0.1)' if joint else 'AR(2)-GJR(1,1)-t'}.",
    )
    return list(dict.fromkeys(map(_tidied, chosen)))


def build(controls: Controls, joint: bool, period: int, in_levels: bool) -> None:
    with st.popover("Build one", width="stretch"), st.container(width=440, gap="xsmall"):
        # Above the form, where no height of form can push it off the screen.
        outcome = st.container()
        try:
            built = model_name(builder.system() if joint else builder.single(period, in_levels))
        except SpecError as error:
            outcome.error(literal(error))
        else:
            outcome.button(literal(f"Add {built}"), type="primary", on_click=add, args=(controls, built), key="build")


def slots(page: str, names: Sequence[str]) -> Slots:
    """A model keeps its colour for as long as it is chosen; a new one takes the first that is free."""
    before = st.session_state.get(f"{page}.slots", {})
    assigned = {name: before[name] for name in names if name in before}
    for name in names:
        assigned.setdefault(name, next((slot for slot in range(MAX_MODELS) if slot not in assigned.values()), 0))
    st.session_state[f"{page}.slots"] = assigned
    return {name: assigned[name] for name in names}
