"""`portcore read`: the series as understood."""

import sys
from argparse import Namespace

import pandas as pd

from portcore.cli.common import read_options, tell
from portcore.data import quality
from portcore.data.reader.reading import read_file
from portcore.data.table import dropped_summary


def run(options: Namespace) -> None:
    table = read_file(options.file, read_options(options))
    column = table.column(options.column, options.ticker)
    series = column.dropna()
    kind = quality.guess_kind(series)
    tell([f"Column {series.name!r}: {len(series):,} {quality.KINDS[kind]}, {quality.describe_span(series.index)}."])
    tell([*table.notes, *dropped_summary(table.dropped_rows(column, options.ticker)), *quality.flags(series, kind)])
    dates = series.index if isinstance(series.index, pd.DatetimeIndex) else ""
    pd.DataFrame({"date": dates, "value": series.to_numpy()}).to_csv(sys.stdout, index=False, lineterminator="\n")
