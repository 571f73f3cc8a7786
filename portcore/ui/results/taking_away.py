"""The report, the tables, the residuals, and Python that gives the numbers on screen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.figures.palette import Slots
from portcore.forecasting.outlook import Outlook
from portcore.report import exports
from portcore.report.backtest import Backtest
from portcore.report.report import Report
from portcore.report.snippet import snippet
from portcore.ui.background import live
from portcore.ui.frame import parts
from portcore.ui.inputs import sources
from portcore.ui.inputs.choices import View
from portcore.ui.inputs.sources import Loaded


@dataclass(frozen=True)
class TakeAway:
    results: CheckResults
    view: View
    slots: Slots
    loaded: Loaded
    path: Sequence[str]
    forecast: Callable[[], Outlook]
    backtest: Backtest | None

    @property
    def _report(self) -> Report:
        loaded = self.loaded
        notes = [sources.describe(loaded), *loaded.notes, *loaded.prepared.cautions]
        return Report(
            self.results, loaded.title, notes, self.slots, self.view.with_asymptotic, self.path, self.forecast
        )

    def report_button(self) -> None:
        """The files are made only when they are asked for."""
        st.download_button(
            "Report",
            lambda: self._report.to_html(self.view.lag, self.backtest),
            "portcore-report.html",
            on_click="ignore",
            icon=":material/download:",
            disabled=not live.is_final(self.results),
            help="One page with the answer, the evidence and the forecast, and then the details.",
        )

    def show(self) -> None:
        results, loaded, lag = self.results, self.loaded, self.view.lag
        if not live.is_final(results):
            parts.remark("Ready once the checks have finished.")
            return
        files = {
            "p-values (CSV)": ("p-values.csv", lambda: exports.to_csv(results.table)),
            "Verdicts (CSV)": ("verdicts.csv", lambda: exports.to_csv(results.verdicts.reset_index())),
            "Table (LaTeX)": ("table.tex", lambda: self._report.to_latex(lag)),
            "Residuals (CSV)": ("residuals.csv", lambda: exports.residuals_csv(results)),
        }
        with st.container(horizontal=True):
            for label, (name, content) in files.items():
                st.download_button(label, content, f"portcore-{name}", on_click="ignore", icon=":material/download:")
        is_uploaded = loaded.source.table.lines
        shared = "A link keeps the settings, not the file." if is_uploaded else "The address bar links to this view."
        parts.remark(f"{shared} This Python gives the same numbers:")
        trial = None if self.backtest is None else self.backtest.outcome.trial
        code = snippet(results, lag, loaded.loading, bool(self.path), trial)
        st.code(code, height="content" if len(code) < 2000 else 320, wrap_lines=True)
