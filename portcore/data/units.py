"""What a return of 1 means, and how the values from `load` keep their meaning on the way to a forecast."""

from base64 import b64decode, b64encode
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from portcore.data import kinds, vocabulary

UNITS = {
    "percent": "log returns in percent",
    "fraction": "log returns as fractions",
    "simple-percent": "simple returns in percent",
    "simple-fraction": "simple returns as fractions",
}
MEANING = "portcore"  # the key in a frame's attrs
_LARGEST_USUAL_FRACTION = 0.1  # the median size below which returns are guessed to be fractions
_UNCHANGED = 0.9  # the share of the values that must be as loaded; a few may have been clipped or filled in
_Values = TypeVar("_Values", pd.DataFrame, np.ndarray)


@dataclass(frozen=True)
class ReturnUnits:
    """One of `UNITS`, and what about it is a guess."""

    name: str
    is_scale_guessed: bool = False
    is_compounding_guessed: bool = False

    @property
    def is_simple(self) -> bool:
        return self.name.startswith("simple")

    @property
    def whole(self) -> float:
        """The value that stands for 100%."""
        return 100.0 if self.name.endswith("percent") else 1.0

    @property
    def doubt(self) -> str:
        """The warning that goes beside any figure that rests on a guess. It is empty if the units are known."""
        if self.is_scale_guessed:
            return (
                f"The units are a guess from the size of the values: {UNITS[self.name]}. If that is wrong, the risk "
                f"may be 100 times off. Set units to one of: {', '.join(UNITS)}."
            )
        if self.is_compounding_guessed:
            return (
                f"The units are partly a guess: {UNITS[self.name]}, though they may be simple returns. "
                f"Set units to {self.name} or simple-{self.name}."
            )
        return ""

    def growth(self, returns: _Values) -> _Values:
        """Return the log of what each return multiplies a holding by. A holding can lose no more than all."""
        shares = returns / self.whole
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(shares, -1)) if self.is_simple else shares

    def returns(self, growth: pd.DataFrame) -> pd.DataFrame:
        """Undo `growth`."""
        return self.whole * (np.expm1(growth) if self.is_simple else growth)


def of_returns(frame: pd.DataFrame) -> ReturnUnits:
    """Read the units from the columns' names and marks. What those leave open is guessed, and marked as a guess."""

    def all_mention(words: frozenset[str]) -> bool:
        return all(vocabulary.mentions(str(name), words) for name in frame)

    # pandas' pct_change gives fractions, whatever its name says.
    is_percent = all(kinds.is_in_percent(frame[name]) and "pct_change" not in str(name) for name in frame)
    is_scale_guessed = not is_percent and not all_mention(vocabulary.FRACTION)
    if is_scale_guessed:
        sizes = frame.abs().to_numpy()
        is_percent = bool((sizes > 0).any() and np.median(sizes[sizes > 0]) >= _LARGEST_USUAL_FRACTION)
    is_log = all_mention(vocabulary.LOGARITHMIC)
    is_simple = not is_log and all_mention(vocabulary.SIMPLE)
    name = ("simple-" if is_simple else "") + ("percent" if is_percent else "fraction")
    return ReturnUnits(name, is_scale_guessed, not (is_log or is_simple))


def with_meaning(frame: pd.DataFrame, kind: str, units: str | None = None) -> pd.DataFrame:
    """Return the frame with its kind and units in its attrs.

    pandas carries attrs through arithmetic as well as through slices, so they also list the values that they
    describe. That is as text, which copies at no cost and can be saved in a Parquet file.
    """
    frame = frame.copy()
    frame.attrs[MEANING] = {
        "kind": kind,
        "units": units,
        "values": b64encode(np.unique(_rounded(frame)).tobytes()).decode(),
    }
    return frame


def recalled(frame: pd.DataFrame) -> tuple[str | None, str | None]:
    """Return the kind and the units that `with_meaning` noted, if these are still some of the same values."""
    meaning = frame.attrs.get(MEANING)
    if not meaning:
        return None, None
    described, units = np.frombuffer(b64decode(meaning["values"]), "<f4"), meaning["units"]
    readings = {1.0: units}
    if units and units.endswith("percent"):
        readings[100.0] = units.replace("percent", "fraction")  # divided by 100 since
    for factor, reading in readings.items():
        columns = [_rounded(factor * frame[name]) for name in frame]
        if all(len(x) and np.isin(x, described).mean() >= _UNCHANGED for x in columns):
            return meaning["kind"], reading
    return None, None


def _rounded(values: pd.Series | pd.DataFrame) -> np.ndarray:
    """The values to seven digits, without the zeros, which are the same in any units."""
    with np.errstate(over="ignore"):
        x = values.to_numpy().astype("<f4")
    return np.asarray(x[np.abs(x) > 0])
