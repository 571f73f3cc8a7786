"""`portcore check`: fit and test models on one source."""

import json
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import replace

from portcore.checking.opening import Opened
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.cli import common
from portcore.cli.series import open_named, save_report, tell_about
from portcore.models.base import Fit
from portcore.report.report import Report


def run(options: Namespace) -> None:
    settings = common.settings(options)
    opened = open_named(options, options.model, for_scripts=True)
    check(options, settings, opened, opened.models)


def check(
    options: Namespace, settings: Settings, opened: Opened, models: Iterable[str | Fit], path: Sequence[str] = ()
) -> None:
    # The report's panels run to the usual largest lag, whichever lag its table shows.
    max_lag = max(options.lag, Settings().lags_for(len(opened.data.values))) if options.report else options.lag
    results = check_models(opened.data, models, replace(settings, max_lag=max_lag))
    report = Report(results, opened.title, opened.notes, path=path)
    if options.report:
        save_report(options, report.to_html(options.lag))
    tell_about(opened)
    _print(report, options)


def _print(report: Report, options: Namespace) -> None:
    if options.format == "table":
        print(report.to_text(options.lag, options.all_tests))
        if not (options.all_tests or options.test):
            common.tell(["Add --all-tests to see every test."])
        return
    lags = report.table["lag"]
    rows = report.table[lags <= options.lag if options.all_lags else lags == options.lag]
    common.tell(report.path)
    common.tell(f"{model}: not checked. {reason}" for model, reason in report.failures.items())
    common.tell(f"{model}: {warning}" for model, warning in report.verdicts["warnings"].items() if warning)
    if options.format == "csv":
        common.write(rows, "csv")
        return
    parts = {"verdicts": report.verdicts.reset_index(), "table": rows}
    parts |= {"findings": report.findings, "checks": report.checks}
    records = {name: part.astype(object).where(part.notna(), None).to_dict("records") for name, part in parts.items()}
    print(json.dumps(records | ({"path": report.path} if report.path else {}), indent=1))
