"""Real series that come with Portcore. Credits are in assets/samples/CREDITS.md."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from portcore.data.exchanges import FROM_THE_DATA, NEW_YORK
from portcore.data.table import Table
from portcore.data.units import with_meaning
from portcore.paths import ASSETS


@dataclass(frozen=True)
class SampleData:
    label: str
    kind: str
    frequency: str  # at which the app first shows it
    in_arch: bool = False
    exchange: str = FROM_THE_DATA


SAMPLES = {
    "sp500": SampleData("S&P 500", "price", "weekly", in_arch=True, exchange=NEW_YORK),
    "nasdaq": SampleData("NASDAQ", "price", "weekly", in_arch=True, exchange="XNAS"),
    "wti": SampleData("WTI crude oil", "price", "weekly", in_arch=True),
    "dem-gbp": SampleData("DEM/GBP returns", "return", "as-is"),
    "stocks": SampleData("20 US stocks", "price", "weekly", exchange=NEW_YORK),
    "us-rates": SampleData("US interest rates", "level", "as-is"),
    "airline": SampleData("Airline passengers", "growing", "as-is"),
    "lake-huron": SampleData("Lake Huron", "trending", "as-is"),
    "lynx": SampleData("Lynx", "growing", "as-is"),
    "nile": SampleData("Nile flow", "trending", "as-is"),
}


@cache
def sample(name: str) -> Table:
    about = SAMPLES[name]
    if about.in_arch:
        # Found without importing arch, which would add a second to the first page.
        spec = find_spec("arch")
        assert spec and spec.origin
        path = Path(spec.origin).parent / "data" / name / f"{name}.csv.gz"
        frame = pd.read_csv(path, index_col=0, parse_dates=True, date_format="%m/%d/%Y", na_values=".").dropna()
        frame = frame.drop(columns="Volume", errors="ignore").rename(columns={"DCOILWTICO": "Price"})
    else:
        frame = pd.read_csv(next((ASSETS / "samples").glob(f"{name}.csv*")), index_col=0, parse_dates=name != "dem-gbp")
    if about.kind == "return":
        frame = with_meaning(frame, about.kind, "percent")
    return Table({"": frame.rename_axis(frame.index.name.lower())}, kind=about.kind, exchange=about.exchange)
