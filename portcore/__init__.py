"""Is this time-series model adequate, and if not, what is wrong with it?

The names in `__all__` and the command line are the public interface. Everything else is internal.
"""

from typing import TYPE_CHECKING, Any

from portcore.errors import PortcoreError, PortcoreWarning
from portcore.version import __version__

if TYPE_CHECKING:
    from portcore.api import Backtest, Fit, Report, backtest, check, fit, load, read, search

__all__ = [
    "Backtest",
    "Fit",
    "PortcoreError",
    "PortcoreWarning",
    "Report",
    "__version__",
    "backtest",
    "check",
    "fit",
    "load",
    "read",
    "search",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `portcore read` and `portcore --help` do not wait for the compiler.
    if name in __all__:
        from portcore import api

        return getattr(api, name)
    raise AttributeError(f"module 'portcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
