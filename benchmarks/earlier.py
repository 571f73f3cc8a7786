"""A check's processor time, against an earlier version's: `python -m benchmarks.earlier FOLDER`.

The folder is a checkout of that version. The two take turns, on one core.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.recording import DOCS, record

ROUNDS = 3
WEEKLY = "check(weekly, ['ARCH(1)', 'GARCH(1,1)', 'GJR(1,1)-skewt']"
WORK = {
    "Three models of the weekly S&P 500, all tests": f"{WEEKLY}).verdicts",
    "… with one test": f"{WEEKLY}, 6, 'ljung_box').verdicts",
    "… with all tests and the answer, which tries its step": f"{WEEKLY}).answer",
    "The airline model, all tests": "check(airline, 'ARIMA(0,1,1)(0,1,1)[12]').verdicts",
}
_PROGRAM = """
import json, sys, time, timeit
from portcore import check, load
weekly, airline = load("sp500", frequency="weekly"), load("airline")
print(json.dumps([min(timeit.repeat(work, timer=time.process_time, repeat=2, number=1, globals=globals()))
                  for work in sys.argv[1:]]))
"""


def _seconds(checkout: Path, cache: str) -> pd.Series:
    settings = os.environ | {"PYTHONPATH": str(checkout), "PORTCORE_WORKERS": "1", "NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-W", "ignore", "-c", _PROGRAM, *WORK.values()]
    return pd.Series(json.loads(subprocess.check_output(command, cwd=checkout, env=settings)), list(WORK))


def main(earlier: Path) -> None:
    """Record the least time of each version, and their ratio."""
    with tempfile.TemporaryDirectory() as cache:
        rounds = [(_seconds(DOCS.parent, ""), _seconds(earlier, cache)) for _ in range(ROUNDS)]
    now, before = (pd.concat(each, axis=1).min(axis=1) for each in zip(*rounds, strict=True))
    rows = [(name, f"{now[name]:.2f} s", f"{now[name] / before[name]:.2f}×") for name in WORK]
    record("benchmarks.md", "earlier", pd.DataFrame(rows, columns=["B=999", "Now", "Against the last release"]))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
