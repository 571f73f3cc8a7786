"""The picture behind a finding, as the verdict saw it: on ranks, and net of the faults named before it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import kolmogi

from portcore.checking.model_result import ModelResult
from portcore.figures.canvas import ALERT, COLOURS, NEUTRAL, Canvas, Slots, text
from portcore.figures.series import add_line, time_axis
from portcore.statistics.linalg import lagged_sums
from portcore.statistics.portmanteau.ranks import VERDICT_LAGS
from portcore.statistics.scores import scores
from portcore.verdict.alternatives import Lags, Product
from portcore.verdict.diagnosis import OUTLIERS, Cell, Finding
from portcore.verdict.evidence import BIAS, INSTABILITY, SEASONALITY

Fault = tuple[ModelResult, Finding]
_GROUPS, _TWO_SIDED = 6, 1.96
_TODAY = {1: "shock", 2: "size"}


def worth_showing(results: Sequence[ModelResult], level: float) -> list[Fault]:
    """Each model's main fault, and any other that the correlograms cannot show."""
    return [
        (result, fault)
        for result in results
        for place, fault in enumerate(result.faults(level))
        if not place or fault.part in (INSTABILITY, SEASONALITY, BIAS)
    ]


def _today(cell: Cell) -> np.ndarray:
    return np.asarray(cell.probe.today(cell.batch)[0, cell.series])


def _series(result: ModelResult, values: np.ndarray) -> pd.Series:
    return pd.Series(values, result.fit.data.index[-len(values) :], name="")


def _path(canvas: Canvas, panel: int, result: ModelResult, finding: Finding, colour: str) -> None:
    path = _series(result, np.cumsum(_today(finding.cell)))
    add_line(canvas, panel, path, line={"color": colour, "width": 1.6})
    for side in (-1, 1):
        canvas.rule(panel, NEUTRAL, side * kolmogi(0.05))
    _mark(canvas, panel, path, [finding.positions[0] - 1])
    canvas.axis("x", panel, title=f"running sum of {_TODAY[finding.cell.probe.a]}s; ✖ the likely break")


def _mark(canvas: Canvas, panel: int, series: pd.Series, positions: Sequence[int]) -> None:
    at, marker = list(positions), {"color": ALERT, "symbol": "x", "size": 9}
    canvas.add(panel, x=time_axis(series.index)[at], y=series.to_numpy()[at], mode="markers", marker=marker, name="")


def _outliers(canvas: Canvas, panel: int, result: ModelResult, finding: Finding, colour: str) -> None:
    z = result.fit.standardised.z[0]
    residuals = _series(result, np.take_along_axis(z, np.abs(z).argmax(axis=0)[None], axis=0)[0])
    add_line(canvas, panel, residuals, line={"color": colour, "width": 1})
    _mark(canvas, panel, residuals, finding.positions)
    canvas.axis("x", panel, title="standardised residuals; ✖ outliers")


def _level(canvas: Canvas, panel: int, result: ModelResult, cell: Cell, colour: str) -> None:
    residuals = np.asarray(result.fit.residuals).reshape(result.fit.nobs, -1)[:, cell.series]
    add_line(canvas, panel, _series(result, residuals), line={"color": colour, "width": 1})
    canvas.rule(panel, NEUTRAL, 0)
    canvas.rule(panel, ALERT, residuals.mean())
    canvas.axis("x", panel, title="residuals, their mean, and zero")


def _by_lag(canvas: Canvas, panel: int, cell: Cell, reach: int, colour: str) -> None:
    past, lags = scores(cell.batch).past(cell.probe.b)[0, cell.source], np.arange(1, reach + 1)
    r = lagged_sums(_today(cell)[None, None], past[None, None], reach).ravel()
    limit = np.full(2, _TWO_SIDED / np.sqrt(cell.batch.n))
    canvas.band(panel, np.array([0.5, reach + 0.5]), -limit, limit)
    marker = {"color": colour, "opacity": np.where(np.isin(lags, cell.lags), 1.0, 0.4)}
    canvas.add(panel, "bar", x=lags, y=r, marker=marker, name="", zorder=1)
    canvas.axis("x", panel, title=f"{_TODAY[cell.probe.b]} → {_TODAY[cell.probe.a]}, by lag")


def _by_group(canvas: Canvas, panel: int, cell: Cell, colour: str) -> None:
    x, basis = cell.regressor, cell.probe.basis(cell.batch)[0]
    groups = np.array_split(np.sqrt(cell.batch.n) * _today(cell)[np.argsort(x - basis.T @ (basis @ x))], _GROUPS)
    places, limit = np.arange(1, _GROUPS + 1), np.full(2, _TWO_SIDED / np.sqrt(len(groups[-1])))
    canvas.band(panel, np.array([0.5, _GROUPS + 0.5]), -limit, limit)
    means = [group.mean() for group in groups]
    canvas.add(panel, x=places, y=means, mode="lines+markers", line={"color": colour}, name="")
    ends = ("falls", "rises") if cell.probe.b == 1 else ("calm", "turmoil")
    if isinstance(cell.probe, Product) or cell.probe.is_paired:
        ends = ("unlike signs", "like signs")
    ticks = {"tickvals": [1.5, _GROUPS - 0.5], "ticktext": [f"after {end}" for end in ends], "tickangle": 0}
    today = "product of shocks" if cell.probe.is_paired else _TODAY[cell.probe.a]
    canvas.axis("x", panel, title=f"average {today} today", **ticks)


def pictures(faults: Sequence[Fault], slots: Slots, columns: int = 0, height: int = 140) -> go.Figure:
    titles = [f"<b>{text(result.model)}</b>: {finding.part}" for result, finding in faults]
    canvas = Canvas(titles, columns or min(max(len(titles), 2), 4), height, below=52, between=58)
    for panel, (result, finding) in enumerate(faults):
        cell, colour = finding.cell, COLOURS[slots[result.model]]
        if finding.part == OUTLIERS:
            _outliers(canvas, panel, result, finding, colour)
        elif finding.part == INSTABILITY:
            _path(canvas, panel, result, finding, colour)
        elif finding.part == BIAS:
            _level(canvas, panel, result, cell, colour)
        elif finding.part == SEASONALITY:
            _by_lag(canvas, panel, cell, 2 * cell.batch.period + 2, colour)
        elif isinstance(cell.probe, Lags):
            _by_lag(canvas, panel, cell, min(VERDICT_LAGS, cell.batch.n // 4), colour)
        else:
            _by_group(canvas, panel, cell, colour)
    return canvas.figure()
