"""Long fits come up for air many times a second, so that one which nobody awaits can be stopped."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from portcore.cores import worker_count

_WATCHER: ContextVar[Callable[[], object] | None] = ContextVar("watcher", default=None)
_BETWEEN_LOOKS = 0.1  # seconds
_TURNS = threading.Condition()
_IN_LINE: list[object] = []  # the first, one to a core, are running
_Result = TypeVar("_Result")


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


def for_another_thread(work: Callable[[], _Result], is_abandoned: Callable[[], bool]) -> Callable[[], _Result]:
    """For another thread, in which the work is watched as it would be in this one, and stops once abandoned."""
    own_watcher = _WATCHER.get()

    def watcher() -> None:
        if is_abandoned():
            raise Stopped
        if own_watcher:
            own_watcher()

    def watched() -> _Result:
        with watched_by(watcher):
            return work()

    return watched


@contextmanager
def _on_a_core() -> Iterator[None]:
    """Calls that cannot give way take turns, one to a core, or a few slow models would crowd out everything else."""
    own = object()
    with _TURNS:
        _IN_LINE.append(own)
    try:
        while True:
            with _TURNS:
                if _TURNS.wait_for(lambda: _IN_LINE.index(own) < worker_count(), _BETWEEN_LOOKS):
                    break
            checkpoint()
        yield
    finally:
        with _TURNS:
            _IN_LINE.remove(own)
            _TURNS.notify_all()


def watching(work: Callable[[], _Result], stop: Callable[[], object]) -> _Result:
    """For one long compiled call, which cannot come up for air: it runs aside, and `stop` must make it end soon.

    Ctrl-C stops it too.
    """
    with _on_a_core(), ThreadPoolExecutor(1) as aside:
        running = aside.submit(work)
        try:
            while not wait([running], _BETWEEN_LOOKS).done:
                checkpoint()
        except BaseException:
            stop()
            raise
        return running.result()
