"""One model through time: its residuals, its volatility, and where the evidence against it builds up."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.checking.model_result import ModelResult
from portcore.figures.canvas import Canvas
from portcore.figures.palette import ALERT, COLOURS, NEUTRAL
from portcore.figures.series import add_line, time_axis
from portcore.verdict.alternatives import Direction
from portcore.verdict.remedies import DatedRemedy


def building_up(direction: Direction) -> np.ndarray:
    """The running sum of the products behind a correlation. It ends at its statistic, in standard errors."""
    if direction.alternative.is_deterministic and not direction.cycle:
        return np.cumsum(direction.score)
    x, basis = direction.regressor, direction.alternative.basis(direction.batch)[0]
    x = x - basis.T @ (basis @ x)
    products = direction.score * x / max(np.linalg.norm(x), 1e-12) * np.sqrt(direction.batch.n)
    return np.asarray(np.cumsum(products) * np.sign(direction.correlation))


def over_time(result: ModelResult, slot: int, level: float, remedies: list[DatedRemedy], series: int = 0) -> go.Figure:
    """A click on a marker carries, as its custom data, the model with that term added."""
    fit, colour, finding = result.fit, COLOURS[slot], result.findings(level)[0]
    is_a_path = finding.direction.alternative.is_deterministic and not finding.direction.cycle
    how = "it bends at a break" if is_a_path else "steep where it builds up, and beyond the dashes if clear"
    titles = [
        "Standardised residuals" + (": click a marker to add its term" if remedies else ""),
        "Conditional volatility"
        if fit.spec.variance_moves
        else "The values, and the model's prediction of each from those before",
        f"The evidence of {finding.pattern.noun}, summed over time: {how}",
    ]
    canvas = Canvas(titles, 1, 92, below=26, between=14)

    def dated(values: np.ndarray, name: str = "") -> pd.Series:
        return pd.Series(values, fit.calendar, name=name)

    def with_gaps(observed: object) -> np.ndarray:
        column = np.asarray(observed).reshape(fit.nobs, -1)[:, series]
        return np.where(result.batch.on_calendar(np.ones(fit.nobs)) > 0, result.batch.on_calendar(column), np.nan)

    z = with_gaps(fit.std_residuals)
    add_line(canvas, 0, dated(z), line={"color": colour, "width": 1})
    if fit.spec.variance_moves:
        add_line(canvas, 1, dated(with_gaps(fit.volatility)), line={"color": colour, "width": 1.3})
    else:
        values = with_gaps(fit.data.values[fit.rows])
        add_line(canvas, 1, dated(values, "value"))
        add_line(canvas, 1, dated(values - with_gaps(fit.residuals), "predicted"), line={"color": colour, "width": 1.3})
    add_line(canvas, 2, dated(building_up(finding.direction)), line={"color": colour, "width": 1.6})
    for limit in (-1.36, 1.36) if is_a_path else (1.96,):
        canvas.rule(2, NEUTRAL, limit)
    if remedies:
        at = [remedy.position for remedy in remedies]
        symbols = ["triangle-right" if remedy.is_a_break else "x" for remedy in remedies]
        canvas.add(
            0,
            x=time_axis(fit.calendar)[at],
            y=np.nan_to_num(z[at]),
            mode="markers",
            marker={"color": ALERT, "symbol": symbols, "size": 12},
            customdata=[[remedy.model, remedy.term] for remedy in remedies],
            hovertemplate="Click to add %{customdata[1]}<extra></extra>",
            name="remedies",
        )
    for panel in (0, 1):
        canvas.axis("x", panel, matches="x3", showticklabels=False)
    return canvas.figure(hovermode="closest")
