"""Python that gives the numbers on screen. Every value goes in through `repr`, so text stays text."""

from collections.abc import Mapping
from dataclasses import asdict
from textwrap import fill
from typing import Any

from portcore.checking.results import CheckResults
from portcore.forecasting.holdout import BacktestSettings
from portcore.kernels import Array


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    given = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    return f"{function}(\n" + "".join(f"    {argument},\n" for argument in given) + ")"


def snippet(
    results: CheckResults,
    lag: int,
    loading: Mapping[str, Any] | None,
    searched: bool = False,
    trial: BacktestSettings | None = None,
) -> str:
    """`loading` holds the arguments of `portcore.load`; without it the values are written out."""
    if loading:
        data = _call("portcore.load", **{name: value for name, value in loading.items() if value is not None})
    else:
        values = results.data.values
        data = _written_out(values[:, 0] if results.data.n_series == 1 else values)
    lines = ["import portcore", "", f"y = {data}"]
    if (regressors := results.data.regressors) is not None:
        lines.append(f"x = {_written_out(regressors.to_numpy())}")
    settings, models = results.settings, repr([*results.by_model, *results.failures])
    exog = [] if regressors is None else ["exog=x"]
    calibration = {"replicates": settings.replicates, "seed": settings.seed}
    testing = calibration | {"level": settings.level, "period": results.period}
    if searched:
        lines += [f"found = {_call('portcore.search', 'y', *exog, **testing)}", 'print(*found.path, sep="\\n")']
    shown = {"max_lag": results.max_lag, "tests": list(results.tests), "method": settings.method}
    lines += [
        f"report = {_call('portcore.check', 'y', models, *exog, **shown, **testing)}",
        'print(report.verdicts[["p_value", "diagnosis"]])',
        f"print(report.p_values(lag={lag}))",
    ]
    if trial:
        backtest = _call("portcore.backtest", "y", models, *exog, **asdict(trial), **calibration)
        lines += [f"backtest = {backtest}", "print(backtest.to_text())"]
    return "\n".join([*lines, ""])


def _written_out(values: Array) -> str:
    return fill(repr(values.tolist()), 100, subsequent_indent="    ", break_on_hyphens=False)
