"""The sections of results that one series and several series share."""

from collections.abc import Callable

import numpy as np
import streamlit as st

from portcore.data import calendar
from portcore.data.table import dropped_summary
from portcore.errors import counted
from portcore.figures import correlograms, details, faults, pvalues, series
from portcore.figures.canvas import Slots
from portcore.inference.bootstrap import PLAIN, RANKS
from portcore.inference.results import Results
from portcore.report import exports, tables
from portcore.report.report import Report
from portcore.report.snippet import snippet
from portcore.ui import live, parts, simulated, sources
from portcore.ui.choices import View
from portcore.ui.shell import literal
from portcore.ui.sources import Loaded

_PREVIEW_ROWS = 5


def _on_demand(label: str, key: str, draw: Callable[[], None]) -> None:
    """An expander that costs nothing while it is closed."""
    expander = st.expander(label, key=key, on_change="rerun")
    if expander.open:
        with expander:
            draw()


def data(loaded: Loaded) -> None:
    with st.container(gap="xsmall"):
        st.title(literal(loaded.title))
        parts.remarks([sources.describe(loaded) + ".", *(loaded.notes if not loaded.source.table.lines else [])])
        parts.warn(loaded.prepared.cautions)
        if loaded.source.design:
            simulated.show_truth(loaded.source.design)
        if loaded.source.table.lines:
            parts.warn(loaded.source.table.doubtful_losses())
            dropped = f", {counted(len(loaded.dropped), 'row')} dropped" * bool(len(loaded.dropped))
            _on_demand(f"What was read{dropped}", "understood", lambda: _understood(loaded))
        parts.chart(series.series(loaded.prepared.values), "series")


def _understood(loaded: Loaded) -> None:
    read = loaded.prepared.source
    parts.remarks([*loaded.notes, *dropped_summary(loaded.dropped)])
    preview = read.iloc[[*range(_PREVIEW_ROWS), *range(-_PREVIEW_ROWS, 0)]].map("{:.10g}".format)
    left, right = st.columns(2)
    with left:
        parts.table(preview.set_axis([calendar.label(when) for when in preview.index]), "First and last rows")
    if len(loaded.dropped):
        right.dataframe(loaded.dropped, hide_index=True)


def p_value_table(results: Results, view: View, slots: Slots) -> None:
    st.html(tables.p_values(results, view.lag, slots, view.with_asymptotic))
    key = f"✗ marks a rejection at {view.settings.level:.0%}: evidence of what that test detects."
    if view.with_asymptotic:
        key += " Asymptotic p-values are in brackets, and a dashed box (≠) marks where the two disagree."
    parts.remarks([key, *tables.notes(results, view.lag)])
    differing = {m: why for m, a in results.assessments.items() if (why := a.disagreement(view.settings.level))}
    for model, why in list(differing.items())[:1]:
        others = f" The same holds for {', '.join(list(differing)[1:])}." if len(differing) > 1 else ""
        parts.inform(f"{model}: {why}{others}")


def fault_pictures(results: Results, slots: Slots) -> None:
    if shown := faults.worth_showing(list(results.assessments.values()), results.settings.level):
        st.header("What rejects each model")
        parts.remark("On ranks, as the verdict sees it. A right model would stay within the grey band or the dashes.")
        parts.chart(faults.pictures(shown, slots), "faults")


def panels(results: Results, view: View, slots: Slots, heading: str = "p-values at every lag") -> None:
    if heading:
        st.header(heading)
    dotted = " Thin dotted lines are asymptotic." * view.with_asymptotic
    lines = [a.p_values[test][: results.max_lag] for a in results.assessments.values() for test in results.tests]
    gaps = " Where a line is missing, move the lag there to see why." * bool(np.isnan(lines).any())
    parts.remark(f"Higher is better: a line in the shaded zone rejects that model at that lag.{dotted}{gaps}")
    parts.chart(pvalues.panels(results, None, slots, view.with_asymptotic), "panels")
    st.html(pvalues.lag_style(view.lag, results.max_lag))


def _pick_model(results: Results, key: str) -> str:
    return str(st.selectbox("Model", list(results.assessments), key=key, width=340))


def correlations(results: Results, slots: Slots, on_ranks: bool) -> None:
    basis = RANKS if on_ranks else PLAIN
    level = results.settings.level
    refits = all(result.method == "bootstrap" for result in results.assessments.values())
    parts.remark(
        f"Past → present. A solid bar leaves the grey band, where {1 - level:.0%} would lie if the model were "
        f"right ({'from the bootstrap' if refits else 'asymptotic'})."
    )
    if days := next(filter(None, (result.dominant_days for result in results.assessments.values())), ""):
        parts.remark(f"A few values ({days}) dominate the plain correlations of sizes. On ranks they cannot.")
    if results.data.n_series == 1:
        parts.chart(correlograms.four_kinds(results, slots, basis), "correlograms")
        return
    model = _pick_model(results, "matrix-model")
    places = st.columns(2) if results.data.n_series == 2 else [st.container(), st.container()]
    for kind, (place, name) in enumerate(zip(places, ("Residuals", "Squared residuals"), strict=True)):
        with place:
            st.subheader(name)
            figure = correlograms.matrix(results.assessments[model], kind, results.max_lag, level, slots[model], basis)
            parts.chart(figure, f"matrix-{kind}")


def fit_details(results: Results, slots: Slots) -> None:
    def draw() -> None:
        st.html(tables.criteria(results.criteria))
        parts.remark("Lower AIC and BIC are better, among models with the same differencing.")
        result = results.assessments[_pick_model(results, "detail-model")]
        parts.warn(result.warnings)
        left, right = st.columns(2, gap="large")
        left.html(tables.estimates(result.fit))
        left.html(tables.findings(result, results.settings.level))
        right.html(tables.checks(result, results.settings.level))
        if result.fit.std_errors.isna().any():
            parts.remark("A dash: no usual standard error exists on a bound, or for beta and a threshold.")
        parts.chart(details.fit_details(result.fit, slots[result.model]), "details")

    _on_demand("Fit details: estimates, AIC and BIC, tests without a lag", "fit-details", draw)


def take_away(results: Results, view: View, slots: Slots, loaded: Loaded) -> None:
    def draw() -> None:
        if not live.is_final(results):
            parts.remark("Ready once the bootstrap has finished.")
            return
        notes = [sources.describe(loaded), *loaded.notes, *loaded.prepared.cautions]
        report = Report(results, loaded.title, notes, slots, view.with_asymptotic)
        files = {
            "Report (HTML)": ("report.html", lambda: report.to_html(view.lag)),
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
        st.code(
            snippet(results, view.lag, loaded.loading), height="content" if loaded.loading else 320, wrap_lines=True
        )

    _on_demand("Take it away: report, tables, residuals, Python", "take-away", draw)
