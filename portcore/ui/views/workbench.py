"""Check models and Several series: the same path from controls to results, for one series or more."""

from contextlib import suppress
from functools import partial

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.errors import PortcoreError, SpecError
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse
from portcore.report import words
from portcore.selection.search import OPTIMISTIC
from portcore.ui.background import live, searching
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting, literal
from portcore.ui.inputs import candidates, choices, sources, thresholds
from portcore.ui.inputs.choices import View
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results import backtesting, sections, systems
from portcore.ui.results.board import Board
from portcore.verdict.suggestions import AFTER_SEARCH


def _readable(models: list[str]) -> list[str]:
    readable = []
    for model in models:
        with suppress(SpecError):  # its line in the comparison gives the reason
            parse(model)
            readable.append(model)
    return readable


def _sidebar(controls: Controls, joint: bool) -> tuple[Loaded, list[str], View]:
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
    with right:
        candidates.build(controls, joint, loaded.data.period if loaded else 1)
    with st.container():
        if loaded:
            models = thresholds.adjust_first(controls, loaded.data, models)
    view = choices.view(controls, loaded.data if loaded else None, joint, bool(loaded and loaded.in_levels))
    hint = "Search means, variance laws and error laws, and put the best few in place of these."
    arguments = (controls.page, loaded.data, view.settings, origin) if loaded else ()
    left.button(
        "Find a model", help=hint, width="stretch", on_click=searching.start, args=arguments, disabled=not loaded
    )
    if not loaded:
        raise problem or Waiting("Choose data in the sidebar.")
    return loaded, models, view


def _search(page: str, loaded: Loaded) -> list[str]:
    """Its progress, or the path that it took."""
    search = searching.current(page, loaded.data)
    with st.container():
        if search and not search.path:
            searching.show_progress(search)
        elif search:
            with st.expander("How these models were found", expanded=True):
                st.markdown("\n".join(f"1. {literal(line)}" for line in search.path))
                parts.remark(OPTIMISTIC)
    return search.path if search else []


def _follow(controls: Controls, model: str) -> None:
    st.session_state[f"{controls.page}.followed"] = True
    candidates.add(controls, model)


def _about_the_verdicts(page: str, results: CheckResults) -> None:
    how = words.method_text(list(results.by_model.values()))
    caution = AFTER_SEARCH if st.session_state.get(f"{page}.followed") else ""
    parts.remark(f"A verdict is at the {results.settings.level:.0%} level, over all tests and lags. {how} {caution}")


def _heading(text: str) -> st.delta_generator.DeltaGenerator:
    """A heading, and the place beside it for a switch."""
    row = st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute")
    row.header(text, width="content", anchor=False)
    return row


def show(page: str, joint: bool) -> None:
    with Controls(page) as controls:
        with st.sidebar:
            loaded, models, view = _sidebar(controls, joint)
        first_screen = st.container(gap="xxsmall")
        with first_screen:
            sections.data(loaded)
            path = _search(page, loaded)
            if not models:
                raise Waiting("Choose at least one candidate model in the sidebar, or press Find a model.")
            verdicts = st.container(gap="xxsmall")
            with _heading(f"p-values at every lag, marked at lag {view.lag}"):
                if view.settings.method != "rwb" and controls.toggle("Show all tests", "all"):
                    view = choices.with_all_tests(view, loaded.data.n_series)
        with _heading("Correlograms of the residuals"):
            on_ranks = controls.toggle("On ranks", "ranks", help="As the verdict sees them: no few days can dominate.")
    with verdicts:
        results, slots = live.check(loaded.data, models, view.settings), candidates.slots(page, models)
        board = Board(page, results, view, slots, partial(_follow, controls))
        board.comparison()
    if not results.by_model:
        raise Waiting("None of these models could be checked. Choose another in the sidebar.")
    with first_screen:
        board.panels()
    board.correlograms(on_ranks, with_pacf=loaded.in_levels)
    board.connect()
    st.header(f"p-values at lag {view.lag}", anchor=False)
    sections.p_value_table(results, view, slots)
    _about_the_verdicts(page, results)
    with st.container():
        board.faults()
    with st.container():
        systems.show([result.fit for result in results.by_model.values()])
    sections.fit_details(results, slots)
    backtest = None
    if not joint:
        label = "Backtest: value at risk and predictions on unseen values"
        backtest = parts.on_demand(label, "backtest", lambda: backtesting.show(results, slots))
    sections.take_away(results, view, slots, loaded, path, backtest)
