"""What a Monte Carlo experiment shows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import gammaincinv, gammaln

from portcore.figures.canvas import Canvas, look
from portcore.figures.palette import COLOURS, NEUTRAL
from portcore.figures.pvalues import legend_rows
from portcore.statistics.catalogue import lookup
from portcore.studies.lab import Outcome


def rejection_rates(
    rates: pd.DataFrame, tests: Sequence[str], x: str, x_title: str, level: float, column: str = "rate"
) -> go.Figure:
    """Lines with 95% Monte Carlo bands. Open markers show a `published` column, if there is one."""
    labels = [lookup(test).label for test in tests]
    has_published = "published" in rates and rates["published"].notna().any()
    canvas = Canvas([""], 1, 320, legend_rows(labels + ["published"] * int(has_published)))
    for slot, (test, label) in enumerate(zip(tests, labels, strict=True)):
        rows = rates[(rates["test"] == test) & rates[column].notna()]
        at, rate = rows[x].to_numpy(), rows[column].to_numpy()
        margin = 1.96 * np.sqrt(rate * (1 - rate) / rows["series"].to_numpy())
        style = look(slot, label, legend=True, dash="solid" if slot < len(COLOURS) else "dash")
        canvas.band(0, at, (rate - margin).clip(0), (rate + margin).clip(max=1), style["line"]["color"], 0.13)
        canvas.add(0, x=at, y=rate, mode="lines+markers", hovertemplate="%{x}: %{y:.1%}", **style)
        if has_published:
            marker = style["marker"] | {"symbol": f"{style['marker']['symbol']}-open", "size": 13}
            hover = "published: %{y:.1%}"
            canvas.add(
                0, x=at, y=rows["published"].to_numpy(), mode="markers", marker=marker, name=label, hovertemplate=hover
            )
    if has_published:
        marker = {"symbol": "circle-open", "size": 13, "color": NEUTRAL}
        canvas.add(0, x=[None], y=[None], mode="markers", marker=marker, name="published", showlegend=True)
    canvas.rule(0, NEUTRAL, y=level)
    canvas.axis("x", title=x_title)
    canvas.axis("y", title="share of series rejected", tickformat=".0%", rangemode="tozero")
    return canvas.figure()


def _by_test(tests: Sequence[str]) -> Canvas:
    return Canvas([f"<b>{lookup(test).label}</b>" for test in tests], min(3, len(tests)), 140)


def _add_histogram(canvas: Canvas, panel: int, values: np.ndarray, top: float, bins: int) -> None:
    values = values[np.isfinite(values)]
    counts, edges = np.histogram(values, bins, (0, top))
    density = counts / max(len(values), 1) / (top / bins)
    marker = {"color": COLOURS[panel % len(COLOURS)]}
    canvas.add(panel, "bar", x=(edges[:-1] + edges[1:]) / 2, y=density, marker=marker, name="")


def p_value_histograms(outcome: Outcome, lag: int) -> go.Figure:
    canvas = _by_test(outcome.experiment.tests)
    for panel, test in enumerate(outcome.experiment.tests):
        # Bootstrap p-values sit on the bins' edges, and 0.05 belongs with the rejections.
        _add_histogram(canvas, panel, outcome.p_values[test][:, lag - 1] * (1 - 1e-9), 1.0, 20)
        canvas.rule(panel, NEUTRAL, y=1)
    canvas.axis("x", title="p-value", range=[0, 1])
    return canvas.figure(bargap=0.06)


def against_limiting_laws(outcome: Outcome, lag: int) -> go.Figure:
    """Where BIC picks the order, the law is drawn for the order it picked most often."""
    experiment, fitted = outcome.experiment, int(np.bincount(outcome.dynamic_terms).argmax())
    canvas = _by_test(experiment.tests)
    for panel, test in enumerate(experiment.tests):
        values = outcome.statistics[test][:, lag - 1]
        law = lookup(test).law.shape_and_scale(np.array([lag]), experiment.design.n_series, fitted)
        shape, scale = (float(part[0]) for part in law)
        tops = [np.quantile(np.nan_to_num(values), 0.99), np.nan_to_num(scale * gammaincinv(shape, 0.999)), 1]
        _add_histogram(canvas, panel, values, max(tops), 30)
        x = np.linspace(max(tops) / 100, max(tops), 200)
        density = np.exp((shape - 1) * np.log(x / scale) - x / scale - gammaln(shape)) / scale
        canvas.add(
            panel, x=x, y=density, mode="lines", line={"color": NEUTRAL, "width": 2.5}, name="limiting distribution"
        )
    canvas.axis("x", title="statistic")
    return canvas.figure(bargap=0.06)
