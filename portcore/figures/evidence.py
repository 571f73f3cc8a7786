"""The evidence on one sheet: under each question its correlogram, the paper's test, and the test on ranks.

The fifth column has the papers' joint tests. To its right, under the questions that have no lags, are the pictures
of those that are marked. The columns line up with those of the grid, which takes its widths from `column_shares`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from portcore.checking.bootstrap import PLAIN
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import correlograms, faults, profiles, pvalues
from portcore.figures.canvas import Display, short_text, text
from portcore.figures.palette import COLOURS, Slots
from portcore.figures.profiles import Profile
from portcore.figures.sheet import PITCH, Grid, lag_marks
from portcore.statistics.catalogue import lookup
from portcore.verdict.questions import COLUMNS, first_screen_tests, joint_tests

PANEL_HEIGHT = 92  # pixels
ROW_NAMES = ("Correlations", "Classical", "On ranks")
# In widths of a panel: the margin for the names of models and rows; and each column that has no panels.
MARGIN = 1.42
NARROW_COLUMN = 0.52
OVERALL = len(COLUMNS)  # the column of the joint tests
Cell = tuple[int, int]  # row and column


@dataclass(frozen=True)
class Layout:
    """Where the panels go. A phone has two columns, so there they are folded."""

    is_folded: bool
    others: int  # the grid's columns to the right of the joint tests

    @property
    def grid(self) -> Grid:
        return Grid(2 if self.is_folded else OVERALL + 1, PANEL_HEIGHT)

    def cell(self, row: int, column: int) -> Cell:
        return (len(ROW_NAMES) * (column // 2) + row, column % 2) if self.is_folded else (row, column)


def column_shares(others: int) -> list[float]:
    """Return the share of the width that each column of the grid takes, the models' names first."""
    widths = np.array([MARGIN, *[PITCH] * (OVERALL + 1), *[NARROW_COLUMN] * others])
    return list(widths / widths.sum())


def can_draw(results: CheckResults) -> bool:
    """Whether every test on the sheet has been computed."""
    wanted = set(first_screen_tests(results.data.n_series))
    return results.settings.method != "rwb" and all(wanted <= set(each.p_values) for each in results.by_model.values())


def _tests(n_series: int) -> dict[Cell, str]:
    joint = joint_tests(n_series)
    tests = {(len(ROW_NAMES) - len(joint) + row, OVERALL): test for row, test in enumerate(joint)}
    for place, column in enumerate(COLUMNS.values()):
        tests |= {(1, place): column.classical_test(n_series), (2, place): column.on_ranks}
    # The left margin is labelled from the first panel of each row.
    return dict(sorted(tests.items()))


def overview(
    results: CheckResults,
    slots: Slots,
    display: Display,
    others: int,
    basis: str = PLAIN,
    with_asymptotic: bool = False,
) -> go.Figure:
    """Draw the correlograms of `display.model`, and panels with a line for every model."""
    result = results.by_model[display.model]
    level = results.settings.level
    colour = COLOURS[slots[display.model]]
    layout = Layout(display.narrow, others)
    tests = _tests(results.data.n_series)
    on_ranks = ROW_NAMES[2] if layout.is_folded else ""
    titles = [on_ranks if test.startswith("rank_") else lookup(test).short_label for test in tests.values()]
    cells = [layout.cell(*cell) for cell in tests]
    panels = pvalues.sheet_of(
        results, list(tests.values()), titles, layout.grid, slots, display, with_asymptotic, cells
    )

    r, bands, pairs = _strongest_pairs(result, results, basis)
    headings = [
        pair or column.correlogram.replace(" on ", ", ") for pair, column in zip(pairs, COLUMNS.values(), strict=True)
    ]
    if layout.is_folded:
        headings = [f"<b>{question.label}</b> {pair}" for question, pair in zip(COLUMNS, pairs, strict=True)]
    cells = [layout.cell(0, column) for column in range(OVERALL)]
    bars = correlograms.sheet_of(headings, layout.grid, r, bands, [(slots[display.model], 1.0)], cells)
    bars.mark_seasons(results.marked_period)
    bars.rule_ticks(correlograms.ticks(bars))
    if display.question:
        bars.outline([question.name == display.question for question in COLUMNS], colour)
        chosen = [place for place, question in enumerate(COLUMNS) if question.name == display.question]
        panels.outline([column in chosen for _, column in tests], colour)

    width = 1.0 if layout.is_folded else others * NARROW_COLUMN - (PITCH - 1)
    pictures = [
        faults.panel(profile, text(profile.title), layout.grid, layout.cell(row, OVERALL + 1), colour, width)
        for row, profile in enumerate(side_profiles(result, level, display.question)[: len(ROW_NAMES)])
    ]
    if layout.is_folded:
        return panels.figure(others=[bars], unmarked=pictures)
    panels.name_rows(ROW_NAMES, MARGIN)
    return panels.figure(others=[bars], unmarked=pictures, margins=(MARGIN, others * NARROW_COLUMN))


def side_profiles(result: ModelResult, level: float, chosen: str = "") -> list[Profile]:
    """Return the picture of the chosen question, those of the marked ones that have no column, and any events."""
    by_question = result.questions(level)
    shown = [own.finding for question, own in by_question.items() if question.name == chosen]
    shown += [
        own.finding
        for question, own in by_question.items()
        if own.rejected and question.name != chosen and (not question.column or own.finding.positions)
    ]
    found = [profiles.of_finding(result, finding) for finding in shown]
    if result.events:
        positions = tuple(event.position for event in result.events)
        found.append(profiles.of_residuals(result, str(result.events[0].term), positions))
    return found


def _strongest_pairs(result: ModelResult, results: CheckResults, basis: str) -> tuple[Any, Any, list[str]]:
    """Of several series, each question shows the pair with the most correlation, and names it."""
    names = results.data.names
    r = result.correlations(basis)[:, : results.max_lag]
    bands = result.bands(results.settings.level, basis)[:, :, : results.max_lag]
    kinds = np.arange(len(COLUMNS))
    today, past = np.divmod((r**2).sum(axis=1).reshape(len(kinds), -1).argmax(axis=1), len(names))
    alone, paired = ([short_text(name, room) for name in names] for room in (20, 9))
    who = [alone[i] if i == j else f"{paired[i]} on {paired[j]}" for i, j in zip(today, past, strict=True)]
    chosen_bands = np.stack([limit[kinds, :, today, past] for limit in bands])
    return r[kinds, :, today, past], chosen_bands, who if len(names) > 1 else [""] * len(kinds)


def marks(figure: go.Figure, results: CheckResults, lag: int, display: Display) -> dict[str, Any]:
    """Return the lag's marker, with the selected model's p-value there beside each test's title."""
    p_values = results.by_model[display.model].p_values
    readings = [pvalues.brief(p_values[test][lag - 1]) for test in _tests(results.data.n_series).values()]
    return lag_marks(figure, lag, readings)
