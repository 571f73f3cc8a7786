"""Stata's and R's own files → data frames, by name."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from portcore.data.reader.options import (
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    require_bounded,
    require_size,
    require_within,
)


def is_stata(data: bytes) -> bool:
    old = len(data) > 10 and 102 <= data[0] <= 115 and data[1] in (1, 2) and data[2:4] == b"\x01\x00"
    return old or data.startswith(b"<stata_dta>")


def is_r(data: bytes) -> bool:
    """Once it is unpacked."""
    return data.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"))


def stata(data: bytes) -> dict[str, pd.DataFrame]:
    # Counted a little at a time, so that the limits hold before the memory is taken.
    rows = 0
    with pd.read_stata(io.BytesIO(data), chunksize=10_000, convert_categoricals=False, convert_dates=False) as parts:
        for part in parts:
            rows += len(part)
            require_size(rows, part.shape[1])
    return {"": pd.read_stata(io.BytesIO(data))}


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


class _Makers(dict[Any, Any]):
    """What makes each of R's classes. rdata warns of any it lacks, such as a tibble, so those get a stand-in."""

    def get(self, name: Any, _: Any = None) -> Any:
        return super().get(name, self._as_its_parent_class)

    def _as_its_parent_class(self, values: Any, attributes: Any) -> Any:
        known = [name for name in attributes["class"] if name in self]
        return self[known[0]](values, attributes) if known else values


def _limited_expansions() -> dict[bytes, Callable[[Any], Any]]:
    """R stores 1:n as three numbers. These expand such vectors as rdata does, while the file is within the limits."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    cells = 0

    def limited(name: bytes) -> Callable[[Any], Any]:
        def expand(state: Any) -> Any:
            nonlocal cells
            is_text = name == b"deferred_string"
            length = len(state.value[0].value) if is_text else abs(int(state.value[0]))
            require_within(length, MAX_ROWS, "rows")
            cells += 10 * length if is_text else length  # a text takes far more room than a number
            require_within(cells, MAX_CELLS, "cells")
            return DEFAULT_ALTREP_MAP[name](state)

        return expand

    expanding = (b"compact_intseq", b"compact_realseq", b"deferred_string")
    return dict(DEFAULT_ALTREP_MAP) | {name: limited(name) for name in expanding}


def _require_modest_texts(root: Any) -> None:
    """rdata pads every text of a vector to the longest, at four bytes a character."""
    from rdata.parser import RObject, RObjectType

    waiting, seen, padded = [root], set(), 0
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, list | tuple):
            waiting += thing
        elif isinstance(thing, RObject) and id(thing) not in seen:
            seen.add(id(thing))
            waiting.append(thing.attributes)
            if thing.info.type is RObjectType.STR:
                # Anything but a plain text fails here, and the file is reported as damaged.
                lengths = [len(text.value) for text in thing.value if not _is_missing_text(text)]
                padded += len(thing.value) * max(lengths, default=0)
                require_within(padded, MAX_UNPACKED_BYTES, "characters")
            elif thing.info.type is RObjectType.ENV:
                waiting += [thing.value.enclosure, thing.value.frame, thing.value.hash_table]
            else:
                waiting += [thing.value, thing.tag]


def _is_missing_text(text: Any) -> bool:
    return text.value is None and text.referenced_object is None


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
    require_bounded("r", data, len(data))
    extension = ".rda" if data.startswith(b"RD") else ".rds"
    parsed = rdata.parser.parse_data(data, extension=extension, altrep_constructor_dict=_limited_expansions())
    _require_modest_texts(parsed.object)
    found = rdata.conversion.convert(parsed, _Makers(makers), default_encoding="utf-8")
    frames = {}
    for name, thing in found.items() if isinstance(found, dict) else [("", found)]:
        if isinstance(thing, pd.DataFrame):
            frames[str(name)] = thing
        elif hasattr(thing, "to_pandas") and thing.ndim == 2:
            frames[str(name)] = thing.to_pandas()
        elif isinstance(thing, np.ndarray) and thing.dtype.kind in "fi" and thing.ndim <= 2:
            frames[str(name)] = _with_columns(thing, {})
    return frames
