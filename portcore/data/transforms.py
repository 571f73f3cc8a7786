"""From the user's units to the values that are modelled, and back."""

import numpy as np
import pandas as pd

from portcore.data import calendar
from portcore.errors import DataError, counted

TRANSFORMS = {
    "log-return": "Log returns, %",
    "simple-return": "Simple returns, %",
    "difference": "Differences",
    "log": "Log levels × 100",
    "natural-log": "Logs",
    "none": "None",
}
RANGE = "range"  # made from the high and the low, not from the column, so it has no way back
TO_RETURNS = ("log-return", "simple-return")
TO_CHANGES = (*TO_RETURNS, "difference")


def transform_words(transform: str) -> str:
    if transform == RANGE:
        return "high–low ranges"
    return "the values as they are" if transform == "none" else TRANSFORMS[transform].split(",")[0].lower()


def transformed(frame: pd.DataFrame, transform: str) -> pd.DataFrame:
    """Each column under the transform. Changes lose the first row, and a change from or to a gap is missing."""
    if transform == "none":
        return frame
    for name in frame:
        _require_none(np.isinf(frame[name]), "infinite", transform, "Drop or correct those rows")
        if transform != "difference":
            _require_none(
                frame[name] <= 0, "zero or negative", transform, "Choose differences or none, drop bad prices"
            )
    if transform in ("log", "natural-log"):
        return np.log(frame) * (100 if transform == "log" else 1)
    if transform == "simple-return":
        return 100 * (frame / frame.shift() - 1).iloc[1:]
    return (frame if transform == "difference" else 100 * np.log(frame)).diff().iloc[1:]


def _require_none(is_bad: pd.Series, problem: str, transform: str, advice: str) -> None:
    if is_bad.any():
        raise DataError(
            f"{is_bad.name!r} has {counted(is_bad.sum(), f'{problem} value')}, from {calendar.label(is_bad.idxmax())}, "
            f"so {transform_words(transform)} cannot be taken. {advice}, or other dates."
        )


def restored(values: np.ndarray, transform: str, last: np.ndarray | float, axis: int = 0) -> np.ndarray:
    """Transformed values in the user's units again. Changes run along `axis`, and start from the level `last`."""
    if transform == "log-return":
        return last * np.exp(np.cumsum(values, axis) / 100)
    if transform == "simple-return":
        return last * np.cumprod(1 + values / 100, axis)
    if transform == "difference":
        return last + np.cumsum(values, axis)
    if transform in ("log", "natural-log"):
        return np.exp(values / (100 if transform == "log" else 1))
    return values
