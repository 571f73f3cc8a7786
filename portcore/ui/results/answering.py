"""The answer at the top of the page, with the one thing to do next."""

from collections.abc import Collection
from html import escape

import streamlit as st

from portcore.checking.advice import Step
from portcore.checking.results import CheckResults
from portcore.report.answer import answer, subject
from portcore.report.tables import breakable
from portcore.ui.background import live
from portcore.ui.frame.bridge import button

FOR_NOW = "For now: the bootstrap is still running."
OPTIMISTIC = "was chosen on these data, so its p-values are optimistic."


def step_sentence(step: Step | None, outcome: str) -> str:
    """Return the HTML of an offer to try a model."""
    if not step:
        return ""
    return button(f"Try {breakable(step.model)}", "Add it to the models", add=step.model) + f"{escape(outcome)}."


def show(results: CheckResults, found: Collection[str] = (), can_add: bool = True) -> None:
    """Draw the answer. `found` are the models that were chosen by looking at these data."""
    if not results.by_model:
        return
    result = subject(results)
    place = st.empty()
    with st.container():
        has_step = can_add and live.has_tried_a_step(results, result)
    said = answer(results, results.labels.__getitem__, with_step=has_step)
    sentences = [escape(said.reason), step_sentence(said.step, said.step_outcome)]
    if has_step and not said.step and not results.recommended and not found and result.fit.spec.takes_regressors:
        sentences.append(button("Find a model.", "Search means, volatility models and distributions", search="yes"))
    kind = "pc-will-do" if results.recommended else ""
    if not live.is_settled(results):
        kind = "pc-for-now"
        sentences.append(f"<i>({FOR_NOW})</i>")
    elif chosen := [model for model in results.by_model if model in found]:
        which = "It" if result.model in chosen else results.labels[chosen[-1]]
        sentences.append(f"<i>{escape(which)} {OPTIMISTIC}</i>")
    text = " ".join(filter(None, sentences))
    place.html(f'<p class="pc-answer {kind}" role="status"><b>{breakable(said.headline)}</b> {text}</p>')
