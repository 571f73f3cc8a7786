"""Compiling and caching as numba does by default. It is slower to start than `short_way`, and stands in for it."""

import functools
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from portcore.folders import is_writable
from portcore.kernels import cache

Function = Callable[..., Any]
_CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)
_CHOOSING_FOLDER = threading.RLock()


@functools.cache
def _is_usable(folder: Path) -> bool:
    """numba tries its own folder inside ours with `tempfile`, which on Windows never gives up."""
    return all(is_writable(own) for own in folder.glob("*") if own.is_dir())


@contextmanager
def _cache_for(function: Function) -> Iterator[bool]:
    """Point numba at our folder for this function, and tell whether there is one."""
    folder = cache.folder(function.__module__, function.__code__.co_filename)
    if not folder or not _is_usable(folder) or not hasattr(numba.config, "CACHE_DIR"):
        yield False
        return
    with _CHOOSING_FOLDER:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield True
        finally:
            numba.config.CACHE_DIR = before


def _forgiving(use_the_cache: Function) -> Function:
    """A full disk or a damaged file then means only that the code is not cached."""

    def attempt(*arguments: Any) -> Any:
        with suppress(*_CACHE_FAULTS):
            return use_the_cache(*arguments)

    return attempt


def for_python(function: Function, options: dict[str, Any]) -> Any:
    with _cache_for(function) as cached:
        compiled = numba.njit(cache=cached, **options)(function)
    with suppress(AttributeError):
        kept = compiled._cache
        kept.load_overload, kept.save_overload = _forgiving(kept.load_overload), _forgiving(kept.save_overload)
    return compiled


def for_compiled_code(function: Function, options: dict[str, Any]) -> Any:
    return register_jitable(**options)(function)


def by_address(function: Function, signature: Any, options: dict[str, Any]) -> Any:
    with suppress(*_CACHE_FAULTS), _cache_for(function) as cached:
        return numba.cfunc(signature, cache=cached, **options)(function)
    return numba.cfunc(signature, **options)(function)
