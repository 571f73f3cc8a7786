"""Where the Aon study's prices come from: we may not ship them."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from portcore.data.reader.vocabulary import plain
from portcore.data.samples import sample
from portcore.data.table import ranked_columns
from portcore.errors import DownloadError
from portcore.studies import aon, published
from portcore.ui import sources, uploads
from portcore.ui.controls import Controls

_SOURCES = {"ticker": "Aon, from Yahoo Finance", "file": "Aon, from my file", "sample": "Another company, bundled"}


@dataclass(frozen=True, eq=False)
class Prices:
    company: str
    column: pd.Series
    is_aon: bool
    note: str
    kind: str | None = "price"  # None for an upload, which is then checked like any file


def choose(controls: Controls) -> Prices:
    kind, problem = controls.choice("Prices", "source", _SOURCES), ""
    if kind == "file":
        reading = uploads.file(controls, slot="aon-upload")
        frame = reading.table.frame("AON" if len(reading.table.tickers) > 1 else None)
        unadjusted = next((name for name in frame if plain(name) == "close"), ranked_columns(frame)[0])
        column = controls.choice("Column", "column", list(frame), unadjusted, reading.upload.digest)
        return Prices(
            "Aon plc", frame[column], True, f"{column!r} in {reading.upload.name}, taken to be Aon's price.", None
        )
    if kind == "ticker":
        try:
            table = sources.download(["AON"], published.STUDY_END)
        except DownloadError as error:
            problem = f"Aon's prices are not in the cache. {error} "
        else:
            return Prices(
                "Aon plc", table.column("Close"), True, f"Close, not adjusted for dividends. {table.notes[0]}"
            )
    symbol = controls.choice("Company", "company", aon.STAND_INS)
    company = aon.STAND_INS[symbol]
    note = f"{problem}This is the same study on {company}, another company in Mahdi's paper, with adjusted prices."
    if problem:
        st.caption("Aon is not available, so a bundled company stands in.")
    return Prices(company, sample("stocks").column(symbol), False, note)
