"""The `portcore` command. A user's mistake prints one line on stderr and exits with 2."""

import errno
import os
import sys
from collections.abc import Sequence

from portcore.cli import starting
from portcore.cli.arguments import parser
from portcore.errors import AmbiguousFileError, PortcoreError, listing


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        options = parser().parse_args(arguments)
        starting.command(options.command or "app").run(options)
    except AmbiguousFileError as error:
        flag = error.option.replace("_", "-")
        return _refuse(f"{error.question} Choose with --{flag}: {listing(error.choices)}.")
    except PortcoreError as error:
        return _refuse(str(error))
    except OSError as error:
        if error.errno != errno.EPIPE and (error.errno, error.filename) != (errno.EINVAL, None):  # as Windows says it
            raise
        # The reader of the pipe has seen enough; Python must not complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


def _refuse(message: str) -> int:
    print(f"portcore: {' '.join(message.split())}", file=sys.stderr)
    return 2
