"""The Export menu: the report, the tables, the residuals, and Python that gives the numbers on screen."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.forecasting.outlook import Outlook
from portcore.report import exports, forecast_words
from portcore.report.backtest import Backtest
from portcore.report.report import Report
from portcore.report.snippet import snippet
from portcore.ui.background import live
from portcore.ui.frame import parts
from portcore.ui.inputs import sources
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results.board import Board
from portcore.ui.results.forecasting import Asked

LONGEST_STEM = 60  # characters of a file's name that come from the data's


@dataclass(frozen=True)
class Export:
    """All that is on show. The files are made only when they are asked for."""

    board: Board
    results: CheckResults  # with the tests on show, which may be more than the board's
    loaded: Loaded
    path: Sequence[str]  # of a search
    asked: Asked
    backtest: Backtest | None

    @property
    def _forecast(self) -> Callable[[], Outlook]:
        return self.asked.forecast(self.loaded, self.board.selected, self.results.settings.level)

    @property
    def _report(self) -> Report:
        loaded = self.loaded
        board = self.board
        notes = [sources.describe(loaded), *loaded.notes, *loaded.prepared.cautions]
        return Report(
            self.results, loaded.title, notes, board.slots, board.view.with_asymptotic, self.path, self._forecast
        )

    def show(self) -> None:
        """Draw the menu's contents."""
        results = self.results
        lag = self.board.view.lag
        if not live.is_settled(results):
            parts.remark("Ready once the verdicts are settled.")
            return
        files = {
            "Report (HTML)": ("report.html", lambda: self._report.to_html(lag, self.backtest)),
            "Verdicts (CSV)": ("verdicts.csv", lambda: exports.to_csv(results.verdicts.reset_index())),
            "p-values (CSV)": ("p-values.csv", lambda: exports.to_csv(results.table)),
            "Table (LaTeX)": ("table.tex", lambda: self._report.to_latex(lag)),
            "Residuals (CSV)": ("residuals.csv", lambda: exports.residuals_csv(results)),
            "Forecast (CSV)": ("forecast.csv", lambda: exports.to_csv(forecast_words.long_table(self._forecast()))),
        }
        with st.container(horizontal=True):
            for label, (name, content) in files.items():
                st.download_button(label, content, f"{file_stem(self.loaded.title)}-{name}", on_click="ignore")
        is_uploaded = self.loaded.source.table.lines
        shared = "A link keeps the settings, not the file." if is_uploaded else "The address bar links to this view."
        parts.remark(f"{shared} This Python gives the same numbers:")
        trial = None if self.backtest is None else self.backtest.outcome.trial
        code = snippet(results, lag, self.loaded.loading, bool(self.path), trial)
        st.code(code, height=260, wrap_lines=True)


def file_stem(title: str) -> str:
    """Return a name for a file, made of the words in the data's title."""
    words = re.findall(r"\w+", re.sub(r"\.(csv|txt|xlsx?|json|parquet|zip)\b|&", "", title, flags=re.IGNORECASE))
    return "-".join(words).lower()[:LONGEST_STEM] or "portcore"
