"""The laws against `arch`, rugarch and plain recursions."""

import numpy as np
import pytest
from arch.univariate import ARX, GARCH, ARCHInMean, EWMAVariance, arch_model
from scipy import stats

import portcore
from portcore.models import stopping
from portcore.models.univariate.likelihood import Likelihood

AS_IN_ARCH = {
    "EGARCH(1,1)": {"vol": "EGARCH", "o": 1},
    "AR(1)-EGARCH(2,1, o=1)-t": {"mean": "AR", "lags": 1, "vol": "EGARCH", "p": 2, "o": 1, "dist": "t"},
    "APARCH(1,1)-t": {"vol": "APARCH", "o": 1, "dist": "t"},
    "FIGARCH(1,1)": {"vol": "FIGARCH"},
    "AR(1)-GARCH(1,1)-skewt": {"mean": "AR", "lags": 1, "dist": "skewt"},
    "GARCH(1,1)-ged": {"dist": "ged"},
    "GJR(1,1, power=1)": {"o": 1, "power": 1.0},
    "HAR(1,5,22)-GARCH(1,1)": {"mean": "HAR", "lags": [1, 5, 22]},
}


@pytest.fixture(scope="module")
def dem_gbp():
    return portcore.load("dem-gbp")


@pytest.mark.parametrize("model", AS_IN_ARCH)
def test_fits_are_archs_given_the_same_start_up(model):
    y = portcore.load("wti", frequency="weekly")
    fit = portcore.fit(y, model)
    theirs = arch_model(y, rescale=False, **AS_IN_ARCH[model]).fit(disp="off", backcast=np.mean(fit.residuals**2))
    assert fit.loglik == pytest.approx(theirs.loglikelihood, abs=0.05)
    np.testing.assert_allclose(fit.params, theirs.params, rtol=0.02, atol=2e-3)
    np.testing.assert_allclose(fit.std_residuals, theirs.std_resid.dropna(), atol=0.02)
    variance = slice(fit.equation.size, None)
    assert list(fit.params.index[variance]) == list(theirs.params.index[variance])
    inside = fit.std_errors[variance].dropna()
    np.testing.assert_allclose(inside, theirs.std_err[inside.index], rtol=0.15)
    assert len(inside) >= len(fit.params[variance]) - 1


@pytest.mark.parametrize(("model", "form"), [("M", "vol"), ("M(power=2)", "var"), ("M(power=0)", "log")])
def test_volatility_in_the_mean_is_archs(returns, model, form):
    fit = portcore.fit(returns, f"GARCH(1,1)-{model}")
    theirs = ARCHInMean(returns, volatility=GARCH(), form=form).fit(disp="off", backcast=np.mean(fit.residuals**2))
    assert fit.loglik == pytest.approx(theirs.loglikelihood, abs=0.05)
    np.testing.assert_allclose(fit.params, theirs.params, atol=0.01)


@pytest.mark.parametrize(("model", "decay"), [("EWMA(0.94)", 0.94), ("EWMA(fit)", None)])
def test_ewma_is_archs(returns, model, decay):
    fit = portcore.fit(returns, model)
    theirs = ARX(returns, volatility=EWMAVariance(decay)).fit(disp="off", backcast=np.mean(fit.residuals**2))
    np.testing.assert_allclose(fit.params, theirs.params, atol=2e-3)


@pytest.mark.parametrize(
    ("model", "params", "loglik"),
    [  # R rugarch 1.5-3, which starts its recursions a little differently and holds the persistence below 1
        ("GJR(1,1)-skewt", {"alpha[1]": 0.096675, "gamma[1]": 0.03897, "beta[1]": 0.883683}, -984.161),
        ("EGARCH(1,1)-t", {"alpha[1]": 0.25581, "gamma[1]": -0.037948, "beta[1]": 0.977673, "nu": 4.125}, -986.091),
        ("CGARCH(1,1)-t", {"alpha[1]": 0.13134, "beta[1]": 0.60711, "rho": 0.99873}, -980.106),
        ("IGARCH(1,1)", {"omega": 0.00723, "alpha[1]": 0.18225}, -1112.546),
        ("GARCH(1,1)-M", {"mu": 0.01806, "kappa": -0.06514, "omega": 0.01062, "alpha[1]": 0.15254}, -1106.189),
    ],
)
def test_dem_gbp_fits_of_rugarch(dem_gbp, model, params, loglik):
    fit = portcore.fit(dem_gbp, model)
    assert dict(fit.params[list(params)]) == pytest.approx(params, rel=0.1)
    assert -0.4 < fit.loglik - loglik < 2.5


