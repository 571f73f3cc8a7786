"""Where compiled code is kept. A module's folder is named after all the source that its kernels can reach.

numba checks only a kernel's own file, so by itself it would run old arithmetic after a pull or an upgrade.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import platformdirs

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
    return hashlib.sha256(b"\0".join(sorted(_source_and_imports(each)[0] for each in reached))).hexdigest()[:16]


def _candidates() -> Iterator[Path]:
    # Folders that several installations share get a part for each, or they would clear away each other's code.
    own = "kernels-" + hashlib.sha256(os.fsencode(_PACKAGE)).hexdigest()[:8]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, own)
    yield _PACKAGE / "__pycache__" / "kernels"
    yield platformdirs.user_cache_path("portcore", appauthor=False) / own


@cache
def root() -> Path | None:
    """The first folder that can be written to, if there is one."""
    for candidate in _candidates():
        try:
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
        except OSError:
            continue
        return candidate
    return None


@cache
def folder(module: str, file: str) -> Path | None:
    """For the kernels of one module. Those of its earlier versions are removed."""
    if not (top := root()) or not Path(file).is_file():
        return None
    current = top / f"{module.removeprefix('portcore.')}-{fingerprint(Path(file).resolve())}"
    for earlier in set(top.glob(f"{current.name.rpartition('-')[0]}-*")) - {current}:
        shutil.rmtree(earlier, ignore_errors=True)
    return current
