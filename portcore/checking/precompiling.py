"""Starting a second process that compiles: on a first run what is needed at once, and later what may be needed next.

`warm_up` is what it runs. Nothing slow is imported here, so that it can start before this process's own libraries load.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from portcore.errors import SpecError
from portcore.kernels import cache

FIRST_SCREEN, THE_REST = "first-screen", "the-rest"
_PACKAGE = Path(__file__).resolve().parents[1]
_WARM_UP, _NEEDED_BY_EVERY_FIT = "portcore.checking.warm_up", "portcore.models.estimation.refits"


def finished_mark() -> Path | None:
    """The file that says that the rest is compiled. A change to any of the source removes it."""
    folder = cache.folder_of(_WARM_UP)
    return folder / THE_REST if folder else None


def _start(what: str, priority: int = 0) -> subprocess.Popen[bytes] | None:
    """Should it fail, this process compiles the same code itself and reports what goes wrong."""
    command, nowhere = [sys.executable, "-P", "-m", _WARM_UP, what], subprocess.DEVNULL
    settings = os.environ | {"PORTCORE_WORKERS": "1"}
    if _PACKAGE.parent.name not in ("site-packages", "dist-packages"):
        # It must find this copy of the package, for each copy has its own cache.
        settings["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    try:
        process = subprocess.Popen(
            command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=settings, creationflags=priority
        )
    except OSError:
        return None
    atexit.register(process.kill)
    return process


def start_if_needed() -> subprocess.Popen[bytes] | None:
    """On a first run, share the compiling with another core."""
    folder = cache.folder_of(_NEEDED_BY_EVERY_FIT)
    if not folder or any(folder.rglob("*.nbc")):
        return None
    from portcore.cores import worker_count  # slow to import, and needed on a first run only

    with suppress(SpecError):  # a bad setting is reported by the first check
        if worker_count() > 1:
            return _start(FIRST_SCREEN)
    return None


def start_the_rest() -> subprocess.Popen[bytes] | None:
    """Every other law and test, at the lowest priority, unless that has been done."""
    mark = finished_mark()
    if not mark or mark.exists():
        return None
    return _start(THE_REST, priority=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0))
