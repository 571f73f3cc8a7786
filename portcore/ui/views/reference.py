"""The Methods page's two sources: the catalogue of tests, and the prose that it shares with the docs."""

import re
import unicodedata

import streamlit as st

from portcore.paths import APP_ROOT
from portcore.statistics.catalogue import CATALOGUE, LAGLESS
from portcore.statistics.entries import Entry
from portcore.ui.frame import parts
from portcore.ui.frame.shell import literal


def prose(*headings: str) -> None:
    """Sections of docs/methods.md, without links to pages that the app does not have."""
    text = (APP_ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    text = re.sub("<!--.*?-->", "", text)
    sections = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", text, re.MULTILINE | re.DOTALL))
    for heading in headings:
        st.header(heading)
        st.markdown(re.sub(r"\[([^]]+)]\((\w+\.md)[^)]*\)", r"\1 (docs/\2)", sections[heading]))


def _entry(test: Entry) -> None:
    with st.expander(f"**{literal(test.label)}** · {literal(test.detects)}"):
        st.latex(test.formula)
        st.markdown(f"Null distribution, in the limit: ${test.law_latex}$")
        parts.remarks([f"Source: {test.source}.", f"Id {test.id}; for {test.scope}.", *filter(None, [test.caution])])


def _folded(text: str) -> str:
    """Return just the letters and digits, without case or accents, so that "Vavra" and "Ljung-Box" are found."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text.casefold()) if letter.isalnum())


def catalogue() -> None:
    query = st.text_input("Find a test", placeholder="volatility, Mahdi, q21…", width=400)
    tests: list[Entry] = [*CATALOGUE.values(), *LAGLESS.values()]
    texts = [_folded(f"{test.id} {test.label} {test.detects} {test.source} {test.scope}") for test in tests]
    found = [
        test for test, text in zip(tests, texts, strict=True) if all(_folded(word) in text for word in query.split())
    ]
    for test in found:
        _entry(test)
    if not found:
        parts.remark("No test matches. Try a shorter word.")
