"""Widgets that show a field of the page's state, and write to the URL when the user changes them."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import count
from typing import Any, Generic, TypeVar

import streamlit as st

from portcore.errors import PortcoreError
from portcore.models.specs.parsing import parse
from portcore.ui.frame import address
from portcore.ui.frame.shell import literal

State = TypeVar("State", covariant=True)
Changes = Mapping[str, Any]
_EARLIEST = date(1800, 1, 1)
_LATEST = date(2200, 1, 1)
_SERIAL_NUMBERS = count()


class Controls(Generic[State]):
    """One page's state and its widgets. Use it as a context: on leaving, it says what it could not honour.

    A widget is named by its field. Where one takes `also`, those changes are made along with its own.
    """

    def __init__(self, page: str, kind: type[State]) -> None:
        self.page = page
        self._notes = st.container()
        self._parameters = address.arrive(page)
        state, unreadable = address.parse(kind, self._parameters)
        self.state: State = state
        self._refused = {name: ", ".join(self._parameters[name]) for name in unreadable}
        self._mended: dict[str, Any] = dict.fromkeys(unreadable)  # what the next change puts in place of those

    def __enter__(self) -> "Controls[State]":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._refused and (not kind or issubclass(kind, PortcoreError)):
            listed = "; ".join(f"{name}={text[:60]}" for name, text in list(self._refused.items())[:5])
            message = f"The link had {listed}, which cannot be used here, so defaults stand in."
            self._notes.warning(literal(message), icon=":material/link_off:")

    def change(self, **values: Any) -> None:
        """Set fields of the state. In a callback the page follows by itself; elsewhere, call `address.redraw`."""
        address.change(self.page, self._mended | values)

    def refuse(self, name: str) -> None:
        """Have the page say that the value of this field cannot be used."""
        self._refused[name] = ", ".join(self._parameters.get(name, ()))
        self._mended[name] = None

    def key(self, name: str) -> str:
        return f"{self.page}-{name}"

    def value(self, name: str, default: Any, is_valid: Callable[[Any], bool] = lambda _: True) -> Any:
        """Return a field that holds one value, or the default if it is not set or is refused."""
        value = getattr(self.state, name)
        if isinstance(value, tuple):
            value = value[-1] if value else None
        if value is None:
            return default
        if not is_valid(value):
            self.refuse(name)
            return default
        return value

    def widget(
        self, draw: Any, label: str, name: str, shown: Any, changes: Callable[[Any], Changes], **settings: Any
    ) -> None:
        """Draw a widget at the value `shown`. When the user sets another, `changes` turns that into new fields.

        A value that has changed by other means, such as Back, gets a new widget. Writing it to the old one would not
        do: a message that is already on its way from the browser would look like the user changing it back.
        """
        # By field, the key of its widget and the value that the widget is known to have.
        drawn: dict[str, tuple[str, Any]] = st.session_state.setdefault("controls.drawn", {})
        key, _ = drawn.get(self.key(name), (self.key(name), shown))
        if st.session_state.get(key, shown) != shown:
            key = f"{self.key(name)}-{next(_SERIAL_NUMBERS)}"
        drawn[self.key(name)] = key, shown

        def on_change() -> None:
            now = key, st.session_state[key]
            # After a run that was cut short, Streamlit also calls this for widgets that have not changed.
            if drawn[self.key(name)][0] == key and drawn[self.key(name)] != now:
                drawn[self.key(name)] = now
                self.change(**changes(st.session_state[key]))

        if "value" in settings:  # a box can be emptied only if it starts empty
            st.session_state[key] = shown
        else:
            settings |= _starting_at(draw, shown, settings)
        draw(label, key=key, on_change=on_change, **settings)

    def _field(self, draw: Any, label: str, name: str, shown: Any, also: Changes | None = None, **settings: Any) -> Any:
        self.widget(draw, label, name, shown, lambda new: {**(also or {}), name: new}, **settings)
        return shown

    def choice(
        self,
        label: str,
        name: str,
        options: Mapping[Any, str] | Sequence[Any],
        default: Any = None,
        widget: Any = st.selectbox,
        **settings: Any,
    ) -> Any:
        """Return one of `options`, by default the first. A mapping gives each a label."""
        values = list(options)
        spellings = {str(each).lower(): each for each in values} | {str(each): each for each in values}
        given = str(self.value(name, "", lambda value: str(value).lower() in spellings))
        shown = spellings.get(given, spellings.get(given.lower())) if given else None
        if shown is None:
            shown = values[0] if default is None else default
        if isinstance(options, Mapping):
            settings["format_func"] = options.get
        return self._field(widget, label, name, shown, options=values, **settings)

    def listed(
        self, name: str, default: Sequence[str], tidy: Callable[[str], str], most: int | None = None
    ) -> list[str]:
        """Return a field that holds a list. An item for which `tidy` raises `KeyError` is refused."""
        given = getattr(self.state, name)
        if given is None:
            return list(default)
        kept: dict[str, None] = {}
        refused = []
        for item in given:
            try:
                kept[tidy(item)] = None
            except KeyError:
                refused.append(item)
        usable = list(kept)[:most]
        if refused := refused + list(kept)[len(usable) :]:
            self._refused[name] = ", ".join(refused)
            self._mended[name] = usable or None
        return usable or (list(default) if refused else [])

    def several(
        self, label: str, name: str, options: Mapping[str, str] | Sequence[str], default: Sequence[str], **settings: Any
    ) -> list[str]:
        """Return any of `options`."""
        known = {option: option for option in options}
        shown = self.listed(name, default, known.__getitem__, settings.get("max_selections"))
        if isinstance(options, Mapping):
            settings["format_func"] = options.get
        self._field(st.multiselect, label, name, shown, options=list(options), select_all=False, **settings)
        return shown

    def model(self, label: str, name: str, options: Sequence[str], default: str) -> str:
        """Return one model's spec, picked or typed. One that cannot be read stays in its box, and is an error."""
        typed = self.value(name, default)
        try:
            typed = str(parse(typed))
        finally:
            hint = "Pick one, or type one such as AR(2)-GJR(1,1)-t."
            offered = list(dict.fromkeys([default, *options, typed]))
            settings = {"accept_new_options": True, "filter_mode": "prefix", "help": hint}
            self._field(st.selectbox, label, name, typed, options=offered, **settings)  # type: ignore[arg-type]
        return str(typed)

    def number(
        self, label: str, name: str, low: Any, high: Any, default: Any, widget: Any = st.slider, **settings: Any
    ) -> Any:
        """Return a number from `low` to `high`. If the default is None, the box may be left empty."""
        shown = self.value(name, default, lambda value: low <= value <= high)
        if default is None:
            settings["value"] = None
        return self._field(widget, label, name, shown, min_value=low, max_value=high, **settings)

    def toggle(self, label: str, name: str, widget: Any = st.toggle, **settings: Any) -> bool:
        shown = self.value(name, False)
        self.widget(widget, label, name, shown, lambda is_on: {name: is_on or None}, **settings)
        return bool(shown)

    def day(self, label: str, name: str, default: date | None) -> date | None:
        """Return a date. An empty parameter stands for none, whatever the default."""
        text = self.value(name, default.isoformat() if default else "", _is_a_day)
        shown = date.fromisoformat(text) if text else None
        settings = {"value": None, "min_value": _EARLIEST, "max_value": _LATEST, "format": "YYYY-MM-DD"}
        self.widget(st.date_input, label, name, shown, lambda day: {name: day or ""}, **settings)
        return shown


def _starting_at(draw: Any, shown: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the argument that gives this kind of widget its first value."""
    if draw in (st.selectbox, st.radio):
        return {"index": None if shown is None else settings["options"].index(shown)}
    return {"default" if "options" in settings else "value": shown}


def _is_a_day(text: str) -> bool:
    try:
        return not text or _EARLIEST <= date.fromisoformat(text) <= _LATEST
    except ValueError:
        return False
