"""A page's state lives in its URL and nowhere else, so that a reload, a link and Back all show the same thing.

The session keeps a copy of each page's last URL for two reasons. The navigation bar opens a page without parameters,
and the browser may send a second change before it has heard of the first.
"""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import streamlit as st

from portcore.ui.frame.shell import page_file
from portcore.ui.frame.states import Names, OfTheData, Origin, Sampling, cleared

State = TypeVar("State")
Parameters = dict[str, list[str]]
LONGEST_TEXT = 20_000  # characters in one parameter: a thousand future values of a regressor
SHARING_DATA = ("check", "several", "screen")
_COPIES = "address.copies"
_LAST_PAGE = "address.page"
_COPY_IS_NEWER = "address.copy-is-newer"
_DATA_CHOSEN_ON = "address.data-chosen-on"
_YET_TO_FOLLOW = "address.yet-to-follow"
_JUMPS = "address.jumps"
_SAMPLES_OF_SEVERAL = {"several": ("stocks", "us-rates"), "screen": ("stocks",)}


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _decoded(kind: object, texts: list[str]) -> object:
    if any(len(text) > LONGEST_TEXT for text in texts):
        raise ValueError(texts)
    if kind == Names:
        return tuple(filter(None, texts))
    if kind == bool | None:
        return {"true": True, "false": False}[texts[-1].lower()]
    if kind == int | None:
        return int(texts[-1])
    return _finite(texts[-1]) if kind == float | None else texts[-1]


def parse(kind: type[State], parameters: Parameters) -> tuple[State, list[str]]:
    """Return the state that the parameters describe, and the names of those that are not of their field's type."""
    values = {}
    unreadable = []
    for field in fields(kind):  # type: ignore[arg-type]
        if texts := parameters.get(field.name):
            try:
                values[field.name] = _decoded(field.type, texts)
            except (ValueError, KeyError):
                unreadable.append(field.name)
    return kind(**values), unreadable


def encoded(values: Mapping[str, Any]) -> Parameters:
    """Return the values as parameters. None is left out, and an empty list is one empty text."""
    lists = {
        name: each if isinstance(each, list | tuple) else [each] for name, each in values.items() if each is not None
    }
    return {name: [str(item) for item in items] or [""] for name, items in lists.items()}


def _copies() -> dict[str, Parameters]:
    copies: dict[str, Parameters] = st.session_state.setdefault(_COPIES, {})
    return copies


def _origin(parameters: Parameters) -> Parameters:
    return {name: texts for name, texts in parameters.items() if name in cleared(Origin)}


def _with_the_shared_data(page: str, parameters: Parameters) -> Parameters:
    """Follow the data that was last chosen on another working page, if this one can use it."""
    if page not in st.session_state.get(_YET_TO_FOLLOW, ()):
        return parameters
    chosen_on = st.session_state[_DATA_CHOSEN_ON]
    origin = _origin(_copies()[chosen_on])
    if origin == _origin(parameters):
        return parameters
    shared, _ = parse(Origin, origin)
    if chosen_on == "screen" and shared.source == "sample":
        origin = origin | {"sample": ["stocks"]}
    elif shared.source not in ("ticker", "file", "paste"):
        usable = _SAMPLES_OF_SEVERAL.get(page, (shared.sample,))
        if shared.source not in ("sample", None) or not shared.sample or shared.sample not in usable:
            return parameters
    stale = cleared(Origin, Sampling, OfTheData)
    return {name: texts for name, texts in parameters.items() if name not in stale} | origin


def arrive(page: str) -> Parameters:
    """Return the parameters that this run of the page goes by."""
    in_the_url = {name: st.query_params.get_all(name) for name in st.query_params}
    copy = _copies().get(page, {})
    is_the_same_page = st.session_state.get(_LAST_PAGE) == page
    parameters = in_the_url
    if st.session_state.pop(_COPY_IS_NEWER, False) and is_the_same_page:
        parameters = copy
    elif not in_the_url and not is_the_same_page:
        parameters = _with_the_shared_data(page, copy)
    if parameters != in_the_url:
        st.query_params.from_dict(parameters)
    if parameters != copy:
        st.session_state[_JUMPS] = jumps() + 1
    if not _copies():
        _share_the_data(page)
    _copies()[page] = parameters
    st.session_state[_LAST_PAGE] = page
    st.session_state[_YET_TO_FOLLOW] = st.session_state.get(_YET_TO_FOLLOW, set()) - {page}
    return parameters


def leave() -> None:
    """Note that a page without a state is on show."""
    st.session_state[_LAST_PAGE] = ""


def _share_the_data(page: str) -> None:
    if page in SHARING_DATA:
        st.session_state[_DATA_CHOSEN_ON] = page
        st.session_state[_YET_TO_FOLLOW] = set(SHARING_DATA) - {page}


def change(page: str, values: Mapping[str, Any]) -> None:
    """Write new values to the URL, as one step of the browser's history. None removes a parameter."""
    kept = {name: texts for name, texts in _copies().get(page, {}).items() if name not in values}
    _copies()[page] = kept | encoded(values)
    if not values.keys().isdisjoint(cleared(Origin)):
        _share_the_data(page)
    st.query_params.from_dict(_copies()[page])
    st.session_state[_COPY_IS_NEWER] = True


def jumps() -> int:
    """Count the times that the state has changed by other means than a widget, such as Back."""
    return int(st.session_state.get(_JUMPS, 0))


def redraw() -> None:
    """Run the whole page again, as it stands."""
    st.session_state[_COPY_IS_NEWER] = True
    st.rerun()


def open_page(page: str, **values: Any) -> None:
    """Go to a page by a link with just these values."""
    st.switch_page(page_file(page), query_params=encoded(values))
