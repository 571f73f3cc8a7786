"""Importing the numerical libraries, which is much of the wait at start-up."""

import gc
from importlib import import_module
from types import ModuleType


def for_good(module: str) -> ModuleType:
    """What it creates lives as long as the process, so the garbage collector would search it in vain."""
    gc.disable()
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()
