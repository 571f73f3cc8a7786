"""`portcore check`: fit and test models on one source."""

import json
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from portcore.cli import common
from portcore.data import sources
from portcore.data.prepare import prepare
from portcore.data.table import Table, dropped_summary
from portcore.errors import SpecError
from portcore.inference.results import check_models
from portcore.inference.settings import Settings
from portcore.models.parsing import parse
from portcore.models.presets import DEFAULT_MODELS, DEFAULT_SYSTEMS
from portcore.models.spec import SystemSpec
from portcore.report.report import Report


def run(options: Namespace) -> None:
    settings = common.settings(options)
    systems = [spec for spec in map(parse, options.model or ()) if isinstance(spec, SystemSpec)]
    table = sources.open_source(options.source, common.read_options(options), options.end)
    columns = _columns(table, options, jointly=any(spec.kind != "SETAR" for spec in systems))
    models = options.model or (DEFAULT_MODELS if columns.shape[1] == 1 else DEFAULT_SYSTEMS)
    keep_levels = any(getattr(parse(model), "corrects_errors", False) for model in models)
    prepared = prepare(columns, common.recipe(options, keep_levels), table.kind)

    # The report's panels run to the usual largest lag, whichever lag its table shows.
    n = len(prepared.values)
    max_lag = max(options.lag, Settings().lags_for(n)) if options.report else options.lag
    results = check_models(prepared.values, models, replace(settings, max_lag=max_lag))
    title = f"{Path(options.source).name}: {', '.join(columns)}"
    notes = [
        prepared.summary,
        *table.notes,
        *dropped_summary(table.dropped_rows()),
        *prepared.notes,
        *prepared.cautions,
    ]
    report = Report(results, title, notes)
    if options.report:
        _save(Path(options.report), report.to_html(options.lag), Path(options.source))
    common.tell([f"{title}: {notes[0]}.", *notes[1:]])
    _print(report, options)


def _columns(table: Table, options: Namespace, jointly: bool) -> pd.DataFrame:
    """A joint model with nothing chosen takes every series that the source has."""
    if options.ticker:
        return sources.select(table, options.column, options.ticker)
    listed = not sources.names_a_file(options.source) and len(table.tickers) > 1
    if listed or (jointly and len(table.tickers) > 1):
        return sources.select(table, options.column, table.tickers)
    return table.frame() if jointly and not options.column else sources.select(table, options.column)


def _save(path: Path, page: str, source: Path) -> None:
    try:
        if path.exists() and source.exists() and path.samefile(source):
            raise SpecError("The report would overwrite the data. Give it another name, such as report.html.")
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise SpecError(f"Cannot write the report to {str(path)!r}: {error.strerror}.") from None


def _print(report: Report, options: Namespace) -> None:
    if options.format == "table":
        print(report.to_text(options.lag))
        return
    lags = report.table["lag"]
    rows = report.table[lags <= options.lag if options.all_lags else lags == options.lag]
    common.tell(f"{model}: not checked. {reason}" for model, reason in report.failures.items())
    common.tell(f"{model}: {warning}" for model, warning in report.verdicts["warnings"].items() if warning)
    if options.format == "csv":
        common.write(rows, "csv")
        return
    parts = {"verdicts": report.verdicts.reset_index(), "table": rows}
    parts |= {"findings": report.findings, "checks": report.checks}
    records = {name: part.astype(object).where(part.notna(), None).to_dict("records") for name, part in parts.items()}
    print(json.dumps(records, indent=1))
