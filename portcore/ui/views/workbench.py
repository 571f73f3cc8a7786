"""Check models and Several series: the same path from controls to results, for one series or more."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from portcore.checking.results import CheckResults
from portcore.errors import PortcoreError
from portcore.figures.canvas import Display
from portcore.figures.palette import Slots
from portcore.models.specs import presets
from portcore.report.tables import breakable
from portcore.selection.search import OPTIMISTIC
from portcore.ui.background import jobs, live, searching
from portcore.ui.frame import address, bridge, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting
from portcore.ui.frame.states import CheckState
from portcore.ui.inputs import candidates, choices, sources, thresholds
from portcore.ui.inputs.candidates import Candidates
from portcore.ui.inputs.choices import View
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results import (
    answering,
    backtesting,
    exploring,
    forecasting,
    heading,
    model_view,
    question_grid,
    tests_view,
)
from portcore.ui.results.board import Board
from portcore.ui.results.export import Export

VIEWS = {"tests": "Tests", "series": "Series", "model": "Model", "forecast": "Forecast", "backtest": "Backtest"}
# Released links name these views. The last also opens the Export menu.
VIEW_OF_LINK = {"time": "model", "estimates": "model", "export": "tests"}
LONG_WORK = {"forecast": forecasting.SHELF, "backtest": backtesting.SHELF}  # by view, the shelf of its jobs


@dataclass(frozen=True)
class _Chosen:
    """All that the sidebar has settled."""

    controls: Controls[CheckState]
    loaded: Loaded
    candidates: Candidates
    models: list[str]  # as they are fitted, with any threshold that is set by hand
    view: View

    def search(self) -> None:
        searching.start(self.controls.page, self.loaded.data, self.view.settings)

    def act(self, action: bridge.Action) -> None:
        if "add" in action:
            self.candidates.add(str(action["add"]), was_found=True)
        elif "search" in action:
            self.search()
        elif "all" in action:
            self.controls.change(all=True)
        elif "view" in action:
            self.controls.change(view=action["view"])


def _sidebar(controls: Controls[CheckState], joint: bool) -> _Chosen:
    """If the data is unusable the list of models is still drawn. All other settings wait in the URL."""
    try:
        with st.container():
            selection = sources.choose(controls, joint)
        suited = presets.defaults(selection.fresh_start())
    except PortcoreError:
        candidates.choose(controls, joint, None, is_own_data=False)
        raise
    is_own_data = bool(selection.source.table.lines)
    is_bare = (
        is_own_data and suited == presets.FOR_RETURNS and not isinstance(selection.chosen.frame.index, pd.DatetimeIndex)
    )
    # Bare numbers may well be noise, and then no volatility model should be the simplest on offer.
    listed = candidates.choose(controls, joint, ("constant", *suited) if is_bare else suited, is_own_data)
    loaded = selection.load(listed.readable)
    left, right = st.columns([3, 2], gap="xsmall")
    with right:
        candidates.build(listed, joint, loaded.data.period, loaded.in_levels)
    with st.container():
        models = thresholds.adjust_first(controls, loaded.data, listed.models)
    chosen = _Chosen(controls, loaded, listed, models, choices.view(controls, loaded))
    left.button("Find a model", width="stretch", on_click=chosen.search)
    return chosen


def _follow_the_search(chosen: _Chosen) -> searching.Searching | None:
    """Show a search's progress, or add its pick to the models once it has ended."""
    page = chosen.controls.page
    search = searching.current(page, chosen.loaded.data)
    if search and (found := search.collect()):
        chosen.candidates.add(found, was_found=True)
        address.redraw()
    # The slot is always there, so that the charts below keep their place.
    with st.container():
        if search and not search.is_collected:
            searching.show_progress(page, search)
        elif search and not search.best_few:
            parts.cautions([f"The search found no model. {' '.join(search.path[-1:])}"])
    return search


def _how_it_was_found(search: searching.Searching, models: list[str]) -> None:
    st.header("How the search went", anchor=False)
    parts.numbered(search.path)
    if others := [model for model in search.best_few if model not in models]:
        offers = [bridge.button(breakable(model), "Add it to the models", add=model) for model in others]
        st.html(f"<div>Also among its best: {' · '.join(offers)}</div>")
    parts.remark(OPTIMISTIC)


