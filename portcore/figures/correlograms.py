"""Residual correlations by lag, with the band that the fitted model allows."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from portcore.figures.canvas import BAND, COLOURS, Slots, text
from portcore.figures.sheet import Sheet
from portcore.inference.assessment import Assessment
from portcore.inference.bootstrap import PLAIN
from portcore.inference.results import Results
from portcore.kernels import Array
from portcore.statistics.sample import CORRELATIONS

_NAMES = ("ACF", "Squared ACF", "Cross", "Cross")


def _draw(titles: Sequence[str], columns: int, r: Array, bands: Array, slots: Sequence[int]) -> go.Figure:
    """`r` is panel × lag, and the slots share the panels equally."""
    values = np.nan_to_num(np.r_[r.ravel(), bands.ravel()])
    low, high = 1.1 * values.min() - 1e-3, 1.1 * values.max() + 1e-3
    sheet, each = Sheet(titles, columns, 95, r.shape[1], (low, high)), len(r) // len(slots)
    sheet.band(bands[0], bands[1], BAND)
    opacity = np.where((r < bands[0]) | (r > bands[1]), 1.0, 0.45)
    for i, slot in enumerate(slots):
        own = slice(i * each, (i + 1) * each)
        sheet.bars(own, r[own], {"color": COLOURS[slot], "opacity": opacity[own].ravel(), "line": {"width": 0}})
    step = next(step for step in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5) if high - low < 4.5 * step)
    ticks = step * np.arange(np.ceil(low / step), high / step) + 0.0
    return sheet.figure({tick: f"{tick:.2g}" for tick in ticks})


def four_kinds(results: Results, slots: Slots, basis: str = PLAIN) -> go.Figure:
    """One row for each model, on one scale."""
    kinds = [
        f"{name}: {meaning.removeprefix('past ')}" for name, meaning in zip(_NAMES, CORRELATIONS.values(), strict=True)
    ]
    titles = [f"<b>{model}</b><br>" * (i == 0) + kind for model in results.assessments for i, kind in enumerate(kinds)]
    assessed, shown = results.assessments.values(), np.s_[..., : results.max_lag, 0, 0]
    r = np.concatenate([result.correlations(basis)[shown] for result in assessed])
    bands = np.concatenate([result.bands(results.settings.level, basis)[shown] for result in assessed], axis=1)
    return _draw(titles, 4, r, bands, [slots[model] for model in results.assessments])


def matrix(result: Assessment, kind: int, lags: int, level: float, slot: int, basis: str = PLAIN) -> go.Figure:
    """Row i, column j: series j's past against series i today."""
    size = result.fit.data.n_series
    room = 13 if size == 2 else 54 // size
    names = [text(name if len(name) <= room else f"{name[: room - 1]}…") for name in result.fit.data.names]
    r, bands = result.correlations(basis)[kind, :lags], result.bands(level, basis)[:, kind, :lags]
    titles = [f"{past} → {today}" for today in names for past in names]
    return _draw(titles, size, r.reshape(lags, -1).T, bands.reshape(2, lags, -1).mT, [slot])
