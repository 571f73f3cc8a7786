"""Independent tasks through joblib: on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

import joblib

from portcore.checking.workers import small_matrices
from portcore.cores import worker_count
from portcore.errors import SpecError

_Result = TypeVar("_Result")


def in_order(tasks: Sequence[Callable[[], _Result]], scheduler: str | None = None) -> Iterator[_Result]:
    """Each task's result as it becomes due. Tasks carry their own seeds, so where they run changes nothing.

    Work is handed out a few rounds at a time, so abandoning the iterator leaves nothing running.
    """
    with ExitStack() as stack:
        backend, workers = "threading", worker_count()
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            backend, workers = "dask", max(sum(client.nthreads().values()), 2)
        step = 4 * workers
        for start in range(0, len(tasks), step):
            with small_matrices(), joblib.parallel_config(backend=backend):
                finished = joblib.Parallel(workers)(joblib.delayed(task)() for task in tasks[start : start + step])
            yield from finished


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SpecError("A scheduler needs Dask. In a clone, run: pip install '.[dask]'") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise SpecError(
            f"No Dask scheduler answers at {address!r}. Check the address, or leave it out to use this machine."
        ) from error
