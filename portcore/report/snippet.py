"""Python that gives the numbers on screen. Every value goes in through `repr`, so text stays text."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from textwrap import fill, indent
from typing import Any

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.checking.settings import USUAL_TOLERANCE, Settings
from portcore.data import calendar
from portcore.data.prepare import Prepared
from portcore.data.transforms import RANGE
from portcore.errors import SpecError
from portcore.forecasting.holdout import BacktestSettings
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse

_NOT_FOR_LOAD = ("units", "calendar")


@dataclass(frozen=True, eq=False)
class AskedForecast:
    """A forecast on show: of what, by which model, and with which arguments of `portcore.forecast`."""

    prepared: Prepared
    result: ModelResult
    arguments: Mapping[str, Any]


class _Code(str):
    """An expression, which goes into a call without quotation marks."""

    def __repr__(self) -> str:
        return str(self)


def snippet(
    results: CheckResults,
    lag: int,
    loading: Mapping[str, Any] | None,
    searched: bool = False,
    trial: BacktestSettings | None = None,
    forecast: AskedForecast | None = None,
) -> str:
    """`loading` holds the arguments that open the source; without it the values are written out."""
    data = results.data
    loading = _given(loading or {})
    lines, beside = _data(data, loading)
    settings = results.settings
    models = [*results.by_model, *filter(_is_a_spec, results.failures)]
    calibration = {"replicates": settings.replicates, "seed": settings.seed}
    # A period that the dates gave is left to them: one that is named must fit twice into the series.
    period = _given({"period": settings.period})
    testing = calibration | {"level": settings.level} | period
    if settings.tolerance != USUAL_TOLERANCE:
        testing["tolerance"] = settings.tolerance
    y = _Code("y")
    if searched:
        lines += [f"found = {_call('portcore.search', y, **beside, **testing)}", 'print(*found.path, sep="\\n")']
    shown = {"max_lag": results.max_lag, "tests": list(results.tests), "method": settings.method}
    lines += [
        f"report = {_call('portcore.check', y, models, **beside, **shown, **testing)}",
        "print(report.answer)",
        'print(report.verdicts[["p_value", "diagnosis"]])',
        f"print(report.p_values(lag={lag}))",
    ]
    # Predictions start from the source itself where there is one, so that they are in its units.
    regressors = _given({"exog": data.exog_names or None, "variance_exog": data.variance_exog_names or None})
    if trial:
        source = loading | regressors if loading else {"source": y, **beside}
        source.pop("calendar", None)
        asked = _given(asdict(trial)) | calibration
        backtest = _call("portcore.backtest", source.pop("source"), list(results.by_model), **source, **asked)
        lines += [f"backtest = {backtest}", f"print(backtest.to_text({settings.level!r}))"]
    if forecast:
        source = loading | regressors if loading else _written_source(forecast.prepared, beside)
        lines += _forecast(forecast, source | calibration | period, settings.level)
    imports = ["import pandas as pd"] * any("pd.DataFrame(" in line for line in lines)
    return "\n".join([*imports, "import portcore", "", *lines, ""])


def _given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _data(data: Observations, loading: Mapping[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """Write the lines that define `y` and whatever goes with it, and the keywords that pass the latter on."""
    values = {"y": data.frame, "exog": data.regressors, "variance_exog": data.variance_regressors}
    values = _given(values | {"ranges": data.ranges})
    code = {name: _table(pd.DataFrame(frame)) for name, frame in values.items()}
    # Returns are compounded into weeks by their units, which `load` cannot be told.
    if loading and not (loading.get("units") and loading.get("frequency") != "as-is"):
        arguments = {name: value for name, value in loading.items() if name not in _NOT_FOR_LOAD}
        code["y"] = _call("portcore.load", **arguments)
        if "ranges" in code:
            code["ranges"] = _call("portcore.load", **arguments | {"transform": RANGE})
    return [f"{name} = {each}" for name, each in code.items()], {name: _Code(name) for name in code if name != "y"}


def _written_source(prepared: Prepared, beside: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of a forecast that has no file to read: the values in the user's units, written out."""
    return {
        "source": prepared.source,
        "column": list(prepared.source),
        "transform": prepared.transform,
        "units": prepared.units.name if prepared.units else None,
        "calendar": calendar.exchange_for(prepared.source.index, prepared.exchange) or None,
        "exog": prepared.regressor_source,
        "variance_exog": beside.get("variance_exog"),
    }


def _forecast(asked: AskedForecast, keywords: Mapping[str, Any], level: float) -> list[str]:
    result = asked.result
    given = _given({**keywords, "model": result.model, **asked.arguments})
    if result.fit.spec.reads_ranges and isinstance(given["source"], pd.DataFrame):
        return ["# To forecast from highs and lows, save the table as a file and give that to portcore.forecast."]
    given = {name: _table(each) if isinstance(each, pd.DataFrame) else each for name, each in given.items()}
    lines = [f"forecast = {_call('portcore.forecast', **given)}", "print(forecast.to_text())"]
    if result.method != "bootstrap" or result.law_rejected(level) != result.law_rejected(Settings().level):
        lines.insert(0, "# This always uses the refit bootstrap at the 5% level, so its limits differ from the page's.")
    return lines


def _is_a_spec(text: str) -> bool:
    """A mistyped model has its own line on the page, but would stop the program."""
    try:
        parse(text)
    except SpecError:
        return False
    return True


def _call(function: str, *arguments: Any, **keywords: Any) -> _Code:
    given = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in keywords.items())]
    return _Code(f"{function}(\n" + indent("".join(f"{argument},\n" for argument in given), "    ") + ")")


def _index(index: pd.Index) -> str:
    """The dates go with the values, since they give the season and the labels in a diagnosis."""
    if isinstance(index, pd.DatetimeIndex):
        return f"pd.DatetimeIndex({_wrapped(index.tz_localize(None).astype(str).str.replace(' ', 'T').tolist())})"
    if isinstance(index, pd.RangeIndex):
        return f"pd.RangeIndex({index.start}, {index.stop}, {index.step})"
    return _wrapped(index.tolist())


def _table(frame: pd.DataFrame) -> _Code:
    values = frame.to_numpy(float)
    cells = np.where(np.isnan(values), np.array(None), values)
    rows = cells[:, 0] if frame.shape[1] == 1 else cells
    index = _Code(_index(frame.index))
    return _call("pd.DataFrame", _Code(_wrapped(rows.tolist())), index, list(frame), dtype=_Code("float"))


def _wrapped(items: list[Any]) -> str:
    return fill(repr(items), 100, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False)
