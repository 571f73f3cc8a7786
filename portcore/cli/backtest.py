"""`portcore backtest`: try models on values that they were not fitted to."""

from argparse import Namespace

from portcore.checking.opening import Opened
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.cli import common, report_file
from portcore.cli.series import open_named, tell_about
from portcore.data.prepare import Recipe
from portcore.forecasting.holdout import USUAL_LEVELS, BacktestSettings, run_backtest, usual_holdout
from portcore.forecasting.units import Units
from portcore.forecasting.unseen import opened_for_backtest
from portcore.models.specs.presets import FOR_RETURNS
from portcore.report import backtest_words
from portcore.report.backtest import Backtest
from portcore.report.report import report_on


def run(options: Namespace) -> None:
    report_file.require_usable(options)

    def opened_by(recipe: Recipe) -> Opened:
        return open_named(Namespace(**vars(options) | {"transform": recipe.transform}), options.model)

    opened = opened_for_backtest(opened_by, common.recipe(options), options.holdout, options.search)
    data, settings = opened.data, Settings(replicates=options.replicates, seed=options.seed)
    trial = BacktestSettings(
        holdout=usual_holdout(len(data.values)) if options.holdout is None else options.holdout,
        levels=tuple(options.levels or USUAL_LEVELS),
        refit_every=options.refit_every,
        window=options.window,
        steps=options.steps,
        weights=options.weights,
        search=options.search,
    )
    models = opened.models
    if not options.model and options.search:
        models = ()
    elif not options.model and opened.prepared.are_residuals:
        models = FOR_RETURNS  # a test for white noise predicts nothing
    table = Backtest.of(run_backtest(data, models, trial, settings, Units.of(data, opened.prepared)))

    def page() -> str:
        checked = check_models(data, list(dict.fromkeys(filter(None, [table.found, *models]))), settings)
        return report_on(opened, checked).to_html(backtest=table)

    with report_file.saved_afterwards(options, page):
        tell_about(opened)
        _print(table, options)


def _print(table: Backtest, options: Namespace) -> None:
    if options.format == "table":
        print(table.to_text())
        return
    common.tell([table.answer, *backtest_words.untested(table.failures), *table.cautions])
    common.write(table.errors if options.errors else table, options.format)
