"""Python that gives the numbers on screen. Every value goes in through `repr`, so text stays text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from portcore.checking.results import CheckResults
from portcore.checking.settings import USUAL_TOLERANCE
from portcore.data.transforms import RANGE
from portcore.errors import SpecError
from portcore.forecasting.holdout import BacktestSettings
from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse


def snippet(
    results: CheckResults,
    lag: int,
    loading: Mapping[str, Any] | None,
    searched: bool = False,
    trial: BacktestSettings | None = None,
) -> str:
    """`loading` holds the arguments of `portcore.load`; without it the values are written out."""
    lines, beside = _data(results.data, loading)
    settings = results.settings
    models = repr([*results.by_model, *filter(_is_a_spec, results.failures)])
    calibration = {"replicates": settings.replicates, "seed": settings.seed}
    # A period that the dates gave is left to them: one that is named must fit twice into the series.
    testing = calibration | {"level": settings.level} | ({"period": settings.period} if settings.period else {})
    if settings.tolerance != USUAL_TOLERANCE:
        testing["tolerance"] = settings.tolerance
    if searched:
        lines += [f"found = {_call('portcore.search', 'y', *beside, **testing)}", 'print(*found.path, sep="\\n")']
    shown = {"max_lag": results.max_lag, "tests": list(results.tests), "method": settings.method}
    lines += [
        f"report = {_call('portcore.check', 'y', models, *beside, **shown, **testing)}",
        "print(report.answer)",
        'print(report.verdicts[["p_value", "diagnosis"]])',
        f"print(report.p_values(lag={lag}))",
    ]
    if trial:
        # From the source itself where there is one, so that the errors are in its units.
        asked = {name: value for name, value in {**asdict(trial), **(loading or {})}.items() if value is not None}
        values = repr(asked.pop("source")) if loading else "y"
        backtest = _call("portcore.backtest", values, repr(list(results.by_model)), *beside, **asked, **calibration)
        lines += [f"backtest = {backtest}", "print(backtest.to_text())"]
    return "\n".join([*lines, ""])


def _data(data: Observations, loading: Mapping[str, Any] | None) -> tuple[list[str], list[str]]:
    """Write the lines that define `y` and whatever goes with it, and the keywords that pass the latter on."""
    lines, keywords, written = [], [], {}
    if loading:
        arguments = {name: value for name, value in loading.items() if value is not None}
        lines.append(f"y = {_call('portcore.load', **arguments)}")
    else:
        written["y"] = data.values, data.names
    if data.exog_names:
        written["x"] = data.exog, tuple(data.exog_names)
        keywords.append("exog=x")
    if data.variance_exog_names:
        written["v"] = data.variance_exog, tuple(data.variance_exog_names)
        keywords.append("variance_exog=v")
    if data.ranges is not None:
        keywords.append("ranges=ranges")
        if loading:
            lines.append(f"ranges = {_call('portcore.load', **arguments | {'transform': RANGE})}")
        else:
            written["ranges"] = data.ranges.to_numpy(float)[:, None], ("range",)
    imports = ["import portcore", ""]
    if written:
        imports.insert(0, "import pandas as pd")
        lines.append(f"index = {_index(data.index)}")
        lines += [f"{variable} = {_table(*columns)}" for variable, columns in written.items()]
    return imports + lines, keywords


def _is_a_spec(text: str) -> bool:
    """A mistyped model has its own line on the page, but would stop the program."""
    try:
        parse(text)
    except SpecError:
        return False
    return True


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    given = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    return f"{function}(\n" + "".join(f"    {argument},\n" for argument in given) + ")"


def _index(index: pd.Index) -> str:
    """The dates go with the values, since they give the season and the labels in a diagnosis."""
    if isinstance(index, pd.DatetimeIndex):
        return f"pd.DatetimeIndex({_wrapped(index.tz_localize(None).astype(str).str.replace(' ', 'T').tolist())})"
    if isinstance(index, pd.RangeIndex):
        return f"pd.RangeIndex({index.start}, {index.stop}, {index.step})"
    return _wrapped(index.tolist())


def _table(values: Array, names: Sequence[str]) -> str:
    cells = np.where(np.isnan(values), np.array(None), values)
    rows = cells[:, 0] if len(names) == 1 else cells
    return _call("pd.DataFrame", _wrapped(rows.tolist()), "index", "dtype=float", columns=list(names))


def _wrapped(items: list[Any]) -> str:
    return fill(repr(items), 100, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False)
