"""What outlives a reload: a visitor's uploads, kept in the server's memory under a cookie of their own.

The URL names a file but never holds the cookie, so a link that is passed on gives no file away.
"""

import hashlib
import re
import secrets
import threading
import time
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

MOST_BYTES = 200 * 2**20  # for all visitors together
MOST_SECONDS = 2 * 3600  # since a file was last used
COOKIE = "portcore_visitor"
_TOKEN = re.compile("[0-9a-f]{32}")


@dataclass(frozen=True, eq=False)
class Upload:
    """A file or a pasted text."""

    name: str
    content: bytes
    digest: str
    readings: dict[Any, Any] = field(default_factory=dict, repr=False)  # by options, so that they go when it does

    @classmethod
    def of(cls, name: str, content: bytes) -> "Upload":
        return cls(name, content, hashlib.sha256(content).hexdigest()[:16])


class Store:
    """Everyone's uploads. One goes when its time is up, or when room is needed and it was used longest ago."""

    def __init__(self, most_bytes: int = MOST_BYTES, most_seconds: float = MOST_SECONDS) -> None:
        self._most_bytes = most_bytes
        self._most_seconds = most_seconds
        self._files: dict[tuple[str, str], tuple[Upload, float]] = {}  # by visitor and digest, in the order of use
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None

    def __len__(self) -> int:
        return len(self._files)

    def keep(self, visitor: str, upload: Upload) -> None:
        with self._lock:
            self._files.pop((visitor, upload.digest), None)
            self._files[visitor, upload.digest] = upload, time.monotonic() + self._most_seconds
            while sum(len(each.content) for each, _ in self._files.values()) > self._most_bytes:
                del self._files[next(iter(self._files))]
            if not self._timer:
                self._expire()

    def forget(self, visitor: str, digest: str) -> None:
        with self._lock:
            self._files.pop((visitor, digest), None)

    def find(self, visitor: str, digest: str | None) -> Upload | None:
        """Return that upload of the visitor's, or without a digest the one that they used last."""
        with self._lock:
            own = [each for (owner, _), (each, _) in self._files.items() if owner == visitor]
            found = next((each for each in reversed(own) if digest in (None, each.digest)), None)
            if found:
                self.keep(visitor, found)
            return found

    def _expire(self) -> None:
        """Drop the files whose time is up, and come back when the next one's is."""
        with self._lock:
            now = time.monotonic()
            self._files = {key: (each, until) for key, (each, until) in self._files.items() if until > now}
            self._timer = None
            if self._files:
                self._timer = threading.Timer(min(until for _, until in self._files.values()) - now, self._expire)
                self._timer.daemon = True
                self._timer.start()


uploads = Store()


def token() -> str:
    """Return this visitor's key, from their cookie or else new."""
    if "visitor" not in st.session_state:
        given = str(st.context.cookies.get(COOKIE, ""))
        st.session_state["visitor"] = given if _TOKEN.fullmatch(given) else secrets.token_hex(16)
    return str(st.session_state["visitor"])
