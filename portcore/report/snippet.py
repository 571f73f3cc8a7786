"""Python that gives the numbers on screen. Every value goes in through `repr`, so text stays text."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

from portcore.inference.results import Results


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    given = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    return f"{function}(\n" + "".join(f"    {argument},\n" for argument in given) + ")"


def snippet(results: Results, lag: int, loading: Mapping[str, Any] | None) -> str:
    """`loading` holds the arguments of `portcore.load`; without it the values are written out."""
    if loading:
        data = _call("portcore.load", **{name: value for name, value in loading.items() if value is not None})
    else:
        values = results.data.values
        numbers = repr((values[:, 0] if results.data.n_series == 1 else values).tolist())
        data = fill(numbers, 100, subsequent_indent="    ", break_on_hyphens=False)
    settings = results.settings
    check = _call(
        "portcore.check",
        "y",
        repr([*results.assessments, *results.failures]),
        max_lag=results.max_lag,
        tests=list(results.tests),
        method=settings.method,
        replicates=settings.replicates,
        seed=settings.seed,
        level=settings.level,
        period=settings.period or results.data.period,
    )
    return (
        f"import portcore\n\ny = {data}\nreport = {check}\n"
        f'print(report.verdicts[["p_value", "diagnosis"]])\nprint(report.p_values(lag={lag}))\n'
    )
