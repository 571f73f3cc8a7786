"""The Export menu: the report, the tables, the residuals, and Python that gives the numbers on screen."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import streamlit as st

from portcore.checking.results import CheckResults
from portcore.errors import PortcoreError
from portcore.forecasting import risk
from portcore.forecasting.outlook import Outlook
from portcore.report import exports, forecast_words
from portcore.report.backtest import Backtest
from portcore.report.report import Report
from portcore.report.snippet import AskedForecast, snippet
from portcore.ui.background import jobs, live
from portcore.ui.frame import parts
from portcore.ui.inputs import sources
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results.board import Board
from portcore.ui.results.forecasting import Asked

SHELF = "export"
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

    def _report(self, appendix: Literal["open"] | None = None) -> Report:
        loaded = self.loaded
        return Report(
            self.results,
            loaded.title,
            [sources.describe(loaded), *loaded.notes, *loaded.prepared.cautions],
            self.board.slots,
            self.board.view.with_asymptotic,
            self.path,
            self._forecast,
            loaded.prepared.transform,
            appendix,
        )

    def _csv(self, table: pd.DataFrame) -> str:
        return exports.to_csv(exports.with_record(table, self._report().settings))

    def _forecast_csv(self, ahead: Outlook) -> str:
        cautions = forecast_words.cautions(ahead, self.board.selected, self.results)
        return self._csv(exports.forecast_table(ahead).assign(model=ahead.model, warnings=" ".join(cautions)))

    def _download(self, label: str, name: str, content: Callable[[], str]) -> None:
        st.download_button(label, content, f"{file_stem(self.loaded.title)}-{name}", on_click="ignore")

    def _offer_the_forecast(self) -> AskedForecast | None:
        """Make it before its button is drawn, since a download cannot say why it failed. None if it cannot be made."""
        asked = self.asked
        arguments = {
            "steps": asked.steps,
            "weights": asked.weights,
            "position": asked.position,
            "levels": risk.WITH_BASEL,
            "future_exog": asked.exog,
            "future_variance_exog": asked.variance_exog,
        }
        values = [each.to_csv() if isinstance(each, pd.DataFrame) else repr(each) for each in arguments.values()]
        key = self.board.selected, self.results.settings.level, self.loaded.prepared, *values
        try:
            ahead = jobs.outcome(key, self._forecast, SHELF, "Simulating the paths")
        except PortcoreError as error:
            parts.warn([f"There is no forecast to export. {error}"])
            return None
        if ahead:
            self._download("Forecast (CSV)", "forecast.csv", lambda: self._forecast_csv(ahead))
        return AskedForecast(self.loaded.prepared, self.board.selected, arguments)

    def show(self) -> None:
        """Draw the menu's contents."""
        results = self.results
        lag = self.board.view.lag
        if not live.is_settled(results):
            parts.remark("Ready once the verdicts are settled.")
            return
        with st.container(horizontal=True):
            self._download("Report (HTML)", "report.html", lambda: self._report().to_html(lag, self.backtest))
            self._download(
                "With appendix (HTML)", "full-report.html", lambda: self._report("open").to_html(lag, self.backtest)
            )
            self._download("Verdicts (CSV)", "verdicts.csv", lambda: self._csv(results.verdicts.reset_index()))
            self._download("p-values (CSV)", "p-values.csv", lambda: self._csv(results.table))
            self._download("Table (LaTeX)", "table.tex", lambda: self._report().to_latex(lag))
            self._download("Residuals (CSV)", "residuals.csv", lambda: exports.residuals_csv(results))
            forecast = self._offer_the_forecast()
        is_uploaded = self.loaded.source.table.lines
        shared = "A link keeps the settings, not the file." if is_uploaded else "The address bar links to this view."
        numbers = "the same numbers" if results.is_final else "the final numbers, which are still being refined"
        parts.remark(f"{shared} This Python gives {numbers}:")
        trial = None if self.backtest is None else self.backtest.outcome.trial
        code = snippet(results, lag, self.loaded.loading, bool(self.path), trial, forecast)
        st.code(code, height=260, wrap_lines=True)


def file_stem(title: str) -> str:
    """Return a name for a file, made of the words in the data's title."""
    words = re.findall(r"\w+", re.sub(r"\.(csv|txt|xlsx?|json|parquet|zip)\b|&", "", title, flags=re.IGNORECASE))
    return "-".join(words).lower()[:LONGEST_STEM] or "portcore"
