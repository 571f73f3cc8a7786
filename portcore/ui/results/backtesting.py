"""The Backtest view: the candidates, or the pick of a search, on values that they were not fitted to."""

from html import escape

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.errors import PortcoreError
from portcore.figures import forecasts
from portcore.figures.palette import COLOURS, Slots
from portcore.forecasting.holdout import FEWEST_VALUES, BacktestSettings, run_backtest, usual_holdout
from portcore.forecasting.units import Units
from portcore.report import backtest_words
from portcore.report.backtest import Backtest
from portcore.ui.background.jobs import Job, drop, kept, shelved, wait_for, watch
from portcore.ui.frame import attention, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import literal
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results.forecasting import portfolio_weights

_REFITS = {None: "Never", 250: "Every 250 values", 50: "Every 50 values", 20: "Every 20 values"}
_SEARCH = "Find a model without the held-out values, and test it on them. Only then can they not have flattered it."
_SHELF = "backtest"
_AWAITED = 2.0  # seconds


def keep_running() -> None:
    """Call before checking the models, or a backtest that is still wanted would lapse meanwhile and begin again."""
    for job in shelved(_SHELF).values():
        if job.is_wanted and not job.done:
            attention.of_this_visitor().hold(job)


def _asked(controls: Controls, loaded: Loaded) -> BacktestSettings:
    """One switch is on show, and the rest wait behind a button."""
    n, scope = len(loaded.data.values), loaded.data.fingerprint[:12]
    search = controls.toggle("Search the earlier values", "honest", scope, help=_SEARCH)
    with st.popover("Settings"):
        holdout = int(st.number_input("Values held out", FEWEST_VALUES, n - FEWEST_VALUES, usual_holdout(n), 50))
        refit_every = st.selectbox("Refit", list(_REFITS), format_func=_REFITS.__getitem__)
        hint = "Fit to only this many of the latest values. Unless you choose otherwise, it moves ten times."
        window = st.number_input("Moving window", FEWEST_VALUES, n, None, 50, placeholder="All values", help=hint)
        steps = st.number_input("Longest horizon", 1, n, None, placeholder="The usual")
        weights = portfolio_weights(controls, loaded)
    return BacktestSettings(
        holdout, refit_every=refit_every, window=window, steps=steps, weights=weights, search=search
    )


def _run(loaded: Loaded, results: CheckResults, trial: BacktestSettings) -> Backtest | None:
    """None while it is still running. The page is drawn again when it ends."""
    data, models, units = results.data, tuple(results.by_model), Units.of(results.data, loaded.prepared)
    settings = Settings(replicates=results.settings.replicates, seed=results.settings.seed)

    def start() -> Job:
        return Job([lambda: Backtest.of(run_backtest(data, models, trial, settings, units))], is_lost_if_paused=True)

    job = kept((data.fingerprint, units.transform, models, repr(trial), repr(settings)), start, _SHELF, 4)
    for other in shelved(_SHELF).values():
        if other is not job:
            drop(other)
    doing = "Searching the earlier values" if trial.search else "Predicting the hold-out"
    with st.spinner(f"{doing}…"):
        wait_for(job, _AWAITED)
    if not job.done:
        watch([job], lambda: st.progress(0, f"{doing}: {job.seconds_in_hand:.0f} s so far."), every=1.0)
        return None
    if job.error:
        raise PortcoreError(job.error)
    backtest: Backtest = job.results()[0]
    return backtest


def show(controls: Controls, loaded: Loaded, results: CheckResults, slots: Slots, selected: str) -> Backtest | None:
    if len(results.data.values) <= 2 * FEWEST_VALUES:
        parts.remark(f"A backtest needs more than {2 * FEWEST_VALUES} values.")
        return None
    lead = st.container()
    row = st.container(horizontal=True, vertical_alignment="center")
    try:
        with row:
            trial = _asked(controls, loaded)
        with lead:
            backtest = _run(loaded, results, trial)
    except PortcoreError as error:
        parts.warn([str(error)])
        return None
    if backtest is None:
        return None
    outcome, subject = backtest.outcome, backtest.outcome.subjects[0]
    lead.html(f'<b class="pc-backtest">{escape(_headline(backtest, selected))}</b>')
    if len(outcome.subjects) > 1:
        subject = row.selectbox("Series to show", outcome.subjects, label_visibility="collapsed", width=160)
    free = min(set(range(len(COLOURS))) - set(slots.values()), default=0)
    slots = {outcome.found: free, **slots}
    parts.cautions([*backtest_words.untested(backtest.failures), *backtest.cautions])
    errors = backtest.errors[backtest.errors["series"] == subject]
    if outcome.is_about_risk or errors.empty:
        hidden = {"label_visibility": "collapsed", "width": 170}
        level = row.selectbox(
            "Value at risk to draw", trial.levels, format_func="{:.0%} value at risk".format, **hidden
        )  # type: ignore[call-overload]
        parts.chart(backtest.figure(level, slots, series=subject), "value-at-risk")
    else:
        parts.chart(forecasts.errors_by_step(errors, slots, outcome.step_name), "errors-by-step")
    _tables(backtest, subject, results.settings.level)
    return backtest


def _headline(backtest: Backtest, selected: str) -> str:
    """On the selected model, unless a search has found one of its own."""
    own = backtest[backtest["model"] == selected]
    return str((backtest if backtest.found or own.empty else own).answer)


def _tables(backtest: Backtest, subject: str, significance: float) -> None:
    """What the series is modelled for comes first: the risk of a position, or else the forecasts' errors."""
    outcome, errors = backtest.outcome, backtest.errors
    own = backtest[backtest["series"] == subject] if "series" in backtest else backtest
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
            st.markdown("\n".join(f"1. {literal(line)}" for line in backtest.path))
