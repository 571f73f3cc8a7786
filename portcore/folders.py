"""Writing to folders that may refuse it.

`tempfile` is not used: on Windows it takes a refusal for a name in use, and tries other names for ever.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def new_file(folder: Path) -> Path:
    """An empty file that nobody else has, in a folder that is made if need be. Raises OSError."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f".draft-{secrets.token_hex(6)}"
    path.open("x").close()
    return path


def is_writable(folder: Path) -> bool:
    try:
        new_file(folder).unlink()
    except OSError:
        return False
    return True


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which then takes the file's place in one step. Raises OSError."""
    draft = new_file(path.parent)
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
