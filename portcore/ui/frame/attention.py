"""Which background work a visitor is waiting for, so that it stops when they change the page or close it."""

import threading
import time
from collections.abc import Hashable
from typing import Protocol
from weakref import WeakSet

import streamlit as st

_SHORTEST_POLL, _POLLS_A_SECOND = 0.3, 12  # seconds for one visitor; and for all together, which the server can spare
_LATE_POLL = 3.0  # seconds by which a poll may be late
_VERY_LATE_POLL = 90.0  # as in a hidden tab, or while the page is busy with something else
_TO_RENEW = 0.6  # seconds in which a page that is drawn anew must ask for its work again
_TO_DRAW = 5.0  # seconds in which it gets as far as its views


class Work(Protocol):
    @property
    def is_lost_if_paused(self) -> bool: ...

    def keep_going(self, visitor: Hashable, seconds: float) -> None: ...

    def lapse(self, visitor: Hashable, seconds: float) -> None: ...


class Attention:
    """One visitor's."""

    def __init__(self) -> None:
        self._awaited: WeakSet[Work] = WeakSet()
        self.waits_until = 0.0
        with _LOCK:
            _everybody.add(self)

    def attend(self, work: Work) -> None:
        """Keep it going until a little after the next poll is due, or well after if a pause would lose it."""
        seconds = _LATE_POLL + 2 * poll_seconds()
        with _LOCK:
            self._awaited.add(work)
        self.waits_until = time.monotonic() + seconds
        work.keep_going(self, _VERY_LATE_POLL if work.is_lost_if_paused else seconds)

    def hold(self, work: Work) -> None:
        """Keep it going while the page is drawn, until it is known whether that still wants it."""
        work.keep_going(self, _TO_DRAW)

    def drop(self, work: Work) -> None:
        work.lapse(self, 0.0)

    def release(self, work: Work) -> None:
        """Let it stop, unless it is asked for again at once."""
        work.lapse(self, _TO_RENEW)

    def look_afresh(self) -> None:
        """The page is being drawn again. Whatever it no longer asks for stops."""
        self._lapse_all(_TO_RENEW)

    def leave(self) -> None:
        self._lapse_all(0.0)

    def _lapse_all(self, seconds: float) -> None:
        with _LOCK:
            awaited = list(self._awaited)
        for work in awaited:
            work.lapse(self, seconds)


_LOCK = threading.Lock()
_everybody: WeakSet[Attention] = WeakSet()


def poll_seconds() -> float:
    """Longer while many are waiting, or their polls would take the time that their work needs."""
    with _LOCK:
        waiting = sum(each.waits_until > time.monotonic() for each in _everybody)
    return max(_SHORTEST_POLL, waiting / _POLLS_A_SECOND)


def is_crowded() -> bool:
    return poll_seconds() > _SHORTEST_POLL


@st.cache_resource(scope="session", on_release=Attention.leave, show_spinner=False)
def of_this_visitor() -> Attention:
    """Streamlit releases it when the browser disconnects."""
    return Attention()


def end_if_replaced() -> None:
    """Reading the session's state lets Streamlit end a run that a newer one has replaced."""
    st.session_state.get("anything")
