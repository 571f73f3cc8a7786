"""Where the Aon study's prices come from: we may not ship them."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from portcore.data.samples import sample
from portcore.data.table import ranked_columns
from portcore.data.vocabulary import plain
from portcore.errors import DownloadError
from portcore.studies import aon, published
from portcore.ui.frame.controls import Controls, open_page
from portcore.ui.inputs import sources, uploads

_UPLOAD = "aon-upload"
_SOURCES = {"ticker": "Aon, from Yahoo Finance", "file": "Aon, from my file", "sample": "Another company, bundled"}


@dataclass(frozen=True, eq=False)
class Prices:
    company: str
    column: pd.Series
    is_aon: bool
    note: str
    link: dict[str, str]  # the parameters that open these prices in Check models
    kind: str | None = "price"  # None for an upload, which is then checked like any file


def choose(controls: Controls) -> Prices:
    kind, problem = controls.choice("Prices", "source", _SOURCES), ""
    if kind == "file":
        reading = uploads.file(controls, slot=_UPLOAD)
        frame = reading.table.frame("AON" if len(reading.table.tickers) > 1 else None)
        unadjusted = next((name for name in frame if plain(name) == "close"), ranked_columns(frame)[0])
        column = controls.choice("Column", "column", list(frame), unadjusted, reading.upload.digest)
        link = {"source": "file", "column": column} | ({"name": "AON"} if len(reading.table.tickers) > 1 else {})
        note = f"{column!r} in {reading.upload.name}, taken to be Aon's price."
        return Prices("Aon plc", frame[column], True, note, link, None)
    if kind == "ticker":
        try:
            table = sources.download(["AON"], published.STUDY_END)
        except DownloadError as error:
            problem = f"Aon's prices are not available. {error} "
        else:
            note = f"Close, not adjusted for dividends. {table.notes[0]}"
            link = {"source": "ticker", "ticker": "AON", "column": "Close"}
            return Prices("Aon plc", table.column("Close"), True, note, link)
    symbol = controls.choice("Company", "company", aon.STAND_INS)
    company = aon.STAND_INS[symbol]
    note = f"{problem}This is the same study on {company}, another company in Mahdi's paper, with adjusted prices."
    if symbol == next(iter(aon.STAND_INS)):
        note += f" Of the {len(aon.STAND_INS)} bundled, it was chosen because it shows his point best."
    if problem:
        st.caption("Aon is not available, so a bundled company stands in.")
    return Prices(
        company,
        sample("stocks").column(symbol),
        False,
        note,
        {"source": "sample", "sample": "stocks", "column": symbol},
    )


def open_in_workbench(prices: Prices, weekday: str, **settings: str | list[str]) -> None:
    if prices.link["source"] == "file":
        st.session_state["upload"] = st.session_state[_UPLOAD]
    recipe = aon.recipe(weekday)
    steps = {"start": str(recipe.start), "end": str(recipe.end), "frequency": recipe.frequency, "weekday": weekday}
    open_page("check", **prices.link, **steps, transform=recipe.transform, **settings)
