"""A verdict card for each model, in plain words."""

from collections.abc import Callable
from html import escape

import streamlit as st

from portcore.errors import counted
from portcore.figures.canvas import Slots
from portcore.inference.assessment import Assessment
from portcore.inference.results import Results
from portcore.inference.suggestions import AFTER_SEARCH
from portcore.report import tables, words
from portcore.ui import parts
from portcore.ui.shell import literal

_PER_ROW, _SHORT = 4, 200
_BADGES = {
    "": ":blue-badge[:material/check: {}]",
    "small": ":yellow-badge[:material/remove: {}]",
    "moderate": ":orange-badge[:material/close: {}]",
    "large": ":red-badge[:material/dangerous: {}]",
}


def show(results: Results, slots: Slots, add: Callable[[str], None] | None = None) -> None:
    """With `add`, a rejected model gets a button for the one to try next."""
    models = [model for model in slots if model in results.assessments or model in results.failures]
    offers = False
    for start in range(0, len(models), _PER_ROW):
        places = st.columns(min(max(len(models), 2), _PER_ROW), gap="xsmall")
        for place, model in zip(places, models[start:], strict=False):
            with place.container(border=True, height="stretch", gap="xsmall", key=f"card-{slots[model]}"):
                st.html(f"<b>{tables.model_label(model[:80], slots[model])}</b>")
                if model in results.failures:
                    st.markdown(":gray-badge[:material/block: Not checked]")
                    parts.remark(results.failures[model])
                else:
                    offers |= _card(results, results.assessments[model], add)
    level = results.settings.level
    if results.assessments:
        parts.remark(
            f"One p-value for each model, at the {level:.0%} level, allowing for the many tests and lags. "
            f"{words.method_text(list(results.assessments.values()))} {AFTER_SEARCH if offers or _searched() else ''}"
        )


def _searched() -> bool:
    return bool(st.session_state.get("cards.followed"))


def _follow(add: Callable[[str], None], model: str) -> None:
    st.session_state["cards.followed"] = True
    add(model)


def _card(results: Results, result: Assessment, add: Callable[[str], None] | None) -> bool:
    level = results.settings.level
    badge = _BADGES[result.findings[0].severity if result.rejected(level) else ""]
    provisional = " · asymptotic, for now" * (result.method != results.settings.method)
    st.markdown(f"{badge.format(words.headline(result, level))} {literal(words.p_phrase(result) + provisional)}")
    reasons = words.reasons(result, level)
    lines = [f"<b>{escape(title)}:</b> {escape(explanation)}." for title, explanation in reasons[:1]]
    if len(reasons) > 1:
        lines.append(f"Also: {escape(', '.join(fault.part for fault in result.faults(level)[1:]))}.")
    weak = " With so few values the tests miss much." * (result.fit.nobs < _SHORT)
    account = "<br>".join(lines) or f"That is no proof that the model is right.{weak}"
    account = "<br>".join(filter(None, [account, escape(words.law_text(result, level))]))
    st.html(f'<div style="font-size:.92rem">{account}</div>')
    if result.many_refits_failed:
        parts.remark("Many refits failed, so take this with care.")
    if result.warnings:
        with st.popover(
            counted(len(result.warnings), "caution"),
            icon=":material/warning:",
            type="tertiary",
        ):
            for warning in result.warnings:
                parts.say(warning)
    suggestion = result.suggestion(level)
    if not add or not suggestion:
        return False
    if suggestion in results.assessments or suggestion in results.failures:
        parts.remark(f"Compare with {suggestion}.")
        return False
    st.button(
        literal(f"Try {suggestion}"), key=f"next-{result.model}", on_click=_follow, args=(add, suggestion), wrap=True
    )
    return True
