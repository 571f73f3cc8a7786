"""Whether a calendar fault is named, and its remedy leads to a pass: `python -m benchmarks.remedies`."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import portcore
from benchmarks.courses import AIRLINE, airline
from benchmarks.recording import record
from portcore.checking.calibration import Calibration, Request
from portcore.checking.model_result import ModelResult
from portcore.checking.settings import Settings
from portcore.kernels import Array
from portcore.studies.parallel import in_order

SERIES, TRUE_SERIES, REPLICATES, LEVEL, SEED = 100, 1000, 199, 0.05, 22_000
Maker = Callable[[np.random.Generator], pd.Series]


def weekdays(n: int) -> pd.DatetimeIndex:
    """With a holiday now and then, so that a weekday is not every fifth value."""
    days = pd.bdate_range("2001", periods=n + n // 27)
    return days[np.arange(len(days)) % 28 != 27][:n]


def garch(rng: np.random.Generator, n: int) -> Array:
    z, h = rng.standard_t(6, n + 200) / np.sqrt(1.5), np.ones(n + 200)
    for t in range(1, len(z)):
        h[t] = 0.05 + (0.08 * z[t - 1] ** 2 + 0.87) * h[t - 1]
    return np.asarray((z * np.sqrt(h))[200:])


def mondays(rng: np.random.Generator, mean: float = 0.0, scale: float = 1.0, clusters: bool = False) -> pd.Series:
    dates = weekdays(1000)
    e, monday = garch(rng, 1000) if clusters else rng.standard_normal(1000), dates.day_of_week == 0
    return pd.Series(mean * monday + e * np.where(monday, scale, 1), dates)


def variance_break(rng: np.random.Generator, clusters: bool = False) -> pd.Series:
    e = garch(rng, 1000) if clusters else rng.standard_normal(1000)
    return pd.Series(e * np.where(np.arange(1000) >= rng.integers(300, 700), 2, 1), weekdays(1000))


def river(rng: np.random.Generator, fall: float = 2.0) -> pd.Series:
    values = rng.standard_normal(100) - fall * (np.arange(100) >= rng.integers(25, 75))
    return pd.Series(values, pd.date_range("1871", periods=100, freq="YS"))


def passengers(rng: np.random.Generator, drop: float = 0.0, last: float = 0.0, missing: float = 0.0) -> pd.Series:
    values = airline(rng)[0] - drop * (np.arange(144) >= 80) + last * (np.arange(144) == 143)
    values[rng.choice(np.arange(1, 143), round(144 * missing), replace=False)] = np.nan
    return pd.Series(values, pd.date_range("1949", periods=144, freq="MS"))


def two_seasons(rng: np.random.Generator, freq: str, short: float, long: float, n: int, size: float = 1.0) -> pd.Series:
    angle = 2 * np.pi * np.arange(n)
    seasons = (
        2 * np.sin(angle / short) + np.cos(2 * angle / short) + 2 * np.sin(angle / long) + np.cos(2 * angle / long)
    )
    noise = lfilter([1], [1, -0.5], rng.standard_normal(n))
    return pd.Series(size * seasons + noise, pd.date_range("2020", periods=n, freq=freq))


def earnings(rng: np.random.Generator, jump: float = 3.0) -> pd.Series:
    """Every 63 trading days, give or take two."""
    values, days = garch(rng, 2500), rng.integers(5, 60) + 63 * np.arange(39) + rng.integers(-2, 3, 39)
    values[days] *= jump
    return pd.Series(values, weekdays(2500))


HOURLY = partial(two_seasons, freq="h", short=24, long=168, n=1008)
DAILY = partial(two_seasons, freq="D", short=7, long=365.25, n=1096)
# The series, the model to start from, and what the diagnosis must say.
FAULTY: dict[str, tuple[Maker, str, str]] = {
    "Mondays 0.4 higher": (partial(mondays, mean=0.4), "AR(1)", "Monday is higher"),
    "Mondays 50% wilder": (partial(mondays, scale=1.5), "constant", "Monday is more volatile"),
    "The same, with clustering": (
        partial(mondays, scale=1.5, clusters=True),
        "GARCH(1,1)-t",
        "Monday is more volatile",
    ),
    "Volatility doubles": (variance_break, "constant", "the variance rises"),
    "The same, with clustering ": (partial(variance_break, clusters=True), "GARCH(1,1)-t", "the variance rises"),
    "The mean falls by 2, n = 100": (river, "constant", "the mean falls"),
    "Airline, a drop of 7.8 from the 81st": (partial(passengers, drop=7.8), AIRLINE, "shift from 1955-09"),
    "Airline, the last value 6 out": (partial(passengers, last=6.0), AIRLINE, "outlier at 1960-12"),
    "Hourly, with a day and a week": (HOURLY, "ARIMA(1,0,0)", "cycle of 168"),
    "Daily, with a week and a year": (DAILY, "ARIMA(1,0,0)", "cycle of 365.25"),
}
TRUE: dict[str, tuple[Maker, str]] = {
    "Weekdays, normal noise": (mondays, "constant"),
    "Mondays higher and wilder": (partial(mondays, mean=0.4, scale=1.5), "constant+seasons(5)+seasons(5,variance)"),
    "Weekdays, GARCH-t": (partial(mondays, clusters=True), "GARCH(1,1)-t"),
    "Hourly AR(1)": (partial(HOURLY, size=0.0), "ARIMA(1,0,0)"),
    "Airline": (passengers, AIRLINE),
    "Airline, 1% missing": (partial(passengers, missing=0.01), AIRLINE),
    "Airline, 10% missing": (partial(passengers, missing=0.1), AIRLINE),
    "Airline with its drop": (partial(passengers, drop=7.8), f"{AIRLINE}+shift(1955-09)"),
    "Noise, n = 12": (lambda rng: river(rng, 0.0)[:12], "constant"),
    "Noise, n = 20": (lambda rng: river(rng, 0.0)[:20], "AR(1)"),
}


def checked(y: pd.Series, model: str, seed: int, in_full: bool = True) -> ModelResult:
    warnings.simplefilter("ignore", portcore.PortcoreWarning)
    request = Request(replicates=REPLICATES, in_full=in_full)
    return Calibration(portcore.fit(y, model), Settings(seed=seed)).result(request)


def follow(name: str, seed: int) -> tuple[bool, bool, bool]:
    """Whether anything is found; whether it is the right pattern; and whether three suggestions lead to a pass."""
    make, model, pattern = FAULTY[name]
    y = make(np.random.default_rng([SEED, seed]))
    result = checked(y, model, seed)
    is_found, is_named = result.rejected(LEVEL) or bool(result.events), pattern in result.diagnosis(LEVEL)
    for _ in range(3):
        if (result.rejected(LEVEL) or result.events) and (step := result.suggestion(LEVEL)):
            result = checked(y, step, seed)
    return is_found, is_named, not (result.rejected(LEVEL) or result.events)


def false_alarms(name: str, seed: int) -> tuple[bool, bool, bool]:
    make, model = TRUE[name]
    result = checked(make(np.random.default_rng([SEED + 1, seed])), model, seed, in_full=False)
    return result.rejected(LEVEL), bool(result.events), bool(result.recurs)


def recurs(jump: float, seed: int) -> bool:
    fit = portcore.fit(earnings(np.random.default_rng([SEED + 2, seed]), jump), "BetaEGARCH(1,1)-t")
    return bool(Calibration(fit, Settings()).result(Request("asymptotic")).recurs)


def _all(one: Callable[[int], object], series: int) -> Array:
    return np.array(list(in_order([partial(one, seed) for seed in range(series)])))


def faults(series: int = SERIES) -> pd.DataFrame:
    rows = []
    for name, (_, model, _) in FAULTY.items():
        outcomes = _all(partial(follow, name), series)
        found = outcomes[outcomes[:, 0] > 0]
        shares = [f"{share:.0%}{' !' if share < 0.85 else ''}" for share in found[:, 1:].mean(axis=0)]
        rows.append([name, model, f"{len(found) / series:.0%}", *shares])
    return pd.DataFrame(rows, columns=["Fault", "Fitted as", "Found", "Of those: named", "Mended in three steps"])


def sizes(series: int = TRUE_SERIES) -> pd.DataFrame:
    rows = []
    for name, (_, model) in TRUE.items():
        rejected, *others = 100 * _all(partial(false_alarms, name), series).mean(axis=0)
        rows.append([name, model, f"{rejected:.1f}{'' if 3 <= rejected <= 7 else ' !'}", *(f"{x:.1f}" for x in others)])
    return pd.DataFrame(rows, columns=["True model", "Fitted as", "Rejected, %", "An event, %", "A rhythm, %"])


def rhythms(series: int = 2 * SERIES) -> str:
    none, double, triple = (_all(partial(recurs, jump), series).mean() for jump in (1.0, 2.0, 3.0))
    return (
        f"Large days every 63 ± 2 trading days, in 2,500: named in {triple:.0%} of {series} series if they are three "
        f"times the usual size, in {double:.0%} if twice, and in {none:.1%} if there are none."
    )


if __name__ == "__main__":
    record("benchmarks.md", "remedies", faults(), rhythms(), sizes())
