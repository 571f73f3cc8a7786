"""Loading the numerical libraries, which is half of the wait at start-up.

Streamlit's undocumented `runtime` is used here and nowhere else. Without it they load at the first visit.
"""

import threading
import time
from contextlib import suppress
from functools import cache

from portcore import importing

_LOADING = threading.Lock()


@cache
def _share_the_compiling() -> None:
    importing.for_good("portcore.checking.precompiling").start_if_needed()


@cache
def load() -> None:
    with _LOADING:
        _share_the_compiling()
        importing.for_good("portcore.api.checking")


def load_while_the_browser_opens() -> None:
    """Not before the server is up, which it would only delay."""

    def when_serving() -> None:
        with suppress(ImportError, AttributeError):
            from streamlit import runtime

            while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
                time.sleep(0.05)
            load()

    _share_the_compiling()
    threading.Thread(target=when_serving, daemon=True).start()


def wait_if_loading() -> None:
    """Two threads that import one package at once may see it half made."""
    with _LOADING:
        pass
