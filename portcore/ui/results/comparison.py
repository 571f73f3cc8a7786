"""The models in a line each. A model, its fault and its next step can be clicked."""

import json
from html import escape

import streamlit as st

from portcore.checking.model_result import GOOD_ENOUGH, PASSES, REJECTED
from portcore.checking.results import CheckResults
from portcore.figures.palette import Slots
from portcore.report import overview, tables, words
from portcore.ui.background.fitting import STILL_FITTING

_HEADINGS = {
    "Model": "Click one to select it: the views below are about that model",
    "Verdict": "One p-value for each model, which allows for the many tests and lags",
    "Main fault": "What the tests blame first, and what is found apart from the verdict",
    "Volatility off": words.COVERAGE,
    "Mean off": words.COVERAGE,
    "Errors": "Whether the error law fits, judged apart from the verdict",
    "BIC": "Behind the best, on the values that all predict. Only like differencing is compared",
    "Next step": "The smallest change that addresses what is rejected",
}
_MARKS = {PASSES: "✓", GOOD_ENOUGH: "≈", REJECTED: "✗", "": "?"}
_STYLE = """<style>
table.pc-compare {font-size: .9rem; max-width: none}
table.pc-compare :is(th, td) {padding: .08rem .55rem .08rem 0; text-align: left; white-space: normal}
table.pc-compare thead th {font-weight: 400; opacity: .75; font-size: .85rem}
.pc-compare span {white-space: nowrap}
.pc-compare button {all: unset; cursor: pointer; text-decoration: underline dotted #888; text-underline-offset: 3px}
.pc-compare button:hover, .pc-compare button:focus-visible {text-decoration: underline solid 2px}
.pc-compare .pc-add {color: #2b83c6; font-weight: 600; text-decoration: none}
.pc-compare .pc-chosen {background: #8882; box-shadow: inset 3px 0 #888}
table.pc-compare tr > :first-child {padding-left: .45rem}
.pc-compare td:nth-child(2) {white-space: nowrap}
.pc-badge {padding: 0 .4rem; border-radius: .3rem; background: #2b83c630}
.pc-good-enough {background: #e6c20038} .pc-rejected {background: #d5300040}
.pc-narrow thead {display: none}
.pc-narrow tr {display: flex; flex-wrap: wrap; border-bottom: 1px solid #8884; padding: .25rem 0}
table.pc-narrow :is(th, td) {border: none}
.pc-narrow td:empty {display: none}
.pc-narrow td[data-name]::before {content: attr(data-name) " "; opacity: .7}
</style>"""


def button(label: str, hint: str, kind: str = "", **action: str) -> str:
    """HTML whose click reaches the page's `Board`. The label is already escaped."""
    return (
        f'<button class="{kind}" title="{escape(hint)}" data-portcore="{escape(json.dumps(action))}">{label}</button>'
    )


def _short(step: str, model: str) -> str:
    """A step that only adds a term is shown as that term."""
    return step.removeprefix(model) if step.startswith(f"{model}+") else step


def _next_step(results: CheckResults, model: str, of: str, can_add: bool) -> str:
    if not model:
        return ""
    if model in results.by_model or model in results.failures:
        return f"See {tables.breakable(model)}"
    label = f"Try {tables.breakable(_short(model, of))}"
    return button(label, "Add it to the candidates", "pc-add", add=model) if can_add else label


def _row(results: CheckResults, line: overview.Line, slot: int, chosen: bool, can_add: bool) -> str:
    result, level = results.by_model[line.model], results.settings.level
    name = button(tables.model_label(line.model, slot), "Select it", model=line.model)
    if result.warnings:
        name += " " + button("⚠", " ".join(result.warnings), "pc-add", model=line.model, explain="yes")
    provisional = " <span>(for now)</span>" if result.method != results.settings.method else ""
    badge = f'<span class="pc-badge pc-{line.grade.replace(" ", "-")}">{_MARKS[line.grade]} {line.verdict}</span>'
    fault = ""
    if line.fault:
        hint = next((why for _, why in words.reasons(result, level)), "Show its diagnosis")
        fault = button(escape(line.fault), hint, model=line.model, explain="yes")
    return (
        f'<tr class="{"pc-chosen" if chosen else ""}"><th scope="row">{name}</th>'
        f"<td>{badge} <span>{escape(line.p_value)}</span>{provisional}</td><td>{fault}</td>"
        f'<td data-name="Volatility off"><span>{line.volatility_error}</span></td>'
        f'<td data-name="Mean off"><span>{line.mean_error}</span></td>'
        f'<td data-name="Errors"><span>{escape(line.errors)}</span></td><td data-name="BIC">{escape(line.bic)}</td>'
        f"<td>{_next_step(results, line.next_model, line.model, can_add)}</td></tr>"
    )


def show(results: CheckResults, slots: Slots, chosen: str, can_add: bool, narrow: bool) -> None:
    rows = {
        line.model: _row(results, line, slots[line.model], line.model == chosen, can_add)
        for line in overview.lines(results)
    }
    for model, reason in results.failures.items():
        name = tables.model_label(model[:80], slots[model])
        why = reason if reason == STILL_FITTING else f"<b>Not checked.</b> {escape(reason)}"
        rows[model] = f'<tr><th scope="row">{name}</th><td colspan="7">{why}</td></tr>'
    head = "".join(f'<th scope="col" title="{hint}">{name}</th>' for name, hint in _HEADINGS.items())
    body, kind = "".join(rows[model] for model in slots if model in rows), "pc-narrow" if narrow else ""
    table = f'<table class="pc-table pc-compare {kind}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    st.html(f'{_STYLE}<div class="pc-scroll">{table}</div>')
