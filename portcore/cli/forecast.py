"""`portcore forecast`: a dated forecast in the source's own units."""

import json
from argparse import Namespace

import pandas as pd

from portcore.cli import common, report_file
from portcore.cli.series import open_named, tell_about
from portcore.data.reader.reading import read_file
from portcore.errors import SpecError, listing
from portcore.forecasting.regressors import running_on
from portcore.forecasting.risk import LEVELS
from portcore.report.forecast import Forecast, forecast_of, forecast_settings
from portcore.report.forecast_words import long_table


def run(options: Namespace) -> None:
    report_file.require_usable(options)
    if options.future and not (options.exog or options.variance_exog):
        raise SpecError("--future holds regressors' next values, and there are none. Name them with --exog.")
    opened = open_named(options, [options.model] if options.model else None)
    settings = forecast_settings(opened, options.model, options.replicates, options.seed, options.period)
    in_mean = _future(options.future, opened.data.exog_names)
    in_variance = _future(options.future, opened.data.variance_exog_names)
    for future, names, given in (
        (in_mean, opened.data.exog_names, opened.prepared.regressor_source),
        (in_variance, opened.data.variance_exog_names, opened.variance_columns),
    ):
        if names and future is None and running_on(given, opened.prepared, options.steps) is None:
            raise SpecError(
                f"The forecast needs the next values of {listing(names)}. Give a file of them with --future."
            )
    risk = {"levels": options.levels or LEVELS, "position": options.position}
    forecast = forecast_of(
        opened, settings, options.steps, not options.model, options.weights, in_mean, in_variance, **risk
    )
    with report_file.saved_afterwards(options, lambda: forecast.report.to_html(forecast=forecast)):
        tell_about(opened)
        _print(forecast, options, told=opened.cautions)


def _print(forecast: Forecast, options: Namespace, told: list[str]) -> None:
    report, ahead = forecast.report, forecast.outlook
    if options.format == "table":
        print(forecast.to_text())
        return
    common.tell([report.answer, *(each for each in forecast.warnings if each not in told), *forecast.notes])
    if options.format == "csv":
        common.write(long_table(ahead), "csv")
        return
    parts = {"table": long_table(ahead), "risk": forecast.risk}
    records = {
        k: None if v is None else json.loads(v.to_json(orient="records", date_format="iso")) for k, v in parts.items()
    }
    print(
        json.dumps(
            {"model": forecast.model, "answer": report.answer, "centre": forecast.centre, "warnings": forecast.warnings}
            | records
            | {"settings": report.settings},
            indent=1,
        )
    )


def _future(file: str | None, names: list[str]) -> pd.DataFrame | None:
    if file is None or not names:
        return None
    table = read_file(file)
    return pd.concat([table.column(name) for name in names], axis=1)
