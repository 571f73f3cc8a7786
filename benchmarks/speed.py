"""Time and memory against their targets: `python -m benchmarks.speed`.

With PORTCORE_TEST_DATA set it uses Aon and the 75 stocks, and otherwise bundled series of the same size.
"""

import os
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import psutil

import portcore
from benchmarks.recording import against_target, machine, record
from portcore.checking.settings import Settings
from portcore.data.prepare import Recipe
from portcore.data.reader.reading import read_bytes
from portcore.data.samples import sample
from portcore.kernels import Array
from portcore.studies import aon, lab, screen
from portcore.studies.designs import DESIGNS
from portcore.studies.parallel import in_order

Row = tuple[str, str, str]


def seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """The median, after one run to warm up if there are several."""
    times = []
    for _ in range(repeats + (repeats > 1)):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times[-repeats:])


def inputs() -> tuple[str, Array, pd.DataFrame]:
    if folder := os.environ.get("PORTCORE_TEST_DATA"):
        y = portcore.load(Path(folder, "aon_weekly_returns.csv")).to_numpy()
        return "Aon and 75 stocks", y, portcore.read(Path(folder, "sp500_weekly.csv"))
    weekly = sample("stocks").frame()[::5][:759]
    panel = pd.concat([weekly.add_suffix(str(copy)) for copy in range(4)], axis=1).iloc[:, :75]
    return "bundled stocks", 100 * np.diff(np.log(weekly["BAC"])), panel


def long_series(n: int) -> tuple[float, float]:
    """Seconds, and the most memory that this process has held."""
    y = DESIGNS["garch"].series(n, "t5")
    portcore.check(y[:200], ["GARCH(1,1)"], replicates=19)
    taken = seconds(lambda: portcore.check(y, ["GARCH(1,1)"]), 1)
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if psutil.MACOS else 1e3)


def growth() -> Iterator[Row]:
    for n in (5_000, 50_000):
        with ProcessPoolExecutor(1, get_context("forkserver")) as alone:
            taken, megabytes = alone.submit(long_series, n).result()
        yield f"GARCH(1,1), all tests, B=999, n={n:,}", f"{taken:.1f} s, {megabytes:.0f} MB", "linear, < 1 GB"


def reader() -> Iterator[Row]:
    for rows in (100_000, 500_000):
        prices = 100 + np.random.default_rng(0).random((rows, 5))
        frame = pd.DataFrame(
            prices, pd.date_range("1990", periods=rows, freq="h"), ["Open", "High", "Low", "Close", "Adj Close"]
        )
        content = frame.to_csv(sep=";", decimal=",", float_format="%.4f", date_format="%d.%m.%Y %H:%M").encode()
        taken = seconds(partial(read_bytes, content), 3)
        yield against_target(f"Reading {rows:,} rows of 6 columns, German CSV", taken, rows / 50_000)


def waits(y: Array, panel: pd.DataFrame) -> Iterator[Row]:
    def screening(model: str, method: str) -> Callable[[], Any]:
        return lambda: list(in_order(screen.tasks(panel, Recipe(), None, model, Settings(6, method=method))))

    models, yields = [aon.with_errors(model, "t") for model in aon.MODELS], sample("us-rates").frame()
    experiment = lab.Experiment(DESIGNS["mahdi-a7"], "AR(1)-ARCH(1)")
    airline, daily = portcore.load("airline"), portcore.load("sp500")[-2500:]
    three = portcore.load("stocks", column=["KO", "PEP", "XOM"], frequency="weekly")
    for what, work, repeats, target in (
        ("The airline model, all tests, B=999", lambda: portcore.check(airline, "ARIMA(0,1,1)(0,1,1)[12]"), 5, 2),
        ("VAR(0)-DCC on 3 × 1,721 values, all tests, B=999", lambda: portcore.check(three, "VAR(0)-DCC"), 3, 3),
        ("A search on 2,500 daily returns, and checking its best four", lambda: portcore.search(daily), 3, 10),
        ("The four Aon models, t errors, all tests, B=999", lambda: portcore.check(y, models), 5, 2),
        ("Threshold VECM: 300 values of β × all thresholds, n=482", lambda: portcore.fit(yields, "TVECM(1)"), 5, 0.3),
        ("Screening 75 stocks, AR(bic), all tests, asymptotic", screening("AR(bic)", "asymptotic"), 5, 2),
        ("Screening 75 stocks, GARCH(1,1), all tests, B=999", screening("GARCH(1,1)", "bootstrap"), 1, 30),
        ("Lab: 1,000 AR(1)-ARCH(1) series of 300, all tests, asymptotic", lambda: lab.run(experiment), 5, 3),
    ):
        yield against_target(what, seconds(work, repeats), target)


def main() -> None:
    data, y, panel = inputs()
    rows = [*waits(y, panel), *growth(), *reader()]
    record("benchmarks.md", "speed", pd.DataFrame(rows, columns=["", "Measured", "Target"]), f"On {data}; {machine()}.")


if __name__ == "__main__":
    main()
