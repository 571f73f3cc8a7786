"""`portcore`: open the app."""

import os
import re
import runpy
import sys
import tomllib
from argparse import Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from portcore import memory
from portcore.errors import SpecError
from portcore.paths import APP_ROOT
from portcore.ui.frame import libraries

_SETTINGS = Path(".streamlit", "config.toml")
# Streamlit reads these before it looks beside app.py.
_READ_EARLY = ("browser.gatherUsageStats", "server.showEmailPrompt")


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        yield from _flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(_flattened(tomllib.loads(file.read_text(encoding="utf-8"))))
    except OSError:
        return {}
    except ValueError as error:
        raise SpecError(
            f"Streamlit's settings in {file} cannot be read: {error}. Correct or remove that file."
        ) from None


def _variable(setting: str) -> str:
    return "STREAMLIT_" + re.sub(r"(?<=[a-z])(?=[A-Z])|\.", "_", setting).upper()


def flags(options: Namespace) -> list[str]:
    """Streamlit puts our settings, beside app.py, above the user's files. As flags, the user's come first again."""
    ours, theirs = _read(APP_ROOT / _SETTINGS), _read(Path.home() / _SETTINGS)
    if Path.cwd().resolve() != APP_ROOT.resolve():
        theirs |= _read(_SETTINGS)
    chosen = {name: ours[name] for name in _READ_EARLY} | {name: theirs[name] for name in ours if name in theirs}
    chosen = {name: value for name, value in chosen.items() if _variable(name) not in os.environ}
    given = {"server.port": options.port, "server.address": options.address, "server.headless": options.no_browser}
    chosen |= {name: value for name, value in given.items() if value}
    return [
        f"--{name}={item}" for name, value in chosen.items() for item in (value if isinstance(value, list) else [value])
    ]


def run(options: Namespace) -> None:
    if options.port is not None and not 0 < options.port < 65_536:
        raise SpecError(f"The port must lie between 1 and 65535, not {options.port}.")
    sys.argv = ["streamlit", "run", os.fspath(APP_ROOT / "app.py"), *flags(options)]
    memory.share_one_heap()
    libraries.load_while_the_browser_opens()
    runpy.run_module("streamlit", run_name="__main__")
