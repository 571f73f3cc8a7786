"""Which parts of a model fail, where, and by how much.

One fault spills into the others' statistics: unmodelled volatility looks like a break, and a wrong mean like
volatility. So the strongest is named, taken out of the residuals, and the remaining parts are judged on what is left.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch
from portcore.verdict import evidence, outliers
from portcore.verdict.alternatives import Lags, Probe, Steps
from portcore.verdict.evidence import (
    ASYMMETRY,
    BIAS,
    CORRELATION,
    INSTABILITY,
    MEAN,
    NONLINEAR,
    PARTS,
    SEASONALITY,
    VOLATILITY,
)

OUTLIERS = "outliers"
EXPLANATIONS = {
    MEAN: "past shocks still predict the next one",
    SEASONALITY: "a seasonal pattern is left",
    VOLATILITY: "past sizes still predict the next one",
    ASYMMETRY: "falls and rises move volatility differently",
    NONLINEAR: "the size of past shocks moves the mean",
    INSTABILITY: "the series drifts or breaks",
    BIAS: "the errors do not average zero",
    CORRELATION: "the series' correlation moves",
    OUTLIERS: "a few isolated values distort the fit",
}
# The evidence for these limits is in docs/benchmarks.md.
SEVERITIES = {"small": 0.15, "moderate": 0.25, "large": np.inf}
_CLEAR = 0.05  # a fault at this level is taken out before the others are judged
_STANDS_OUT = 3.0
# Slow swings in volatility or in the mean pass for a break more often than the reverse.
_BREAK_HANDICAP = np.log(3)

PartPValue = Callable[[str, float], float]  # a part and its evidence → a p-value


@dataclass(frozen=True)
class Cell:
    """One regressor, for series `source`, against the score of series `series`."""

    batch: ResidualBatch
    probe: Probe
    index: int
    series: int
    source: int

    @property
    def correlation(self) -> float:
        return float(evidence.correlations(self.batch, self.probe)[0, self.index, self.series, self.source])

    @property
    def regressor(self) -> Array:
        return np.asarray(
            self.probe.regressor(self.batch, self.index)[0, self.series if self.probe.is_paired else self.source]
        )

    @property
    def lags(self) -> range:
        return self.probe.lags(self.batch, self.index)


@dataclass(frozen=True)
class Finding:
    part: str
    p_value: float  # allows for the part's cells, not for the other parts
    size: float  # the partial correlation in its strongest cell
    where: str
    cell: Cell = field(repr=False, compare=False)
    positions: tuple[int, ...] = ()  # among the residuals: the break, or the outliers

    def __str__(self) -> str:
        return f"{self.part} ({self.where})"

    @property
    def severity(self) -> str:
        return next(word for word, limit in SEVERITIES.items() if self.size < limit)


def findings(fit: Fit, batch: ResidualBatch, calibrate: PartPValue) -> list[Finding]:
    """Every part that can be judged, in the order in which they are blamed."""
    first = _judge(fit, batch, _strongest(batch, evidence.parts(batch)), calibrate)
    marked = outliers.isolated(batch.residuals.z[0])
    # Outliers cannot make a break in the ranks, while a break in the variance does make outliers.
    suspect = first.part not in (INSTABILITY, BIAS) and first.p_value <= 2 * _CLEAR
    suspect = suspect and bool(marked.any()) and outliers.may_distort(batch, marked, first.cell.probe.a)
    if suspect and len(refitted := fit.refit_without(outliers.excess(batch.residuals.z[0], marked))):
        cleaned = ResidualBatch(refitted, batch.lags, batch.period)
        before, after = (float(evidence.against(s, first.part)[0]) for s in (batch, cleaned))
        if after < before - 1 and (after < before / 2 or calibrate(first.part, after) > _CLEAR):
            positions = outliers.by_size(batch.residuals.z[0], marked)
            where = outliers.dates(fit, positions)
            named = replace(first, part=OUTLIERS, where=where, positions=positions)
            return [named, *_in_turn(fit, cleaned, calibrate)]
    return _in_turn(fit, batch, calibrate)


def _in_turn(fit: Fit, batch: ResidualBatch, calibrate: PartPValue) -> list[Finding]:
    found, left = [], evidence.parts(batch)
    while left:
        left.remove(part := _strongest(batch, left))
        found.append(finding := _judge(fit, batch, part, calibrate))
        if finding.p_value <= _CLEAR and part not in (BIAS, CORRELATION):
            batch = _mended(finding.cell)
    return found


def _strongest(batch: ResidualBatch, parts: list[str]) -> str:
    def claim(part: str) -> float:
        handicap = _BREAK_HANDICAP if part == INSTABILITY else 0.0
        return float(evidence.against(batch, part)[0] + np.log(PARTS[part].weight) - handicap)

    first = max(parts, key=claim)
    # These refine a volatility model, so where there is none yet, clear volatility comes before them.
    if first in (ASYMMETRY, CORRELATION) and VOLATILITY in parts and bases.own_variance(batch).shape[1] == 1:
        return VOLATILITY if claim(VOLATILITY) > max(claim(first) / 2, 0) else first
    return first


def _best_cell(batch: ResidualBatch, part: str) -> Cell:
    by_look = {look.probe: evidence.cell_evidence(batch, look)[0][0] for look in PARTS[part].looks}
    probe = max(by_look, key=lambda probe: by_look[probe].max())
    logs = by_look[probe]
    if isinstance(probe, Steps):
        probe = replace(probe, every_date=True)
        logs = np.abs(evidence.correlations(batch, probe)[0])
    index, series, source = np.unravel_index(logs.argmax(), logs.shape)
    return Cell(batch, probe, int(index), int(series), int(source))


def _judge(fit: Fit, batch: ResidualBatch, part: str, calibrate: PartPValue) -> Finding:
    cell, names = _best_cell(batch, part), fit.data.names
    positions: tuple[int, ...] = ()
    if isinstance(cell.probe, Steps):
        positions = (int(cell.probe.dates(batch)[cell.index]),)
        moment, way = "mean" if cell.probe.a == 1 else "variance", "rises" if cell.correlation > 0 else "falls"
        where = f"the {moment} {way} around {fit.data.when(batch.n - positions[0])}"
    elif part == BIAS:
        where = f"{fit.standardised.bias[0, cell.series]:+.2f} standard deviations"
    else:
        where = _lags_text(cell)
    who = cell.probe.who(names, cell.series, cell.source)
    p_value = calibrate(part, float(evidence.against(batch, part)[0]))
    size = min(abs(cell.correlation), 1.0)
    return Finding(part, p_value, size, where if len(names) == 1 else f"{who}, {where}", cell, positions)


def _lags_text(cell: Cell) -> str:
    lags = list(cell.lags)
    if isinstance(cell.probe, Lags):
        z = np.sqrt(cell.batch.n) * evidence.correlations(cell.batch, cell.probe)[0, :, cell.series, cell.source]
        clear = (np.abs(z) > _STANDS_OUT) & (cell.probe.weights(cell.batch) > 0)
        lags = sorted({*lags, *(1 + np.flatnonzero(clear)).tolist()})
    if len(lags) > 2 and lags[-1] - lags[0] == len(lags) - 1:
        return f"lags {lags[0]}–{lags[-1]}"
    return f"lag{'s' if len(lags) > 1 else ''} {', '.join(map(str, lags[:4]))}{'…' if len(lags) > 4 else ''}"


def _mended(cell: Cell) -> ResidualBatch:
    """The residuals as if the cell's regressor had been in the model, with it among the derivatives."""
    old, x = cell.batch.residuals, cell.regressor
    x = (x - x.mean()) / max(x.std(), 1e-300)
    z = old.z.copy()
    by_mean, by_variance = old.mean_gradient, old.own_variance_gradient
    # Several series often share a fault, so it is taken out of each, with its own past where that was the source.
    for series, row in enumerate(z[0]):
        own = x
        if cell.series == cell.source and not isinstance(cell.probe, Steps):
            own = replace(cell, source=series).regressor
            own = (own - own.mean()) / max(own.std(), 1e-300)
        limit = np.quantile(np.abs(row), 0.99)
        tamed = np.clip(row, -limit, limit)
        if cell.probe.a == 1:
            row -= np.mean(tamed * own) * own
            by_mean = np.concatenate([by_mean, own[None, None]], axis=1)
        else:
            row /= _fitted_scale(np.abs(tamed), own)
            by_variance = np.concatenate([by_variance, own[None, None]], axis=1)
    by_variance = np.concatenate([np.zeros_like(by_mean), by_variance], axis=1)
    # Positive autocorrelation makes the mean less certain.
    kept = min(max(cell.correlation, 0.0), 0.999) if cell.lags and cell.probe.a == cell.probe.b == 1 else 0.0
    mended = replace(
        old, bias=old.bias * np.sqrt((1 - kept) / (1 + kept)), z=z, mean_gradient=by_mean, variance_gradient=by_variance
    )
    return ResidualBatch(mended, cell.batch.lags, cell.batch.period)


def _fitted_scale(sizes: Array, x: Array) -> Array:
    """exp(b·x) in proportion to the expected size, by a few scoring steps."""
    scale = np.ones_like(x)
    for _ in range(4):
        relative = sizes / scale
        scale *= np.exp(np.clip(np.mean(relative * x) / max(relative.mean(), 1e-300), -0.5, 0.5) * np.clip(x, -6, 6))
    return scale
