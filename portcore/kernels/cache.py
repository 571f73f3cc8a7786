"""Where compiled code is kept. A module's folder is named after all the source that its kernels can reach.

numba checks only a kernel's own file, so by itself it would run old arithmetic after a pull or an upgrade.
"""

import hashlib
import os
import re
import shutil
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import platformdirs

from portcore.folders import is_writable

LONGEST_BELOW = 150  # characters from the cache's root to the end of a file's name, most of them numba's
LONGEST_PATH = 259 if sys.platform == "win32" else 1000
_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(rb"^\s*from (portcore[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _file(module: str) -> Path | None:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    return next((file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()), None)


@cache
def _source_and_imports(file: Path) -> tuple[bytes, list[Path]]:
    source, modules = file.read_bytes(), []
    for package, names in _IMPORT.findall(source):
        modules += [package, *(package + b"." + name for name in re.findall(rb"\b[a-z_]+\b", names))]
    return source, list(filter(None, (_file(module.decode()) for module in modules)))


def fingerprint(file: Path) -> str:
    """Of a file and of every file of ours that it imports, however indirectly."""
    reached, waiting = set(), [file]
    while waiting:
        if (current := waiting.pop()) not in reached:
            reached.add(current)
            waiting += _source_and_imports(current)[1]
    return hashlib.sha256(b"\0".join(sorted(_source_and_imports(each)[0] for each in reached))).hexdigest()[:10]


def _candidates() -> Iterator[Path]:
    # Folders that several installations share get a part for each, or they would clear away each other's code.
    own = "k" + hashlib.sha256(os.fsencode(_PACKAGE)).hexdigest()[:8]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, own)
    yield _PACKAGE / "__pycache__" / "k"
    yield platformdirs.user_cache_path("portcore", appauthor=False) / own


@cache
def root() -> Path | None:
    """The first folder that can be written to and leaves room for the files' names, if there is one."""
    short = (each for each in _candidates() if len(str(each.absolute())) + LONGEST_BELOW <= LONGEST_PATH)
    return next(filter(is_writable, short), None)


@cache
def folder(module: str, file: str) -> Path | None:
    """For the kernels of one module. Those of its earlier versions are removed."""
    if not (top := root()) or not Path(file).is_file():
        return None
    stem = hashlib.sha256(module.encode()).hexdigest()[:6]
    current = top / f"{stem}{fingerprint(Path(file).resolve())}"
    for earlier in set(top.glob(f"{stem}*")) - {current}:
        shutil.rmtree(earlier, ignore_errors=True)
    return current if is_writable(current) else None


def folder_of(module: str) -> Path | None:
    """The same, for a module of ours that need not have been imported."""
    file = _file(module)
    return folder(module, str(file)) if file else None
