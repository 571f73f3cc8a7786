"""Whose turn it is on the cores: quick tasks go by priority and then shortest first, and long ones give way."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from enum import IntEnum
from functools import cache
from typing import Protocol

from portcore.cores import worker_count

_LONG_THREADS_A_CORE = 8
# Jobs with less left than this go in their order of arrival. Taken in turns, they would all end as late as the last.
_SHORT = 0.5  # seconds
_CLAIM, _BETWEEN_TURNS = 0.3, 0.25  # seconds


class Priority(IntEnum):
    """What a job is working towards. Everyone's verdicts come before anyone's marks, and those before digits."""

    VERDICT = 0
    MARKS = 1
    DIGITS = 2


class TakesTurns(Protocol):
    priority: Priority
    begun: float

    @property
    def seconds_left(self) -> float: ...

    def take_a_turn(self, on_a_quick_thread: bool) -> None: ...


@cache
def _pool(is_quick: bool) -> ThreadPoolExecutor:
    """Long tasks get threads of their own, so that none ever stands in the queue before a short one."""
    return ThreadPoolExecutor(worker_count() * (1 if is_quick else _LONG_THREADS_A_CORE), thread_name_prefix="portcore")


class _ShortestFirst:
    """Turns on the quick threads. Among equals, the job with the least left to do goes next."""

    def __init__(self) -> None:
        self._waiting: list[TakesTurns] = []
        self._lock = threading.Lock()

    def add(self, job: TakesTurns) -> None:
        with self._lock:
            self._waiting.append(job)
        _pool(is_quick=True).submit(self._serve)

    def _serve(self) -> None:
        with self._lock:
            job = min(self._waiting, key=lambda job: (job.priority, max(job.seconds_left, _SHORT), job.begun))
            self._waiting.remove(job)
        job.take_a_turn(on_a_quick_thread=True)


class _RightOfWay:
    """While short tasks are running, long ones wait. One at a time is let through, so that none starves."""

    def __init__(self) -> None:
        self._busy_until = self._next_turn = 0.0
        self._lock = threading.Lock()

    def claim(self) -> None:
        self._busy_until = time.monotonic() + _CLAIM

    def give_way(self, is_wanted: Callable[[], bool]) -> None:
        if time.monotonic() >= self._busy_until:
            return
        with self._lock:
            now = time.monotonic()
            own_turn = self._next_turn = max(self._next_turn, now) + _BETWEEN_TURNS
        while time.monotonic() < min(self._busy_until, own_turn) and is_wanted():
            time.sleep(0.02)
        with self._lock:
            # A turn that was not needed must not delay the next ones.
            self._next_turn -= _BETWEEN_TURNS if time.monotonic() < own_turn else 0.0


_quick_turns = _ShortestFirst()
right_of_way = _RightOfWay()


def queue(job: TakesTurns, is_quick: bool) -> None:
    """Give the job one more turn."""
    if is_quick:
        _quick_turns.add(job)
    else:
        _pool(is_quick=False).submit(job.take_a_turn, on_a_quick_thread=False)
