"""What a command loads and compiles before it answers. Each test has a process and a cache of its own."""

import os
import subprocess
import sys

import pytest

from portcore.cli import main
from portcore.kernels import cache

CHECK = "from portcore.cli import main; main(['check', 'dem-gbp', '--replicates', '19'])"
COMPILED = """
from numba.core import event
with event.install_recorder("numba:run_pass") as passes:
    {}
print(sorted({{each.data["module"].split(".")[-1] + "." + each.data["qualname"] for _, each in passes.buffer}}))
"""


def last_line(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return done.stdout.splitlines()[-1]


def test_a_printed_check_loads_no_plotting_and_no_peer():
    unused = ("plotly.basedatatypes", "streamlit", "jinja2", "statsmodels", "arch", "scipy.stats", "scipy.optimize")
    assert last_line(f"{CHECK}; import sys; print([name for name in {unused} if name in sys.modules])") == "[]"


def test_what_the_second_process_compiles_is_what_the_first_needs(tmp_path):
    empty = {"NUMBA_CACHE_DIR": str(tmp_path), "PORTCORE_WORKERS": "2"}
    start = "from portcore.checking import precompiling as ahead;"
    assert last_line(start + "print(ahead.start_if_needed().wait(), ahead.start_if_needed())", **empty) == "0 None"
    saved = {file.name.split("-")[0] for file in tmp_path.rglob("*.nbc")}
    assert {"refits._fit_some", "powers._simulate", "mahdi._corrections", "scores._look_up"} <= saved
    compiled = last_line(COMPILED.format(CHECK), **empty)
    assert ".recursions'" in compiled
    assert [name for name in saved if f"'{name}'" in compiled] == []


def test_after_the_compile_command_no_model_waits_for_the_compiler():
    # In the usual cache, which the other tests fill anyway.
    assert last_line("from portcore.cli import main; main(['compile'])").startswith("Every model is compiled")
    lesson = (
        "import portcore; portcore.search('nasdaq', start='2017', replicates=19);"
        "portcore.check(portcore.load('airline'), 'ARIMA(0,1,1)(0,1,1)[12]', replicates=19)"
    )
    assert last_line(COMPILED.format(lesson)) == "[]"


def test_the_compile_command_refuses_if_nothing_can_be_kept(monkeypatch, capsys):
    monkeypatch.setattr(cache, "root", lambda: None)
    assert main(["compile"]) == 2
    assert "Set NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_terminal_is_told_of_the_compiling_and_the_line_is_wiped(tmp_path):
    code = (
        "from portcore.cli import starting; starting.command('check'); import numpy as np;"
        "from portcore.verdict.regressions import sums_from; sums_from(np.ones((1, 1, 9)), np.arange(3))"
    )
    screen, terminal = os.openpty()
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PORTCORE_WORKERS": "1"}
    subprocess.run([sys.executable, "-c", code], env=settings, stderr=terminal, check=True)
    first, *_, last, after = os.read(screen, 10_000).decode().split("\r")
    assert first.startswith("Compiling, on first use only")
    assert (last.strip(), after) == ("", "")
    assert len(last) >= len(first)
