"""Long fits come up for air many times a second, so that one which nobody awaits can be stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WATCHER: ContextVar[Callable[[], object] | None] = ContextVar("watcher", default=None)


class Stopped(Exception):
    """Nobody is waiting for the result any more."""


@contextmanager
def watched_by(watcher: Callable[[], object]) -> Iterator[None]:
    """Within this, and in this thread, fits call `watcher` now and then. It stops them by raising."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def checkpoint() -> None:
    if watcher := _WATCHER.get():
        watcher()
