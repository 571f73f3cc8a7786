"""JSON → rows. A document is searched for its largest table, in any of the shapes that services send."""

import json
import re
from collections.abc import Iterator
from typing import Any

from portcore.data import vocabulary
from portcore.data.reader.options import require_size
from portcore.errors import ReadError

Rows = list[list[Any]]  # the header, if there is one, and then the values
_SURELY_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"\]])')
_HEADER_KEYS = ("columns", "column_names", "fields", "header", "headers")
_DEEPEST = 12


def json_rows(text: str) -> Rows | None:
    """The table in a JSON document, or in one with a record on each line. None if the text is not JSON."""
    if not text.lstrip().startswith(("{", "[")):
        return None
    try:
        document = _parsed(text)
    except (ValueError, RecursionError) as error:
        if not _SURELY_JSON.match(text):
            return None
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise ReadError(f"The file starts like JSON but breaks off{where}. Download it again, or as CSV.") from None
    if isinstance(document, dict) and ({"dimension", "value"} <= set(document) or "dataSets" in document):
        raise ReadError("This is JSON-stat or SDMX, whose values are stored without their dates. Download it as CSV.")
    best = max(_tables(document, 0), key=_worth, default=[])
    if len(best) < 3 or not _worth(best):
        raise ReadError("The JSON holds no table of numbers. It may be a service's error message: open it and see.")
    words = vocabulary.spelt_out(name for name in best[0] if isinstance(name, str))
    best[0] = [words.get(name, name) for name in best[0]]
    return best


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]


def _worth(rows: Rows) -> int:
    """About how many cells have digits in them."""
    sample = rows[1:51]
    with_digits = sum(any(map(str.isdigit, str(cell)[:30])) for row in sample for cell in row)
    return with_digits * len(rows) // max(len(sample), 1)


def _is_scalar(thing: Any) -> bool:
    return not isinstance(thing, dict | list)


def _is_list_of(thing: Any, kind: type) -> bool:
    return isinstance(thing, list) and len(thing) > 1 and all(isinstance(item, kind) for item in thing)


def _is_keyed_by_time(thing: Any) -> bool:
    """Whether a mapping's keys are dates or row numbers, and not names such as "1. open"."""
    if not isinstance(thing, dict) or len(thing) < 3:
        return False
    return all(key.isdigit() or sum(map(str.isdigit, key)) >= 4 for key in thing)


def _tables(node: Any, depth: int) -> Iterator[Rows]:
    """Every reading of this node, and of those inside it, as a table."""
    if _is_scalar(node) or depth > _DEEPEST:
        return
    if _is_keyed_by_time(node):
        yield _of_records([_keyed_record(key, item) for key, item in node.items()])
        return
    if isinstance(node, dict):
        yield from _of_mapping(node)
    elif all(map(_is_scalar, node)):
        yield [["value"], *([item] for item in node)]
    elif _is_list_of(node, list) and all(map(_is_scalar, node[0])):
        yield _rectangle(node)
    elif _is_list_of(node, dict):
        yield _of_records([_flat(item) for item in node])
        yield _of_groups({_title(item, at): _inner_records(item) for at, item in enumerate(node[:2000])})
    for child in list(node.values() if isinstance(node, dict) else node)[:200]:
        yield from _tables(child, depth + 1)


def _of_mapping(node: dict[str, Any]) -> Iterator[Rows]:
    """Rows beside their header; columns keyed by date; records by ticker; or columns as lists."""
    header = next((node[key] for key in _HEADER_KEYS if isinstance(node.get(key), list)), None)
    bodies = [item for item in node.values() if item is not header and _is_list_of(item, list)]
    if header and bodies:
        names = [name.get("name", "") if isinstance(name, dict) else name for name in header]
        body, index = max(bodies, key=len), node.get("index")
        if isinstance(index, list) and len(index) == len(body):
            names, body = ["", *names], [[label, *row] for label, row in zip(index, body, strict=True)]
        yield _rectangle([names, *body])
        return
    keyed = {name: item for name, item in node.items() if _is_keyed_by_time(item)}
    if keyed and all(_is_scalar(value) for item in keyed.values() for value in item.values()):
        keys = list(dict.fromkeys(key for item in keyed.values() for key in item))
        require_size(len(keys), len(keyed))
        yield [["", *keyed], *([key, *(item.get(key) for item in keyed.values())] for key in keys)]
    yield _of_groups({name: item for name, item in node.items() if _is_list_of(item, dict)})
    columns = list(_lists_in(node, 0))
    length = max((len(values) for _, values in columns), default=0)
    columns = [(name, values) for name, values in columns if len(values) == length]
    require_size(length, len(columns))
    yield [[name for name, _ in columns], *map(list, zip(*(values for _, values in columns), strict=True))]


def _lists_in(node: dict[str, Any], depth: int) -> Iterator[tuple[str, list[Any]]]:
    """The named lists of plain values, however wrapped. Yahoo keeps its closes three levels below the times."""
    for name, item in node.items():
        inner = item[0] if isinstance(item, list) and len(item) == 1 else item
        if isinstance(inner, dict) and depth < 4:
            yield from _lists_in(inner, depth + 1)
        elif isinstance(item, list) and all(map(_is_scalar, item)):
            yield name, item


def _keyed_record(key: str, item: Any) -> dict[str, Any]:
    if isinstance(item, list):
        item = {f"value {at}": value for at, value in enumerate(item, 1)}
    return {"": key} | (_flat(item) if isinstance(item, dict) else {"value": item})


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """A record's plain values, with those of the records inside it under names such as "rates.USD"."""
    flat: dict[str, Any] = {}
    for name, item in record.items():
        if isinstance(item, dict) and depth < 3 and not _is_keyed_by_time(item):
            flat |= _flat(item, f"{prefix}{name}.", depth + 1)
        elif _is_scalar(item):
            flat[prefix + name] = item
    return flat


def _title(item: dict[str, Any], at: int) -> str:
    return next((value for value in item.values() if isinstance(value, str)), str(at + 1))


def _inner_records(item: dict[str, Any]) -> list[Any]:
    return max((value for value in item.values() if _is_list_of(value, dict)), key=len, default=[])


def _of_groups(groups: dict[str, list[Any]]) -> Rows:
    """Several lists of like records as one long table, so that none of them is silently passed over."""
    if len(groups) < 2 or not all(groups.values()) or len({tuple(group[0]) for group in groups.values()}) > 1:
        return []
    return _of_records([{"series": name} | _flat(record) for name, group in groups.items() for record in group])


def _of_records(records: list[dict[str, Any]]) -> Rows:
    names = list(dict.fromkeys(name for record in records for name in record))
    require_size(len(records), len(names))
    return [names, *([record.get(name) for name in names] for record in records)]


def _rectangle(rows: Rows) -> Rows:
    width = max(map(len, rows))
    require_size(len(rows), width)
    return [[cell if _is_scalar(cell) else None for cell in row] + [None] * (width - len(row)) for row in rows]
