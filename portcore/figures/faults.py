"""The picture behind a finding, as the verdict saw it: on ranks, and net of the faults named before it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import kolmogi

from portcore.checking.model_result import ModelResult
from portcore.figures.canvas import Canvas, text
from portcore.figures.palette import ALERT, COLOURS, NEUTRAL, Slots
from portcore.figures.profiles import by_season
from portcore.figures.series import add_line, time_axis
from portcore.statistics.linalg import lagged_sums
from portcore.statistics.scores import scores
from portcore.verdict.alternatives import Direction, Picture
from portcore.verdict.diagnosis import OUTLIERS, Finding
from portcore.verdict.evidence import BIAS, INSTABILITY, LONGER_SEASON, SEASONAL_VOLATILITY, SEASONALITY

Fault = tuple[ModelResult, Finding]
_GROUPS, _TWO_SIDED = 6, 1.96
_TODAY = {1: "shock", 2: "size"}


def worth_showing(results: Sequence[ModelResult], level: float) -> list[Fault]:
    """Each model's main fault, and any other that the correlograms cannot show."""
    return [
        (result, fault)
        for result in results
        for place, fault in enumerate(result.faults(level))
        if not place or fault.part in (INSTABILITY, SEASONALITY, SEASONAL_VOLATILITY, LONGER_SEASON, BIAS)
    ]


def _series(result: ModelResult, values: np.ndarray) -> pd.Series:
    return pd.Series(values, result.fit.calendar, name="")


def _path(canvas: Canvas, panel: int, result: ModelResult, finding: Finding, colour: str) -> None:
    path = _series(result, np.cumsum(finding.direction.score))
    add_line(canvas, panel, path, line={"color": colour, "width": 1.6})
    for side in (-1, 1):
        canvas.rule(panel, NEUTRAL, side * kolmogi(0.05))
    _mark(canvas, panel, path, [finding.positions[0] - 1])
    canvas.axis("x", panel, title=f"running sum of {_TODAY[finding.direction.alternative.today]}s; ✖ the likely break")


def _mark(canvas: Canvas, panel: int, series: pd.Series, positions: Sequence[int]) -> None:
    at, marker = list(positions), {"color": ALERT, "symbol": "x", "size": 9 if len(positions) < 4 else 5}
    canvas.add(panel, x=time_axis(series.index)[at], y=series.to_numpy()[at], mode="markers", marker=marker, name="")


def _outliers(canvas: Canvas, panel: int, result: ModelResult, finding: Finding, colour: str) -> None:
    z = result.batch.residuals.z[0]
    residuals = _series(result, np.take_along_axis(z, np.abs(z).argmax(axis=0)[None], axis=0)[0])
    add_line(canvas, panel, residuals, line={"color": colour, "width": 1})
    _mark(canvas, panel, residuals, finding.positions)
    canvas.axis("x", panel, title="standardised residuals; ✖ outliers")


def _level(canvas: Canvas, panel: int, result: ModelResult, direction: Direction, colour: str) -> None:
    residuals = np.asarray(result.fit.residuals).reshape(result.fit.nobs, -1)[:, direction.series]
    add_line(canvas, panel, _series(result, result.batch.on_calendar(residuals)), line={"color": colour, "width": 1})
    canvas.rule(panel, NEUTRAL, 0)
    canvas.rule(panel, ALERT, residuals.mean())
    canvas.axis("x", panel, title="residuals, their mean, and zero")


def _by_lag(canvas: Canvas, panel: int, direction: Direction, colour: str) -> None:
    reach = direction.alternative.reach(direction.batch)
    past, lags = scores(direction.batch).past(direction.alternative.past)[0, direction.source], np.arange(1, reach + 1)
    r = lagged_sums(direction.score[None, None], past[None, None], reach).ravel()
    limit = np.full(2, _TWO_SIDED / np.sqrt(direction.batch.n))
    canvas.band(panel, np.array([0.5, reach + 0.5]), -limit, limit)
    marker = {"color": colour, "opacity": np.where(np.isin(lags, direction.lags), 1.0, 0.4)}
    canvas.add(panel, "bar", x=lags, y=r, marker=marker, name="", zorder=1)
    canvas.axis(
        "x", panel, title=f"{_TODAY[direction.alternative.past]} → {_TODAY[direction.alternative.today]}, by lag"
    )


def _by_group(canvas: Canvas, panel: int, direction: Direction, colour: str) -> None:
    x, basis = direction.regressor, direction.alternative.basis(direction.batch)[0]
    groups = np.array_split(
        np.sqrt(direction.batch.n) * direction.score[np.argsort(x - basis.T @ (basis @ x))], _GROUPS
    )
    places, limit = np.arange(1, _GROUPS + 1), np.full(2, _TWO_SIDED / np.sqrt(len(groups[-1])))
    canvas.band(panel, np.array([0.5, _GROUPS + 0.5]), -limit, limit)
    means = [group.mean() for group in groups]
    canvas.add(panel, x=places, y=means, mode="lines+markers", line={"color": colour}, name="")
    ends = direction.alternative.group_ends
    ticks = {"tickvals": [1.5, _GROUPS - 0.5], "ticktext": [f"after {end}" for end in ends], "tickangle": 0}
    today = "product of shocks" if direction.alternative.is_paired else _TODAY[direction.alternative.today]
    canvas.axis("x", panel, title=f"average {today} today", **ticks)


def _by_season(canvas: Canvas, panel: int, direction: Direction, colour: str) -> None:
    profile = by_season(direction)
    count = len(profile.values)
    canvas.band(panel, np.array([0.5, count + 0.5]), np.full(2, -profile.limit), np.full(2, profile.limit))
    canvas.add(panel, "bar", x=np.arange(1, count + 1), y=profile.values, marker={"color": colour}, name="", zorder=1)
    title = f"average {_TODAY[direction.alternative.today]}, over a cycle of {direction.cycle:g}"
    canvas.axis("x", panel, title=title, tickvals=[1, count], ticktext=list(profile.ends))


def pictures(faults: Sequence[Fault], slots: Slots, columns: int = 0, height: int = 140) -> go.Figure:
    titles = [f"<b>{text(result.model)}</b>: {finding.part}" for result, finding in faults]
    canvas = Canvas(titles, columns or min(max(len(titles), 2), 4), height, below=52, between=58)
    for panel, (result, finding) in enumerate(faults):
        direction, colour = finding.direction, COLOURS[slots[result.model]]
        if finding.part == OUTLIERS:
            _outliers(canvas, panel, result, finding, colour)
        elif direction.alternative.picture == Picture.RUNNING_SUM:
            _path(canvas, panel, result, finding, colour)
        elif direction.alternative.picture == Picture.LEVEL:
            _level(canvas, panel, result, direction, colour)
        elif direction.alternative.picture == Picture.BY_SEASON:
            _by_season(canvas, panel, direction, colour)
        elif direction.alternative.picture == Picture.BY_LAG:
            _by_lag(canvas, panel, direction, colour)
        else:
            _by_group(canvas, panel, direction, colour)
    return canvas.figure()
