"""What makes a command start sooner, and says why a first run is slow."""

import sys
import time
from collections.abc import Callable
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


def while_compiling(tick: Callable[[], Any], rest: Callable[[], Any] = lambda: None) -> None:
    """From now on, call `tick` many times a second while numba compiles, and `rest` whenever it stops."""
    from numba.core import event

    class Passes(event.Listener):
        def on_start(self, _: Any) -> None:
            tick()

        def on_end(self, _: Any) -> None:
            """The compiler rests only when its lock is released."""

    class Lock(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if not self.depth:
                rest()

    event.register("numba:run_pass", Passes())
    event.register("numba:compiler_lock", Lock())


def _show_compiling() -> None:
    """Count the seconds on one line, and wipe it whenever the compiler rests."""
    began = time.monotonic()
    shown = ""

    def show(line: str) -> None:
        nonlocal shown
        if line != shown:
            print(line.ljust(len(shown)), end="\r", file=sys.stderr, flush=True)
            shown = line

    while_compiling(lambda: show(f"Compiling, on first use only: {time.monotonic() - began:.0f} s"), lambda: show(""))
