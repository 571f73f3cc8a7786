"""What outlives a reload: a visitor's upload, kept in the server's memory under a cookie of their own.

The address bar never holds the key, so a link that is passed on gives away no file.
"""

import re
import secrets
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass

import streamlit as st

MOST_BYTES, MOST_SECONDS = 200 * 2**20, 2 * 3600  # for all visitors together; and for each file
_COOKIE, _TOKEN = "portcore_visitor", re.compile("[0-9a-f]{32}")
# Streamlit adds a history entry for every change of a setting, so that Back seemed to do nothing. Now only a change
# of page adds one.
_SCRIPT = """<style>div:has(> .st-key-greeting) {display: none}</style><script>
document.cookie = "%s=%s; path=/; SameSite=Strict";
if (!history.replacesSettings) {
  const push = history.pushState.bind(history);
  history.replacesSettings = true;
  history.pushState = (state, title, url) => new URL(url ?? "", location).pathname === location.pathname
    ? history.replaceState(state, title, url) : push(state, title, url);
}
</script>"""


@dataclass(frozen=True)
class _Kept:
    name: str
    content: bytes
    until: float


class Store:
    """The latest file of each visitor. When it is full, the one that was used longest ago goes."""

    def __init__(self, most_bytes: int = MOST_BYTES, most_seconds: float = MOST_SECONDS) -> None:
        self._most_bytes, self._most_seconds = most_bytes, most_seconds
        self._files: OrderedDict[str, _Kept] = OrderedDict()
        self._lock = threading.Lock()

    def keep(self, visitor: str, name: str, content: bytes) -> None:
        with self._lock:
            self._files.pop(visitor, None)
            self._files[visitor] = _Kept(name, content, time.monotonic() + self._most_seconds)
            self._prune()

    def forget(self, visitor: str) -> None:
        with self._lock:
            self._files.pop(visitor, None)

    def find(self, visitor: str) -> tuple[str, bytes] | None:
        with self._lock:
            self._prune()
            if visitor not in self._files:
                return None
            self._files.move_to_end(visitor)
            return self._files[visitor].name, self._files[visitor].content

    def _prune(self) -> None:
        for visitor in [visitor for visitor, kept in self._files.items() if kept.until <= time.monotonic()]:
            del self._files[visitor]
        while sum(len(kept.content) for kept in self._files.values()) > self._most_bytes:
            self._files.popitem(last=False)


uploads = Store()


def token() -> str:
    """This visitor's key, from their cookie or else new."""
    if "visitor" not in st.session_state:
        given = str(st.context.cookies.get(_COOKIE, ""))
        st.session_state["visitor"] = given if _TOKEN.fullmatch(given) else secrets.token_hex(16)
    return str(st.session_state["visitor"])


def greet() -> None:
    """Give the browser its cookie, and a Back button that goes to the last page."""
    with st.container(key="greeting"):
        st.html(_SCRIPT % (_COOKIE, token()), unsafe_allow_javascript=True)
