"""The Tests view: the first screen's evidence and, one scroll below, all the statistics by paper."""

from dataclasses import replace

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.figures import evidence
from portcore.report import tables, words
from portcore.statistics.catalogue import headline_tests, select
from portcore.statistics.groups import by_paper
from portcore.ui.background import live
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import CheckState
from portcore.ui.results.board import Board

SMALL_PANEL = 84  # pixels


def on_show(controls: Controls[CheckState], board: Board) -> CheckResults:
    """Return the results with the tests that the page shows: all of them, once the reader has scrolled to those."""
    results = board.results
    if not controls.state.all or results.settings.method == "rwb":
        return results
    everything = tuple(dict.fromkeys([*select(None, results.data.n_series), *results.tests]))
    return live.check(results.data, list(results.by_model), replace(results.settings, tests=everything), "all-tests")


def first_screen(controls: Controls[CheckState], board: Board) -> None:
    """Draw the sheet of evidence, or the panels of a method that has too few tests to fill it."""
    if evidence.can_draw(board.results):
        board.overview(on_ranks=bool(controls.state.ranks))
    else:
        board.panels(board.results, "panels")


def below(controls: Controls[CheckState], board: Board, in_levels: bool) -> CheckResults:
    """Draw all that lies below the first screen, and return the results that it shows."""
    results = board.results
    picked = board.view.picked_tests
    with st.container():
        if picked and evidence.can_draw(results):
            st.header("The tests that you picked", anchor=False)
            board.panels(replace(results, tests=picked), "picked-panels")
    with st.container(key="all-statistics"):
        shown = _all_the_statistics(controls, board) if results.settings.method != "rwb" else results
    _correlograms(controls, board, in_levels)
    tabulated = shown.tests if controls.state.all else picked or headline_tests(results.data.n_series)
    _table(replace(shown, tests=tabulated if results.settings.method != "rwb" else results.tests), board)
    return shown


def _all_the_statistics(controls: Controls[CheckState], board: Board) -> CheckResults:
    st.header("All the statistics, by paper", anchor=False)
    if not controls.state.all:
        # They take several times the first screen's work, so they wait for a reader.
        bridge.when_seen(all="yes")
        st.button("Show them", on_click=lambda: controls.change(all=True))
        return board.results
    results = on_show(controls, board)
    parts.remark("A line in the shaded zone rejects that model at that lag. Click a point to choose its lag.")
    for place, (group, tests) in enumerate(by_paper(results.tests).items()):
        with st.container(gap="xxsmall"):
            st.subheader(group.authors, anchor=False)
            parts.small(group.about)
            board.panels(replace(results, tests=tests), f"paper-{place}", SMALL_PANEL)
    return results


def _correlograms(controls: Controls[CheckState], board: Board, with_pacf: bool) -> None:
    results = board.results
    is_single = results.data.n_series == 1
    st.header("Correlograms of every model" if is_single else "Correlograms of every pair", anchor=False)
    on_ranks = controls.toggle("On ranks", "ranks", help="One huge value can swamp a correlation, but not of ranks.")
    has_refits = all(result.method == "bootstrap" for result in results.by_model.values())
    said = (
        f"A solid bar leaves the grey band, where {1 - results.settings.level:.0%} would lie if "
        f"{'the model' if is_single else results.labels[board.selected.model]} were right "
        f"({'from the bootstrap' if has_refits else 'asymptotic'})."
    )
    if days := board.selected.dominant_days:
        said += f" A few values ({days}) dominate the plain correlations of squares."
    parts.remark(said)
    board.correlograms(results, on_ranks, with_pacf)


def _table(results: CheckResults, board: Board) -> None:
    lag = board.view.lag
    level = results.settings.level
    st.header(f"p-values at lag {lag}", anchor=False)
    st.html(tables.p_values(results, lag, board.slots, board.view.with_asymptotic))
    key = f"✗ marks a rejection at {level:.0%}. {words.method_text(list(results.by_model.values()))}"
    if board.view.with_asymptotic:
        key += " Asymptotic p-values are in brackets, and a dashed box (≠) marks where the two disagree."
    parts.remarks([key, *tables.notes(results, lag)])
