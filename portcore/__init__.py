"""Is this time-series model adequate, and if not, what is wrong with it?

The names in `__all__` and the command line are the public interface. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from portcore import sources as sources  # first, to note the files before any is loaded
from portcore.errors import PortcoreError, PortcoreWarning
from portcore.version import __version__

if TYPE_CHECKING:
    from portcore.api.checking import check, fit, search
    from portcore.api.loading import load, read
    from portcore.api.predicting import backtest, forecast
    from portcore.api.studies import screen, simulate
    from portcore.models.base import Fit
    from portcore.report.backtest import Backtest
    from portcore.report.forecast import Forecast
    from portcore.report.report import Report

_HOMES = {
    "Backtest": "report.backtest",
    "Fit": "models.base",
    "Forecast": "report.forecast",
    "Report": "report.report",
    "backtest": "api.predicting",
    "check": "api.checking",
    "fit": "api.checking",
    "forecast": "api.predicting",
    "load": "api.loading",
    "read": "api.loading",
    "screen": "api.studies",
    "search": "api.checking",
    "simulate": "api.studies",
}

__all__ = [
    "Backtest",
    "Fit",
    "Forecast",
    "PortcoreError",
    "PortcoreWarning",
    "Report",
    "__version__",
    "backtest",
    "check",
    "fit",
    "forecast",
    "load",
    "read",
    "screen",
    "search",
    "simulate",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `portcore read` and `portcore --help` do not wait for the compiler.
    if name in _HOMES:
        return getattr(import_module(f"portcore.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'portcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
