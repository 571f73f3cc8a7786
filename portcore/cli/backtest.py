"""`portcore backtest`: try models on values that they were not fitted to."""

from argparse import Namespace

from portcore.api.predicting import backtest
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.cli import common
from portcore.cli.series import open_named, save_report, tell_about
from portcore.forecasting.holdout import USUAL_LEVELS
from portcore.report.report import Report


def run(options: Namespace) -> None:
    opened = open_named(options, options.model)
    models = opened.models
    calibration = {"replicates": options.replicates, "seed": options.seed}
    levels = options.var_level or USUAL_LEVELS
    table = backtest(opened.data, models, options.holdout, levels, options.refit_every, **calibration)
    if options.report:
        report = Report(check_models(opened.data, models, Settings(**calibration)), opened.title, opened.notes)
        save_report(options, report.to_html(backtest=table))
    tell_about(opened)
    if options.format == "table":
        print(table.to_text())
    else:
        common.write(table, options.format)
