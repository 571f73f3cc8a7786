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
from portcore.kernels import algebra, cache, compiler, elementary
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
def test_sums_in_lanes_equal_numpys(n, scale):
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


def test_an_edit_to_a_file_that_a_kernel_calls_takes_effect(tmp_path):
    shutil.copytree(Path(portcore.__file__).parent, tmp_path / "portcore", ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import numpy as np; from portcore.models.variances.garch import Garch;"
        "print(Garch().filtered(np.array([1.0, 0, 0]), np.ones(9), 1.0)[0][0])"
    )
    assert float(run(code, tmp_path)) == 1
    called = tmp_path / "portcore" / "kernels" / "algebra.py"
    called.write_text(called.read_text().replace("x[t] = value", "x[t] = value + 1000"))
    assert float(run(code, tmp_path)) == 1001


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(Path(portcore.__file__).parent, tmp_path / "portcore", ignore=shutil.ignore_patterns("__pycache__"))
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


def numbers(printed):
    return [float(each) for each in printed.split()]


AN_UNTESTED_NUMBA = "import numba; numba.version_info = numba.version_info._replace(short=(9, 9))\n"


@pytest.mark.parametrize("prelude", ["", AN_UNTESTED_NUMBA], ids=["as installed", "the usual way"])
def test_a_cache_that_cannot_be_saved_or_is_damaged_only_costs_time(tmp_path, prelude):
    expected = run(prelude + SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path / "damaged"))
    for file in (tmp_path / "damaged").rglob("*.nb[ci]"):
        file.write_bytes(file.read_bytes()[:40])
    assert run(prelude + SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path / "damaged")) == expected
    too_long = (
        "import builtins, io; opened = builtins.open\n"
        "def refuse(file, mode='r', *a, **k):\n"
        "    if 'unsaved' in str(file) and 'w' in mode: raise FileNotFoundError(2, 'The path is too long')\n"
        "    return opened(file, mode, *a, **k)\n"
        "builtins.open = io.open = refuse\n"
    )
    assert run(prelude + too_long + SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path / "unsaved")) == expected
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


def test_without_numbas_internals_the_plain_lanes_give_the_same_check(tmp_path):
    code = (
        "import portcore; y = portcore.load('dem-gbp')[:300];"
        "print(*portcore.check(y, 'GJR(1,1)-t', 5, method='asymptotic').table['statistic'].dropna())"
    )
    without = "import sys; sys.modules['portcore.kernels.vector_lanes'] = None;"
    assert numbers(run(without + code, NUMBA_CACHE_DIR=str(tmp_path))) == pytest.approx(numbers(run(code)), rel=1e-4)


def test_an_untested_numba_compiles_the_usual_way_and_to_the_same_digits(tmp_path):
    code = (
        "import portcore; y = portcore.load('dem-gbp')[:300];"
        "print(portcore.check(y, 'GJR(1,1)-t', 5, ['ljung_box', 'c_star'], method='asymptotic').table.to_csv());"
        "from portcore.kernels import compiler; print(compiler.for_python.__module__)"
    )
    *table, way = run(AN_UNTESTED_NUMBA + code, NUMBA_CACHE_DIR=str(tmp_path)).splitlines()
    assert way == "portcore.kernels.usual_way"
    assert table == run(code).splitlines()[:-1]


def test_cached_code_needs_nothing_of_numbas_allocator():
    """The short way loads it without the allocator, and a missing symbol would end the process."""
    portcore.check(portcore.load("dem-gbp")[:300], "GJR(1,1)-skewt", replicates=19)
    files = list(cache.root().rglob("*.nbc"))
    assert len(files) > 20
    assert [file.name for file in files if b"NRT_" in file.read_bytes()] == []


@pytest.mark.skipif(
    not compiler.for_python.__module__.endswith("short_way"), reason="numba's own cache has no checksum"
)
def test_a_cached_file_with_a_hole_in_it_is_compiled_again_and_mended(tmp_path):
    expected = run(SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path))
    damaged = {file: file.read_bytes() for file in tmp_path.rglob("*.nbc")}
    damaged = {file: content[:200] + bytes(2000) + content[2200:] for file, content in damaged.items()}
    for file, content in damaged.items():
        file.write_bytes(content)
    assert run(SOME_KERNELS, NUMBA_CACHE_DIR=str(tmp_path)) == expected
    assert damaged and all(file.read_bytes() != content for file, content in damaged.items())
