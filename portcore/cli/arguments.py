"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

from portcore.data.reader.options import CHOICES
from portcore.errors import SpecError
from portcore.version import __version__


class _StoreOnce(argparse.Action):
    """Store a flag's value. argparse's own action would let a second one replace it without a word."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        first = vars(namespace).setdefault("given", {}).setdefault(self.dest, value)
        if first != value:
            parser.error(f"{flag} takes one value here, and has both {first} and {value}. Give it once")
        setattr(namespace, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        raise SpecError(f"{message}. See {self.prog} --help.")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give numbers with commas between, not {text[:40]!r}") from None


def parser() -> argparse.ArgumentParser:
    main = _Parser(prog="portcore", description="Check time-series models. With no command, open the app.")
    main.add_argument("--version", action="version", version=f"portcore {__version__}")
    main.add_argument("--port", type=int, help="the app's port (default: 8501, or the next free one)")
    main.add_argument("--address", help="where the app listens (default: localhost, so this computer alone)")
    main.add_argument("--no-browser", action="store_true", help="start the app without opening a browser")
    commands = main.add_subparsers(dest="command", metavar="COMMAND")

    commands.add_parser("compile", help="compile every model now, so that none waits for it on first use")

    read = commands.add_parser("read", help="print a series as date,value CSV")
    read.add_argument("file", help="a file, a sample or a ticker")
    read.add_argument("--column", help="default: the adjusted close, else the likeliest")
    read.add_argument("--ticker", help="in a file that holds several")
    _add_reading(read)

    check = commands.add_parser("check", help="fit models to a file, a sample or a ticker, and test them")
    search = commands.add_parser("search", help="find a model for a file, a sample or a ticker")
    backtest = commands.add_parser("backtest", help="try models on the last values, which they are not fitted to")
    for command in (check, backtest):
        command.add_argument("--model", action="append", help="such as GARCH(1,1)-t; repeat for more")
    forecast = commands.add_parser(
        "forecast", help="forecast in the source's own units, with dates, intervals and risk"
    )
    forecast.add_argument("--steps", type=int, default=12, help="how far ahead (default: %(default)s)")
    forecast.add_argument("--model", help="such as GARCH(1,1)-t (default: search for one)")
    forecast.add_argument("--calendar", help="an exchange's code, such as XNYS, or weekdays (default: from the source)")
    forecast.add_argument("--position", type=float, metavar="MONEY", help="the amount held, negative if short")
    for command in (forecast, backtest):
        command.add_argument(
            "--weights", type=_numbers, help="a portfolio's shares, such as 0.6,0.4 or 1,-1 (default: equal)"
        )
        command.add_argument("--units", help="of returns: percent, fraction, simple-percent or simple-fraction")
        hint = "tail probabilities of the risk, such as 0.01,0.025 (default: 0.01,0.05)"
        command.add_argument("--levels", "--var-level", action="extend", type=_numbers, help=hint)
    forecast.add_argument(
        "--future", metavar="FILE", help="the regressors' next values in their own units, by date or a row a step"
    )
    forecast.add_argument("--period", type=int, help="values in a season; 1 for none (default: from the dates)")
    forecast.add_argument("--replicates", type=int, help="default: 199 for a named model, and 999 for a search")
    forecast.add_argument("--seed", type=int, default=0, help="default: %(default)s")
    forecast.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: %(default)s")
    for command in (check, search, backtest, forecast):
        _add_source(command)
    for command in (check, search):
        command.add_argument("--all-tests", action="store_true", help="in the table, every test and not a handful")
        command.add_argument("--all-lags", action="store_true", help="in csv and json, every lag up to --lag")
        _add_testing(command, "bootstrap", 999, None, ("table", "csv", "json"))
    search.add_argument("--budget", type=int, help="the most models to fit (default: 80)")
    backtest.add_argument("--holdout", type=int, help="how many values (default: a quarter, 500 at most)")
    backtest.add_argument("--refit-every", type=int, metavar="STEPS", help="default: fit once")
    backtest.add_argument("--search", action="store_true", help="find a model on the earlier values alone, and test it")
    backtest.add_argument("--window", type=int, help="fit to only this many of the latest values (default: all)")
    backtest.add_argument("--steps", type=int, help="the longest horizon to score (default: 12; 10 for daily prices)")
    backtest.add_argument("--errors", action="store_true", help="in csv and json, the errors at each step ahead")
    _add_calibration(backtest, 999, ("table", "csv", "json"))

    screen = commands.add_parser("screen", help="check one model on many series")
    screen.add_argument("file", help="a wide or long file; stocks; papers; or tickers such as AAPL,MSFT")
    screen.add_argument("--model", default="AR(bic)", help="default: %(default)s")
    screen.add_argument("--search", action="store_true", help="find a model for each series instead")
    screen.add_argument("--column", help="which of each ticker's columns")
    screen.add_argument("--fdr", action="store_true", help="adjust for the false discovery rate")
    screen.add_argument(
        "--verdicts", action="store_true", help="a row for each series: its outcome, risk and last date"
    )
    hint = "exit with 1 if a series is rejected, or has failed or an unsound fit; repeat for both"
    screen.add_argument("--fail-on", action="append", default=[], choices=("rejected", "failed"), help=hint)
    _add_testing(screen, "bootstrap", 999, 6, ("csv", "table", "json"))
    for command in (check, search, screen):
        command.add_argument("--early", action="store_true", help="stop drawing replicates once a verdict is settled")
    for command in (check, search, backtest, forecast, screen):
        _add_preparing(command)
        _add_reading(command)

    simulate = commands.add_parser("simulate", help="size and power of the tests on a design")
    simulate.add_argument("design", help="such as mahdi-a7; 'list' shows them all")
    simulate.add_argument("--model", help="the model to fit (default: the paper's)")
    simulate.add_argument("--n", type=int, default=300, help="values in a series (default: %(default)s)")
    simulate.add_argument("--series", type=int, default=1000, help="how many series (default: %(default)s)")
    simulate.add_argument("--errors", default="normal", help="normal, t10, t5, skew-normal, skew-t, skewed or outliers")
    simulate.add_argument("--value", type=float, help="of the design's parameter")
    simulate.add_argument("--size-adjusted", action="store_true", help="also simulate the design's null")
    _add_testing(simulate, "asymptotic", 199, 10, ("table", "csv", "json"))
    for command in (screen, simulate):
        command.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: local cores)")
    return main


def _add_source(command: Any) -> None:
    samples = "sp500, nasdaq, wti, dem-gbp, stocks, us-rates, airline, lake-huron, lynx or nile"
    command.add_argument("source", help=f"a file; {samples}; or tickers")
    command.add_argument("--column", action="append", default=[], help="repeat for several series")
    command.add_argument("--ticker", action="append", default=[], help="in a file that holds several; repeatable")
    command.add_argument("--exog", action="append", default=[], metavar="COLUMN", help="a regressor; repeatable")
    hint = "a regressor of the variance, such as 1 on the days of earnings; repeatable"
    command.add_argument("--variance-exog", action="append", default=[], metavar="COLUMN", help=hint)
    command.add_argument("--report", metavar="FILE", help="also write a self-contained HTML report")


def _add_testing(command: Any, method: str, replicates: int, lag: int | None, formats: tuple[str, ...]) -> None:
    command.add_argument("--lag", type=int, default=lag, help=f"default: {lag or '6, or less for a short series'}")
    command.add_argument("--test", action="append", help="a test id; repeat for more (default: all)")
    command.add_argument("--method", default=method, help="bootstrap, asymptotic or rwb (default: %(default)s)")
    command.add_argument("--level", type=float, default=0.05, help="default: %(default)s")
    hint = "a rejected model is good enough if its errors are surely below this (default: %(default)s)"
    command.add_argument("--tolerance", type=float, default=0.1, help=hint)
    command.add_argument("--period", type=int, help="values in a season; 1 for none (default: from the dates)")
    _add_calibration(command, replicates, formats)


def _add_calibration(command: Any, replicates: int, formats: tuple[str, ...]) -> None:
    command.add_argument("--replicates", type=int, default=replicates, help="default: %(default)s")
    command.add_argument("--seed", type=int, default=0, help="default: %(default)s")
    command.add_argument("--format", choices=formats, default=formats[0], help="default: %(default)s")


def _add_preparing(command: Any) -> None:
    group = command.add_argument_group("from prices to the series")
    group.add_argument("--start", metavar="DATE")
    group.add_argument("--end", metavar="DATE")
    group.add_argument("--frequency", default="as-is", help="as-is, weekly or monthly (default: %(default)s)")
    group.add_argument("--weekday", default="Fri", type=lambda day: day[:3].title(), help="default: %(default)s")
    transforms = "auto, log-return, simple-return, difference, log (× 100), natural-log, range or none"
    group.add_argument("--transform", default="auto", help=transforms)
    group.add_argument("--drop-bad-prices", action="store_true", help="leave out prices that leap away and come back")


def _add_reading(command: Any) -> None:
    group = command.add_argument_group("for a file that can be read in several ways")
    group.add_argument("--sheet")
    group.add_argument("--encoding")
    for option, choices in CHOICES.items():
        group.add_argument(f"--{option.replace('_', '-')}", choices=choices)
