"""The package's source files as they stood when this process first imported it.

Compiled code is cached under a hash of its source. A file that has changed since may not be what the process runs.
"""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _stamps() -> dict[Path, tuple[int, int] | None]:
    files = []
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = [name for name in subfolders if not name.startswith("_")]
        files += [Path(folder, name) for name in names if name.endswith(".py")]
    return {file: _stamp(file) for file in files}


_STAMPS_AT_IMPORT = _stamps()


def file_of(module: str) -> Path | None:
    """Return the file that held a module of the package, such as `portcore.errors`, or None if there was none."""
    path = PACKAGE.parent.joinpath(*module.split("."))
    return next((file for file in (path.with_suffix(".py"), path / "__init__.py") if file in _STAMPS_AT_IMPORT), None)


def read_unchanged(file: Path) -> bytes | None:
    """Return a source file's content, or None if it has been edited or removed since the package was imported."""
    try:
        content = file.read_bytes()
    except OSError:
        return None
    return content if _stamp(file) == _STAMPS_AT_IMPORT[file] else None
