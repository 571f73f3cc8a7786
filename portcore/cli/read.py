"""`portcore read`: the series as understood."""

import sys
from argparse import Namespace

import pandas as pd

from portcore.cli.common import read_options, tell
from portcore.data import calendar, gaps, kinds, quality, sources
from portcore.data.table import dropped_summary


def run(options: Namespace) -> None:
    table = sources.open_source(options.file, read_options(options))
    column = table.column(options.column, options.ticker)
    series = column.dropna()
    guess = kinds.Guess(table.kind) if table.kind else kinds.guess(series)
    doubt = f", or perhaps {kinds.KINDS[guess.or_else]}" if guess.or_else else ""
    holds = f"{len(series):,} values: {kinds.KINDS[guess.kind]}{doubt}"
    tell([f"Column {series.name!r}: {holds}; {calendar.describe_span(series.index)}."])
    flags = quality.flags(series, guess.kind, is_vetted=bool(table.kind))
    tell([*table.notes, *dropped_summary(table.dropped_rows(column, options.ticker)), *flags])
    whole = gaps.on_the_calendar(series.to_frame(), column.index)
    tell(gaps.notes(whole, whole))
    dates = series.index if isinstance(series.index, pd.DatetimeIndex) else ""
    pd.DataFrame({"date": dates, "value": series.to_numpy()}).to_csv(sys.stdout, index=False, lineterminator="\n")
