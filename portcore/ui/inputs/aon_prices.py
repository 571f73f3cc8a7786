"""Where the Aon study's prices come from: we may not ship them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from portcore.data.samples import sample
from portcore.data.table import ranked_columns
from portcore.data.vocabulary import plain
from portcore.errors import DownloadError
from portcore.studies import aon, published
from portcore.ui.frame import address
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import AonState, Origin, cleared, origin_of
from portcore.ui.inputs import origins, uploads

_SOURCES = {"ticker": "Aon, from Yahoo Finance", "file": "Aon, from my file", "sample": "Another company, bundled"}


@dataclass(frozen=True, eq=False)
class Prices:
    company: str
    column: pd.Series
    is_aon: bool
    note: str
    link: dict[str, Any]  # the parameters that open these prices in Check models
    kind: str | None = "price"  # None for an upload, which is then checked like any file


def choose(controls: Controls[AonState]) -> Prices:
    """Return Aon's prices from Yahoo Finance or a file, or else those of a bundled company that stands in."""
    kind = controls.choice("Prices", "source", _SOURCES, also=cleared(Origin) | {"column": None})
    uploads.upload_box(controls)
    if kind == "file":
        return _uploaded(controls)
    problem = ""
    if kind == "ticker":
        try:
            table = origins.download(["AON"], published.STUDY_END)
        except DownloadError:
            problem = "Aon's prices could not be downloaded (upload AON.csv). "
        else:
            note = f"Close, not adjusted for dividends. {table.notes[0]}"
            link = {"source": "ticker", "ticker": "AON", "column": "Close"}
            return Prices("Aon plc", table.column("Close"), True, note, link)
    symbol = controls.choice("Company", "company", aon.STAND_INS)
    company = aon.STAND_INS[symbol]
    note = f"{problem}{company} stands in"
    if symbol == next(iter(aon.STAND_INS)):
        note += f": of {len(aon.STAND_INS)} other companies in his paper, it shows his point best"
    link = {"source": "sample", "sample": "stocks", "column": symbol}
    return Prices(company, sample("stocks").column(symbol), False, f"{note}.", link)


def _uploaded(controls: Controls[AonState]) -> Prices:
    reading = uploads.file(controls)
    ticker = "AON" if len(reading.table.tickers) > 1 else None
    frame = reading.table.frame(ticker)
    unadjusted = next((name for name in frame if plain(name) == "close"), ranked_columns(frame)[0])
    column = controls.choice("Column", "column", list(frame), unadjusted)
    link = origin_of(controls.state)
    link |= {"digest": reading.upload.digest, "column": column, "name": ticker}
    note = f"{column!r} in {reading.upload.name}, taken to be Aon's price."
    return Prices("Aon plc", frame[column], True, note, link, None)


def open_in_check_models(prices: Prices, weekday: str, **settings: Any) -> None:
    recipe = aon.recipe(weekday)
    sampling = {name: getattr(recipe, name) for name in ("start", "end", "frequency", "weekday", "transform")}
    address.open_page("check", **prices.link, **sampling, **settings)
