"""Loading the numerical libraries, which is half of the wait at start-up.

Streamlit's undocumented `runtime` is used here and nowhere else. Without it they load at the first visit.
"""

import threading
import time
from contextlib import suppress
from functools import cache
from importlib import import_module

from portcore import importing

_LOADING = threading.Lock()
_FIRST_PAGE_SECONDS = 30  # left to the first page, before anything is compiled ahead


@cache
def _share_the_compiling() -> None:
    importing.for_good("portcore.checking.precompiling").start_if_needed()


@cache
def load() -> None:
    with _LOADING:
        _share_the_compiling()
        importing.for_good("portcore.api.checking")


def _compile_ahead() -> None:
    if compiler := import_module("portcore.checking.precompiling").start_the_rest():
        print("  Compiling the other kinds of model, while the cores are idle.", flush=True)
        if compiler.wait() == 0:
            print("  Every kind of model is compiled.", flush=True)


def load_while_the_browser_opens() -> None:
    """Not before the server is up, which it would only delay."""

    def when_serving() -> None:
        with suppress(ImportError, AttributeError):
            from streamlit import runtime

            while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
                time.sleep(0.05)
            load()
            time.sleep(_FIRST_PAGE_SECONDS)
            _compile_ahead()

    _share_the_compiling()
    threading.Thread(target=when_serving, daemon=True).start()


def wait_if_loading() -> None:
    """Two threads that import one package at once may see it half made."""
    with _LOADING:
        pass
