"""`portcore check`: fit and test models on one source."""

import json
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import replace

from portcore.checking.opening import Opened
from portcore.checking.results import Model, check_models
from portcore.checking.settings import Settings
from portcore.cli import common, progress, report_file
from portcore.cli.series import open_named, tell_about
from portcore.report.exports import with_record
from portcore.report.report import DEFAULT_LAG, Report, report_on
from portcore.report.words import p_text
from portcore.statistics.catalogue import headline_tests


def run(options: Namespace) -> None:
    report_file.require_usable(options)
    settings = common.settings(options)
    opened = open_named(options, options.model, for_scripts=True)
    check(options, settings, opened, opened.models)


def check(
    options: Namespace, settings: Settings, opened: Opened, models: Iterable[Model], path: Sequence[str] = ()
) -> None:
    usual_lags = Settings().lags_for(len(opened.data.values))
    lag = options.lag or min(DEFAULT_LAG, usual_lags)
    shows_a_handful = options.format == "table" and not (options.all_tests or options.test or options.report)
    if shows_a_handful and settings.method != "rwb":
        settings = replace(settings, tests=headline_tests(opened.data.n_series))
    # The report's panels run to the usual largest lag, whichever lag its table shows.
    settings = replace(settings, max_lag=max(lag, usual_lags) if options.report else lag)
    with progress.shown() as run_tasks:
        results = check_models(opened.data, models, settings, run_tasks)
    report, lag = report_on(opened, results, path), min(lag, results.max_lag)
    with report_file.saved_afterwards(options, lambda: report.to_html(lag)):
        tell_about(opened)
        _print(report, lag, options)


def _print(report: Report, lag: int, options: Namespace) -> None:
    named = report.checks[report.checks["test"].isin(common.settings(options).tests or ())]
    without_a_lag = [f"{row.model}: {row.test}, p-value {p_text(row.p_value)}" for row in named.itertuples()]
    if options.format == "table":
        print(report.to_text(lag, options.all_tests), *without_a_lag, sep="\n")
        if not (options.all_tests or options.test):
            common.tell(["Add --all-tests to see every test."])
        return
    lags = report.table["lag"]
    rows = report.table[lags <= lag if options.all_lags else lags == lag]
    common.tell([report.answer, *report.path, *without_a_lag])
    common.tell(f"{model}: not checked. {reason}" for model, reason in report.failures.items())
    common.tell(f"{model}: {warning}" for model, warning in report.verdicts["warnings"].items() if warning)
    if options.format == "csv":
        common.write(with_record(rows, report.settings) if options.early else rows, "csv")
        return
    parts = {"verdicts": report.verdicts.reset_index(), "table": rows}
    parts |= {"findings": report.findings, "checks": report.checks, "questions": report.questions}
    records = {name: part.astype(object).where(part.notna(), None).to_dict("records") for name, part in parts.items()}
    answer = {"recommended": report.recommended, "answer": report.answer, "settings": report.settings}
    print(json.dumps(records | answer | ({"path": report.path} if report.path else {}), indent=1))
