"""Independent tasks, on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import joblib

from portcore.checking.workers import results_in_order, small_matrices
from portcore.errors import SpecError

_Result = TypeVar("_Result")


def in_order(tasks: Sequence[Callable[[], _Result]], scheduler: str | None = None) -> Iterator[_Result]:
    """Each task's result as it becomes due. Tasks carry their own seeds, so where they run changes nothing.

    Abandoning the iterator leaves nothing running: a cluster is handed a few rounds at a time.
    """
    if not scheduler:
        with small_matrices():
            yield from results_in_order(tasks)
        return
    with _connect(scheduler) as client, joblib.parallel_config(backend="dask"):
        workers = max(sum(client.nthreads().values()), 2)
        for start in range(0, len(tasks), 4 * workers):
            yield from joblib.Parallel(workers)(joblib.delayed(task)() for task in tasks[start : start + 4 * workers])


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
