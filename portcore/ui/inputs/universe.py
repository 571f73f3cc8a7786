"""The many series of a screen: the bundled stocks, a list of tickers, or the columns of a file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pandas as pd
import streamlit as st

from portcore.data import tickers
from portcore.data.prepare import FRESH_START, Recipe, prepare
from portcore.data.samples import sample
from portcore.data.table import Table, ranked_columns
from portcore.errors import PortcoreError
from portcore.models.specs import presets
from portcore.studies import published, screen
from portcore.ui.background.jobs import kept
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting
from portcore.ui.frame.states import ScreenState, origin_of
from portcore.ui.inputs import origins, sources

MOST_TICKERS = 200
LISTS_KEPT = 4  # of downloaded tickers, for each visitor
_SAMPLES = {"stocks": "20 bundled stocks"}
_OTHERS = {"papers": "The papers' companies"} | origins.PASTE


@dataclass(frozen=True, eq=False)
class Universe:
    title: str
    panel: pd.DataFrame
    kind: str | None
    recipe: Recipe
    usual_frequency: str
    link: dict[str, Any]  # Check models' parameters for this source
    names_go_in: str  # the parameter that takes a series' name
    missing: Sequence[screen.Row] = ()
    notes: Sequence[str] = ()
    is_papers: bool = False
    bars: screen.Bars = field(default_factory=dict)

    @property
    def suited_model(self) -> str:
        """The papers' model for their companies, or else one that suits the first series as the source gives it."""
        recipe = Recipe(frequency=self.usual_frequency, reads=FRESH_START)
        for name in () if self.is_papers else self.panel.columns[:5]:
            with suppress(PortcoreError):
                return presets.for_a_screen(prepare(self.panel[[name]], recipe, self.kind, bars=self.bars))
        return screen.DEFAULT_MODEL


def choose(controls: Controls[ScreenState]) -> Universe:
    """Draw the data controls."""
    kind = origins.pick(controls, _SAMPLES, _OTHERS, "KO, PEP, XOM")
    if kind in ("ticker", "papers"):
        return _of_tickers(controls, is_papers=kind == "papers")
    if kind in _SAMPLES:
        return _of_a_table(controls, kind, sample(kind), {"source": "sample", "sample": kind}, "weekly")
    source = origins.own_data(controls, kind)
    link = origin_of(controls.state)
    return _of_a_table(controls, source.title, source.table, link, "as-is")


def _of_a_table(
    controls: Controls[ScreenState], title: str, table: Table, link: dict[str, Any], frequency: str
) -> Universe:
    column = None
    if len(table.tickers) > 1:
        first = table.frame(table.tickers[0])
        column = controls.choice("Column", "column", list(first), ranked_columns(first)[0])
    panel = table.panel(column)
    with st.expander("Dates, transform…"):
        recipe = sources.sampling(controls, isinstance(panel.index, pd.DatetimeIndex), frequency)
        recipe = replace(recipe, units=sources.units(controls) if table.lines else None)
    notes = [*table.notes, *table.doubtful_losses()]
    names_go_in = "name" if column else "column"
    link = link | {"column": column}
    return Universe(
        title, panel, table.kind, recipe, frequency, link, names_go_in, notes=notes, bars=table.panel_bars(column)
    )


def _of_tickers(controls: Controls[ScreenState], is_papers: bool) -> Universe:
    symbols = tickers.symbols(published.COMPANIES if is_papers else controls.state.ticker or "")
    if not 0 < len(symbols) <= MOST_TICKERS:
        raise Waiting(f"Type 1 to {MOST_TICKERS} symbols in the sidebar, then press Enter.")
    study = [date.fromisoformat(day) for day in (published.STUDY_START, published.STUDY_END)]
    with st.expander("Dates, transform…"):
        recipe = sources.sampling(controls, True, "weekly", study if is_papers else (None, None))
    panel, missing, bars = _downloads(symbols, recipe.end)
    link = {"source": "ticker"}
    return Universe(
        "Yahoo Finance", panel, "price", recipe, "weekly", link, "ticker", missing, is_papers=is_papers, bars=bars
    )


def _downloads(symbols: list[str], until: object) -> screen.Downloads:
    def fetch() -> screen.Downloads:
        arrivals = []
        bar = st.progress(0.0)
        for item in screen.download(symbols, until):
            arrivals.append(item)
            bar.progress(len(arrivals) / len(symbols), f"Downloading: {len(arrivals)} of {len(symbols)}")
        bar.empty()
        return screen.gather(arrivals)

    attempt = st.session_state.setdefault("screen.attempt", 0)
    downloads = kept((*symbols, until, attempt), fetch, "downloads", LISTS_KEPT)
    if downloads.failures:
        st.button("Try the downloads again", on_click=st.session_state.update, args=({"screen.attempt": attempt + 1},))
    return downloads
