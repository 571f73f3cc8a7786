"""Where the data comes from: a ticker, an upload, a sample, pasted text or a simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from portcore.data import tickers
from portcore.data.samples import SAMPLES, sample
from portcore.data.table import Table
from portcore.errors import DownloadError
from portcore.models.observations import MAX_SERIES
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting
from portcore.ui.frame.states import CheckState, OfTheData, Origin, cleared
from portcore.ui.inputs import simulated, uploads

SAMPLES_OF_SEVERAL = ("us-rates", "stocks")
PASTE = {"paste": "Paste a table…"}
_OTHERS = PASTE | {"design": "Simulate…"}


@dataclass(frozen=True, eq=False)
class Source:
    title: str
    table: Table
    loading: dict[str, Any] | None = None  # arguments of portcore.load; None if it cannot fetch this
    frequency: str = "as-is"
    tickers: Sequence[str] = ()  # already chosen
    design: simulated.Simulation | None = None
    sample: str = ""


@st.cache_resource(max_entries=32, ttl="10m", show_spinner="Downloading…")
def _prices_or_reason(symbols: tuple[str, ...], until: str | None) -> Table | str:
    try:
        return tickers.several(symbols, until)
    except DownloadError as error:
        return str(error)


def download(symbols: Sequence[str], until: str | None = None) -> Table:
    """Return the tickers' prices. Failures are remembered too, or every click would wait for the network again."""
    outcome = _prices_or_reason(tuple(symbols), until)
    if isinstance(outcome, str):
        st.button("Try the download again", on_click=_prices_or_reason.clear, args=(tuple(symbols), until))
        raise DownloadError(outcome)
    return outcome


def pick(controls: Controls[Origin], samples: Mapping[str, str], others: Mapping[str, str], example: str) -> str:
    """Draw the ticker box, the upload and the list of samples. Return the kind of source, or a sample's name.

    `others` are further kinds of source for the list, and `example` is what might be typed in the box.
    """
    state = controls.state
    kinds = ("sample", "ticker", "file", *others)
    kind = str(
        controls.value("source", "ticker" if state.ticker else "sample", lambda name: name.lower() in kinds)
    ).lower()
    if kind == "sample":
        kind = str(controls.value("sample", next(iter(samples)), lambda name: name.lower() in samples)).lower()

    def typed(text: str) -> Mapping[str, Any]:
        if kind == "ticker" and text.strip():  # the dates and the frequency hold from one ticker to the next
            return cleared(OfTheData) | {"ticker": text}
        return uploads.other_data(source="ticker", ticker=text) if text.strip() else uploads.other_data()

    def listed(name: str | None) -> Mapping[str, Any]:
        return uploads.other_data(source=name) if name in others else uploads.other_data(source="sample", sample=name)

    label = "Tickers" if "," in example else "Ticker"
    left, right = st.columns(2, gap="xsmall", vertical_alignment="bottom")
    with left:
        shown = (state.ticker or "") if kind == "ticker" else ""
        controls.widget(st.text_input, label, "ticker", shown, typed, placeholder=example)
    with right:
        uploads.upload_box(controls)
    options = {**samples, **others}
    settings: dict[str, Any] = {"options": list(options), "format_func": options.get, "placeholder": "Choose"}
    controls.widget(st.selectbox, "Or a sample", "sample", kind if kind in options else None, listed, **settings)
    return kind


def choose(controls: Controls[CheckState], joint: bool) -> Source:
    """Return the source of one series, or of several if they are modelled `joint`ly."""
    samples = {name: SAMPLES[name].label for name in (SAMPLES_OF_SEVERAL if joint else SAMPLES)}
    kind = pick(controls, samples, _OTHERS, "KO, PEP" if joint else "AAPL")
    if kind in samples:
        return Source(samples[kind], sample(kind), {"source": kind}, SAMPLES[kind].frequency, sample=kind)
    if kind == "ticker":
        symbols = _symbols(controls, joint)
        title = ", ".join(symbols)
        return Source(title, download(symbols), {"source": title}, tickers=symbols)
    if kind == "design":
        simulation = simulated.choose(controls, joint)
        return Source(simulation.title, Table({"": simulation.values}, kind="return"), design=simulation)
    return own_data(controls, kind)


def _symbols(controls: Controls[CheckState], joint: bool) -> list[str]:
    """Return those to use. More may have been typed, here or for a screen, than this page takes."""
    symbols = tickers.symbols(controls.state.ticker or "")
    if not symbols:
        wanted = f"2 to {MAX_SERIES} symbols, such as KO, PEP," if joint else "a symbol, such as AAPL or ^GSPC,"
        raise Waiting(f"Type {wanted} in the sidebar and press Enter.")
    for symbol in symbols:
        tickers.cache_path(symbol)  # which says what is wrong with one that is malformed
    if not joint:
        return symbols if len(symbols) == 1 else [controls.choice("Which", "name", symbols)]
    if len(symbols) > MAX_SERIES:
        symbols = controls.several("Which", "name", symbols, symbols[:2], max_selections=MAX_SERIES)
    if len(symbols) < 2:
        raise Waiting(f"A system takes 2 to {MAX_SERIES} symbols. Add another in the sidebar, or use Check models.")
    return symbols


def own_data(controls: Controls[Origin], kind: str) -> Source:
    """Return the visitor's file or pasted text."""
    reading = uploads.file(controls) if kind == "file" else uploads.paste(controls)
    loading = {"source": f"./{reading.upload.name}", **reading.options} if kind == "file" else None
    return Source(reading.upload.name, reading.table, loading)
