"""Flags → the series that `check`, `search` and `backtest` work on."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from portcore.checking.opening import Opened, open_series
from portcore.cli import common
from portcore.errors import SpecError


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


def save_report(options: Namespace, page: str) -> None:
    path, source = Path(options.report), Path(options.source)
    try:
        if path.exists() and source.exists() and path.samefile(source):
            raise SpecError("The report would overwrite the data. Give it another name, such as report.html.")
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise SpecError(f"Cannot write the report to {str(path)!r}: {error.strerror}.") from None
