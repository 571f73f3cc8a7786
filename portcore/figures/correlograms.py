"""Residual correlations by lag, with the band that the fitted model allows."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtri

from portcore.checking.bootstrap import PLAIN
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures.canvas import PLAINLY, Display, short_text, text
from portcore.figures.palette import BAND, COLOURS, Slots
from portcore.figures.sheet import Grid, Sheet
from portcore.kernels import Array
from portcore.verdict.questions import COLUMNS


def sheet_of(
    titles: Sequence[str],
    grid: Grid,
    r: Array,
    bands: Array,
    colours: Sequence[tuple[int, float]],
    cells: Sequence[tuple[int, int]] | None = None,
) -> Sheet:
    """`r` is panel × lag. The colours, each a slot and an opacity, share the panels equally."""
    values = np.nan_to_num(np.r_[r.ravel(), bands.ravel()])
    sheet = Sheet(titles, grid, r.shape[1], (1.1 * values.min() - 1e-3, 1.1 * values.max() + 1e-3), cells)
    sheet.band(bands[0], bands[1], BAND)
    outside, each = np.where((r < bands[0]) | (r > bands[1]), 1.0, 0.45), len(r) // len(colours)
    for i, (slot, opacity) in enumerate(colours):
        own = slice(i * each, (i + 1) * each)
        marker = {"color": COLOURS[slot], "opacity": opacity * outside[own].ravel(), "line": {"width": 0}}
        sheet.bars(own, r[own], marker)
    return sheet


def ticks(sheet: Sheet) -> dict[float, str]:
    low, high = sheet.span
    step = next((step for step in (0.01, 0.02, 0.05, 0.1, 0.2) if high - low < 4.5 * step), 0.5)
    return {tick: f"{tick:.2g}" for tick in step * np.arange(np.ceil(low / step), high / step) + 0.0}


def _figure(sheet: Sheet, period: int) -> go.Figure:
    sheet.mark_seasons(period)
    sheet.rule_ticks(ticks(sheet))
    return sheet.figure()


def partial_autocorrelations(r: Array) -> Array:
    from statsmodels.tsa.stattools import levinson_durbin

    return np.asarray(levinson_durbin(np.r_[1.0, r], len(r), isacov=True)[2][1:])


def _rows(result: ModelResult, results: CheckResults, basis: str, with_pacf: bool) -> tuple[Array, Array]:
    level, shown = results.settings.level, np.s_[..., : results.max_lag, 0, 0]
    r, bands = result.correlations(basis)[shown], result.bands(level, basis)[shown]
    if not with_pacf:
        return r, bands
    limits = ndtri([[level / 2], [1 - level / 2]]) / np.sqrt(result.fit.nobs)
    return np.insert(r, 1, partial_autocorrelations(r[0]), axis=0), np.insert(bands, 1, limits, axis=1)


def four_kinds(
    results: CheckResults, slots: Slots, basis: str = PLAIN, display: Display = PLAINLY, with_pacf: bool = False
) -> go.Figure:
    """One row for each model, on one scale."""
    kinds = [column.correlogram for column in COLUMNS.values()]
    if with_pacf:
        kinds.insert(1, "Partial ACF")
    models = list(results.by_model)
    names = [text(display.name(results, model)) for model in models]
    titles = [f"<b>{name}</b><br>{kind}" if not i else kind for name in names for i, kind in enumerate(kinds)]
    r, bands = zip(*(_rows(result, results, basis, with_pacf) for result in results.by_model.values()), strict=True)
    columns = len(kinds) if not display.narrow else 1 if with_pacf else 2
    colours = [(slots[model], max(display.opacity(model), 0.35)) for model in models]
    sheet = sheet_of(titles, Grid(columns, 90), np.concatenate(r), np.concatenate(bands, axis=1), colours)
    return _figure(sheet, results.marked_period)


def matrix(result: ModelResult, kind: int, lags: int, level: float, slot: int, basis: str = PLAIN) -> go.Figure:
    """Row i, column j: series j's past against series i today."""
    size = result.fit.data.n_series
    room = 13 if size == 2 else 44 // size
    names = [short_text(name, room) for name in result.fit.data.names]
    r, bands = result.correlations(basis)[kind, :lags], result.bands(level, basis)[:, kind, :lags]
    titles = [f"{today} on past {past}" for today in names for past in names]
    sheet = sheet_of(titles, Grid(size, 90), r.reshape(lags, -1).T, bands.reshape(2, lags, -1).mT, [(slot, 1.0)])
    return _figure(sheet, 1)
