"""The shape of a series, beside its title. As a plain picture, it does not make the page wait for Plotly."""

import base64

import numpy as np
import pandas as pd

from portcore.figures.canvas import thinned
from portcore.figures.palette import COLOURS, NEUTRAL
from portcore.kernels import Array

_WIDTH, _HEIGHT, _MOST_POINTS = 400, 40, 1200


def _path(values: Array, low: float, high: float) -> str:
    """The line breaks at each gap, and a value between two gaps is a dot."""
    shown = thinned(values, _MOST_POINTS)
    across = _WIDTH * shown / max(len(values) - 1, 1)
    down = _HEIGHT - 1 - (_HEIGHT - 2) * (values[shown] - low) / (high - low or 1.0)
    follows_a_value = np.r_[False, np.isfinite(down[:-1])]
    points = zip(follows_a_value, across, down, strict=True)
    steps = (f"L{x:.1f},{y:.1f}" if joined else f"M{x:.1f},{y:.1f}h0" for joined, x, y in points if np.isfinite(y))
    return "".join(steps)


def sparkline(frame: pd.DataFrame) -> str:
    """An HTML image of the columns, on one scale."""
    values = frame.to_numpy(dtype=float).T
    colours = COLOURS if len(values) > 1 else (NEUTRAL,)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    lines = "".join(
        f'<path d="{_path(row, low, high)}" stroke="{colour}" vector-effect="non-scaling-stroke"/>'
        for row, colour in zip(values, colours, strict=False)
    )
    frame_of_picture = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none" fill="none" stroke-linecap="round"'
    picture = f'<svg xmlns="http://www.w3.org/2000/svg" {frame_of_picture}>{lines}</svg>'
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.encode()).decode()
    return f'<img alt="The series" src="{source}" style="display: block; width: 100%; height: {_HEIGHT}px">'
