"""The comparison, the p-value panels and the correlograms, which answer to the lag and to each other."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from portcore.checking.bootstrap import PLAIN, RANKS
from portcore.checking.results import CheckResults
from portcore.figures import correlograms, evidence, faults, pvalues
from portcore.figures.canvas import Display
from portcore.figures.palette import Slots
from portcore.figures.sheet import lag_marks
from portcore.report import agreement, words
from portcore.ui.background.jobs import kept
from portcore.ui.frame import bridge, parts
from portcore.ui.inputs.choices import View
from portcore.ui.results import comparison
from portcore.verdict.evidence import MEAN, SEASONALITY

_SHORT = 200
_Marks = Callable[[go.Figure, int], dict[str, Any]]


def choice_key(page: str) -> str:
    """Where the session keeps the model that was clicked, and whether its diagnosis is open."""
    return f"{page}.chosen"


class Board:
    """Draw its parts in any order, then `connect` it.

    With `add`, a suggested model can be added by a click, and with `search` a search begun. `usual` is the model that
    is selected until the reader clicks another.
    """

    def __init__(
        self,
        page: str,
        results: CheckResults,
        view: View,
        slots: Slots,
        add: Callable[[str], None] | None = None,
        search: Callable[[], None] | None = None,
        usual: str = "",
    ) -> None:
        self._results, self._view, self._slots, self._add, self._search = results, view, slots, add, search
        self._bridge, self._choice = bridge.Bridge(page, view.lag_key, view.lag), choice_key(page)
        clicked, explains = st.session_state.get(self._choice, ("", False))
        self.was_clicked = clicked in results.by_model
        self.selected = results.by_model.get(clicked if self.was_clicked else usual)
        # A page without a usual model has no views either, so there any click asks for the diagnosis.
        self._explains = self.was_clicked and (explains or not usual)
        self._faults = self.selected.faults(results.settings.level) if self.selected else []
        at_fault = tuple(
            MEAN if fault.part == SEASONALITY and fault.direction.lags else fault.part for fault in self._faults
        )
        self._display = Display(
            self.selected.model if self.selected else "", at_fault, bridge.width(), self.was_clicked
        )

    def _chart(self, key: str, draw: Callable[[], go.Figure], *variant: Hashable, marks: _Marks = lag_marks) -> None:
        """Kept, since moving the lag changes no figure."""
        results = self._results

        def with_marks() -> tuple[go.Figure, list[dict[str, Any]]]:
            figure = draw()
            by_lag = [marks(figure, lag) for lag in range(1, results.max_lag + 1)]
            # Adding the first marks in the browser would have it draw the whole chart twice.
            return figure.update_layout(by_lag[self._view.lag - 1]), by_lag

        shown = *results.by_model.values(), *self._slots.items(), results.tests, results.settings.level
        figure, by_lag = kept((*shown, self._display, *variant), with_marks, shelf=key, room=1)
        self._bridge.chart(figure, key, by_lag)

    def comparison(self) -> None:
        comparison.show(self._results, self._slots, self._display.model, bool(self._add), self._display.narrow)
        # The slot is always there, so that the charts below keep their place.
        with st.container():
            if self._explains:
                self._diagnosis()

    def _diagnosis(self) -> None:
        result, level = self.selected, self._results.settings.level
        assert result
        lines = [f"<b>{escape(title)}:</b> {escape(why)}." for title, why in words.reasons(result, level)]
        if not lines:
            weak = " With so few values the tests miss much." if result.fit.nobs < _SHORT else ""
            lines.append(f"No test of the verdict finds a fault. That is no proof that the model is right.{weak}")
        lines += map(escape, [*words.asides(result, level), *result.remarks(level)])
        lines[-1] += " " + comparison.button("Close", "Hide this", "pc-add", close="yes")
        with st.container(border=True, key="diagnosis"):
            left, right = st.columns([3, 2]) if self._faults else (st.container(), st.container())
            left.html(f'<div class="pc-compare" style="font-size:.93rem">{"<br>".join(lines)}</div>')
            if self._faults:
                with right:
                    parts.chart(faults.pictures([(result, self._faults[0])], self._slots, 1, 70), "evidence")

    def overview(self, on_ranks: bool) -> None:
        """The selected model's correlograms above every model's tests, and one line on how to read them."""
        results, view, display, basis = self._results, self._view, self._display, RANKS if on_ranks else PLAIN
        assert self.selected
        why = escape(agreement.why(results, self.selected, view.lag))
        st.html(f'<div class="pc-why" style="font-size:.9rem">{why}</div>')
        self._chart(
            "panels",
            lambda: evidence.overview(results, self._slots, display, basis, view.with_asymptotic),
            "overview",
            basis,
            view.with_asymptotic,
            marks=lambda figure, lag: evidence.marks(figure, results, lag, display),
        )

    def clickable(self, figure: go.Figure, key: str) -> None:
        """A chart whose markers carry a model to add."""
        self._bridge.chart(figure, key, [])

    def offer(self, models: Mapping[str, str]) -> None:
        """The same models as buttons, by their labels."""
        buttons = (
            comparison.button(escape(label), f"Add {model}", "pc-add", add=model) for label, model in models.items()
        )
        st.html(f'<div class="pc-compare">Add a term: {" · ".join(buttons)}</div>')

    def panels(self, key: str = "panels") -> None:
        results, view = self._results, self._view
        slots, display = self._slots, self._display
        self._chart(
            key,
            lambda: pvalues.panels(results, None, slots, view.with_asymptotic, display),
            view.with_asymptotic,
            marks=lambda figure, lag: pvalues.marks(figure, results, lag, slots, display),
        )
        lines = [a.p_values[test][: results.max_lag] for a in results.by_model.values() for test in results.tests]
        said = {
            "A line in the shaded zone rejects that model at that lag. Click a point to choose its lag.": True,
            "Thin dotted lines are asymptotic.": view.with_asymptotic,
            "Pale blue columns are seasonal lags.": 1 < results.marked_period <= results.max_lag,
            "Where a line is missing, move the lag there and see the table's notes.": np.isnan(lines).any(),
        }
        parts.remark(" ".join(text for text, applies in said.items() if applies))

    def correlograms(self, on_ranks: bool = False, with_pacf: bool = False) -> None:
        results, basis, level = self._results, RANKS if on_ranks else PLAIN, self._results.settings.level
        refits = all(result.method == "bootstrap" for result in results.by_model.values())
        said = (
            f"Past → present. A solid bar leaves the grey band, where {1 - level:.0%} would lie if the model were "
            f"right ({'from the bootstrap' if refits else 'asymptotic'})."
        )
        if days := next(filter(None, (result.dominant_days for result in results.by_model.values())), ""):
            said += f" A few values ({days}) dominate the plain correlations of squares. On ranks they cannot."
        parts.remark(said)
        if results.data.n_series == 1:
            draw = partial(correlograms.four_kinds, results, self._slots, basis, self._display, with_pacf)
            self._chart("correlograms", draw, basis, with_pacf)
            return
        model = self._display.model or str(st.selectbox("Model", list(results.by_model), width=340))
        places = st.columns(2) if results.data.n_series == 2 else [st.container(), st.container()]
        for kind, (place, name) in enumerate(zip(places, ("Residuals", "Squared residuals"), strict=True)):
            with place:
                st.subheader(name)
                result, slot = results.by_model[model], self._slots[model]
                draw = partial(correlograms.matrix, result, kind, results.max_lag, level, slot, basis)
                self._chart(f"matrix-{kind}", draw, model, basis)

    def faults(self) -> None:
        if shown := faults.worth_showing(list(self._results.by_model.values()), self._results.settings.level):
            st.header("What rejects each model")
            parts.remark("On ranks, as the verdict sees it. A right model would stay within the band or the dashes.")
            columns = {"narrow": 1, "medium": 2}.get(self._display.width, 0)
            key = *(result for result, _ in shown), *self._slots.items(), self._results.settings.level, columns
            parts.chart(kept(key, lambda: faults.pictures(shown, self._slots, columns), "faults", 1), "faults")

    def connect(self) -> None:
        self._bridge.connect(self._act)

    def _act(self, action: Mapping[str, Any]) -> None:
        if action.get("lag") in range(1, self._results.max_lag + 1):
            st.session_state[self._view.lag_key] = int(action["lag"])
        if "model" in action:
            st.session_state[self._choice] = str(action["model"]), bool(action.get("explain"))
        if "close" in action:
            st.session_state[self._choice] = (self._display.model if self._add else ""), False
        if self._search and "search" in action:
            self._search()
        if self._add and "add" in action:
            self._add(str(action["add"]))
