"""A binary file is first opened in a process of its own, which may only take so much memory.

A parser allocates what a file claims to hold before anything can count it, and a native one that is refused
the memory ends its whole process. This module is also that process's script, so it imports little.
"""

import io
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_OUT_OF_MEMORY = 3  # exit status
_PATIENCE = 120  # seconds
_BASE_ALLOWANCE = 750_000_000  # bytes; the largest rectangle that an .xls sheet can span fits in this


def survives(kind: str, data: bytes, unpacked_size: int) -> bool:
    """Whether the parser of this kind ("workbook" or "r") gets through the file in bounded memory and time.

    A file that it merely rejects survives: the real reading then says what is wrong.
    """
    allowance = _BASE_ALLOWANCE + 40 * unpacked_size
    # -P keeps this folder, whose numbers.py would hide Python's own, off the path.
    command = [sys.executable, "-P", __file__, kind, str(allowance)]
    try:
        status = subprocess.run(command, input=data, capture_output=True, timeout=_PATIENCE, check=False).returncode
    except subprocess.TimeoutExpired:
        return False
    except OSError:
        return True  # no process can be started here, and the other limits still hold
    return status in (0, 1, 2)


def _limit_memory(allowance: int) -> None:
    """Allow this many bytes more than are in use. Only Linux can; elsewhere a crash is still contained."""
    if sys.platform == "linux":
        import resource

        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        with suppress(ValueError):  # a lower limit is already set
            resource.setrlimit(resource.RLIMIT_AS, (in_use + allowance, in_use + allowance))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _open_workbook(data: bytes, allowance: int) -> None:
    from python_calamine import CalamineError, CalamineWorkbook

    _limit_memory(allowance)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names:
        with suppress(CalamineError):
            book.get_sheet_by_name(name)


def _open_r(data: bytes, allowance: int) -> None:
    from rdata.parser import parse_data

    _limit_memory(allowance)
    parse_data(data, expand_altrep=False)


if __name__ == "__main__":
    try:
        {"workbook": _open_workbook, "r": _open_r}[sys.argv[1]](sys.stdin.buffer.read(), int(sys.argv[2]))
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)
