"""What the two case studies share: live panels with a model picker, and the verdicts on the paper's models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.figures.palette import default_slots
from portcore.report import tables, words
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls
from portcore.ui.inputs import choices
from portcore.ui.inputs.choices import View
from portcore.ui.results import answering
from portcore.ui.results.board import Board

PANEL_HEIGHT = 100  # pixels


def pick(controls: Controls[Any], models: Mapping[str, str], default: str) -> str:
    """Draw the model picker. `models` are labels, by names that stay the same when the specs change."""
    return str(controls.choice("Model", "selected", models, default, widget=st.radio))


def method(controls: Controls[Any]) -> str:
    """Draw the choice of the panels' p-values. The papers' own are asymptotic."""
    return choices.method(controls, ("asymptotic", "bootstrap"))


def panels(controls: Controls[Any], results: CheckResults, tests: tuple[str, ...], model: str, lag: int) -> Board:
    """Draw these tests for every model, above the correlograms of the picked one."""
    board = Board(controls, results, View(results.settings, lag), default_slots(results.by_model), model)
    board.display = replace(board.display, fades=False)  # the comparison is the point, so every line stays
    board.panels(replace(results, tests=tests), "panels", PANEL_HEIGHT)
    board.correlograms(replace(results, by_model={model: board.selected}))
    how = "Bootstrap" if board.selected.method == "bootstrap" else "Asymptotic"
    parts.small(
        f"{how} p-values by lag: a line in the shaded zone rejects that model. Below, the picked model's correlations."
    )
    return board


def verdicts(results: CheckResults) -> None:
    """Draw the answer and the grid of questions, as Check models has them."""
    answering.show(results, can_add=False)
    st.html(tables.comparison(results, default_slots(results.by_model), results.labels.__getitem__))
    parts.small(words.grid_key(results))
