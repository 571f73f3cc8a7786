"""What makes a command start sooner, and says why a first run is slow."""

import gc
import sys
import time
from importlib import import_module
from types import ModuleType
from typing import Any

_FIT_MODELS = ("check", "search", "forecast", "backtest")


def command(name: str) -> ModuleType:
    """Each is imported when it runs, so that none waits for another's libraries."""
    # What the libraries create lives as long as the process, so the garbage collector would search it in vain.
    gc.disable()
    try:
        module = import_module(f"portcore.cli.{name}")
    finally:
        gc.freeze()
        gc.enable()
    if name in _FIT_MODELS:
        from portcore.checking import precompiling

        precompiling.start_if_needed()
        if sys.stderr.isatty():
            show_compiling()
    return module


def show_compiling() -> None:
    from numba.core import event

    class Progress(event.Listener):
        began, shown = time.monotonic(), -1

        def on_start(self, _: Any) -> None:
            if (seconds := int(time.monotonic() - self.began)) > self.shown:
                self.shown = seconds
                print(f"Compiling, on first use only: {seconds} s", end="\r", file=sys.stderr, flush=True)

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:run_pass", Progress())
