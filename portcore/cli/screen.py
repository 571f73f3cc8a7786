"""`portcore screen`: one model on many series."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from portcore.cli import common
from portcore.errors import SpecError
from portcore.report.exports import with_screen_record
from portcore.report.words import p_text
from portcore.studies import screen

_OUTCOMES = {"rejected": ["rejected"], "failed": ["failed", "unsound"]}  # by the choice of --fail-on


def run(options: Namespace) -> int:
    if options.search and "model" in options.given:
        raise SpecError("--search finds each series' model, and --model names one. Leave out either.")
    settings, recipe = common.settings(options), common.recipe(options)
    model, reading = screen.SEARCH if options.search else options.model, common.read_options(options)
    settings = replace(settings, stopping=screen.early_stopping(options.early, options.fdr))
    rows = common.runner(options).screen(
        options.file, model, recipe, settings, column=options.column, options=reading, with_risk=options.verdicts
    )
    verdicts = screen.verdict_table(rows, options.level, options.fdr)
    if not options.verdicts:
        _print_tests(rows, options)
    elif options.format == "table":
        print(verdicts.to_string(index=False, float_format="{:.3f}".format, na_rep="–"))
    else:
        common.write(with_screen_record(verdicts, rows, Path(options.file).name, settings), options.format)
    return int(any(verdicts["outcome"].isin(_OUTCOMES[choice]).any() for choice in options.fail_on))


def _print_tests(rows: list[screen.Row], options: Namespace) -> None:
    if options.format != "table":
        common.write(screen.long_table(rows, options.lag, options.fdr), options.format)
        return
    matrix = screen.p_value_matrix(rows, options.lag, options.fdr)
    shares = screen.rejection_shares(matrix, options.level)[matrix.columns].map("{:.0%}".format)
    shown = pd.concat([matrix.map(p_text), shares.to_frame("share rejected").T])
    if options.search:
        shown.insert(0, "model", pd.Series({row.series: row.model for row in rows}))
    print(shown.fillna("").to_string())
