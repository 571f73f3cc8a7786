"""What makes a command start sooner, and says why a first run is slow."""

import sys
import time
from types import ModuleType
from typing import Any

from portcore import importing

_FIT_MODELS = ("check", "search", "forecast", "backtest")


def command(name: str) -> ModuleType:
    """Each is imported when it runs, so that none waits for another's libraries."""
    module = importing.for_good(f"portcore.cli.{name}")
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
