"""A visitor's file or pasted text: kept across pages, with the questions that reading it raises."""

import hashlib
from dataclasses import asdict, dataclass
from typing import Any

import streamlit as st

from portcore.data.reader.options import CHOICES, ReadOptions
from portcore.data.reader.reading import read_bytes
from portcore.data.table import Table
from portcore.errors import AmbiguousFileError, ReadError
from portcore.ui.frame import visitor
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting, literal

_OPTIONS = {
    "delimiter": "Cells are separated by",
    "decimal": "Decimal mark",
    "date_order": "Order of dates",
    "duplicates": "Of rows with the same date, keep the",
    "layout": "The columns hold",
}
_KINDS = "CSV, text, JSON, Excel, Parquet, Stata, R or a zip of one"
_LABELS = {"": "Work it out", "dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_LABELS |= {
    "along-rows": "one series, along the rows",
    "down-columns": "one series, down the columns",
    "separate": "separate series",
}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp950", "cp949", "mac_roman")


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes
    digest: str

    @classmethod
    def of(cls, name: str, content: bytes) -> "Upload":
        return cls(name, content, hashlib.sha256(content).hexdigest()[:16])


@dataclass(frozen=True)
class Reading:
    upload: Upload
    table: Table
    options: dict[str, Any]


def _remember(key: str, slot: str) -> None:
    file, owner = st.session_state[key], f"{visitor.token()} {slot}"
    st.session_state[slot] = Upload.of(file.name, file.getvalue()) if file else None
    if file:
        visitor.uploads.keep(owner, file.name, st.session_state[slot].content)
    else:
        visitor.uploads.forget(owner)


def _uploader(key: str, slot: str) -> object:
    return st.file_uploader("File", key=key, on_change=_remember, args=(key, slot), help=_KINDS)


class NoFile(Waiting):
    """The page asks for the file itself, since a phone hides the sidebar."""

    def __init__(self, key: str, slot: str) -> None:
        super().__init__(f"Upload a file: {_KINDS}.")
        self._key, self._slot = key, slot

    def ask(self) -> None:
        st.info(literal(self), icon=":material/upload:")
        _uploader(self._key, self._slot)
        hours = visitor.MOST_SECONDS // 3600
        st.caption(
            f"It is kept in the server's memory for up to {hours} hours, for this browser alone, so a reload finds it."
        )


def file(controls: Controls, slot: str = "upload") -> Reading:
    if slot not in st.session_state and (kept := visitor.uploads.find(f"{visitor.token()} {slot}")):
        st.session_state[slot] = Upload.of(*kept)
    upload = st.session_state.get(slot)
    if upload is None:
        raise NoFile(controls.key("first-uploader"), slot)
    # Closed, since a second file is seldom wanted and the box is tall.
    with st.expander(literal(upload.name), icon=":material/upload:"):
        _uploader(controls.key("uploader"), slot)
    return _read(upload)


def paste() -> Reading:
    text = st.text_area("Table", key="pasted", persist_state="session", placeholder="Date,Close\n2024-01-02,185.6")
    if not text.strip():
        raise Waiting("Paste a table or a column of numbers in the sidebar, then press Ctrl+Enter.")
    return _read(Upload.of("Pasted text", text.encode("utf-8", "replace")))


@st.cache_resource(max_entries=12, ttl="2h", show_spinner="Reading the file…", hash_funcs={Upload: lambda u: u.digest})
def _table_or_error(upload: Upload, options: ReadOptions) -> Table | ReadError:
    try:
        table = read_bytes(upload.content, options)
        table.require_separate_columns()
    except ReadError as error:
        return error.with_traceback(None)
    return table


def _read(upload: Upload) -> Reading:
    # Keyed by the file and not by the page, so that an answer holds wherever the file is used.
    keys = {option: f"read-{option}-{upload.digest}" for option in (*_OPTIONS, "encoding", "sheet")}
    options = ReadOptions(**{option: st.session_state.get(key) or None for option, key in keys.items()})
    outcome = _table_or_error(upload, options)
    sheets = st.session_state.setdefault(f"sheets-{upload.digest}", [])
    if isinstance(outcome, Table) and not sheets:
        sheets += outcome.sheets
    if len(sheets) > 1:
        st.selectbox("Sheet", sheets, key=keys["sheet"], persist_state="session")
    with st.expander("How to read it"):
        for option, label in (_OPTIONS | {"encoding": "Encoding"}).items():
            choices = ("", *CHOICES.get(option, _ENCODINGS))
            st.selectbox(
                label, choices, format_func=lambda c: _LABELS.get(c, c), key=keys[option], persist_state="session"
            )
    if isinstance(outcome, AmbiguousFileError):
        raise Question(outcome, keys[outcome.option])
    if isinstance(outcome, ReadError):
        raise ReadError(str(outcome))
    return Reading(upload, outcome, asdict(options))


class Question(Waiting):
    """An ambiguity, which the page puts to the user with one button for each answer."""

    def __init__(self, error: AmbiguousFileError, key: str) -> None:
        super().__init__(error.question)
        self._error, self._key = error, key

    def ask(self) -> None:
        st.warning(literal(self), icon=":material/help:")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"{_OPTIONS.get(self._error.option, 'Read')}:", width="content")
            for choice in self._error.choices:
                st.button(
                    literal(_LABELS.get(choice, choice)), on_click=st.session_state.update, args=({self._key: choice},)
                )
