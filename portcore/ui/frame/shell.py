"""Navigation, and the frame that every page runs in."""

import re
import threading
from collections.abc import Callable

import streamlit as st

from portcore.errors import PortcoreError
from portcore.paths import APP_ROOT, ASSETS
from portcore.ui.frame import attention, libraries

PAGES = {
    "check": "Check models",
    "several": "Several series",
    "screen": "Screen",
    "lesson": "Five-minute lesson",
    "aon": "Aon case study",
    "rates": "Interest-rate case study",
    "lab": "Simulation lab",
    "methods": "Methods",
}
# Pages under a heading share one menu, which keeps the bar short.
SECTIONS = {"": ("check", "several", "screen"), "Learn": ("lesson", "aon", "rates", "lab", "methods")}
_STYLE = """<style>
[data-testid="stMainBlockContainer"] {padding: 3.9rem min(2rem, 3vw) 4rem; max-width: 1500px}
[data-testid="stSidebarHeader"] {margin-bottom: 0}
[data-testid="stSidebarUserContent"] [data-testid="stVerticalBlock"] {gap: .65rem}
[data-testid="stMultiSelect"] [data-tag] {max-width: 100%}
[data-testid="stMultiSelect"] div:has(> [data-testid="stMultiSelectTagsContainer"]) {max-height: 21rem}
[data-testid="stCaptionContainer"] {opacity: .8}
[data-testid="stMain"] h1 {padding: .2rem 0 1.1rem}
[data-testid="stHorizontalBlock"] h2 {padding: .6rem 0 .9rem}
[data-testid="stLayoutWrapper"]:has(> [data-testid="stVerticalBlock"]:empty) {display: none}
</style>"""
_visit = threading.local()


class Waiting(PortcoreError):
    """The page needs something from the user, and nothing has gone wrong."""

    def ask(self) -> None:
        st.info(literal(self), icon=":material/arrow_back:")


def page_file(name: str) -> str:
    return str(APP_ROOT / "pages" / f"{name}.py")


def run_app() -> None:
    attention.of_this_visitor().look_afresh()
    libraries.wait_if_loading()
    st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide")
    st.logo(str(ASSETS / "logo.svg"))
    pages = {
        heading: [st.Page(page_file(name), title=PAGES[name], default=name == "check") for name in names]
        for heading, names in SECTIONS.items()
    }
    chosen = st.navigation(pages, position="top")
    st.set_page_config(page_title=f"{chosen.title} · Portcore")
    libraries.load()
    _visit.routed = True
    try:
        chosen.run()
    finally:
        _visit.routed = False


def show(page: Callable[[], None]) -> None:
    """Run a page's body. A user's mistake ends it with a message, and the controls drawn so far stay."""
    if not getattr(_visit, "routed", False):
        # On a freshly started server Streamlit runs a deep-linked file in pages/ without app.py.
        run_app()
        return
    from portcore.report.tables import STYLE

    st.html(_STYLE + STYLE)
    try:
        page()
    except Waiting as need:
        need.ask()
    except PortcoreError as error:
        st.error(literal(error), icon=":material/error:")


def literal(text: object) -> str:
    """Text for anything that Streamlit reads as Markdown, with every special character disarmed."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).split()))
    # Links, emoji codes, icons and arrows are recognised after escapes are undone; a word joiner stops that.
    return re.sub(r"(\\:(?=\S)|\\@|(?i:www)(?=\\\.)|\\[<-](?=\\[->=]))", "\\1\u2060", escaped)
