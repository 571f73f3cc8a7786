"""The file of `--report`. A bad path is refused before the run, and a failure later costs nothing else."""

import os
import shutil
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from portcore.errors import SpecError
from portcore.folders import is_writable, replacing

_OTHER_FORMATS = (
    *(".pdf", ".doc", ".docx", ".odt", ".rtf", ".tex", ".md", ".txt", ".pptx", ".png", ".jpg", ".svg"),
    *(".csv", ".tsv", ".json", ".xls", ".xlsx", ".parquet", ".py", ".ipynb", ".zip", ".gz"),
)


def require_usable(options: Namespace) -> None:
    """Refuse a path that the report cannot, or must not, be written to."""
    if options.report is None:
        return
    path = Path(options.report).expanduser()
    inputs = [Path(name).expanduser() for name in (options.source, vars(options).get("future")) if name]
    try:
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise SpecError("The report would overwrite the data. Give it another name, such as report.html.")
        if path.suffix.lower() in _OTHER_FORMATS:
            raise SpecError(
                f"The report is a web page, not a {path.suffix} file. Name it {path.stem}.html; a browser can print "
                "that to PDF."
            )
        obstacle = _obstacle(path)
    except OSError as error:
        obstacle = str(error.strerror)
    if obstacle:
        raise SpecError(f"Cannot write the report to {options.report!r}: {obstacle}. Choose another path.")


def _obstacle(path: Path) -> str:
    if path.is_dir():
        return "it is a folder"
    if path.exists():
        return "" if os.access(path, os.W_OK) else "it is read-only"
    if not path.parent.is_dir():
        return "its folder does not exist"
    return "" if is_writable(path.parent) else "its folder cannot be written to"


@contextmanager
def saved_afterwards(options: Namespace, page: Callable[[], str]) -> Iterator[None]:
    """Save any report once the result has been printed, and even if printing fails."""
    try:
        yield
    finally:
        if options.report is not None:
            _save(Path(options.report).expanduser(), page())


def _save(path: Path, page: str) -> None:
    try:
        target = path.resolve()
        if path.exists() and not (path.is_file() and is_writable(target.parent)):
            path.write_text(page, encoding="utf-8")  # a pipe, or a file beside which no draft can be put
            return
        with replacing(target) as draft:
            draft.write_text(page, encoding="utf-8")
            if target.exists():
                shutil.copymode(target, draft)
    except OSError as error:
        raise SpecError(f"Cannot write the report to {str(path)!r}: {error.strerror}.") from None
