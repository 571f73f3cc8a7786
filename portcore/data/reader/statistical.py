"""Stata's and R's own files → data frames, by name."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd

from portcore.data.reader.options import require_size


def is_stata(data: bytes) -> bool:
    old = len(data) > 10 and 102 <= data[0] <= 115 and data[1] in (1, 2) and data[2:4] == b"\x01\x00"
    return old or data.startswith(b"<stata_dta>")


def is_r(data: bytes) -> bool:
    """Once it is unpacked."""
    return data.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"))


def stata(data: bytes) -> dict[str, pd.DataFrame]:
    with warnings.catch_warnings(), pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        warnings.simplefilter("ignore")
        # A little at a time, so that the limits hold before the memory is taken.
        parts = [reader.read(10_000)]
        while len(parts[-1]) == 10_000:
            require_size(10_000 * len(parts), parts[0].shape[1])
            try:
                parts.append(reader.read(10_000))
            except StopIteration:
                break
    return {"": pd.concat(parts, ignore_index=True)}


def _with_columns(values: Any, attributes: Any) -> pd.DataFrame:
    names = attributes["dimnames"][1] if "dimnames" in attributes else None
    table: np.ndarray = np.ma.filled(np.ma.asarray(getattr(values, "values", values), float), np.nan)
    return pd.DataFrame(table, columns=["value"] if table.ndim == 1 else names)


def _ts(values: Any, attributes: Any) -> pd.DataFrame:
    frame, (start, _, frequency) = _with_columns(values, attributes), attributes["tsp"]
    if start >= 1000 and frequency in (1, 2, 4, 12):
        months = round(12 * start) + np.arange(len(frame)) * int(12 // frequency)
        frame.insert(0, "date", [f"{month // 12}-{month % 12 + 1:02}-01" for month in months])
    return frame


def _zoo(values: Any, attributes: Any) -> pd.DataFrame:
    frame, index = _with_columns(values, attributes), attributes["index"]
    is_xts = "xts" in attributes["class"]
    frame.insert(
        0,
        "date",
        _times(index, {"tzone": attributes.get("tzone", [""])}) if is_xts and index.dtype.kind != "M" else index,
    )
    return frame


def _times(seconds: Any, attributes: Any) -> Any:
    times = pd.to_datetime(np.ma.filled(np.ma.asarray(seconds, float), np.nan), unit="s", utc=True)
    return times.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC").tz_localize(None)


def r_objects(data: bytes) -> dict[str, pd.DataFrame]:
    import rdata

    makers = dict(rdata.conversion.DEFAULT_CLASS_MAP) | {
        "ts": _ts,
        "mts": _ts,
        "zoo": _zoo,
        "xts": _zoo,
        "POSIXct": _times,
        "Date": lambda days, _: _times(days * 86_400.0, {}),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
        found = rdata.conversion.convert(parsed, makers, default_encoding="utf-8")
    frames = {}
    for name, thing in found.items() if isinstance(found, dict) else [("", found)]:
        if isinstance(thing, pd.DataFrame):
            frames[str(name)] = thing
        elif hasattr(thing, "to_pandas") and thing.ndim == 2:
            frames[str(name)] = thing.to_pandas()
        elif isinstance(thing, np.ndarray) and thing.dtype.kind in "fi" and thing.ndim <= 2:
            frames[str(name)] = _with_columns(thing, {})
    return frames
