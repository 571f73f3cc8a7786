"""The grid of models and questions. A click on a cell selects that model, and asks for that evidence."""

from html import escape

import streamlit as st

from portcore.checking.advice import next_step
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import evidence
from portcore.figures.canvas import Display
from portcore.figures.palette import Slots
from portcore.report import grid, tables
from portcore.report.answer import step_outcome
from portcore.ui.background import live
from portcore.ui.background.fitting import STILL_FITTING
from portcore.ui.frame.bridge import button
from portcore.ui.results.answering import step_sentence

LONGEST_NAME = 80  # characters of a spec that cannot be read


def _row(results: CheckResults, result: ModelResult, slot: int, display: Display) -> str:
    model = result.model
    name = button(tables.model_label(results.labels[model], slot), model, "", model=model)
    if result.warnings:
        name += "&nbsp;" + button("⚠", " ".join(result.warnings), "", model=model, question=grid.OVERALL)
    cells = []
    for column, cell in grid.row(results, result).items():
        is_asked = (model, column) == (display.model, display.question)
        content = button(escape(cell.text), cell.hint, "", model=model, question=column)
        kinds = f"pc-{cell.state} pc-asked" if is_asked else f"pc-{cell.state}"
        cells.append(f'<td class="{kinds}" data-name="{grid.heading(column)}">{content}</td>')
    kind = "pc-chosen" if model == display.model else ""
    return f'<tr class="{kind}"><th scope="row">{name}</th>{"".join(cells)}</tr>'


def _failure(model: str, reason: str, slot: int, span: int) -> str:
    why = reason if reason == STILL_FITTING else f"<b>Not checked.</b> {escape(reason)}"
    name = tables.model_label(model[:LONGEST_NAME], slot)
    return f'<tr><th scope="row">{name}</th><td colspan="{span}">{why}</td></tr>'


def show(results: CheckResults, slots: Slots, display: Display) -> None:
    """Draw the grid, with its columns as wide as the panels that go beneath them."""
    columns = grid.columns(results)
    others = grid.others(results)
    rows = {model: _row(results, result, slots[model], display) for model, result in results.by_model.items()}
    rows |= {model: _failure(model, why, slots[model], len(columns)) for model, why in results.failures.items()}
    widths = "".join(f'<col style="width:{share:.2%}">' for share in evidence.column_shares(others))
    kinds = [""] * (len(columns) - others) + ["pc-aside"] * others
    headings = [
        f'<th scope="col" class="{kind}">{grid.heading(name)}</th>' for name, kind in zip(columns, kinds, strict=True)
    ]
    head = f'<colgroup>{widths}</colgroup><thead><tr><th scope="col">Model</th>{"".join(headings)}</tr></thead>'
    body = "".join(rows[model] for model in slots if model in rows)
    st.html(f'<table class="pc-table pc-questions pc-folds">{head}<tbody>{body}</tbody></table>')


def explain(results: CheckResults, result: ModelResult, column: str) -> None:
    """Say in a line what the cell that was clicked means, and what to do about it."""
    level = results.settings.level
    place = st.empty()
    cell = grid.row(results, result)[column]
    sentences = [f"<b>{escape(results.labels[result.model])}, {column}:</b>", escape(cell.hint)]
    if column == grid.OVERALL:
        sentences += map(escape, result.remarks(level))
    if column == grid.DISTRIBUTION:
        sentences.append(button("See its quantiles.", "Open the Model view", view="model"))
    if cell.state == grid.MARKED and live.has_tried_a_step(results, result):
        step = next_step(result, results.settings, results.names)
        sentences.append(step_sentence(step, step_outcome(result, step, level)))
    sentences.append(button("Close", "Hide this", model=result.model))
    place.html(f'<div class="pc-evidence">{" ".join(sentences)}</div>')
