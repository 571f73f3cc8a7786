"""The last guard: values that are not a series at all get a message, not a verdict."""

import numpy as np

from portcore.errors import DataError


def clerical(x: np.ndarray) -> str:
    """What the values are, if they are dates or count the rows."""
    if not np.isfinite(x).all():
        return ""
    steps = np.diff(x)
    steps = steps[steps != 0] if len(x) > 30 and (x % 1 == 0).all() and np.mean(steps != 0) > 0.01 else steps
    if len(steps) < 9 or not ((steps > 0).all() or (steps < 0).all()):
        return ""
    sizes, usual = np.abs(steps), np.median(np.abs(steps))
    is_whole, is_even = bool((x % 1 == 0).all()), bool(np.ptp(sizes) <= (0.15 if 1500 < x[0] < 2200 else 1e-6) * usual)
    if is_whole and is_even and usual == 1:
        return "years" if 1500 < x.min() < 2200 else "a row number"
    month, day = x // 100 % 100, x % 100
    if (
        is_whole
        and x.min() > 15e6
        and x.max() < 22e6
        and ((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all()
    ):
        return "dates"
    # Codes and serial numbers keep one step but for weekends and the turn of a year, or vary as months do.
    is_regular = np.mean(np.isclose(sizes, usual)) >= 0.7 or np.ptp(sizes) < 0.12 * usual
    if is_regular and x.min() > 1500 and (is_whole or x.max() < 2200):
        return "dates"
    return "a row number" if is_even else ""


def require_a_series(x: np.ndarray, subject: str) -> None:
    if what := clerical(x):
        raise DataError(f"{subject} looks like {what}, not like a series to model. Choose another column.")


def require_no_header(x: np.ndarray, subject: str) -> None:
    """A year or a code above the values, taken for the first of them."""
    if len(x) < 10 or x[0] % 1 or not np.isfinite(x).all():
        return
    rest = x[1:]
    if abs(x[0] - np.median(rest)) > 10 * np.ptp(rest) > 0 and abs(x[0]) > np.abs(rest).max():
        raise DataError(
            f"{subject} starts with {x[0]:.0f}, far from all its other values, which looks like a heading taken as a "
            "value. Give the column a name in words, or remove that row."
        )
