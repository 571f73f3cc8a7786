"""A name on the command line or in a script → its table and the columns wanted."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from portcore.data import tickers
from portcore.data.reader.options import ReadOptions
from portcore.data.reader.reading import read_file
from portcore.data.samples import SAMPLES, sample
from portcore.data.table import Table, side_by_side
from portcore.errors import DataError

_LOOKS_LIKE_A_PATH = re.compile(
    r"[/\\]|\.(csv|tsv|txt|dat|xlsx?|xlsm|ods|parquet|dta|rds|rda|rdata|zip|gz)$", re.IGNORECASE
)


def names_a_file(source: str | Path) -> bool:
    return isinstance(source, Path) or bool(_LOOKS_LIKE_A_PATH.search(source)) or Path(source[:200]).is_file()


def open_source(source: str | Path, options: ReadOptions, needed_until: date | str | None = None) -> Table:
    """A file, else a bundled sample (in lower case), else one or more tickers."""
    if names_a_file(source):
        return read_file(source, options)
    if source in SAMPLES:
        return sample(str(source))
    return tickers.several(tickers.symbols(str(source)) or [""], needed_until)


def select(table: Table, columns: Sequence[str] = (), names: Sequence[str] = ()) -> pd.DataFrame:
    """Each chosen column of each chosen ticker; the likeliest column if none is chosen."""
    series, unchosen = {}, (None,)
    for ticker in names or unchosen:
        for wanted in columns or unchosen:
            column = table.column(wanted, ticker)
            parts = [column.name] * (len(names) < 2 or len(columns) > 1) + [ticker] * (len(names) > 1)
            if (name := " ".join(map(str, parts))) in series:
                raise DataError(f"{name!r} is chosen twice, and duplicates are collinear. Choose it once.")
            series[name] = column
    return side_by_side(series)


def beside(table: Table, wanted: Sequence[str]) -> list[str]:
    """The likeliest column that is not among these regressors."""
    taken = {table.column(name).name for name in wanted}
    return [name for name in table.ranked(table.frame()) if name not in taken][:1]


def regressors(table: Table, wanted: Sequence[str], names: Sequence[str], series: pd.DataFrame) -> pd.DataFrame | None:
    """Other columns of the same table, or of the same ticker."""
    if not wanted:
        return None
    chosen = select(table, wanted, names[:1])
    if shared := [name for name in chosen if name in series]:
        raise DataError(f"{shared[0]!r} is both the series and a regressor. Choose another column for one of them.")
    return chosen
