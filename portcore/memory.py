"""Keeping a server's memory down, where its many threads would each hoard what they have freed."""

import ctypes
import platform
from functools import cache

_M_ARENA_MAX = -8  # from glibc's malloc.h


@cache
def share_one_heap() -> None:
    """Stop glibc from giving each new thread a heap of its own. This is for our own processes, not a user's.

    The threads seldom wait for it, since Python allocates under the GIL and kernels do not allocate at all.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
