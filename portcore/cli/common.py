"""What several commands share: flags → settings, and output."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from portcore.data.prepare import Recipe
from portcore.data.reader.options import ReadOptions

if TYPE_CHECKING:
    from portcore.checking.settings import Settings
    from portcore.studies.runs import Runner


def read_options(options: Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(options, field.name) for field in fields(ReadOptions)})


def recipe(options: Namespace) -> Recipe:
    steps = options.start, options.end, options.frequency, options.weekday, options.transform
    return Recipe(*steps, drop_bad_prices=options.drop_bad_prices)


def settings(options: Namespace) -> "Settings":
    from portcore.checking.settings import Settings, Stopping

    tests = tuple(name for given in options.test for name in given.split(",")) if options.test else None
    calibration = options.method, options.replicates, options.seed
    stopping = Stopping.WHEN_SETTLED if vars(options).get("early") else Stopping.NEVER
    return Settings(options.lag, tests, *calibration, options.level, options.period, options.tolerance, stopping)


def runner(options: Namespace) -> "Runner":
    from tqdm import tqdm

    from portcore.studies.runs import Runner

    return Runner(tell, options.scheduler, partial(tqdm, disable=None, leave=False), note=tell)


def tell(lines: Iterable[str]) -> None:
    """Remarks go to stderr, so that stdout is the result alone."""
    for line in lines:
        print(line, file=sys.stderr)


def write(table: pd.DataFrame, form: str) -> None:
    from portcore.report.exports import to_csv

    sys.stdout.write(to_csv(table) if form == "csv" else table.to_json(orient="records", double_precision=15) + "\n")
