"""The grid, the p-value panels and the correlograms, which answer to the lag and to each other."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from portcore.checking.bootstrap import PLAIN, RANKS
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import correlograms, evidence, pvalues
from portcore.figures.canvas import Display
from portcore.figures.palette import Slots
from portcore.figures.sheet import lag_marks
from portcore.report import grid, words
from portcore.report.answer import subject
from portcore.ui.background.jobs import kept
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.bridge import Action
from portcore.ui.frame.controls import Controls
from portcore.ui.inputs.choices import View
from portcore.ui.results import question_grid

_Marks = Callable[[go.Figure, int], dict[str, Any]]
# Python draws on one core. With one chart at a time, most of that core goes to visitors who still await an answer.
_DRAWING = threading.Lock()


class Board:
    """Draw its parts in any order, then `connect` it. There must be at least one result.

    Unless the reader has picked another `model`, the one that the answer is about is selected. `question` is the cell
    that they clicked, and `act` gets the clicks that are the page's own affair.
    """

    def __init__(
        self,
        controls: Controls[Any],
        results: CheckResults,
        view: View,
        slots: Slots,
        model: str | None = None,
        question: str | None = None,
        act: Callable[[Action], None] = lambda _: None,
    ) -> None:
        self._controls = controls
        self._act = act
        self.results = results
        self.view = replace(view, lag=min(view.lag, results.max_lag))
        self.slots = slots
        self._bridge = bridge.Bridge(controls.page, self.view.lag, self._on_click)
        clicked = results.by_model.get(model or "")
        self.selected: ModelResult = clicked or subject(results)
        asked = question if clicked and question and question in grid.columns(results) else ""
        self.display = Display(self.selected.model, asked, bridge.width(), fades=bool(clicked), is_brief=True)

    def chart(
        self,
        key: str,
        draw: Callable[[], go.Figure],
        *variant: Hashable,
        marks: _Marks = lag_marks,
        results: CheckResults | None = None,
    ) -> None:
        """Draw a chart whose marks follow the lag. It is kept, since moving the lag changes no figure."""
        results = results or self.results

        def with_marks() -> tuple[go.Figure, list[dict[str, Any]]]:
            figure = draw()
            by_lag = [marks(figure, lag) for lag in range(1, results.max_lag + 1)]
            # Adding the first marks in the browser would have it draw the whole chart twice.
            return figure.update_layout(by_lag[self.view.lag - 1]), by_lag

        shown = *results.by_model.values(), *self.slots.items(), results.tests, results.settings.level
        with _DRAWING:
            figure, by_lag = kept((*shown, self.display, *variant), with_marks, shelf=key, room=1)
            self._bridge.chart(figure, key, by_lag)

    def clickable(self, figure: go.Figure, key: str) -> None:
        """Draw a chart whose markers carry a model to add."""
        self._bridge.chart(figure, key)

    def grid(self) -> None:
        question_grid.show(self.results, self.slots, self.display)
        # The slot is always there, so that the charts below keep their place.
        with st.container(gap=None):
            if self.display.question:
                question_grid.explain(self.results, self.selected, self.display.question)

    def overview(self, on_ranks: bool = False) -> None:
        """Draw the selected model's correlograms above every model's tests, each beneath its question."""
        results = self.results
        basis = RANKS if on_ranks else PLAIN
        both = self.view.with_asymptotic
        draw = partial(evidence.overview, results, self.slots, self.display, grid.others(results), basis, both)
        marks = lambda figure, lag: evidence.marks(figure, results, lag, self.display)  # noqa: E731
        self.chart("panels", draw, "overview", basis, both, marks=marks)
        dotted = "Dotted lines are asymptotic." if both else ""
        warned = "Click ⚠ for a caution." if any(each.warnings for each in results.by_model.values()) else ""
        dip = words.about_a_dip(self.selected, results.settings.level)
        parts.small(" ".join(filter(None, [dip, words.PANELS_KEY, words.grid_key(results), warned, dotted])))

    def panels(self, results: CheckResults, key: str, panel_height: int = 128) -> None:
        """Draw a panel for each test of these results."""
        both = self.view.with_asymptotic
        display = replace(self.display, panel_height=panel_height)
        draw = partial(pvalues.panels, results, None, self.slots, both, display)
        marks = lambda figure, lag: pvalues.marks(figure, results, lag, self.slots, display)  # noqa: E731
        self.chart(key, draw, both, marks=marks, results=results)

    def correlograms(self, results: CheckResults, on_ranks: bool = False, with_pacf: bool = False) -> None:
        """Draw those of every model in the results or, of several series, every pair under the selected model."""
        basis = RANKS if on_ranks else PLAIN
        if results.data.n_series == 1:
            draw = partial(correlograms.four_kinds, results, self.slots, basis, self.display, with_pacf)
            self.chart("correlograms", draw, basis, with_pacf, results=results)
            return
        level = results.settings.level
        slot = self.slots[self.selected.model]
        places = st.columns(2) if results.data.n_series == 2 else [st.container(), st.container()]
        for kind, (place, name) in enumerate(zip(places, ("Residuals", "Squared residuals"), strict=True)):
            with place:
                st.subheader(name, anchor=False)
                draw = partial(correlograms.matrix, self.selected, kind, results.max_lag, level, slot, basis)
                self.chart(f"matrix-{kind}", draw, basis)

    def connect(self) -> None:
        self._bridge.connect()

    def _on_click(self, action: Action) -> None:
        if action.get("lag") in range(1, self.results.max_lag + 1):
            self._controls.change(lag=int(action["lag"]))
        elif "model" in action:
            self._controls.change(selected=str(action["model"]), question=action.get("question"))
        else:
            self._act(action)
