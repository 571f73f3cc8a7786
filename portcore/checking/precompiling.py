"""A second process that shares the compiling, since numba compiles on one core.

It runs `warm_up`. Nothing slow is imported here, so that it can start before this process's own libraries load.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

from portcore.errors import SpecError
from portcore.kernels import cache
from portcore.sources import PACKAGE

FIRST_SCREEN = "first-screen"
EVERY_MODEL = "every-model"
_NEEDED_BY_EVERY_FIT = "portcore.models.estimation.refits"


def start(what: str) -> subprocess.Popen[bytes] | None:
    """Start compiling FIRST_SCREEN or EVERY_MODEL on another core, if there is one, and return that process.

    Should it fail, this process compiles the same code itself and reports what goes wrong.
    """
    from portcore.cores import worker_count  # slow to import, and needed on a first run only

    command = [sys.executable, "-P", "-m", "portcore.checking.warm_up", what]
    environment = os.environ | {"PORTCORE_WORKERS": "1"}
    if PACKAGE.parent.name not in ("site-packages", "dist-packages"):
        # It must find this copy of the package, for each copy has its own cache.
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    with suppress(OSError, SpecError):  # a bad number of workers is reported by the first check
        if worker_count() > 1:
            nowhere = subprocess.DEVNULL
            process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment)
            atexit.register(process.kill)
            return process
    return None


def start_if_needed() -> subprocess.Popen[bytes] | None:
    """Start compiling the first screen on another core if the cache is empty, and return that process."""
    folder = cache.folder(_NEEDED_BY_EVERY_FIT)
    if not folder or any(folder.rglob("*.nbc")):
        return None
    return start(FIRST_SCREEN)
