"""The last guard: values that are not a series at all get a message, not a verdict."""

import numpy as np

from portcore.errors import DataError

_SECONDS_IN_A_DAY = 86_400
# The steps, in days, of daily, weekly, monthly, quarterly and yearly dates.
_CALENDAR_STEPS = ((1, 5), (7, 7), (28, 31), (90, 92), (365, 366))


def clerical(x: np.ndarray) -> str:
    """What the values are, if they are dates or count the rows. A count that merely grows steadily is neither."""
    x = x[~np.isnan(x)]
    if not np.isfinite(x).all():
        return ""
    steps, is_whole = np.diff(x), bool((x % 1 == 0).all())
    if len(x) > 30 and is_whole and np.mean(steps != 0) > 0.01:
        steps = steps[steps != 0]  # a long table repeats each date
    if len(steps) < 9 or not ((steps > 0).all() or (steps < 0).all()):
        return ""
    sizes, usual = np.abs(steps), np.median(np.abs(steps))
    could_be_years = 1500 < x.min() <= x.max() < 2200
    is_even = bool(np.ptp(sizes) <= (0.15 if could_be_years and usual <= 1 else 1e-6) * usual)
    if is_whole and is_even and usual == 1:
        return "years" if 1500 < x.min() < 2200 else "a row number"
    is_regular = is_even or np.mean(np.isclose(sizes, usual)) >= 0.7
    if could_be_years and is_regular and usual <= 1:
        return "dates"
    if is_whole and (_are_date_codes(x, is_regular) or _are_serial_dates(x, sizes, is_regular)):
        return "dates"
    return "a row number" if is_even and x.min() <= 1500 else ""


def _are_date_codes(x: np.ndarray, is_regular: bool) -> bool:
    """Whether whole numbers read as yyyymmdd, yyyymm or yyyyq."""

    def within(part: np.ndarray, low: int, high: int) -> bool:
        return bool(((part >= low) & (part <= high)).all())

    if within(x // 10_000, 1500, 2199):
        return within(x // 100 % 100, 1, 12) and within(x % 100, 1, 31)
    if within(x // 100, 1500, 2199):
        return is_regular and within(x % 100, 1, 53)
    return is_regular and within(x // 10, 1500, 2199) and within(x % 10, 1, 4)


def _are_serial_dates(x: np.ndarray, sizes: np.ndarray, is_regular: bool) -> bool:
    """Whether whole numbers step as a spreadsheet's days do, or as seconds since 1970 or fractions of them."""

    def steps_as_a_calendar(days: np.ndarray) -> bool:
        return any(np.mean((days >= low) & (days <= high)) >= 0.95 for low, high in _CALENDAR_STEPS)

    if 1500 < x.min() <= x.max() < 80_000:
        return steps_as_a_calendar(sizes) and (is_regular or np.median(sizes) > 5)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= np.median(x) / per_second <= 5e9:
            seconds = sizes / per_second
            return (is_regular and np.median(seconds) % 60 == 0) or steps_as_a_calendar(seconds / _SECONDS_IN_A_DAY)
    return False


def cautions(x: np.ndarray) -> list[str]:
    """A warning for values that are modelled as given, and so are never refused for their looks."""
    what = clerical(x)
    return [f"The values look like {what}, not like a series to model. Check the column."] if what else []


def require_a_series(x: np.ndarray, subject: str) -> None:
    if what := clerical(x):
        raise DataError(f"{subject} looks like {what}, not like a series to model. Choose another column.")


def require_no_header(x: np.ndarray, subject: str) -> None:
    """A year or a code above the values, taken for the first of them."""
    x = x[~np.isnan(x)]
    if len(x) < 10 or x[0] % 1 or not np.isfinite(x).all():
        return
    rest = x[1:]
    if abs(x[0] - np.median(rest)) > 10 * np.ptp(rest) > 0 and abs(x[0]) > np.abs(rest).max():
        raise DataError(
            f"{subject} starts with {x[0]:.0f}, far from all its other values, which looks like a heading taken as a "
            "value. Give the column a name in words, or remove that row."
        )
