"""What every combination of a mean, a volatility model and a distribution must satisfy. Each raises AssertionError."""

import numpy as np
import pytest

import portcore
from portcore.models.univariate.likelihood import Likelihood


def as_data(fit, paths):
    """Paths in the data's units, with any differences undone."""
    return fit.in_data_units(paths)[:, 0]


def drawn(fit, seed, count=1, length=None):
    size = count, 1, fit.burn_in + (length or fit.nobs)
    return fit.standardised.law.draw(np.random.default_rng(seed), size, fit.standardised.law_shape[0])


def derivatives(y, model):
    """The gradients that the statistics use, and the scores, equal differences at a point off the optimum."""
    fit = portcore.fit(y, model)
    likelihood: Likelihood = fit.likelihood
    theta = 0.7 * fit.theta + 0.3 * likelihood._safe_start
    here = likelihood.at(theta)
    for i, step in enumerate(1e-6 * np.diag(np.maximum(np.abs(theta), 0.01))):
        up, down, width = likelihood.at(theta + step), likelihood.at(theta - step), 2 * step.sum()
        assert here.scores[0, i].sum() == pytest.approx((up.loglik[0] - down.loglik[0]) / width, rel=1e-3, abs=1e-2)
        if i < here.by_variance.shape[1]:
            slope = 2 * np.log(up.volatility / down.volatility)[0] / width
            np.testing.assert_allclose(here.by_variance[0, i], slope, rtol=1e-3, atol=2e-3)
        if i < fit.equation.size:
            slope = (down.z * down.volatility - up.z * up.volatility)[0] / width / here.volatility[0]
            np.testing.assert_allclose(fit.likelihood.at(theta).by_mean[0, i], slope, rtol=1e-3, atol=2e-3)
    np.testing.assert_allclose(fit.standardised.variance_gradient, likelihood.at(fit.theta).by_variance, atol=1e-7)


def shocks_come_back(y, model):
    """Filtering a simulated path at the true parameters gives its shocks, once the start-up has faded."""
    fit = portcore.fit(y, model)
    shocks = drawn(fit, 1)
    filtered = fit.likelihood.fit(np.ascontiguousarray(fit.simulate(shocks)[:, 0]), fit.theta, np.inf)
    assert np.sqrt(np.mean((filtered.z[0, -200:] - shocks[0, 0, -200:]) ** 2)) < 0.02


def recovery_and_standard_errors(y, model, series=60):
    """Estimates from simulated data centre on the truth, and spread as their standard errors say."""
    truth = portcore.fit(y, model)
    if not len(truth.theta):
        return
    fits = [portcore.fit(path, model) for path in as_data(truth, truth.simulate(drawn(truth, 2, series, 3000)))]
    estimates, errors = (np.array([getattr(fit, name) for fit in fits]) for name in ("params", "std_errors"))
    low, middle, high = np.quantile(estimates, [0.16, 0.5, 0.84], axis=0)
    spread, inside = (high - low) / 2, np.isnan(errors).mean(axis=0) < 0.1
    assert (np.abs(middle - truth.params) <= 0.8 * spread + 1e-9)[inside].all()
    assert inside.any()
    # Each estimate is held against its own standard error, for on some paths all is known far more precisely.
    ratios = 1 / np.nanquantile((np.abs(estimates - truth.params.to_numpy()) / errors)[:, inside], 0.68, axis=0)
    assert ((ratios > 0.4) & (ratios < 1.7)).all(), ratios


def units(y, model):
    plain, scaled = portcore.fit(y, model), portcore.fit(y * 1e-3, model)
    assert plain.log_densities.sum() == pytest.approx(plain.loglik)
    assert scaled.loglik - plain.loglik == pytest.approx(plain.nobs * np.log(1e3), abs=1e-3)
    np.testing.assert_allclose(scaled.std_residuals, plain.std_residuals, atol=2e-3)
    # The reported parameters lead back to the same fit.
    again = plain.likelihood.at(plain.likelihood.unreported(plain.params.to_numpy()))
    np.testing.assert_allclose(again.z[0], plain.std_residuals, atol=1e-6)


def news_impact(y, model):
    """It is the variance that follows a shock, so it grows with a large one, and most on the side that γ says."""
    fit = portcore.fit(y, model)
    if not fit.spec.variance.moves:
        assert fit.news_impact(np.zeros(1)) is None
        return
    fall, calm, rise = fit.news_impact(np.array([-3.0, 0, 3]) * fit.residuals.std())
    assert fall > 1.1 * calm
    assert fall > 1.1 * rise if fit.spec.variance.is_asymmetric else fall == pytest.approx(rise)


PROPERTIES = (derivatives, shocks_come_back, recovery_and_standard_errors, units, news_impact)
