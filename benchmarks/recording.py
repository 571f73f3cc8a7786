"""Measured figures go into the docs here, so that none is typed by hand."""

import platform
import re
from pathlib import Path

import pandas as pd

from portcore.cores import worker_count
from portcore.errors import counted

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("*", r"\*").replace("|", r"\|") for cell in row) + " |" for row in rows
    )


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", details.read_text()) if details.exists() else None
    processor = named[1] if named else platform.processor()
    return f"{counted(worker_count(), 'core')} ({processor}), {platform.system()}, Python {platform.python_version()}"


def record(page: str, name: str, *parts: str | pd.DataFrame) -> None:
    """Print the parts, and put them between the page's `begin` and `end` marks of that name."""
    text = "\n\n".join(part if isinstance(part, str) else markdown(part) for part in parts)
    print(text)
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, rest = (DOCS / page).read_text(encoding="utf-8").split(begin)
    (DOCS / page).write_text(f"{before}{begin}\n\n{text}\n\n{rest[rest.index(end) :]}", encoding="utf-8")


def against_target(what: str, seconds: float, target: float) -> tuple[str, str, str]:
    return what, f"{seconds:.2f} s", f"≤ {target:g} s{'' if seconds <= target else ', missed'}"
