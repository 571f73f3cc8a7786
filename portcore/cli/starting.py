"""What makes a command start sooner, and says why a first run is slow."""

import sys
import time
from types import ModuleType
from typing import Any

from portcore import importing

_FIT_MODELS = ("check", "search", "forecast", "backtest", "screen", "simulate")


def command(name: str) -> ModuleType:
    """Each is imported when it runs, so that none waits for another's libraries."""
    if name in _FIT_MODELS:
        importing.for_good("portcore.checking.precompiling").start_if_needed()
    module = importing.for_good(f"portcore.cli.{name}")
    if name in _FIT_MODELS and sys.stderr.isatty():
        _show_compiling()
    return module


def _show_compiling() -> None:
    """Count the seconds on one line, and wipe it whenever the compiler rests."""
    from numba.core import event

    began, shown = time.monotonic(), ""

    def show(line: str) -> None:
        nonlocal shown
        if line != shown:
            print(line.ljust(len(shown)), end="\r", file=sys.stderr, flush=True)
            shown = line

    class Passes(event.Listener):
        def on_start(self, _: Any) -> None:
            show(f"Compiling, on first use only: {time.monotonic() - began:.0f} s")

        def on_end(self, _: Any) -> None:
            """The count stays until the lock is released."""

    class Lock(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if not self.depth:
                show("")

    event.register("numba:run_pass", Passes())
    event.register("numba:compiler_lock", Lock())
