"""How many cores to use."""

import os
from functools import cache

from joblib import cpu_count

from portcore.errors import SpecError

_cores = cache(cpu_count)


def worker_count() -> int:
    """All cores, unless PORTCORE_WORKERS says otherwise."""
    chosen = os.environ.get("PORTCORE_WORKERS", "")
    if chosen and not (chosen.isdecimal() and int(chosen)):
        raise SpecError(f"PORTCORE_WORKERS must be a positive whole number, not {chosen!r}.")
    return int(chosen or _cores())
