"""The answer at the top of the page, with the one thing to do next."""

from html import escape

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.report.answer import answer
from portcore.report.tables import breakable
from portcore.ui.results.comparison import button

FOR_NOW, OTHERS_TO_COME = "For now: the checks are still running.", "The other tests are still running."
NONE_FOUND = "The search has found no model that will do."
_STYLE = """<style>
.pc-answer {border-left: 4px solid #d55e00; background: #8881; padding: .3rem .7rem; margin: 0; line-height: 1.4}
.pc-answer.pc-will-do {border-color: #2b83c6}
.pc-answer.pc-for-now {border-color: #888}
.pc-answer b {font-size: 1.08rem}
.pc-answer button {all: unset; cursor: pointer; color: #2b83c6; font-weight: 600}
.pc-answer button:is(:hover, :focus-visible) {text-decoration: underline solid 2px}
</style>"""


def show(results: CheckResults, unfinished: str, was_searched: bool) -> str:
    """`unfinished` says what is still to come, if anything is. Returns the model that the answer is about."""
    found = answer(results)
    if not found:
        return ""
    rest = escape(" ".join(filter(None, [found.reason, found.reservation])))
    if found.next_model:
        step = escape(f"Try {found.next_model}.")
        rest = rest.replace(step, button(f"Try {breakable(found.next_model)}.", "Add it", add=found.next_model))
    if not found.will_do and not was_searched:
        rest += " " + button("Or find a model.", "Search means, variance laws and error laws", search="yes")
    aside = f" <i>({unfinished})</i>" if unfinished else ""
    if was_searched and not unfinished:
        aside = " <i>After a search, p-values are optimistic.</i>"
    kind = "pc-will-do" if found.will_do else ""
    st.html(f'{_STYLE}<p class="pc-answer {kind}" role="status"><b>{breakable(found.headline)}</b> {rest}{aside}</p>')
    return found.model


def show_first(results: CheckResults) -> None:
    """A search's answer from its first replicates. It offers no next step, since the search may yet take it."""
    if found := answer(results):
        aside = f"(From the first {results.settings.replicates} replicates. The rest may change this.)"
        # The table below still has the user's own models, so "none of these" would point at the wrong ones.
        headline = found.headline if found.will_do else NONE_FOUND
        text = f"<b>{breakable(headline)}</b> {escape(found.reason)} <i>{aside}</i>"
        st.html(f'{_STYLE}<p class="pc-answer pc-for-now" role="status">{text}</p>')
