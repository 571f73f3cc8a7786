"""Importing the numerical libraries, which is much of the wait at start-up."""

import gc
from importlib import import_module
from types import ModuleType

_NEW_OBJECTS_PER_COLLECTION = 50_000  # at Python's 700, collecting takes a tenth of the time to compile


def spare_the_collector() -> None:
    """What exists now lives as long as the process, so the garbage collector would search it in vain."""
    gc.freeze()
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)


def for_good(module: str) -> ModuleType:
    """Import a module with no garbage collection meanwhile. This is for our own processes, not a user's."""
    gc.disable()
    try:
        return import_module(module)
    finally:
        spare_the_collector()
        gc.enable()
