"""Residual correlations by lag, with the band that the fitted model allows."""

import numpy as np
import plotly.graph_objects as go

from portcore.figures.canvas import COLOURS, Canvas, Slots, text
from portcore.inference.assessment import Assessment
from portcore.inference.results import Results
from portcore.kernels import Array
from portcore.statistics.sample import CORRELATIONS

_NAMES = ("ACF", "Squared ACF", "Cross", "Cross")


def _add_bars(canvas: Canvas, panel: int, r: Array, band: Array, slot: int) -> None:
    lags = np.arange(1, len(r) + 1)
    steps = np.repeat(lags, 2) + np.tile([-0.5, 0.5], len(r))
    canvas.band(panel, steps, np.repeat(band[0], 2), np.repeat(band[1], 2))
    marker = {"color": COLOURS[slot], "opacity": np.where((r < band[0]) | (r > band[1]), 1.0, 0.45)}
    canvas.add(panel, "bar", x=lags, y=r, marker=marker, hovertemplate="lag %{x}: %{y:.3f}<extra></extra>")


def _finish(canvas: Canvas, everything: list[Array], count: int, columns: int) -> go.Figure:
    values = np.nan_to_num(np.concatenate([part.ravel() for part in everything]))
    canvas.axis("y", range=[1.1 * values.min() - 1e-3, 1.1 * values.max() + 1e-3], nticks=5, fixedrange=True)
    for panel in range(count):
        canvas.axis("y", panel, showticklabels=panel % columns == 0)
    canvas.axis("x", title="lag", fixedrange=True)
    return canvas.figure()


def four_kinds(results: Results, slots: Slots) -> go.Figure:
    """One row for each model, on one scale."""
    kinds = [
        f"{name}: {meaning.removeprefix('past ')}" for name, meaning in zip(_NAMES, CORRELATIONS.values(), strict=True)
    ]
    canvas, everything = Canvas(kinds * len(results.assessments), 4, 95), []
    for row, (model, result) in enumerate(results.assessments.items()):
        r = result.correlations[:, : results.max_lag, 0, 0]
        bands = result.bands(results.settings.level)[:, :, : results.max_lag, 0, 0]
        everything += [r, bands]
        for kind in range(4):
            _add_bars(canvas, 4 * row + kind, r[kind], bands[:, kind], slots[model])
        canvas.axis("y", 4 * row, title=f"<b>{_wrapped(model)}</b>")
    return _finish(canvas, everything, 4 * len(results.assessments), 4)


def _wrapped(model: str) -> str:
    return model if len(model) <= 16 else model.replace(")-", ")-<br>", 1).replace(", ", ",<br>", 1)


def matrix(result: Assessment, kind: int, lags: int, level: float, slot: int) -> go.Figure:
    """Row i, column j: series j's past against series i today."""
    size = result.fit.data.n_series
    names = [text(name if len(name) <= 30 // size else f"{name[: 30 // size]}…") for name in result.fit.data.names]
    canvas = Canvas([f"{past} → {today}" for today in names for past in names], size, 95)
    r, bands = result.correlations[kind, :lags], result.bands(level)[:, kind, :lags]
    for panel in range(size * size):
        i, j = divmod(panel, size)
        _add_bars(canvas, panel, r[:, i, j], bands[:, :, i, j], slot)
    return _finish(canvas, [r, bands], size * size, size)
