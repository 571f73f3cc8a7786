import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portcore
from portcore.data import tickers
from portcore.kernels import algebra, cache, elementary
from portcore.statistics.linalg import lagged_means


def run(code, folder=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert not done.returncode, done.stderr
    return done.stdout


def test_freshly_compiled_code_and_cached_code_agree_to_the_last_bit(tmp_path):
    code = (
        "import portcore; y = portcore.load('dem-gbp')[:300];"
        "print(portcore.check(y, 'GARCH(1,1)', replicates=19).table['statistic'].tolist())"
    )
    fresh = run(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.rglob("*.nbc"))
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)) == fresh


@given(st.integers(1, 70), st.integers(1, 30), st.integers(0, 10**6))
def test_lagged_means_at_every_length(n, lags, seed):
    x, y = np.random.default_rng(seed).standard_normal((2, n))
    expected = [x[k:] @ y[: max(n - k, 0)] / n for k in range(1, lags + 1)]
    np.testing.assert_allclose(lagged_means(x[None, None], y[None, None], lags)[0, :, 0, 0], expected, atol=1e-12)


@given(st.integers(1, 150), st.sampled_from([1.0, 1e30]))
def test_simd_sums_equal_numpys(n, scale):
    x, y = scale * np.random.default_rng(n).uniform(0.5, 2, (2, n))
    assert summed(x, y) == pytest.approx((x.sum(), x @ y, np.log(x).sum()), rel=1e-12, abs=1e-12)


@numba.njit
def summed(x, y):
    return algebra.total(x), algebra.dot(x, y), algebra.sum_of_logs(x)


@numba.njit
def exp_and_log(x):
    return elementary.exp(x), elementary.log(abs(x))


@given(st.floats(-700, 700).filter(lambda x: abs(x) > 1e-300))
def test_exp_and_log_are_exact_to_the_last_digits(x):
    assert exp_and_log(x) == pytest.approx((np.exp(x), np.log(abs(x))), rel=1e-15, abs=0)


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """A file of a copy of the package, which `run` imports when it is given `tmp_path`."""
    shutil.copytree(Path(portcore.__file__).parent, tmp_path / "portcore", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    return tmp_path / "portcore" / "kernels" / "algebra.py"


GARCH = "import numpy as np; from portcore.models.variances.garch import Garch\n"
VARIANCE = "print(Garch().filtered(np.array([1.0, 0, 0]), np.ones(9), 1.0)[0][0])\n"
EDIT = (
    "import pathlib; file = pathlib.Path('portcore/kernels/algebra.py');"
    "file.write_bytes(file.read_bytes().replace(b'x[t] = value', b'x[t] = value + 1000'))\n"
)


def test_an_edit_to_a_file_that_a_kernel_calls_takes_effect(tmp_path, copied):
    assert float(run(GARCH + VARIANCE, tmp_path)) == 1
    assert list(tmp_path.rglob("*.nbc"))
    assert float(run(EDIT + GARCH + VARIANCE, tmp_path)) == 1001


@pytest.mark.parametrize(
    ("steps", "meanwhile"),
    [
        (GARCH + EDIT, 1),
        ("import portcore.kernels.algebra\n" + EDIT + GARCH, 1),
        ("import portcore.kernels.compiler\n" + EDIT + GARCH, 1001),
    ],
    ids=["before compiling", "between two imports", "before the file is imported"],
)
def test_an_edit_under_a_running_process_leaves_no_stale_code(tmp_path, copied, steps, meanwhile):
    original = copied.read_bytes()
    assert float(run(steps + VARIANCE, tmp_path)) == meanwhile
    if meanwhile == 1:
        assert float(run(GARCH + VARIANCE, tmp_path)) == 1001
    else:
        copied.write_bytes(original)
        assert float(run(GARCH + VARIANCE, tmp_path)) == 1


def test_it_runs_where_no_cache_can_be_written(tmp_path, copied):
    # Files in the way stop even root from making the folders.
    for folder in [tmp_path / "portcore", *(tmp_path / "portcore").rglob("*/")]:
        if folder.is_dir():
            (folder / "__pycache__").touch()
    (blocked := tmp_path / "blocked").touch()
    code = (
        "import numpy as np, portcore; portcore.load; from portcore.kernels import cache;"
        "from portcore.models.variances.garch import Garch;"
        "print(cache.root(), Garch().filtered(np.array([1.0, 0, 0]), np.ones(9), 1.0)[0][0])"
    )
    assert run(code, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR="").split() == [
        "None",
        "1.0",
    ]


SOME_KERNELS = (
    "import numpy as np; from portcore.statistics import linalg; from portcore.models.variances.garch import Garch;"
    "x = np.random.default_rng(0).standard_normal((3, 1, 50));"
    "print(*linalg.lagged_means(x, x, 3).ravel(), Garch().filtered(np.array([1, 0.1, 0.8]), x[0, 0], 1.0)[0][-1])"
)


def test_a_cache_that_cannot_be_saved_or_is_damaged_only_costs_time(tmp_path):
    expected = run(SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path / "damaged"))
    for file in (tmp_path / "damaged").rglob("*.nb[ci]"):
        file.write_bytes(file.read_bytes()[:40])
    assert run(SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path / "damaged")) == expected
    assert all(file.stat().st_size > 40 for file in (tmp_path / "damaged").rglob("*.nb[ci]"))
    too_long = (
        "import builtins, io; opened = builtins.open\n"
        "def refuse(file, mode='r', *a, **k):\n"
        "    if 'unsaved' in str(file) and 'w' in mode: raise FileNotFoundError(2, 'The path is too long')\n"
        "    return opened(file, mode, *a, **k)\n"
        "builtins.open = io.open = refuse\n"
    )
    assert run(too_long + SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path / "unsaved")) == expected
    assert not list((tmp_path / "unsaved").rglob("*.nbc"))


def test_the_caches_names_fit_the_room_that_is_kept_for_them():
    portcore.check(portcore.load("dem-gbp")[:300], "GJR(1,1)-skewt", replicates=19)
    longest = max(len(str(file.relative_to(cache.root()))) for file in cache.root().rglob("*.nbc"))
    assert 1 + longest + len(".tmp.0123456789abcdef") <= cache.LONGEST_BELOW


def test_a_folder_too_deep_for_windows_is_passed_over(tmp_path, monkeypatch):
    deep, shallow = tmp_path / ("d" * 100), tmp_path / "s"
    monkeypatch.setattr(cache, "_candidates", lambda: iter([deep, shallow]))
    monkeypatch.setattr(cache, "LONGEST_PATH", len(str(shallow)) + cache.LONGEST_BELOW)
    assert cache.root.__wrapped__() == shallow


def test_a_folder_that_denies_writes_is_asked_once(tmp_path, monkeypatch):
    asked = []

    def deny(path, *arguments, **keywords):
        asked.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(cache, "_candidates", lambda: iter([tmp_path]))
    with monkeypatch.context() as windows:
        windows.setattr(Path, "open", deny)
        assert cache.root.__wrapped__() is None
        assert "not cached" in tickers._write_cache(tmp_path / "KO.csv", pd.DataFrame({"Close": [1.0]}))
    assert len(asked) == 2
