"""The sections of results that one series and several series share."""

from collections.abc import Sequence

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.data import calendar
from portcore.data.table import dropped_summary
from portcore.data.transforms import transform_words
from portcore.errors import counted
from portcore.figures import details, series
from portcore.figures.canvas import Slots
from portcore.report import exports, tables
from portcore.report.backtest import Backtest
from portcore.report.report import Report
from portcore.report.snippet import snippet
from portcore.ui.background import live
from portcore.ui.frame import parts
from portcore.ui.frame.shell import literal
from portcore.ui.inputs import simulated, sources
from portcore.ui.inputs.choices import View
from portcore.ui.inputs.sources import Loaded

_PREVIEW_ROWS = 5


def data(loaded: Loaded) -> None:
    table, prepared = loaded.source.table, loaded.prepared
    left, right = st.columns([4, 5], gap="xsmall", vertical_alignment="center")
    with left.container(gap=None):
        st.title(literal(loaded.title), anchor=False)
        parts.remarks([sources.describe(loaded) + ".", *(prepared.notes if table.lines else loaded.notes)])
    with right:
        parts.chart(series.series(prepared.values, 62), "series")
    # The slot is always there, so that the charts below keep their place.
    with st.container(gap="xsmall"):
        parts.warn([*prepared.cautions, *table.doubtful_losses()])
        if prepared.or_else:
            _doubt(loaded)
        if loaded.source.design:
            simulated.show_truth(loaded.source.design)
        if table.lines:
            dropped = f", {counted(len(loaded.dropped), 'row')} dropped" if len(loaded.dropped) else ""
            parts.on_demand(f"What was read{dropped}", "understood", lambda: _understood(loaded))


def _doubt(loaded: Loaded) -> None:
    prepared = loaded.prepared
    with st.container(horizontal=True, vertical_alignment="center"):
        parts.inform(prepared.doubt)
        choice = {loaded.transform_key: prepared.or_else}
        st.button(f"Use {transform_words(prepared.or_else)}", on_click=st.session_state.update, args=(choice,))


def _understood(loaded: Loaded) -> None:
    read = loaded.prepared.source
    parts.remarks([*loaded.notes, *dropped_summary(loaded.dropped)])
    preview = read.iloc[[*range(_PREVIEW_ROWS), *range(-_PREVIEW_ROWS, 0)]].map("{:.10g}".format)
    left, right = st.columns(2)
    with left:
        parts.table(preview.set_axis([calendar.label(when) for when in preview.index]), "First and last rows")
    if len(loaded.dropped):
        right.dataframe(loaded.dropped, hide_index=True)


def p_value_table(results: CheckResults, view: View, slots: Slots) -> None:
    st.html(tables.p_values(results, view.lag, slots, view.with_asymptotic))
    key = f"✗ marks a rejection at {view.settings.level:.0%}: evidence of what that test detects."
    if view.with_asymptotic:
        key += " Asymptotic p-values are in brackets, and a dashed box (≠) marks where the two disagree."
    parts.remarks([key, *tables.notes(results, view.lag)])
    differing = {m: why for m, a in results.by_model.items() if (why := a.disagreement(view.settings.level))}
    for model, why in list(differing.items())[:1]:
        others = f" The same holds for {', '.join(list(differing)[1:])}." if len(differing) > 1 else ""
        parts.inform(f"{model}: {why}{others}")


def fit_details(results: CheckResults, slots: Slots) -> None:
    def draw() -> None:
        st.html(tables.criteria(results.criteria))
        parts.remark("Lower AIC and BIC are better, among models with the same differencing.")
        result = results.by_model[st.selectbox("Model", list(results.by_model), key="detail-model", width=340)]
        parts.warn(result.warnings)
        left, right = st.columns(2, gap="large")
        left.html(tables.estimates(result.fit))
        left.html(tables.findings(result, results.settings.level))
        right.html(tables.checks(result, results.settings.level))
        if result.fit.std_errors.isna().any():
            parts.remark("A dash: no usual standard error exists on a bound, or for beta and a threshold.")
        parts.chart(details.fit_details(result.fit, slots[result.model]), "details")

    parts.on_demand("Fit details: estimates, AIC and BIC, forecast, tests without a lag", "fit-details", draw)


def take_away(
    results: CheckResults, view: View, slots: Slots, loaded: Loaded, path: Sequence[str], backtest: Backtest | None
) -> None:
    def draw() -> None:
        if not live.is_final(results):
            parts.remark("Ready once the bootstrap has finished.")
            return
        notes = [sources.describe(loaded), *loaded.notes, *loaded.prepared.cautions]
        report = Report(results, loaded.title, notes, slots, view.with_asymptotic, path)
        files = {
            "Report (HTML)": ("report.html", lambda: report.to_html(view.lag, backtest)),
            "p-values (CSV)": ("p-values.csv", lambda: exports.to_csv(results.table)),
            "Verdicts (CSV)": ("verdicts.csv", lambda: exports.to_csv(results.verdicts.reset_index())),
            "Table (LaTeX)": ("table.tex", lambda: report.to_latex(view.lag)),
            "Residuals (CSV)": ("residuals.csv", lambda: exports.residuals_csv(results)),
        }
        with st.container(horizontal=True):
            for label, (name, content) in files.items():
                st.download_button(label, content, f"portcore-{name}", on_click="ignore", icon=":material/download:")
        shared = (
            "The address bar links to this view."
            if not loaded.source.table.lines
            else "A link keeps the settings, not the file."
        )
        parts.remark(f"{shared} This Python gives the same numbers:")
        code = snippet(
            results, view.lag, loaded.loading, bool(path), None if backtest is None else backtest.outcome.trial
        )
        st.code(code, height="content" if len(code) < 2000 else 320, wrap_lines=True)

    parts.on_demand("Take it away: report, tables, residuals, Python", "take-away", draw)
