"""`portcore search`: find a model, and check the best few."""

from argparse import Namespace

from tqdm import tqdm

from portcore.cli import common, report_file
from portcore.cli.check import check
from portcore.cli.series import open_named
from portcore.selection.exploring import BUDGET
from portcore.selection.search import Search


def run(options: Namespace) -> None:
    report_file.require_usable(options)
    settings, opened = common.settings(options), open_named(options)
    search = Search(opened.data, settings, BUDGET if options.budget is None else options.budget)
    with tqdm(search.steps(), "Searching", unit=" fits", disable=None, leave=False) as steps:
        for step in steps:
            steps.set_postfix_str(step)
    check(options, settings, opened, search.calibrations, search.path)
