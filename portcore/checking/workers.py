"""Spreading work over the cores. Compiled code releases the GIL, so threads are enough."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from portcore.cores import worker_count
from portcore.models import stopping

_BETWEEN_SIGNALS = 0.2  # seconds
_STAYS_ON_ITS_THREAD = ContextVar("stays_on_its_thread", default=False)
_Result = TypeVar("_Result")


_thread_pools = cache(ThreadpoolController)


@contextmanager
def small_matrices() -> Iterator[None]:
    """Set up for many small arrays on busy cores, where BLAS's own threads would only contend."""
    # Once a block this large has been freed, glibc reuses smaller ones and stops mapping fresh pages for
    # each batch, which took a third of the bootstrap's time.
    np.empty(4_000_000)
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@contextmanager
def on_this_thread() -> Iterator[None]:
    """For one of many tasks that already share out the cores, and so should not start threads of its own."""
    token = _STAYS_ON_ITS_THREAD.set(True)
    try:
        yield
    finally:
        _STAYS_ON_ITS_THREAD.reset(token)


def results_in_order(tasks: Sequence[Callable[[], _Result]]) -> Generator[_Result, None, None]:
    """Each task's result in turn, while the next are worked on. Closing this, or an error, stops the rest."""
    workers = min(worker_count(), len(tasks))
    if workers < 2 or _STAYS_ON_ITS_THREAD.get():
        yield from (task() for task in tasks)
        return
    pool = ThreadPoolExecutor(workers, initializer=_STAYS_ON_ITS_THREAD.set, initargs=(True,))
    abandoned = threading.Event()
    try:
        for future in [pool.submit(stopping.for_another_thread(task, abandoned.is_set)) for task in tasks]:
            # Windows does not deliver Ctrl-C during a wait that has no time limit.
            while not wait([future], _BETWEEN_SIGNALS).done:
                pass
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        abandoned.set()
        pool.shutdown()


def run_all(tasks: Sequence[Callable[[], None]]) -> None:
    with small_matrices():
        list(results_in_order(tasks))
