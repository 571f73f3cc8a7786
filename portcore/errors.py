"""The errors a user can cause. Each message names the cause and the way out."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any


class PortcoreError(ValueError):
    """Base of every error that is about the input, not about Portcore."""


class DataError(PortcoreError):
    """The series cannot be modelled as it stands."""


class SpecError(PortcoreError):
    """A model, test or setting is unknown or out of range."""


class FitError(PortcoreError):
    """One model cannot be fitted to this series. Other models may still fit."""


class DownloadError(PortcoreError):
    """A ticker could not be downloaded and is not in the cache."""


class ReadError(PortcoreError):
    """A file cannot be understood."""


class AmbiguousFileError(ReadError):
    """A file can be read in several ways; setting `option` to one of `choices` settles it."""

    def __init__(self, question: str, option: str, choices: Sequence[str]) -> None:
        super().__init__(question, option, tuple(choices))
        self.question, self.option, self.choices = question, option, tuple(choices)

    def __str__(self) -> str:
        return f"{self.question} Set {self.option} to one of: {listing(self.choices)}."


class PortcoreWarning(UserWarning):
    """Something was dropped or assumed, and the result may depend on it."""


def listing(names: Sequence[str], most: int = 12) -> str:
    """Names for a one-line message."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def joined(items: Iterable[str]) -> str:
    """List them as "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * int(count != 1)}"


def require_whole(name: str, value: Any, low: int, high: int | None) -> None:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        span = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise SpecError(f"{name} must be a whole number {span}, not {value!r}.")
