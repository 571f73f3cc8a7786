"""Designs with one fault each, whose strength is the parameter. The lesson is built on them."""

from collections.abc import Iterator

import numpy as np

from portcore.kernels import Array
from portcore.models.base import BURN_IN
from portcore.studies.design import Design, Parameter, Shocks
from portcore.studies.processes import arma, garch, nonlinear

_MEAN_SIZE = np.sqrt(2 / np.pi)  # of a standard normal error


def _clustered(shocks: Shocks, alpha: float) -> Array:
    return garch(shocks(), 0.4 - alpha, (alpha,), 0.6)


def _leveraged(shocks: Shocks, delta: float) -> Array:
    """What falls gain, rises lose, so the clustering is the same on average at every δ."""
    return garch(shocks(), 0.2, (0.2 - delta,), 0.6, 2 * delta)


def _bent(shocks: Shocks, theta: float) -> Array:
    """The V is centred, so that the series is nearly symmetric and has almost no linear autocorrelation."""
    return nonlinear(shocks(), lambda y, _, t: theta * (np.abs(y[t - 1]) - _MEAN_SIZE))


def _with_a_crash(y: Array, size: float) -> Array:
    y[(len(y) + BURN_IN) // 2] -= size
    return y


def _one_fault() -> Iterator[Design]:
    yield Design(
        "only-leverage",
        "Leverage: only Q21 sees it",
        r"y_t = \varepsilon_t,\quad "
        r"h_t = 0.2 + (0.2 - \delta \operatorname{sign} \varepsilon_{t-1})\,\varepsilon_{t-1}^2 + 0.6h_{t-1}",
        _leveraged,
        "GARCH(1,1)",
        Parameter("δ", 0.2, 0.0, 0.2),
        "garch",
        usual_length=1000,
    )
    yield Design(
        "only-nonlinear",
        "A nonlinear mean: Q12 sees it",
        r"y_t = \theta\,(|y_{t-1}| - 0.8) + \varepsilon_t",
        _bent,
        "constant",
        Parameter("θ", 0.3, 0.0, 0.5),
        "noise",
        usual_length=1000,
    )
    yield Design(
        "only-clustering",
        "Clustering: McLeod–Li sees it",
        r"y_t = \varepsilon_t,\quad h_t = (0.4 - \alpha) + \alpha\,\varepsilon_{t-1}^2 + 0.6h_{t-1}",
        _clustered,
        "constant",
        Parameter("α", 0.2, 0.0, 0.3),
        "noise",
        usual_length=1000,
    )
    yield Design(
        "only-autocorrelation",
        "Autocorrelation: Ljung–Box sees it",
        r"y_t = \varphi\, y_{t-1} + \varepsilon_t",
        lambda shocks, phi: arma(shocks(), (phi,)),
        "constant",
        Parameter("φ", 0.2, 0.0, 0.5),
        "noise",
        usual_length=1000,
    )
    yield Design(
        "crash",
        "One huge day hides the clustering",
        r"y_t = \varepsilon_t - \delta\, 1_{t = n/2},\quad h_t = 0.2 + 0.2\varepsilon_{t-1}^2 + 0.6h_{t-1}",
        lambda shocks, size: _with_a_crash(_clustered(shocks, 0.2), size),
        "constant",
        Parameter("δ", 25.0, 0.0, 40.0),
        "noise",
        usual_length=1000,
        usual_tests=("ljung_box", "mcleod_li", "rank_mcleod_li"),
    )
    yield Design(
        "crash-in-noise",
        "One huge day in white noise",
        r"y_t = \varepsilon_t - \delta\, 1_{t = n/2}",
        lambda shocks, size: _with_a_crash(shocks(), size),
        "constant",
        Parameter("δ", 25.0, 0.0, 40.0),
        usual_length=1000,
        usual_tests=("ljung_box", "mcleod_li", "rank_mcleod_li"),
    )


GROUPS = (_one_fault,)
