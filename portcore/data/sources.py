"""A name on the command line or in a script → its table and the columns wanted."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from portcore.data import exchanges, given, tickers
from portcore.data.prepare import Prepared, Recipe, prepare
from portcore.data.reader.options import ReadOptions
from portcore.data.reader.reading import read_file
from portcore.data.samples import SAMPLES, sample
from portcore.data.table import Table, side_by_side
from portcore.errors import DataError

Source: TypeAlias = str | Path | pd.Series | pd.DataFrame
_LOOKS_LIKE_A_PATH = re.compile(
    r"[/\\]|\.(csv|tsv|txt|dat|xlsx?|xlsm|ods|parquet|dta|rds|rda|rdata|json|zip|gz)$", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Chosen:
    """The columns to model, with what their source knows and holds beside them."""

    frame: pd.DataFrame
    kind: str | None
    regressors: pd.DataFrame | None
    bars: dict[str, pd.DataFrame]
    exchange: str = exchanges.FROM_THE_DATA

    def prepared(self, recipe: Recipe) -> Prepared:
        return prepare(self.frame, recipe, self.kind, self.regressors, self.bars, self.exchange)


def choose(
    table: Table, columns: Sequence[str] = (), names: Sequence[str] = (), exog: Sequence[str] | pd.DataFrame = ()
) -> Chosen:
    """These columns of these tickers, with regressors: other columns by name, or dated values."""
    frame = select(table, columns, names)
    beside = exog if isinstance(exog, pd.DataFrame) else regressors(table, exog, names, frame)
    return Chosen(frame, table.kind, beside, bars(table, columns, names), table.exchange)


def names_tickers(source: Source) -> bool:
    return isinstance(source, str) and not names_a_file(source) and source not in SAMPLES


def names_a_file(source: str | Path) -> bool:
    """Whether it is meant as a path. So is a folder's name, unless a bundled sample or list has that name too."""
    if isinstance(source, Path) or _LOOKS_LIKE_A_PATH.search(source):
        return True
    path = Path(source[:200])
    return path.is_file() or (path.is_dir() and source not in ("", "papers", *SAMPLES))


def open_source(
    source: Source, options: ReadOptions, needed_until: date | str | None = None, needs_ranges: bool = False
) -> Table:
    """A pandas object, a file, else a bundled sample (in lower case), else one or more tickers."""
    if isinstance(source, pd.Series | pd.DataFrame):
        return given.table(source, options.duplicates)
    if not isinstance(source, str | Path):
        raise DataError(
            f"A source cannot be {type(source).__name__}. Give a file, a sample, tickers, a Series or a DataFrame."
        )
    if names_a_file(source):
        return read_file(source, options)
    if source in SAMPLES:
        return sample(str(source))
    return tickers.several(tickers.symbols(str(source)) or [""], needed_until, needs_ranges)


def select(table: Table, columns: Sequence[str] = (), names: Sequence[str] = ()) -> pd.DataFrame:
    """Each chosen column of each chosen ticker; the likeliest column if none is chosen."""
    series = {}
    for name, _, column in _chosen(table, columns, names):
        if name in series:
            raise DataError(f"{name!r} is chosen twice, and duplicates are collinear. Choose it once.")
        series[name] = column
    return side_by_side(series)


def bars(table: Table, columns: Sequence[str] = (), names: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
    """The highs and lows of the series that `select` gives, by name, for those that have them."""
    found = {name: table.bars(column.name, ticker) for name, ticker, column in _chosen(table, columns, names)}
    return {name: frame for name, frame in found.items() if frame is not None}


def _chosen(table: Table, columns: Sequence[str], names: Sequence[str]) -> Iterator[tuple[str, str | None, pd.Series]]:
    """Each series' name, ticker and values. The name has the column, the ticker or both: whichever varies."""
    unchosen = (None,)
    for ticker in names or unchosen:
        for wanted in columns or unchosen:
            column = table.column(wanted, ticker)
            if len(names) < 2:
                yield str(column.name), ticker, column
            else:
                yield f"{column.name} {ticker}" if len(columns) > 1 else str(ticker), ticker, column


def beside(table: Table, wanted: Sequence[str], ticker: str | None = None) -> list[str]:
    """The likeliest column that is not among these regressors."""
    taken = {table.column(name, ticker).name for name in wanted}
    return [name for name in table.ranked(table.frame(ticker)) if name not in taken][:1]


def regressors(table: Table, wanted: Sequence[str], names: Sequence[str], series: pd.DataFrame) -> pd.DataFrame | None:
    """Other columns of the same table, or of the same ticker."""
    if not wanted:
        return None
    chosen = select(table, wanted, names[:1])
    if shared := [name for name in chosen if name in series]:
        raise DataError(f"{shared[0]!r} is both the series and a regressor. Choose another column for one of them.")
    return chosen
