"""Profiles drawn as small panels: beside the first screen's columns, or one for each rejected model."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from portcore.checking.model_result import ModelResult
from portcore.figures import profiles
from portcore.figures.canvas import text
from portcore.figures.palette import ALERT, BAND, COLOURS, NEUTRAL, Slots
from portcore.figures.profiles import Profile
from portcore.figures.sheet import Grid, Sheet

COLUMNS = 3


def panel(profile: Profile, title: str, grid: Grid, cell: tuple[int, int], colour: str, width: float = 1.0) -> Sheet:
    """Draw one profile in a cell of the grid."""
    count = len(profile.values)
    reach = 1.15 * max(float(np.nanmax(np.abs(profile.values))), profile.limit)
    ends = {0.5 + 0.12 * count: text(profile.ends[0]), 0.5 + 0.88 * count: text(profile.ends[1])}
    sheet = Sheet([title], grid, count, (-reach, reach), [cell], ends, width)
    sheet.band(-profile.limit, profile.limit, BAND)
    places = np.arange(1, count + 1)
    if profile.as_bars:
        is_strong = np.isin(places - 1, profile.marked) | (np.abs(profile.values) > profile.limit)
        sheet.bars(slice(None), profile.values[None], {"color": colour, "opacity": np.where(is_strong, 1.0, 0.45)})
        return sheet
    sheet.rule(NEUTRAL, 0.0, "dot")
    sheet.lines(places, profile.values, line={"color": colour, "width": 1.4})
    if marked := list(profile.marked):
        crosses = {"color": ALERT, "symbol": "x", "size": 9}
        sheet.lines(places[marked], profile.values[marked], mode="markers", marker=crosses)
    return sheet


def pictures(results: Sequence[ModelResult], level: float, slots: Slots) -> go.Figure | None:
    """Draw each model's main fault, and any other that the correlograms cannot show. None if there is none."""
    sheets: list[Sheet] = []
    for result in results:
        for place, fault in enumerate(result.faults(level)):
            if place and fault.question.column:
                continue
            profile = profiles.of_finding(result, fault)
            title = f"<b>{text(result.model)}</b>: {fault.pattern.name}<br>{profile.title}"
            sheets.append(
                panel(profile, title, Grid(COLUMNS, 110), divmod(len(sheets), COLUMNS), COLOURS[slots[result.model]])
            )
    return sheets[0].figure(unmarked=sheets[1:]) if sheets else None
