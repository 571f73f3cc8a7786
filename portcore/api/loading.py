"""`portcore.read` and `portcore.load`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from portcore.api.arguments import read_options, several, warn
from portcore.data import gaps, kinds, sources, units
from portcore.data.prepare import PRICE_LEVEL, Prepared, Recipe
from portcore.data.reader.reading import read_file
from portcore.data.transforms import RANGE, TO_CHANGES, TO_RETURNS
from portcore.models.observations import Observations


def read(path: str | Path, ticker: str | None = None, **options: str) -> pd.DataFrame:
    """Read a file's numeric columns as they are, oldest row first.

    Parameters
    ----------
    path : str or Path
        A delimited text file, a workbook, or a Parquet, Stata or R file. It may be compressed.
    ticker : str, optional
        Which one to take from a file that holds several.
    **options
        What a file leaves open: `sheet`, `encoding`, `delimiter` ("comma", "semicolon", "tab", "pipe", "space" or
        "none"), `decimal` ("point" or "comma"), `date_order` ("dmy", "mdy" or "ymd") and `duplicates` ("first" or
        "last"). Each is worked out from the file if left out.

    Returns
    -------
    DataFrame
        Indexed by date, if the file has dates. ``.attrs["notes"]`` says what was assumed, and ``.attrs["dropped"]``
        lists the rows left out as (line, reason, content).

    See Also
    --------
    load : The same, turned into values that are ready to model.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("prices.csv").write_text("Date;Close\\n15.01.2024;101,5\\n16.01.2024;102,25\\n17.01.2024;99,75\\n")
    >>> portcore.read("prices.csv")["Close"].tolist()
    [101.5, 102.25, 99.75]
    """
    table = read_file(path, read_options(options))
    warn(table.doubtful_losses())
    frame = table.frame(ticker).copy()
    frame.attrs = {"notes": list(table.notes), "dropped": [(int(line), *rest) for line, *rest in table.dropped]}
    return frame


def load(
    source: str | Path,
    *,
    column: str | Sequence[str] | None = (),
    ticker: str | Sequence[str] | None = (),
    start: date | str | None = None,
    end: date | str | None = None,
    frequency: str = "as-is",
    weekday: str = "Fri",
    transform: str = "auto",
    drop_bad_prices: bool = False,
    **options: str,
) -> pd.Series | pd.DataFrame:
    """Load values that are ready to model, from a file, a bundled sample or tickers.

    Parameters
    ----------
    source : str or Path
        A file; else a sample's name, such as "sp500" or "airline"; else tickers to download, such as "KO,PEP".
    column : str or list of str, optional
        The columns to take. By default it is the likeliest one, such as the adjusted close.
    ticker : str or list of str, optional
        The tickers to take from a source that holds several.
    start, end : date or str, optional
        The first and last dates to keep, such as "2007-12-28".
    frequency : {"as-is", "weekly", "monthly"}, default "as-is"
        Each week or month keeps its last price, compounds its returns, or sums a flow such as sales.
    weekday : str, default "Fri"
        The day on which a week ends, from "Mon" to "Sun".
    transform : str, default "auto"
        "log-return" or "simple-return", both in percent; "difference"; "log", which is 100 times "natural-log"; or
        "none". "auto" takes log returns of prices, differences of rates and logs of a growing series.
        "range" gives 100·log(High/Low) for each return's row, week or month, with NaN where it is unusable.
    drop_bad_prices : bool, default False
        Leave out prices that leap far away and come back, or are not positive. Otherwise a warning names their dates.
    **options
        What a file leaves open: `sheet`, `encoding`, `delimiter` ("comma", "semicolon", "tab", "pipe", "space" or
        "none"), `decimal` ("point" or "comma"), `date_order` ("dmy", "mdy" or "ymd") and `duplicates` ("first" or
        "last"). Each is worked out from the file if left out.

    Returns
    -------
    Series or DataFrame
        A Series for one column, and a DataFrame on the common dates for several. A missing value stays in its
        place as NaN; the weekends and holidays of trading data are not missing values. Its `attrs` say what it holds
        and in which units, so that `forecast` and `backtest` need not guess, even for a slice of it.

    Warns
    -----
    PortcoreWarning
        If rows were dropped, values are missing or the last week or month is unfinished, or if a value or the choice
        of transform is in doubt.

    Examples
    --------
    >>> y = portcore.load("stocks", column="KO", start="2015-01-01", end="2019-12-31", frequency="monthly")
    >>> y.name, len(y)
    ('KO', 59)
    """
    recipe = Recipe(start, end, frequency, weekday, transform, drop_bad_prices=drop_bad_prices)
    table = sources.open_source(source, read_options(options), end, needs_ranges=transform == RANGE)
    warn(table.doubtful_losses())
    prepared = sources.choose(table, several(column), several(ticker)).prepared(recipe)
    missing = gaps.notes(prepared.source, prepared.values)
    # No model is named yet, so levels that were asked for may be just what it needs.
    cautions = [caution for caution in prepared.cautions if caution != PRICE_LEVEL or transform == "auto"]
    warn(filter(None, [*missing, *prepared.resampling, *cautions, prepared.doubt]))
    values = _with_meaning(prepared, table.kind)
    if units.MEANING in values.attrs:
        name = Path(source).name if isinstance(source, str | Path) else "values"
        values.attrs[units.MEANING] |= {"source": name, "transform": prepared.transform}
    return values.squeeze(axis=1)


def origin(y: object, data: Observations) -> dict[str, Any]:
    """Return the `title` and the `transform` of values that are still as `load` gave them, and nothing for others."""
    if not isinstance(y, pd.Series | pd.DataFrame) or units.MEANING not in y.attrs:
        return {}
    noted = y.attrs[units.MEANING]
    frame = data.frame
    frame.attrs = y.attrs
    if "source" not in noted or not units.recalled(frame)[0]:
        return {}
    return {"title": f"{noted['source']}: {', '.join(data.names)}", "transform": noted["transform"]}


def _with_meaning(prepared: Prepared, known_kind: str | None) -> pd.DataFrame:
    """Note in the values what is known of them. A guess is left to be made again, and warned of again."""
    values, transform = prepared.values.copy(), prepared.transform
    is_percent = transform == "none" and all(kinds.is_in_percent(column) for _, column in values.items())
    values.attrs = {kinds.PERCENT: list(values)} if is_percent else {}
    if transform in TO_RETURNS and prepared.has_risk:
        return units.with_meaning(values, "return", "percent" if transform == "log-return" else "simple-percent")
    if transform != "none":
        return units.with_meaning(
            values, "change" if transform in TO_CHANGES else "values" if transform == RANGE else "trending"
        )
    if prepared.units and not prepared.units.doubt:
        return units.with_meaning(values, "return", prepared.units.name)
    return units.with_meaning(values, known_kind) if known_kind else values
