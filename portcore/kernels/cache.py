"""Where compiled code is cached. A module's folder is named after all the source that its kernels can reach.

numba checks only a kernel's own file, so by itself it would run old arithmetic after a pull or an upgrade.
"""

import hashlib
import os
import re
import shutil
import sys
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

import platformdirs

from portcore import sources
from portcore.folders import is_writable

LONGEST_BELOW = 150  # characters from the cache's root to the end of a file's name, most of them numba's
LONGEST_PATH = 259 if sys.platform == "win32" else 1000
_NUMBA_VERSION = metadata.version("numba")  # without importing numba, which is slow
_IMPORT = re.compile(rb"^\s*from (portcore[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_source = cache(sources.read_unchanged)


@cache
def _imported_files(source: bytes) -> list[Path]:
    modules = []
    for package, names in _IMPORT.findall(source):
        modules.append(package)
        modules += [package + b"." + name for name in re.findall(rb"\b[a-z_]+\b", names)]
    return [file for module in modules if (file := sources.file_of(module.decode()))]


def _fingerprint(file: Path) -> str | None:
    """Return a hash of numba's version, a file, and every file of ours that it imports, however indirectly.

    There is none if one of them has changed under this process, which may then be running either version.
    """
    reached: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        current = waiting.pop()
        if current in reached:
            continue
        source = _source(current)
        if source is None:
            return None
        reached[current] = source
        waiting += _imported_files(source)
    contents = [_NUMBA_VERSION.encode(), *(reached[each] for each in sorted(reached))]
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:10]


def _candidates() -> Iterator[Path]:
    # Folders that several installations share get a part for each, or they would clear away each other's code.
    own = "k" + hashlib.sha256(os.fsencode(sources.PACKAGE)).hexdigest()[:8]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, own)
    yield sources.PACKAGE / "__pycache__" / "k"
    yield platformdirs.user_cache_path("portcore", appauthor=False) / own


@cache
def root() -> Path | None:
    """Return the first folder that can be written to and leaves room for the files' names, if there is one."""
    short = (each for each in _candidates() if len(str(each.absolute())) + LONGEST_BELOW <= LONGEST_PATH)
    return next(filter(is_writable, short), None)


@cache
def folder(module: str) -> Path | None:
    """Return the folder for a module's compiled code, and remove those of its earlier versions.

    Parameters
    ----------
    module : str
        The module's full name. It need not have been imported.

    Returns
    -------
    Path or None
        None if the code must not or cannot be cached.
    """
    top = root()
    file = sources.file_of(module)
    if not top or not file or not (fingerprint := _fingerprint(file)):
        return None
    stem = hashlib.sha256(module.encode()).hexdigest()[:6]
    current = top / f"{stem}{fingerprint}"
    for earlier in set(top.glob(f"{stem}*")) - {current}:
        shutil.rmtree(earlier, ignore_errors=True)
    # numba tries its own folder inside ours with `tempfile`, which on Windows never gives up.
    numbas_own = [each for each in current.glob("*") if each.is_dir()]
    return current if all(map(is_writable, [current, *numbas_own])) else None