@pytest.mark.parametrize(
    ("model", "params", "loglik"),
    [  # R rugarch 1.5-3
        ("APARCH(1,1)-ged", [0.011701, 0.149942, 0.104933, 0.854114, 1.2815, 1.154], -999.274),
        ("APARCH(1,1, delta=1)-t", [0.00916, 0.13433, 0.1701, 0.88521, 4.134], -985.251),
    ],
)
def test_aparch_of_rugarch_which_starts_from_the_mean_of_the_power(dem_gbp, model, params, loglik):
    fit = portcore.fit(dem_gbp, model)
    assert list(fit.params[1:]) == pytest.approx(params, rel=0.1)
    law, e, nu = fit.spec.variance, fit.residuals.to_numpy(), params[-1]
    delta, theta = law.power or params[4], law.unreported(np.array(params[:-1]), 1.0)
    h = law.filtered(theta, e, np.mean(np.abs(e) ** delta) ** (2 / delta))[0]
    errors = stats.t(nu) if law.power else stats.gennorm(nu)
    stretch = errors.std() / np.sqrt(h)
    assert np.sum(errors.logpdf(e * stretch) + np.log(stretch)) == pytest.approx(loglik, abs=0.15)


def test_beta_t_egarch_equals_harveys_recursion(returns):
    fit = portcore.fit(returns, "BetaEGARCH(1,1)-t")
    mu, omega, alpha, gamma, beta, nu = fit.params
    log_h, loglik = omega + beta * np.log(np.mean((returns - mu) ** 2)), 0.0
    for e in returns - mu:
        scale = np.sqrt(np.exp(log_h) * (nu - 2) / nu)
        loglik += stats.t.logpdf(e, nu, scale=scale)
        u = (nu + 1) * e**2 / (nu * scale**2 + e**2) - 1
        log_h = omega + beta * log_h + alpha * u + gamma * np.sign(e) * (u + 1)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


def test_egarch_stays_invertible_and_says_when_it_is_at_the_edge():
    # Sizes alternate, which asks for a negative α.
    y = np.random.default_rng(0).standard_normal(150) * np.resize([1, 1.5], 150)
    fits = [
        portcore.fit(np.roll(y, 10 * k) + 0.1 * np.random.default_rng(k).standard_normal(150), "EGARCH(1,1)")
        for k in range(10)
    ]
    for fit in fits:
        _, _, alpha, gamma, beta = fit.params
        z = fit.std_residuals
        growth = np.mean(np.log(np.abs(beta - (alpha * np.abs(z) + gamma * z) / 2)))
        assert growth < 0.01
        assert growth < -0.02 or "invertibility" in " ".join(fit.warnings)
    assert any("invertibility" in " ".join(fit.warnings) for fit in fits)


def test_starts_do_not_multiply_with_the_orders(returns, monkeypatch):
    calls, real = [], Likelihood.fit
    monkeypatch.setattr(
        Likelihood, "fit", lambda self, y, start, *_, **__: calls.append(1) or real(self, y, start, np.inf)
    )
    portcore.fit(returns, "ARMA(40,40)-GARCH(40,40)")
    assert len(calls) <= 4


def test_a_fit_that_nobody_awaits_stops_within_a_single_start(returns):
    polls = []

    def watcher():
        polls.append(1)
        if len(polls) == 3:
            raise stopping.Stopped

    with stopping.watched_by(watcher), pytest.raises(stopping.Stopped) as caught:
        portcore.fit(returns, "ARMA(40,40)-GARCH(40,40)")
    assert next(entry.locals["climb"] for entry in caught.traceback if "climb" in entry.locals).progress[1] > 0
