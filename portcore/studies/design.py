"""What a simulation design is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portcore.errors import DataError, require_whole
from portcore.kernels import Array
from portcore.models.base import BURN_IN
from portcore.models.observations import MIN_VALUES
from portcore.studies.errorlaws import error_law
from portcore.studies.processes import arma, garch

MAX_LENGTH = 100_000
_OVERFLOW = 1e50


@dataclass(frozen=True)
class Shocks:
    """Calling it draws a fresh time × path array of standardised errors."""

    rng: np.random.Generator
    law: str
    periods: int
    paths: int

    def __call__(self, *series: int, density: int = 1) -> Array:
        return error_law(self.law).draw(self.rng, (density * self.periods, self.paths, *series))


@dataclass(frozen=True)
class Parameter:
    symbol: str
    default: float
    low: float
    high: float


@dataclass(frozen=True)
class Design:
    id: str
    label: str
    equation: str  # LaTeX; ξ are the standardised errors and ε = ξ√h
    process: Callable[[Shocks, float], Array]
    fitted: str  # the model that the paper fits to it
    parameter: Parameter | None = None
    null: str = ""  # the design under which `fitted` is true; empty if that is this one
    n_series: int = 1
    usual_length: int = 300  # what the lab opens with, unless a paper has a table for the design
    usual_tests: tuple[str, ...] = ()  # likewise

    def paths(self, rng: np.random.Generator, count: int, n: int, errors: str, value: float | None) -> Array:
        """Path × time × series. A path that overflows is all NaN."""
        if value is None:
            value = self.parameter.default if self.parameter else 0.0
        with np.errstate(all="ignore"):
            y = self.process(Shocks(rng, errors, n + BURN_IN, count), value)[-n:]
            y = y.reshape(n, count, -1).swapaxes(0, 1)
            return np.where(np.abs(y).max(axis=(1, 2), keepdims=True) < _OVERFLOW, y, np.nan)

    def series(self, n: int, errors: str = "normal", value: float | None = None, seed: int = 0) -> pd.DataFrame:
        require_whole("The length", n, MIN_VALUES, MAX_LENGTH)
        y = self.paths(np.random.default_rng(seed), 1, n, errors, value)[0]
        if np.isnan(y).any():
            raise DataError("This design overflows at that parameter value. Choose a smaller one.")
        names = ["y"] if self.n_series == 1 else [f"y{i + 1}" for i in range(self.n_series)]
        return pd.DataFrame(y, pd.RangeIndex(1, n + 1), names)


_LATEX = {"φ": r"\varphi", "θ": r"\theta", "α": r"\alpha", "γ": r"\gamma", "₂": "_2"}


def _terms(*terms: tuple[float | str, str]) -> str:
    """Write a sum of coefficients, which are numbers or symbols, times their variables."""
    written = [f"{c} {x}" if isinstance(c, str) else x if c == 1 else f"{c:g}{x}" for c, x in terms if c]
    return " + ".join(written).replace("+ -", "- ")


def linear(
    name: str,
    label: str,
    fitted: str,
    null: str = "",
    *,
    ar: tuple[float, ...] = (),
    ma: tuple[float, ...] = (),
    variance: tuple[float, tuple[float, ...], float] = (1.0, (), 0.0),
    gamma: float = 0.0,
    vary: str = "",
) -> Design:
    """An ARMA-GARCH design, whose parameter scales the last `ar`, `ma` or `alpha` term, or `gamma`."""
    omega, alpha, beta = variance
    coefficients = {"ar": ar, "ma": ma, "alpha": alpha, "gamma": (gamma,)}

    def process(shocks: Shocks, value: float) -> Array:
        c = coefficients | ({vary: (*coefficients[vary][:-1], value)} if vary else {})
        e = garch(shocks(), omega, c["alpha"], beta, c["gamma"][0]) if alpha else shocks()
        return arma(e, c["ar"], c["ma"])

    parameter = None
    shown: dict[str, tuple[float | str, ...]] = dict(coefficients)
    if vary:
        symbol = {"ar": "φ", "ma": "θ", "alpha": "α", "gamma": "γ"}[vary] + "₂" * (len(coefficients[vary]) == 2)
        default = coefficients[vary][-1]
        low, high = (-0.9, 0.9) if vary in ("ar", "ma") and not null else (0.0, max(0.4, default))
        parameter = Parameter(symbol, default, low, high)
        shown[vary] = (*coefficients[vary][:-1], "".join(_LATEX[letter] for letter in symbol))
    equation = "y_t = " + _terms(
        *((c, f"y_{{t-{i}}}") for i, c in enumerate(shown["ar"], 1)),
        (1, r"\varepsilon_t"),
        *((c, rf"\varepsilon_{{t-{i}}}") for i, c in enumerate(shown["ma"], 1)),
    )
    if alpha:
        equation += rf",\quad h_t = {omega:g} + " + _terms(
            *((c, rf"\varepsilon_{{t-{i}}}^2") for i, c in enumerate(shown["alpha"], 1)),
            (shown["gamma"][0], r"\varepsilon_{t-1}^2 1_{\varepsilon_{t-1}<0}"),
            (beta, "h_{t-1}"),
        )
    return Design(name, label, equation, process, fitted, parameter, null)
