"""Widgets whose values survive a change of page and live in the URL, so a link reopens the same view."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

import streamlit as st

from portcore.errors import PortcoreError
from portcore.models.specs.parsing import parse
from portcore.ui.frame import visitor
from portcore.ui.frame.shell import literal, page_file

_STARTED, _INCOMING = "controls.started", "controls.incoming"
_EARLIEST, _LATEST = date(1800, 1, 1), date(2200, 1, 1)


def open_page(page: str, **parameters: str | list[str]) -> None:
    """Go to a page as if by a link with these parameters."""
    st.session_state[f"{_INCOMING}.{page}"] = {k: [v] if isinstance(v, str) else v for k, v in parameters.items()}
    st.switch_page(page_file(page))


class Controls:
    """One page's controls. Use it as a context: on leaving it, the URL is brought up to date.

    A `scope` ties a control to the data it belongs to, so that new data starts from its own default.
    """

    def __init__(self, page: str) -> None:
        self.page, self._notes = page, st.container()
        visitor.greet()
        self._link: dict[str, list[str]] = {}
        if not st.session_state.get(_STARTED):
            st.session_state[_STARTED] = True
            st.session_state[f"{_INCOMING}.{page}"] = {name: st.query_params.get_all(name) for name in st.query_params}
        # Entries wait here until their control is drawn, which for a file's column is after the upload.
        self._incoming: dict[str, list[str]] = st.session_state.setdefault(f"{_INCOMING}.{page}", {})
        self._refused: list[str] = st.session_state.setdefault(f"{page}.refused", [])

    def __enter__(self) -> "Controls":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind and not issubclass(kind, PortcoreError):
            return
        current = {name: st.query_params.get_all(name) for name in st.query_params}
        if current != self._link:
            st.query_params.from_dict(self._link)
        if self._refused:
            message = f"The link had {'; '.join(self._refused[:5])}, which cannot be used here, so defaults stand in."
            self._notes.warning(literal(message), icon=":material/link_off:")
            # The note stays until the user changes something.
            if st.session_state.setdefault(f"{self.page}.refused-at", self._link) != self._link:
                self._refused.clear()

    def unless_linked(self, parameters: Mapping[str, str]) -> None:
        """Set controls as a link would, unless the link that opened this page has set any of them."""
        if self._incoming.keys().isdisjoint(parameters):
            self._incoming |= {name: [value] for name, value in parameters.items()}

    def linked(self, name: str) -> str | None:
        """A parameter of the link that has no widget. It is handed over once."""
        texts = self._incoming.pop(name, None)
        return texts[-1] if texts else None

    def link(self, name: str, value: str) -> None:
        """Put a value that has no widget in the address."""
        self._link[name] = [value]

    def key(self, name: str, scope: str = "") -> str:
        return "-".join(filter(None, (self.page, name, scope)))

    def _seed(
        self, name: str, scope: str, default: Any, read: Callable[[list[str]], Any], valid: Callable[[Any], bool]
    ) -> str:
        key = self.key(name, scope)
        if (texts := self._incoming.pop(name, None)) is not None:
            try:
                value = read(texts)
                if not valid(value):
                    raise ValueError(name)
            except (ValueError, KeyError, IndexError):
                self._refused.append(f"{name}={', '.join(texts)[:60]}")
                value = default
            st.session_state[key] = value
        elif key not in st.session_state or not valid(st.session_state[key]):
            st.session_state[key] = default
        return key

    def _draw(self, widget: Any, label: str, name: str, key: str, default: Any, **settings: Any) -> Any:
        value = widget(label, key=key, persist_state="session", **settings)
        if value != default:
            self._link[name] = (
                [str(item) for item in value or [""]]
                if isinstance(value, list)
                else ["" if value is None else str(value)]
            )
        return value

    def choice(
        self,
        label: str,
        name: str,
        options: Mapping[Any, str] | Sequence[Any],
        default: Any = None,
        scope: str = "",
        widget: Any = st.selectbox,
        **settings: Any,
    ) -> Any:
        """One of `options`, by default the first. A mapping gives each a label."""
        values, spellings = list(options), {str(option).lower(): option for option in options}
        default = values[0] if default is None else default
        key = self._seed(name, scope, default, lambda texts: spellings[texts[-1].lower()], values.__contains__)
        if isinstance(options, Mapping):
            settings["format_func"] = options.get
        return self._draw(widget, label, name, key, default, options=values, **settings)

    def several(
        self,
        label: str,
        name: str,
        options: Mapping[str, str] | Sequence[str],
        default: Sequence[str],
        scope: str = "",
        canonical: Callable[[str], str] | None = None,
        **settings: Any,
    ) -> list[str]:
        """Any of `options`; with `canonical`, also whatever the user types, tidied by it."""
        most = settings.get("max_selections", math.inf)

        def read(texts: list[str]) -> list[str]:
            kept = []
            for text in filter(None, texts):
                try:
                    kept.append(canonical(text) if canonical else {option: option for option in options}[text])
                except (PortcoreError, KeyError):
                    self._refused.append(f"{name}={text[:60]}")
            return list(dict.fromkeys(kept)) or (list(default) if any(texts) else [])

        def valid(values: list[str]) -> bool:
            return len(values) <= most and (bool(canonical) or set(values) <= set(options))

        key = self._seed(name, scope, list(default), read, valid)
        offered = list(dict.fromkeys([*options, *st.session_state[key]]))
        if isinstance(options, Mapping):
            settings["format_func"] = options.get
        settings |= {"options": offered, "accept_new_options": bool(canonical), "select_all": False}
        return list(self._draw(st.multiselect, label, name, key, list(default), **settings))

    def model(self, label: str, name: str, options: Sequence[str], default: str, scope: str = "") -> str:
        """One model spec, picked or typed."""
        key = self._seed(name, scope, default, lambda texts: str(parse(texts[-1])), bool)
        offered = list(dict.fromkeys([default, *options, st.session_state[key]]))
        hint = "Pick one, or type one such as AR(2)-GJR(1,1)-t."
        return str(
            parse(
                self._draw(
                    st.selectbox,
                    label,
                    name,
                    key,
                    default,
                    options=offered,
                    accept_new_options=True,
                    filter_mode="prefix",
                    help=hint,
                )
            )
        )

    def number(
        self,
        label: str,
        name: str,
        low: Any,
        high: Any,
        default: Any,
        scope: str = "",
        widget: Any = st.slider,
        **settings: Any,
    ) -> Any:
        key = self.key(name, scope)
        # Written only if it must be: a write goes to the browser, and would undo a move made in the meantime.
        if (current := st.session_state.get(key)) is not None and not low <= current <= high:
            st.session_state[key] = min(max(current, low), high)

        def valid(value: Any) -> bool:
            return default is None if value is None else bool(low <= value <= high)

        self._seed(name, scope, default, lambda texts: type(low)(texts[-1]), valid)
        if default is None:
            settings["value"] = None
        return self._draw(widget, label, name, key, default, min_value=low, max_value=high, **settings)

    def text(self, label: str, name: str, default: str = "", widget: Any = st.text_input, **settings: Any) -> str:
        key = self._seed(name, "", default, lambda texts: texts[-1], lambda text: len(text) <= 2000)
        return str(self._draw(widget, label, name, key, default, **settings))

    def toggle(self, label: str, name: str, scope: str = "", widget: Any = st.toggle, **settings: Any) -> bool:
        key = self._seed(
            name, scope, False, lambda texts: {"true": True, "false": False}[texts[-1].lower()], lambda _: True
        )
        return bool(self._draw(widget, label, name, key, False, **settings))

    def day(self, label: str, name: str, default: date | None, scope: str) -> date | None:
        def valid(day: date | None) -> bool:
            return day is None or _EARLIEST <= day <= _LATEST

        key = self._seed(
            name, scope, default, lambda texts: date.fromisoformat(texts[-1]) if texts[-1] else None, valid
        )
        settings = {"value": None, "min_value": _EARLIEST, "max_value": _LATEST, "format": "YYYY-MM-DD"}
        value: date | None = self._draw(st.date_input, label, name, key, default, **settings)
        return value