def _view_bar(controls: Controls[CheckState]) -> str:
    named = controls.value("view", "tests", lambda name: name.lower() in VIEWS | VIEW_OF_LINK).lower()
    shown = VIEW_OF_LINK.get(named, named)
    settings = {"options": list(VIEWS), "format_func": VIEWS.get, "required": True, "label_visibility": "collapsed"}
    controls.widget(st.segmented_control, "View", "view", shown, lambda view: {"view": view}, **settings)
    return str(shown)


def _before_any_result(chosen: _Chosen, results: CheckResults, slots: Slots, shown: str) -> None:
    question_grid.show(results, slots, Display(width=bridge.width()))
    if shown == "series":
        exploring.show(chosen.controls, chosen.loaded, results.period)
    elif live.is_fitting(results):
        parts.remark("This view appears once a model is fitted. Meanwhile, see Series or add a quicker model.")
    else:
        raise Waiting("None of these models could be checked. Choose another in the sidebar.")


def _draw_view(chosen: _Chosen, board: Board, shown: str) -> None:
    controls = chosen.controls
    if shown == "tests":
        tests_view.first_screen(controls, board)
    elif shown == "series":
        exploring.show(controls, chosen.loaded, board.results.period)
    elif shown == "model":
        model_view.show(controls, board)
    elif shown == "forecast":
        forecasting.show(controls, chosen.loaded, board)
    else:
        backtesting.show(controls, chosen.loaded, board)


def _export_menu(chosen: _Chosen, board: Board, on_show: CheckResults | None, path: list[str]) -> None:
    controls = chosen.controls
    key = controls.key("export")
    st.session_state.setdefault(key, controls.state.view == "export")
    menu = st.popover("Export", icon=":material/download:", key=key, on_change="rerun")
    if menu.open:
        with menu, st.container(width=520):
            results = on_show or tests_view.on_show(controls, board)
            backtest = backtesting.if_run(controls, chosen.loaded, board.results)
            Export(board, results, chosen.loaded, path, forecasting.asked(controls, chosen.loaded), backtest).show()


def show(page: str, joint: bool) -> None:
    """Draw the whole page."""
    with Controls(page, CheckState) as controls:
        first_screen = st.container(gap="xxsmall", key="first-screen")
        with first_screen:
            top = st.container(horizontal=True, vertical_alignment="center", gap="small")
        with top:
            heading.purpose(joint)
        with st.sidebar:
            chosen = _sidebar(controls, joint)
        with top:
            heading.subject(chosen.loaded)
        with first_screen:
            heading.doubts(controls, chosen.loaded)
            search = _follow_the_search(chosen)
            if not chosen.models:
                raise Waiting("Choose at least one model in the sidebar, or press Find a model.")
            verdicts = st.container(gap="xxsmall")
            bar = st.container(horizontal=True, vertical_alignment="center", gap="small", key="views")
        with bar:
            shown = _view_bar(controls)
            progress = st.container()
        if shown in LONG_WORK:
            jobs.hold(LONG_WORK[shown])
        with progress:
            results = live.check(chosen.loaded.data, chosen.models, chosen.view.settings)
        slots = candidates.slots(page, chosen.models)
        if not results.by_model:
            _before_any_result(chosen, results, slots, shown)
            return
        board = Board(
            controls, results, chosen.view, slots, controls.state.selected, controls.state.question, chosen.act
        )
        with verdicts:
            answering.show(results, controls.state.found or ())
            board.grid()
        with first_screen, st.container(key=f"view-{shown}", gap="xxsmall" if shown == "tests" else "xsmall"):
            _draw_view(chosen, board, shown)
        on_show = tests_view.below(controls, board, chosen.loaded.in_levels) if shown == "tests" else None
        if search and search.best_few and shown == "tests":
            _how_it_was_found(search, chosen.models)
        with bar:
            _export_menu(chosen, board, on_show, search.path if search else [])
        board.connect()
