"""The Backtest view: the candidates, or the pick of a search, on values that they were not fitted to."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from html import escape
from typing import Any

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.errors import PortcoreError
from portcore.figures import forecasts
from portcore.figures.palette import COLOURS
from portcore.forecasting.holdout import FEWEST_VALUES, BacktestSettings, run_backtest, usual_holdout
from portcore.forecasting.units import Units
from portcore.report import backtest_words
from portcore.report.backtest import Backtest
from portcore.ui.background import jobs
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import CheckState
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results import forecasting
from portcore.ui.results.board import Board

SHELF = "backtest"
_REFITS = {0: "Never", 250: "Every 250 values", 50: "Every 50 values", 20: "Every 20 values"}
_SEARCH = "Find a model without the held-out values, and test it on them. Only then can they not have flattered it."


def _asked(controls: Controls[CheckState], loaded: Loaded) -> BacktestSettings:
    """Read the backtest's settings from the state, whether or not its view is on show."""
    n = len(loaded.data.values)
    return BacktestSettings(
        controls.value("holdout", usual_holdout(n), lambda count: FEWEST_VALUES <= count <= n - FEWEST_VALUES),
        refit_every=controls.value("refit_every", None, _REFITS.__contains__) or None,
        window=controls.value("window", None, lambda count: FEWEST_VALUES <= count <= n),
        steps=controls.value("horizon", None, lambda count: 1 <= count <= n),
        weights=forecasting.weights(controls, loaded),
        search=bool(controls.state.honest),
    )


def _settings(controls: Controls[CheckState], loaded: Loaded) -> None:
    """One switch is on show, and the rest wait behind a button."""
    n = len(loaded.data.values)
    controls.toggle("Search the earlier values", "honest", help=_SEARCH)
    with st.popover("Hold-out and refits"):
        box = st.number_input
        controls.number("Values held out", "holdout", FEWEST_VALUES, n - FEWEST_VALUES, usual_holdout(n), box, step=50)
        controls.choice("Refit", "refit_every", _REFITS)
        hint = "Fit to only this many of the latest values. Unless you choose otherwise, it moves ten times."
        controls.number("Moving window", "window", FEWEST_VALUES, n, None, box, placeholder="All values", help=hint)
        controls.number("Longest horizon", "horizon", 1, n, None, box, placeholder="The usual")
        forecasting.weight_boxes(controls, loaded)


def _work(
    controls: Controls[CheckState], loaded: Loaded, results: CheckResults
) -> tuple[Hashable, Callable[[], Backtest]]:
    """Return what tells this backtest from any other, and the task that makes it."""
    asked = _asked(controls, loaded)
    models = tuple(results.by_model)
    units = Units.of(results.data, loaded.prepared)
    settings = Settings(replicates=results.settings.replicates, seed=results.settings.seed)
    key = results.data.fingerprint, units.transform, loaded.prepared.units, models, repr(asked), settings
    return key, lambda: Backtest.of(run_backtest(results.data, models, asked, settings, units))


def if_run(controls: Controls[CheckState], loaded: Loaded, results: CheckResults) -> Backtest | None:
    """Return the backtest of these models and settings, if the visitor has run it."""
    if not jobs.shelved(SHELF):
        return None
    with suppress(PortcoreError):
        job = jobs.shelved(SHELF).get(_work(controls, loaded, results)[0])
        return job.results()[0] if job and job.results() else None
    return None


def show(controls: Controls[CheckState], loaded: Loaded, board: Board) -> None:
    results = board.results
    if len(results.data.values) <= 2 * FEWEST_VALUES:
        parts.remark(f"A backtest needs more than {2 * FEWEST_VALUES} values.")
        return
    lead = st.container()
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        _settings(controls, loaded)
    doing = "Searching the earlier values" if controls.state.honest else "Predicting the hold-out"
    try:
        with lead:
            backtest = jobs.outcome(*_work(controls, loaded, results), SHELF, doing)
    except PortcoreError as error:
        parts.warn([str(error)])
        return
    if backtest is None:
        return
    outcome = backtest.outcome
    hidden: dict[str, Any] = {"label_visibility": "collapsed", "width": 170}
    subject = outcome.subjects[0]
    if len(outcome.subjects) > 1:
        with row:
            subject = controls.choice("Series to show", "held", outcome.subjects, **hidden)
    # It speaks of the selected model, unless a search has found one of its own.
    model = board.selected.model if not backtest.found and board.selected.model in set(backtest["model"]) else None
    headline = backtest.answer_at(results.settings.level, series=subject, model=model)
    lead.html(f'<b class="pc-backtest">{escape(headline)}</b>')
    free = min(set(range(len(COLOURS))) - set(board.slots.values()), default=0)
    slots = {outcome.found: free, **board.slots}
    parts.cautions([*backtest_words.untested(backtest.failures), *backtest.cautions])
    errors = backtest.errors[backtest.errors["series"] == subject]
    if outcome.is_about_risk or errors.empty:
        with row:
            tails = {tail: f"{tail:.0%} value at risk" for tail in outcome.trial.levels}
            tail = controls.choice("Value at risk to draw", "tail", tails, **hidden)
        parts.chart(backtest.figure(tail, slots, series=subject), "value-at-risk")
    else:
        parts.chart(forecasts.errors_by_step(errors, slots, outcome.step_name), "errors-by-step")
    _tables(backtest, subject, results.settings.level)


def _tables(backtest: Backtest, subject: str, significance: float) -> None:
    """What the series is modelled for comes first: the risk of a position, or else the forecasts' errors."""
    outcome, errors = backtest.outcome, backtest.errors
    own = backtest.of_series(subject)
    tests = [own.breach_table(significance), own.score_table(significance)], backtest_words.P_VALUES
    missed = backtest_words.error_table(errors[errors["series"] == subject], outcome.step_name)
    sizes = ([missed], backtest_words.errors_caption(outcome)) if len(missed) else ([], "")
    for tables, caption in (tests, sizes) if outcome.is_about_risk else (sizes, tests):
        for table in tables:
            parts.table(table, "Model")
        parts.remarks([caption])
    parts.remark(backtest_words.method(outcome))
    if backtest.path:
        with st.expander("How the search of the earlier values went"):
            parts.numbered(backtest.path)
