"""A visitor's file or pasted text: how it arrives, and the questions that reading it raises."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import streamlit as st

from portcore.data.reader.options import CHOICES, ReadOptions
from portcore.data.reader.reading import read_bytes
from portcore.data.table import Table
from portcore.errors import AmbiguousFileError, ReadError
from portcore.ui.frame import visitor
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting, literal
from portcore.ui.frame.states import OfTheData, Origin, Sampling, cleared
from portcore.ui.frame.visitor import Upload

PASTED = "Pasted text"
READINGS_KEPT = 3  # for one file, by the options that it was read with
_OPTIONS = {
    "delimiter": "Cells are separated by",
    "decimal": "Decimal mark",
    "date_order": "Order of dates",
    "duplicates": "Of rows with the same date, keep the",
    "layout": "The columns hold",
    "encoding": "Encoding",
}
_KINDS = "CSV, text, JSON, Excel, Parquet, Stata, R or a zip of one"
_LABELS = {
    "": "Work it out",
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "ymd": "year, month, day",
    "along-rows": "one series, along the rows",
    "down-columns": "one series, down the columns",
    "separate": "separate series",
}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp950", "cp949", "mac_roman")
_RECEIVED = "uploads.received"


@dataclass(frozen=True)
class Reading:
    upload: Upload
    table: Table
    options: dict[str, Any]


def other_data(**origin: Any) -> dict[str, Any]:
    """Return the change to this data, which clears all that was chosen for the last."""
    return cleared(Origin, Sampling, OfTheData) | origin


def current(state: Origin) -> Upload | None:
    """Return the upload that the state names, if this visitor has it."""
    if state.source not in ("file", "paste") or (state.digest is None and (state.file or state.source == "paste")):
        return None
    return visitor.uploads.find(visitor.token(), state.digest)


def _arrived(controls: Controls[Origin], source: str, upload: Upload) -> dict[str, Any]:
    """Keep an upload, and return the change to it. The settings stay for edited text, or the file that a link names."""
    state = controls.state
    is_named = state.file in (None, upload.name) or state.digest == upload.digest
    is_the_same = state.source == source and (source == "paste" or (is_named and not current(state)))
    visitor.uploads.keep(visitor.token(), upload)
    origin: dict[str, Any] = {"source": source, "file": upload.name, "digest": upload.digest}
    if not is_the_same:
        return other_data(**origin)
    return origin if state.digest in (None, upload.digest) else origin | {"found": None}


def upload_box(controls: Controls[Origin], place: str = "sidebar") -> None:
    """Draw a box that empties itself, so that it is always ready for the next file."""
    count = st.session_state.get(_RECEIVED, 0)
    key = controls.key(f"upload-{place}-{count}")

    def receive() -> None:
        if file := st.session_state[key]:
            st.session_state[_RECEIVED] = count + 1
            controls.change(**_arrived(controls, "file", Upload.of(file.name, file.getvalue())))

    st.file_uploader("File", key=key, on_change=receive, label_visibility="collapsed")


class NoFile(Waiting):
    """The page asks for the file itself, since a phone hides the sidebar."""

    def __init__(self, controls: Controls[Origin]) -> None:
        name = controls.state.file
        super().__init__(
            f"This link needs the file {name}. Upload it." if name else f"Upload a file: {_KINDS}.", "upload"
        )
        self._controls = controls

    def ask(self) -> None:
        super().ask()
        upload_box(self._controls, "page")
        hours = visitor.MOST_SECONDS // 3600
        st.caption(f"The server keeps it in memory, for this browser alone, until {hours} hours after its last use.")


def file(controls: Controls[Origin]) -> Reading:
    """Read the visitor's file, and show its name with a way to remove it."""
    upload = current(controls.state)
    if upload is None:
        raise NoFile(controls)

    def remove() -> None:
        visitor.uploads.forget(visitor.token(), upload.digest)
        controls.change(**other_data())

    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.text(upload.name, width="stretch")
        st.button("Remove", on_click=remove, type="tertiary", help="Delete it from the server's memory.")
    return _read(controls, upload)


def paste(controls: Controls[Origin]) -> Reading:
    """Read the text in a box, which is kept as a file is."""
    upload = current(controls.state)
    if upload and upload.name != PASTED:
        upload = None

    def changes(text: str) -> dict[str, Any]:
        if not text.strip():
            return other_data(source="paste")
        return _arrived(controls, "paste", Upload.of(PASTED, text.encode("utf-8", "replace")))

    shown = upload.content.decode() if upload else ""
    controls.widget(st.text_area, "Table", "pasted", shown, changes, placeholder="Date,Close\n2024-01-02,185.6")
    if not upload:
        raise Waiting("Paste a table or a column of numbers in the sidebar, then press Ctrl+Enter.")
    return _read(controls, upload)


def _table_or_error(upload: Upload, options: ReadOptions) -> Table | ReadError:
    if options not in upload.readings:
        for stale in list(upload.readings)[: 1 - READINGS_KEPT]:
            upload.readings.pop(stale, None)
        try:
            with st.spinner("Reading the file…"):
                table = read_bytes(upload.content, options)
            table.require_separate_columns()
            upload.readings[options] = table
        except ReadError as error:
            upload.readings[options] = error.with_traceback(None)
    outcome: Table | ReadError = upload.readings[options]
    return outcome


def _read(controls: Controls[Origin], upload: Upload) -> Reading:
    sheet_slot = st.container()
    with st.expander("How to read it"):
        answers = {
            option: controls.choice(label, option, {each: _LABELS.get(each, each) for each in ("", *_choices(option))})
            for option, label in _OPTIONS.items()
        }
    options = ReadOptions(controls.state.sheet, **{option: answer or None for option, answer in answers.items()})
    outcome = _table_or_error(upload, options)
    sheets = next((each.sheets for each in list(upload.readings.values()) if isinstance(each, Table)), ())
    if len(sheets) > 1:
        with sheet_slot:
            controls.choice("Sheet", "sheet", sheets, also=cleared(OfTheData))
    if isinstance(outcome, AmbiguousFileError):
        raise Question(controls, outcome)
    if isinstance(outcome, ReadError):
        raise ReadError(str(outcome))
    return Reading(upload, outcome, asdict(options))


def _choices(option: str) -> tuple[str, ...]:
    return tuple(CHOICES.get(option, _ENCODINGS))


class Question(Waiting):
    """An ambiguity, which the page puts to the user with one button for each answer."""

    def __init__(self, controls: Controls[Origin], error: AmbiguousFileError) -> None:
        super().__init__(error.question)
        self._controls = controls
        self._error = error

    def ask(self) -> None:
        st.warning(literal(self), icon=":material/help:")
        option = self._error.option
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"{_OPTIONS.get(option, 'Read')}:", width="content")
            for choice in self._error.choices:
                answer = partial(self._controls.change, **{option: choice})
                st.button(literal(_LABELS.get(choice, choice)), on_click=answer)
