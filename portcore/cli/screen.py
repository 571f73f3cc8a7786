"""`portcore screen`: one model on many series."""

from argparse import Namespace

import pandas as pd
from tqdm import tqdm

from portcore.cli import common
from portcore.data import sources, tickers
from portcore.data.samples import SAMPLES
from portcore.errors import DataError
from portcore.models.specs.parsing import parse
from portcore.report.words import p_text
from portcore.studies import published, screen
from portcore.studies.parallel import in_order


def run(options: Namespace) -> None:
    settings, recipe = common.settings(options), common.recipe(options)
    rows: list[screen.Row] = []
    if sources.names_a_file(options.file) or options.file in SAMPLES:
        table = sources.open_source(options.file, common.read_options(options))
        common.tell([*table.notes, *table.doubtful_losses()])
        panel, kind = table.panel(options.column), table.kind
        bars: screen.Bars = table.panel_bars(options.column)
    else:
        symbols = tickers.symbols(published.COMPANIES if options.file == "papers" else options.file)
        needs_ranges = not options.search and parse(options.model).reads_ranges
        arrivals = tqdm(
            screen.download(symbols, options.end, needs_ranges), "Downloading", len(symbols), disable=None, leave=False
        )
        panel, rows, bars = screen.gather(arrivals)
        kind = "price"
    tasks = screen.tasks(
        panel, recipe, kind, screen.SEARCH if options.search else options.model, settings, options.early, bars
    )
    rows += tqdm(in_order(tasks, options.scheduler), "Checking", len(tasks), disable=None, leave=False)
    if all(row.failure for row in rows):
        raise DataError(f"No series could be checked. {rows[0].series}: {rows[0].failure}" if rows else "No series.")
    common.tell(f"{row.series}: not checked. {row.failure}" for row in rows if row.failure)
    common.tell(f"{row.series}: {caution}" for row in rows for caution in row.cautions)
    if options.format != "table":
        common.write(screen.long_table(rows, options.lag, options.fdr), options.format)
        return
    matrix = screen.p_value_matrix(rows, options.lag, options.fdr)
    shares = screen.rejection_shares(matrix, options.level)[matrix.columns].map("{:.0%}".format)
    shown = pd.concat([matrix.map(p_text), shares.to_frame("share rejected").T])
    if options.search:
        shown.insert(0, "model", pd.Series({row.series: row.model for row in rows}))
    print(shown.fillna("").to_string())
