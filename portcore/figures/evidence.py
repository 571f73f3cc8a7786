"""The evidence on one sheet: a column for each question, from its correlogram down to its test on ranks.

Whatever rejects the selected model is then seen above or below the papers' test for it. The last column has the
tests of everything together, under a picture of any fault that no lag can show.
"""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from portcore.checking.bootstrap import PLAIN
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import correlograms, profiles, pvalues
from portcore.figures.canvas import Display, short_text, text
from portcore.figures.palette import ALERT, BAND, COLOURS, NEUTRAL, Slots
from portcore.figures.sheet import Grid, Sheet, lag_marks
from portcore.statistics.catalogue import QUESTIONS, overview_tests

_SHORT_LABELS = {
    "q12": "Q12",
    "q21": "Q21",
    "velasco_wang": "Velasco–Wang",
    "gooijer_q1": "De Gooijer Q1",
    "gooijer_q2": "De Gooijer Q2",
    "gooijer_q12": "De Gooijer Q12",
    "gooijer_s12": "De Gooijer S12",
    "robust_q12": "Robust Q12",
    "robust_q21": "Robust Q21",
}
_LABELS = {"ljung_box": "Ljung–Box", "mcleod_li": "McLeod–Li", "c_star": "Mahdi C*"} | _SHORT_LABELS
_CORRELOGRAMS = ("ACF", "squared ACF", "size → shock", "shock → size")
_COLUMNS, _HEIGHT = 5, 84


def can_draw(results: CheckResults) -> bool:
    """Whether every test on the sheet has been computed."""
    wanted = overview_tests(results.data.n_series)
    return results.settings.method != "rwb" and all(t in r.p_values for r in results.by_model.values() for t in wanted)


def _cells(narrow: bool) -> tuple[list[tuple[int, int]], tuple[int, int], list[tuple[int, int]]]:
    """Rows and columns: of the correlograms, the picture, and the tests. A phone has two questions side by side."""
    if not narrow:
        tests = [(row, column) for row in (1, 2) for column in range(_COLUMNS)]
        return [(0, column) for column in range(4)], (0, 4), tests
    tests = [
        (3 * (column // 2) + row, column % 2) if column < 4 else (7, row - 1) for row in (1, 2) for column in range(5)
    ]
    return [(3 * (column // 2), column % 2) for column in range(4)], (6, 0), tests


def overview(
    results: CheckResults, slots: Slots, display: Display, basis: str = PLAIN, with_asymptotic: bool = False
) -> go.Figure:
    """The correlograms are those of `display.model`, and the panels have a line for every model."""
    result, colour = results.by_model[display.model], COLOURS[slots[display.model]]
    of_correlograms, of_picture, of_tests = _cells(display.narrow)
    grid = Grid(2 if display.narrow else _COLUMNS, _HEIGHT)
    at_fault = [question.part in display.parts for question in QUESTIONS]

    tests = overview_tests(results.data.n_series)
    titles = [_LABELS.get(test, "On ranks") for test in tests]
    panels = pvalues.sheet_of(results, tests, titles, grid, slots, display, with_asymptotic, of_tests)
    panels.outline([False] * _COLUMNS + [*at_fault, False], colour)

    r, bands, pair = _strongest_pair(result, results, basis)
    headings = [f"<b>{q.label}</b>: {kind}" for q, kind in zip(QUESTIONS, _CORRELOGRAMS, strict=True)]
    if display.width != "wide" or any(pair):
        headings = [f"<b>{q.label}</b>{': ' if who else ''}{who}" for q, who in zip(QUESTIONS, pair, strict=True)]
    bars = correlograms.sheet_of(headings, grid, r, bands, [(slots[display.model], 1.0)], of_correlograms)
    bars.mark_seasons(results.marked_period)
    bars.rule_ticks(correlograms.ticks(bars))
    return panels.figure(others=[bars], unmarked=[_picture(result, results, grid, of_picture, colour)])


def _strongest_pair(result: ModelResult, results: CheckResults, basis: str) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Of several series, each question shows the pair with the most correlation, and names it."""
    r = result.correlations(basis)[:, : results.max_lag]
    bands, names = result.bands(results.settings.level, basis)[:, :, : results.max_lag], results.data.names
    today, past = np.divmod((r**2).sum(axis=1).reshape(4, -1).argmax(axis=1), len(names))
    kinds = np.arange(4)
    alone, paired = ([short_text(name, room) for name in names] for room in (14, 7))
    who = [alone[i] if i == j else f"{paired[j]}→{paired[i]}" for i, j in zip(today, past, strict=True)]
    chosen_bands = np.stack([limit[kinds, :, today, past] for limit in bands])
    return r[kinds, :, today, past], chosen_bands, who if len(names) > 1 else [""] * 4


def _picture(result: ModelResult, results: CheckResults, grid: Grid, cell: tuple[int, int], colour: str) -> Sheet:
    profile = profiles.beyond_the_lags(result, results.settings.level)
    count, reach = len(profile.values), 1.12 * max(float(np.abs(profile.values).max()), profile.limit)
    # The sheet counts in lags, so the profile is laid over twenty of them.
    x = 0.5 + 20 * (np.arange(count) + 0.5) / count
    sheet = Sheet(
        [f"<b>{text(profile.title)}</b>"], grid, 20, (-reach, reach), [cell], {3: profile.ends[0], 18: profile.ends[1]}
    )
    sheet.band(-profile.limit, profile.limit, BAND)
    sheet.rule(NEUTRAL, 0.0, "dot")
    mode = "lines+markers" if count <= 31 else "lines"
    sheet.lines(x, profile.values, mode=mode, line={"color": colour, "width": 1.4}, marker={"size": 5})
    if marked := list(profile.marked):
        sheet.lines(
            x[marked], profile.values[marked], mode="markers", marker={"color": ALERT, "symbol": "x", "size": 9}
        )
    sheet.outline([profile.is_a_fault], colour)
    return sheet


def marks(figure: go.Figure, results: CheckResults, lag: int, display: Display) -> dict[str, Any]:
    """The lag's marker, with the selected model's p-value there beside each test's title."""
    p_values = results.by_model[display.model].p_values
    readings = [pvalues.brief(p_values[test][lag - 1]) for test in overview_tests(results.data.n_series)]
    return lag_marks(figure, lag, readings)
