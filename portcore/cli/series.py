"""Flags → the series that `check`, `search` and `backtest` work on."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from portcore.checking.opening import Opened, open_series
from portcore.cli import common


def open_named(options: Namespace, models: Sequence[str] | None = None, for_scripts: bool = False) -> Opened:
    given = vars(options)  # not every command has units or a calendar
    return open_series(
        options.source,
        replace(common.recipe(options), units=given.get("units"), calendar=given.get("calendar")),
        common.read_options(options),
        columns=options.column,
        tickers=options.ticker,
        regressors=options.exog,
        variance_regressors=options.variance_exog,
        models=models or (),
        for_scripts=for_scripts,
    )


def tell_about(opened: Opened) -> None:
    common.tell([f"{opened.title}: {opened.notes[0]}.", *opened.notes[1:]])
