"""The `portcore` command. A user's mistake prints one line on stderr and exits with 2."""

import errno
import os
import sys
from collections.abc import Sequence

from portcore.cli import starting
from portcore.cli.arguments import parser
from portcore.errors import AmbiguousFileError, PortcoreError, listing

_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        return _run(arguments)
    except AmbiguousFileError as error:
        flag = error.option.replace("_", "-")
        return _refuse(f"{error.question} Choose with --{flag}: {listing(error.choices)}.")
    except PortcoreError as error:
        return _refuse(str(error))
    except OSError as error:
        is_closed_pipe = error.errno == errno.EPIPE or (error.errno, error.filename) == (errno.EINVAL, None)  # Windows
        if not is_closed_pipe and error.errno not in _CANNOT_WRITE:
            raise
        # Python must not complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # The reader of a closed pipe has seen enough.
        return 0 if is_closed_pipe else _refuse(f"Cannot write the output: {error.strerror}. Send it elsewhere.")
    except KeyboardInterrupt:
        return 130


def _run(arguments: Sequence[str] | None) -> int:
    try:
        options = parser().parse_args(arguments)
        return int(starting.command(options.command or "app").run(options) or 0)
    finally:
        sys.stdout.flush()  # a short result meets a full disk only here


def _refuse(message: str) -> int:
    print(f"portcore: {' '.join(message.split())}", file=sys.stderr)
    return 2
