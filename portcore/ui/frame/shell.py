"""Navigation, and the frame that every page runs in."""

import re
import threading
from collections.abc import Callable
from functools import cache

import streamlit as st

from portcore.errors import PortcoreError
from portcore.paths import APP_ROOT, ASSETS
from portcore.ui.frame import attention, libraries, visitor

PAGES = {
    "check": "Check models",
    "several": "Several series",
    "screen": "Screen",
    "aon": "Aon plc",
    "rates": "Interest rates",
    "lesson": "Five-minute lesson",
    "lab": "Simulation lab",
    "methods": "Methods",
}
# Pages under a heading share one menu, which keeps the bar short.
SECTIONS = {"": ("check", "several", "screen", "aon", "rates"), "Learn": ("lesson", "lab", "methods")}
SIDEBAR_WIDTH = 270  # pixels
_visit = threading.local()


class Waiting(PortcoreError):
    """The page needs something from the user, or more time, and nothing has gone wrong."""

    def __init__(self, message: str, icon: str = "arrow_back") -> None:
        super().__init__(message)
        self.icon = f":material/{icon}:"

    def ask(self) -> None:
        st.info(literal(self), icon=self.icon)


@cache
def asset(name: str) -> str:
    """Return the text of a file in assets/."""
    return (ASSETS / name).read_text(encoding="utf-8")


def page_file(name: str) -> str:
    return str(APP_ROOT / "pages" / f"{name}.py")


def run_app() -> None:
    attention.of_this_visitor().look_afresh()
    libraries.wait_if_loading()
    st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=SIDEBAR_WIDTH)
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

    st.html(f"{STYLE}<style>{asset('app.css')}</style>")
    with st.container(key="greeting"):
        cookie = f'document.cookie = "{visitor.COOKIE}={visitor.token()}; path=/; SameSite=Strict";'
        st.html(f"<script>{cookie}{asset('visit.js')}</script>", unsafe_allow_javascript=True)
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
