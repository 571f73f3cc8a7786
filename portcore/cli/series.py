"""Flags → the series that `check`, `search` and `backtest` work on."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from portcore.cli import common
from portcore.data import sources
from portcore.data.prepare import Prepared, prepare, reading_for
from portcore.data.table import Table, dropped_summary
from portcore.errors import SpecError
from portcore.models.observations import Observations, observations
from portcore.models.specs.parsing import parse


@dataclass(frozen=True, eq=False)
class Opened:
    title: str
    prepared: Prepared
    data: Observations
    notes: list[str]  # the first says what is modelled

    def tell(self) -> None:
        common.tell([f"{self.title}: {self.notes[0]}.", *self.notes[1:]])


def open_series(options: Namespace, models: Sequence[str] = (), usual: Sequence[Sequence[str]] = ()) -> Opened:
    """`usual` has the models that stand in for none, for one series and for several."""
    specs = [parse(model) for model in models]
    table = sources.open_source(options.source, common.read_options(options), options.end)
    columns = _columns(table, options, jointly=any(spec.is_joint for spec in specs))
    if usual and not specs:
        specs = [parse(model) for model in usual[columns.shape[1] > 1]]
    regressors = sources.regressors(table, options.exog, options.ticker, columns)
    prepared = prepare(columns, common.recipe(options, reading_for(s.reads for s in specs)), table.kind, regressors)
    notes = [
        prepared.summary,
        *table.notes,
        *dropped_summary(table.dropped_rows()),
        *prepared.notes,
        *prepared.cautions,
        *filter(None, [prepared.doubt]),
    ]
    title = f"{Path(options.source).name}: {', '.join(columns)}"
    return Opened(title, prepared, observations(prepared.values, prepared.regressors), notes)


def _columns(table: Table, options: Namespace, jointly: bool) -> pd.DataFrame:
    """A joint model with nothing chosen takes every series that the source has."""
    if options.ticker:
        return sources.select(table, options.column, options.ticker)
    listed = not sources.names_a_file(options.source) and len(table.tickers) > 1
    if options.exog and not options.column:
        return sources.select(table, sources.beside(table, options.exog))
    if listed or (jointly and len(table.tickers) > 1):
        return sources.select(table, options.column, table.tickers)
    return table.frame() if jointly and not options.column else sources.select(table, options.column)


def save_report(options: Namespace, page: str) -> None:
    path, source = Path(options.report), Path(options.source)
    try:
        if path.exists() and source.exists() and path.samefile(source):
            raise SpecError("The report would overwrite the data. Give it another name, such as report.html.")
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise SpecError(f"Cannot write the report to {str(path)!r}: {error.strerror}.") from None
