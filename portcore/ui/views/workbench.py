"""Check models and Several series: the same path from controls to results, for one series or more."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.errors import PortcoreError, SpecError
from portcore.figures import evidence
from portcore.figures.palette import Slots
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse
from portcore.report import words
from portcore.report.answer import answer
from portcore.selection.search import OPTIMISTIC
from portcore.statistics.catalogue import headline_tests
from portcore.ui.background import live, searching
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting, literal
from portcore.ui.inputs import candidates, choices, sources, thresholds
from portcore.ui.inputs.choices import View
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results import answering, backtesting, exploring, forecasting, sections, views
from portcore.ui.results.board import Board, choice_key
from portcore.ui.results.taking_away import TakeAway
from portcore.verdict.suggestions import AFTER_SEARCH

_VIEWS = {
    "tests": "Tests",
    "series": "Series",
    "time": "Over time",
    "estimates": "Estimates",
    "forecast": "Forecast",
    "backtest": "Backtest",
    "export": "Take it away",
}
# Tight, so that a laptop's first screen has the answer, the comparison and the evidence.
_STYLE = """<style>
.st-key-first-screen h1 {padding: 0 0 1rem !important; font-size: 1.35rem}
.st-key-views [data-testid="stButtonGroup"] button {min-height: 2rem; padding-block: 0}
.st-key-views {margin-top: .15rem}
[data-testid="stMultiSelect"] [data-tag] {height: auto; min-height: 1.7rem}
[data-testid="stMultiSelect"] [data-tag] span {white-space: normal; overflow-wrap: anywhere; max-width: none}
@media (max-width: 640px) {.modebar-container, [data-testid="stElementToolbar"] {display: none !important}}
</style>"""


def _readable(models: list[str]) -> list[str]:
    readable = []
    for model in models:
        with suppress(SpecError):  # its line in the comparison gives the reason
            parse(model)
            readable.append(model)
    return readable


def _sidebar(controls: Controls, joint: bool) -> tuple[Loaded, list[str], View, Callable[[], None]]:
    """If the data is unusable the other controls are still drawn, so that nothing the user set is lost."""
    problem, selection, loaded, suited = None, None, None, None
    try:
        with st.container():
            selection = sources.choose(controls, joint)
        suited = presets.defaults(selection.fresh_start())
    except PortcoreError as error:
        problem = error
    origin = selection.key if selection else None
    models = candidates.choose(controls, joint, suited, searching.collect(controls.page, origin))
    if selection:
        try:
            loaded = selection.load(_readable(models))
        except PortcoreError as error:
            problem = error
    left, right = st.columns(2, gap="xsmall")
    in_levels = bool(loaded and loaded.in_levels)
    with right:
        candidates.build(controls, joint, loaded.data.period if loaded else 1, in_levels)
    with st.container():
        if loaded:
            models = thresholds.adjust_first(controls, loaded.data, models)
    view = choices.view(controls, loaded.data if loaded else None, joint, in_levels)
    search = partial(_search, controls.page, loaded, view, origin)
    left.button("Find a model", width="stretch", on_click=search, disabled=not loaded)
    if not loaded:
        raise problem or Waiting("Choose data in the sidebar.")
    return loaded, models, view, search


def _search(page: str, loaded: Loaded | None, view: View, origin: Hashable) -> None:
    assert loaded
    st.session_state.pop(choice_key(page), None)
    searching.start(page, loaded.data, view.settings, origin)


def _follow(controls: Controls, model: str) -> None:
    """Add a suggested model, and select it."""
    st.session_state[f"{controls.page}.followed"] = True
    st.session_state[choice_key(controls.page)] = model, False
    candidates.add(controls, model)


def _below_the_fold(page: str, board: Board, results: CheckResults, view: View, slots: Slots, path: list[str]) -> None:
    st.header(f"p-values at lag {view.lag}", anchor=False)
    sections.p_value_table(results, view, slots)
    how = words.method_text(list(results.by_model.values()))
    caution = AFTER_SEARCH if st.session_state.get(f"{page}.followed") else ""
    parts.remark(f"A verdict is at the {results.settings.level:.0%} level, over all tests and lags. {how} {caution}")
    with st.container():
        board.faults()
    if path:
        st.header("How these models were found", anchor=False)
        st.markdown("\n".join(f"1. {literal(line)}" for line in path))
        parts.remark(OPTIMISTIC)


@dataclass(frozen=True)
class _Page:
    """All that the views are drawn from."""

    controls: Controls
    loaded: Loaded
    view: View
    results: CheckResults
    slots: Slots
    board: Board
    path: list[str]

    @property
    def selected(self) -> ModelResult:
        assert self.board.selected
        return self.board.selected

    @property
    def _backtest_key(self) -> str:
        return f"{self.controls.page}.backtest"

    def take_away(self) -> TakeAway:
        page, results, level = self.controls.page, self.results, self.results.settings.level
        made_for, backtest = st.session_state.get(self._backtest_key, (None, None))
        backtest = backtest if made_for == (results.data.fingerprint, results.names) else None
        forecast = forecasting.as_last_asked(page, self.loaded, self.selected, level)
        return TakeAway(results, self.view, self.slots, self.loaded, self.path, forecast, backtest)

    def draw(self, shown: str, on_ranks: bool) -> None:
        results, slot = self.results, self.slots[self.selected.model]
        if shown == "tests":
            self._tests(on_ranks)
        elif shown == "series":
            exploring.show(self.controls, self.loaded, results.period)
        elif shown == "time":
            views.through_time(self.board, self.selected, slot)
        elif shown == "estimates":
            views.estimates(results, self.selected, slot)
        elif shown == "forecast":
            forecasting.show(self.controls, self.loaded, self.selected, slot, results.settings)
        elif shown == "backtest":
            backtest = backtesting.show(self.controls, self.loaded, results, self.slots, self.selected.model)
            st.session_state[self._backtest_key] = (results.data.fingerprint, results.names), backtest
        else:
            self.take_away().show()

    def _tests(self, on_ranks: bool) -> None:
        """With the usual tests, all of the evidence is on one sheet. Any others get a panel each."""
        board, results, n_series = self.board, self.results, self.loaded.data.n_series
        is_usual = results.tests == headline_tests(n_series) and evidence.can_draw(results)
        with st.container(gap=None):
            if is_usual:
                board.overview(on_ranks)
            else:
                board.panels()
        with st.container():
            if is_usual and n_series > 1:
                st.header("De Gooijer's tests, over all lags and at each", anchor=False)
                board.panels("more-panels")
        st.header("Correlograms of every model" if n_series == 1 else "Correlograms of every pair", anchor=False)
        board.correlograms(on_ranks, with_pacf=self.loaded.in_levels)
        _below_the_fold(self.controls.page, board, results, self.view, self.slots, self.path)


def _check_and_answer(
    loaded: Loaded, models: list[str], view: View, running: searching.Searching | None
) -> tuple[CheckResults, str]:
    """Show the answer, and return the results so far with the model that it is about."""
    was_searched = bool(running and running.path)
    # A search has its answer before the other tests of its best few have begun.
    early = running.early_verdicts(models, view.settings) if running else None
    progress, headline = st.container(), st.empty() if early else st.container()
    with headline:
        answered = answering.show(early, answering.OTHERS_TO_COME, was_searched) if early else ""
    with progress:
        results = live.check(loaded.data, models, view.settings, at_once=bool(early))
    if running and not was_searched:
        # The search's progress stands in the answer's place.
        found = answer(results)
        return results, found.model if found else ""
    is_final = live.is_final(results)
    if is_final or not early:
        with headline:
            answered = answering.show(results, "" if is_final else answering.FOR_NOW, was_searched)
    if running and early:
        running.is_fully_checked = is_final
    return results, answered


def _board(
    controls: Controls, results: CheckResults, view: View, slots: Slots, search: Callable[[], None], answered: str
) -> Board:
    """The model that the answer is about is selected, unless a click or the link has chosen another."""
    page = controls.page
    if linked := controls.linked("selected"):
        st.session_state[choice_key(page)] = linked, False
    board = Board(page, results, view, slots, partial(_follow, controls), search, answered)
    if board.was_clicked and board.selected:
        controls.link("selected", board.selected.model)
    return board


def show(page: str, joint: bool) -> None:
    st.html(_STYLE)
    with Controls(page) as controls:
        with st.sidebar:
            loaded, models, view, search = _sidebar(controls, joint)
        first_screen = st.container(gap="xxsmall", key="first-screen")
        with first_screen:
            sections.data(loaded)
            running = searching.current(page, loaded.data)
            if running and not running.path:
                with st.container():
                    searching.show_progress(running, answering.show_first)
            else:
                st.empty()  # it takes the progress away at once, and keeps the place of what follows
            if not models:
                raise Waiting("Choose at least one candidate model in the sidebar, or press Find a model.")
            verdicts = st.container(gap="xxsmall")
            bar = st.container(horizontal=True, vertical_alignment="center", gap="small", key="views")
        with bar:
            hidden = {"required": True, "label_visibility": "collapsed", "widget": st.segmented_control}
            shown = controls.choice("View", "view", _VIEWS, **hidden)  # type: ignore[arg-type]
            st.space("stretch")
            on_ranks = False
            if shown == "backtest":
                backtesting.keep_running()
            if shown == "tests":
                on_ranks = controls.toggle("On ranks", "ranks", help="The correlograms, as the verdict sees them.")
                if view.settings.method != "rwb" and controls.toggle("All tests", "all"):
                    view = choices.with_all_tests(view, loaded.data.n_series)
        with verdicts:
            results, answered = _check_and_answer(loaded, models, view, running)
            view, path = replace(view, lag=min(view.lag, results.max_lag)), running.path if running else []
            slots = candidates.slots(page, models)
            board = _board(controls, results, view, slots, search, answered)
            board.comparison()
        if not results.by_model:
            if not live.is_fitting(results):
                raise Waiting("None of these models could be checked. Choose another in the sidebar.")
            if shown == "series":
                exploring.show(controls, loaded, results.period)
            else:
                parts.remark("This view appears once a model is fitted. Meanwhile, see Series or add a quicker model.")
            return
        whole = _Page(controls, loaded, view, results, slots, board, path)
        with first_screen, st.container(key=f"view-{shown}", gap="xsmall"):
            whole.draw(shown, on_ranks)
        with bar:
            whole.take_away().report_button()
        board.connect()
