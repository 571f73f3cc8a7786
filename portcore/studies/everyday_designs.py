"""Designs for what real series do and the papers leave out."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.models.base import BURN_IN
from portcore.models.system.correlation import correlate
from portcore.studies.design import Design, Parameter, Shocks, linear
from portcore.studies.processes import garch


def _returns() -> Iterator[Design]:
    """Parameters typical of daily stock returns."""
    yield linear("garch", "Returns: GARCH(1,1)", "GARCH(1,1)", variance=(0.05, (0.1,), 0.85))
    leverage = partial(linear, variance=(0.05, (0.03,), 0.85), gamma=0.15, vary="gamma")
    yield leverage("gjr", "Returns: GJR(1,1)", "GJR(1,1)")
    yield leverage("leverage", "Returns: GJR(1,1) fitted as GARCH", "GARCH(1,1)", "garch")


def _daily(shocks: Shocks) -> Array:
    return garch(shocks(), 0.05, (0.1,), 0.85)


def _two_components(shocks: Shocks, _: float) -> Array:
    e = shocks()
    trend, h = np.ones((2, shocks.paths))
    for t in range(len(e)):
        e[t] *= np.sqrt(h)
        following = 0.005 + 0.995 * trend + 0.03 * (e[t] ** 2 - h)
        h, trend = np.maximum(following + 0.12 * (e[t] ** 2 - trend) + 0.6 * (h - trend), 1e-3), following
    return e


def _with_outliers(shocks: Shocks, size: float) -> Array:
    y = _daily(shocks)
    return y + size * shocks.rng.choice([-1, 0, 1], y.shape, p=[0.0025, 0.995, 0.0025])


def _rounded(shocks: Shocks, price: float) -> Array:
    """Log returns of a price that is quoted in cents. It starts at `price` once the burn-in is over."""
    logs = np.cumsum(_daily(shocks), axis=0) / 100
    quoted = np.maximum(np.round(price * np.exp(logs - logs[BURN_IN]), 2), 0.01)
    return 100 * np.diff(np.log(quoted), axis=0)


def _second_half(shocks: Shocks) -> Array:
    return (np.arange(shocks.periods) >= (shocks.periods + BURN_IN) / 2)[:, None].astype(float)


def _awkward_returns() -> Iterator[Design]:
    daily = r"\varepsilon_t \sim \text{GARCH}(0.05, 0.1, 0.85)"
    yield Design(
        "components",
        "Returns: two volatility components",
        r"h_t = q_t + 0.12(\varepsilon_{t-1}^2 - q_{t-1}) + 0.6(h_{t-1} - q_{t-1}),\quad "
        r"q_t = 0.005 + 0.995q_{t-1} + 0.03(\varepsilon_{t-1}^2 - h_{t-1})",
        _two_components,
        "GARCH(1,1)",
        null="garch",
    )
    yield Design(
        "outliers",
        "Returns: isolated outliers",
        rf"y_t = \varepsilon_t \pm \delta \text{{ on 1 day in 200}},\quad {daily}",
        _with_outliers,
        "GARCH(1,1)",
        Parameter("δ", 8.0, 0.0, 15.0),
        "garch",
    )
    yield Design(
        "rounded",
        "Returns: a price rounded to cents",
        rf"y_t = 100\,\Delta\log\operatorname{{round}}(P e^{{\sum \varepsilon_t/100}}),\quad {daily}",
        _rounded,
        "GARCH(1,1)",
        Parameter("P", 5.0, 1.0, 20.0),
    )


def _unstable() -> Iterator[Design]:
    def design(name: str, label: str, equation: str, shift: float, process: Callable[[Shocks, float], Array]) -> Design:
        return Design(name, label, equation, process, "constant", Parameter("δ", shift, 0.0, 3.0), "noise")

    yield linear("noise", "White noise", "constant")
    yield design(
        "mean-break",
        "A break in the mean",
        r"y_t = \delta\, 1_{t > n/2} + \varepsilon_t",
        0.5,
        lambda shocks, shift: shocks() + shift * _second_half(shocks),
    )
    yield design(
        "variance-break",
        "A break in the variance",
        r"y_t = (1 + \delta\, 1_{t > n/2})\,\varepsilon_t",
        0.5,
        lambda shocks, shift: shocks() * (1 + shift * _second_half(shocks)),
    )
    yield design(
        "drift",
        "A drifting mean",
        r"y_t = \delta\, t/n + \varepsilon_t",
        0.75,
        lambda shocks, rise: shocks() + rise * np.arange(shocks.periods)[:, None] / (shocks.periods - BURN_IN),
    )
    yield design(
        "season",
        "A fixed season of 24",
        r"y_t = \delta \sin(2\pi t/24) + \varepsilon_t",
        0.35,
        lambda shocks, size: shocks() + size * np.sin(2 * np.pi / 24 * np.arange(shocks.periods))[:, None],
    )
    yield linear("seasonal-ma", "An MA term at lag 12", "constant", "noise", ma=(*[0.0] * 11, 0.3), vary="ma")


def _correlated(shocks: Shocks, a: float) -> Array:
    """One scale for both series' shocks if their law is a t, as the multivariate t has it."""
    z = shocks(2)
    if degrees := {"t5": 5, "t10": 10}.get(shocks.law):
        scale = np.sqrt((degrees - 2) / shocks.rng.chisquare(degrees, (*z.shape[:2], 1)))
        z = shocks.rng.standard_normal(z.shape) * scale
    u = correlate(z.transpose(1, 2, 0), np.array([[1, 0.4], [0.4, 1]]), a, 0.98 - a)
    return garch(u.transpose(2, 0, 1), 0.05, (0.1,), 0.85)


def _several() -> Iterator[Design]:
    margins = r"h_{i,t} \sim \text{GARCH}(0.05, 0.1, 0.85)"
    yield Design(
        "ccc",
        "Two returns: constant correlation",
        rf"\rho = 0.4,\quad {margins}",
        lambda shocks, _: _correlated(shocks, 0.0),
        "VAR(0)-CCC",
        n_series=2,
    )
    yield Design(
        "dcc",
        "Two returns: dynamic correlation",
        rf"Q_t = 0.02\bar Q + a\,u_{{t-1}}u_{{t-1}}' + (0.98 - a)\,Q_{{t-1}},\quad \bar\rho = 0.4,\quad {margins}",
        _correlated,
        "VAR(0)-CCC",
        Parameter("a", 0.04, 0.0, 0.1),
        "ccc",
        2,
    )


GROUPS = (_returns, _awkward_returns, _unstable, _several)
