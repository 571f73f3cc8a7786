"""Size and diagnosis for seasonal ARIMA, regressions and bare residuals: `python -m benchmarks.courses`."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import portcore
from benchmarks.calibration import REPLICATES, SERIES, percent
from benchmarks.recording import record
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.kernels import Array
from portcore.studies.parallel import in_order
from portcore.verdict.questions import SEASONALITY

AIRLINE, SEED = "ARIMA(0,1,1)(0,1,1)[12]", 12_000
Maker = Callable[[np.random.Generator], tuple[Array, Array | None]]


def _season(coefficient: float) -> list[float]:
    return [1, *[0] * 11, coefficient]


def airline(rng: np.random.Generator) -> tuple[Array, None]:
    ma, differences = np.convolve([1, -0.4], _season(-0.56)), np.convolve([1, -1], _season(-1))
    return lfilter(ma, differences, rng.standard_normal(244))[100:], None


def seasonal_ar(rng: np.random.Generator) -> tuple[Array, None]:
    return lfilter([1], np.convolve([1, -0.5], _season(-0.4)), rng.standard_normal(344))[200:], None


def regression(rng: np.random.Generator) -> tuple[Array, Array]:
    x = lfilter([1], [1, -0.8], rng.standard_normal((300, 2)), axis=0)[100:]
    return 1 + x @ [2, -1] + lfilter([1], [1, -0.6], rng.standard_normal(300))[100:], x


def noise(degrees: float, rng: np.random.Generator) -> tuple[Array, None]:
    return rng.standard_t(degrees, 200), None


TRUE: dict[str, tuple[Maker, str, int]] = {
    "Airline model, n = 144": (airline, AIRLINE, 12),
    "Two regressors and AR(1) errors, n = 200": (regression, "ARIMA(1,0,0)", 1),
    "Normal noise, n = 200": (partial(noise, 1e6), "residuals", 1),
    "t(5) noise, n = 200": (partial(noise, 5), "residuals", 1),
}
UNSEASONED: dict[str, tuple[Maker, str, int]] = {
    "Airline model, n = 144": (airline, "ARIMA(0,1,1)(0,1,0)[12]", 12),
    "AR(1) × seasonal AR(1), n = 144": (seasonal_ar, "ARIMA(1,0,0)", 12),
}


def _blamed(make: Maker, model: str, period: int, seed: int) -> str:
    warnings.simplefilter("ignore", portcore.PortcoreWarning)
    y, x = make(np.random.default_rng([SEED, seed]))
    calibration = Calibration(portcore.fit(y, model, x), Settings(seed=seed, period=period))
    result = calibration.result(Request(replicates=REPLICATES))
    return result.faults(0.05)[0].pattern.name if result.rejected(0.05) else ""


def _faults(case: tuple[Maker, str, int], series: int) -> Array:
    return np.array(list(in_order([partial(_blamed, *case, seed) for seed in range(series)])))


def main() -> None:
    rows = [(name, case[1], percent((_faults(case, SERIES) != "").mean()), "") for name, case in TRUE.items()]
    for name, case in UNSEASONED.items():
        faults = _faults(case, 300)
        named = np.mean(faults[faults != ""] == SEASONALITY.name)
        rows.append((name, case[1], f"{100 * np.mean(faults != ''):.1f}", f"{named:.0%}{' !' if named < 0.9 else ''}"))
    columns = ["Series", "Fitted", "Rejected, %", "Named `seasonality`"]
    record("benchmarks.md", "courses", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main()
