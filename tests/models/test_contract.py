"""Every law in the registries keeps the contract, and the contract catches bugs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from portcore.models.distributions.registry import ERROR_LAWS
from portcore.models.means.equation import Equation
from portcore.models.means.mean import Mean
from portcore.models.univariate.single import SingleFit
from portcore.models.variances.registry import VARIANCE_LAWS
from portcore.studies.designs import DESIGNS
from tests.models import contract

MODELS = [
    *(f"AR(1)-{law()}" for law in VARIANCE_LAWS if not law.reads_ranges),  # which has its own tests
    *(f"GARCH(1,1)-{law}" for law in ERROR_LAWS[1:]),
    "BetaEGARCH(1,1)-skewt",
    "EWMA(fit)",
    "MA(1)-GJR(1,1)-M-t",
    "EGARCH(1,1)-M(power=0)",
    "ARMA(1,1)-GJR(1,1, power=1)",
    "HAR(1,5)-GARCH(1,1)",
    "ARIMA(1,1,1)",
    "ARIMA(1,0,1)(1,0,1)[4]-t",
    "ARIMA(1,1,0)(1,0,1)[4]-GARCH(1,1)",
]
HIGHER_ORDERS = [
    "ARMA(2,2)-GJR(2,2, o=1)-t",
    "GJR(1,1, o=2)",
    "APARCH(2,1)",
    "EGARCH(2,2)",
    "BetaEGARCH(2,1)-t",
    "FIGARCH(0,1)",
]


def series(model):
    """Returns with a mean, some memory in it, skew and leverage, so that every parameter has work to do."""
    shocks = -DESIGNS["noise"].series(2500, "skew-t")["y"].to_numpy()
    e, h, slow = np.zeros(len(shocks)), 1.0, 1.0
    for t, z in enumerate(shocks):
        e[t] = np.sqrt(h) * z
        slow += 0.002 * (1 - slow) + 0.012 * (e[t] ** 2 - slow)
        h = 0.2 * slow + (0.05 + 0.12 * (z < 0)) * e[t] ** 2 + 0.69 * h
    seasons = [1, 0, 0, 0, -0.6] if "[4]" in model else [1]
    y = (
        0.3 + lfilter(np.convolve([1, 0.3], np.abs(seasons)), np.convolve([1, -0.4], seasons), e)
        if "A(" in model
        else 0.3 + e
    )
    return (y - 0.3).cumsum() if "(1,1,1)" in model or "(1,1,0)" in model else y


@pytest.mark.parametrize("holds", contract.PROPERTIES, ids=lambda holds: holds.__name__)
@pytest.mark.parametrize("model", MODELS)
def test_the_contract(model, holds):
    holds(series(model), model)


@pytest.mark.parametrize("model", HIGHER_ORDERS)
def test_higher_orders(model):
    for holds in (contract.derivatives, contract.shocks_come_back, contract.units):
        holds(series(model), model)


@pytest.mark.parametrize("law", ERROR_LAWS, ids=str)
def test_an_error_law_is_standardised_and_its_functions_agree(law):
    shape = np.array(law.typical[len(law.typical) * 2 // 3])
    z = law.draw(np.random.default_rng(0), (200_000,), shape)
    assert (z.mean(), z.var()) == pytest.approx((0, 1), abs=0.02)
    assert stats.kstest(law.cdf(z, shape), "uniform").statistic < 0.005
    p = np.array([1e-4, 0.05, 0.5, 0.7, 0.999])
    np.testing.assert_allclose(law.cdf(law.quantile(p, shape), shape), p, rtol=1e-6)


def without_the_mean(real):
    return lambda self, theta, *rest: real(self, np.zeros_like(theta), *rest)


def reversed_in_time(real):
    return lambda self, fitted: replace(r := real(self, fitted), variance_gradient=r.variance_gradient[..., ::-1])


BUGS = {
    "simulation without the mean": (Equation, "paths", without_the_mean),
    "standard errors ×10": (SingleFit, "std_errors", lambda real: property(lambda self: 10 * real.func(self))),
    "a constant news impact": (SingleFit, "news_impact", lambda _: lambda self, shocks: np.ones(len(shocks))),
    "gradients reversed in time": (SingleFit, "_describe", reversed_in_time),
    "never differenced": (Mean, "differenced", lambda _: lambda self, x: x[..., len(self.differencing) - 1 :]),
}


@pytest.mark.parametrize("bug", BUGS)
def test_the_contract_catches_a_planted_bug(bug, monkeypatch):
    owner, name, spoil = BUGS[bug]
    monkeypatch.setattr(owner, name, spoil(vars(owner)[name]))
    model = "ARIMA(1,1,0)-GJR(1,1)"
    with pytest.raises(AssertionError):
        for holds in contract.PROPERTIES:
            holds(series(model), model)
