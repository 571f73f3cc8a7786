"""The law that reads high–low ranges, against a plain version, simulation, and the contract of every law."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import portcore
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.forecasting.holdout import BacktestSettings, run_backtest
from portcore.models import families
from portcore.models.observations import observations
from portcore.report import tables
from tests.models import contract

MODEL = "RangeEGARCH(1,1)-t"
TRUTH = {"mu": 0.05, "omega": 0.7, "alpha[1]": 0.02, "gamma[1]": -0.08, "beta[1]": 0.98, "rho": 0.09}
TRUTH |= {"beta_fast": 0.6, "rho_fast": 0.15, "nu": 6.0}


def step(p, slow, fast, z, v):
    """The recursion as docs/methods.md prints it."""
    u, s = 6 * z**2 / (3 + z**2) - 1, z / np.sqrt(1 + z**2 / 15)
    w = np.where(np.isnan(v), 0.42 * u, v / np.sqrt(1 + v**2 / 25))
    return p["beta[1]"] * slow + p["alpha[1]"] * u + p["gamma[1]"] * s + p["rho"] * w, p["beta_fast"] * fast + p[
        "rho_fast"
    ] * w


def simulated(n, seed=0):
    rng, slow, fast, rows = np.random.default_rng(seed), 0.0, 0.0, []
    z = rng.standard_t(6, n) * np.sqrt(4 / 6)
    v = 0.42 * (6 * z**2 / (3 + z**2) - 1) + rng.normal(0, 0.6, n)
    for t in range(n):
        rows.append(
            (TRUTH["mu"] + z[t] * np.exp((TRUTH["omega"] + slow + fast) / 2), 2 * np.exp((slow + fast + v[t]) / 2))
        )
        slow, fast = step(TRUTH, slow, fast, z[t], v[t])
    frame = pd.DataFrame(rows, pd.bdate_range("2005-01-03", periods=n), ["y", "range"])
    return frame["y"], frame["range"]


def plain_filter(p, y, ranges, known=None):
    """The volatility and the surprises, and the components after the last value."""
    x = 2 * np.log(ranges.where(ranges > 0).to_numpy())
    x, slow, fast, volatility, surprises = x - np.nanmean(x[:known]), 0.0, 0.0, [], []
    for t, value in enumerate(y):
        volatility.append(np.exp((p["omega"] + slow + fast) / 2))
        surprises.append(x[t] - slow - fast)
        slow, fast = step(p, slow, fast, (value - p["mu"]) / volatility[-1], surprises[-1])
    return np.array(volatility), np.array(surprises), slow, fast


def fit(y, ranges, model=MODEL, **beside):
    return families.fit(observations(y, ranges=ranges, **beside), model)


Y, RANGES = simulated(2500)
PATCHY = RANGES.mask(np.random.default_rng(1).random(2500) < 0.1)


@pytest.mark.parametrize("ranges", [RANGES, PATCHY], ids=["whole", "patchy"])
def test_the_volatility_and_the_likelihood_are_those_of_a_plain_version(ranges):
    fitted = fit(Y, ranges)
    volatility, nu = plain_filter(fitted.params, Y, ranges)[0], fitted.params["nu"]
    np.testing.assert_allclose(fitted.volatility, volatility, rtol=1e-8)
    density = stats.t.logpdf(Y, nu, fitted.params["mu"], volatility * np.sqrt(1 - 2 / nu))
    assert fitted.loglik == pytest.approx(density.sum())


@pytest.mark.parametrize(
    "model",
    ["AR(1)-RangeEGARCH(1,1)", "MA(1)-RangeEGARCH(1,1)-M-skewt", "RangeEGARCH(1,1)-ged+shift(2009-01-05,variance)"],
)
@pytest.mark.parametrize(
    "holds", [contract.derivatives, contract.units, contract.news_impact], ids=lambda f: f.__name__
)
def test_the_contract(model, holds, monkeypatch):
    monkeypatch.setattr(portcore, "fit", lambda y, model: fit(y, PATCHY, model))
    holds(Y, model)


def test_the_estimates_centre_on_the_truth_within_their_standard_errors():
    fits = [fit(*simulated(4000, seed)) for seed in range(12)]
    # ω is the level about the sample's mean range, which differs from sample to sample.
    scores = pd.DataFrame([(each.params - pd.Series(TRUTH)) / each.std_errors for each in fits]).drop(columns="omega")
    assert (scores.median().abs() < 1).all()
    assert 0.5 < np.nanmedian(scores.abs()) / stats.norm.ppf(0.75) < 1.6


def test_the_units_of_the_ranges_do_not_matter():
    np.testing.assert_allclose(fit(Y, RANGES / 100).volatility, fit(Y, RANGES).volatility, rtol=1e-4)


@pytest.mark.parametrize("model", [MODEL, "AR(2)-RangeEGARCH(1,1)", "ARIMA(0,1,1)-RangeEGARCH(1,1)-M-t"])
def test_a_replicate_gives_its_shocks_back_with_its_own_ranges(model):
    fitted = fit(Y.cumsum() if "ARIMA" in model else Y, PATCHY, model)
    shocks = fitted.resampled_shocks(np.random.default_rng(0), 2)
    assert np.nanmin([pd.Series(np.abs(z)).corr(pd.Series(v)) for z, v in shocks]) > 0.5
    replicates = fitted.replicate(shocks)
    assert np.sqrt(np.mean((replicates.z[:, 0, -500:] - shocks[:, 0, -500:]) ** 2)) < 0.08
    # As data, the same path gives the same fit.
    paths = fitted.simulate(shocks)
    again = fit(fitted.in_data_units(paths)[1, 0], fitted.ranges_in_data_units(paths)[1], model)
    np.testing.assert_allclose(again.std_residuals[-500:], replicates.z[1, 0, -500:], atol=0.1)


def test_the_true_model_passes_and_one_without_the_ranges_does_worse():
    results = [
        check_models(
            observations(y, ranges=ranges), [MODEL, "GJR(1,1)-t"], Settings(2, ("q21",), replicates=39)
        ).verdicts
        for y, ranges in (simulated(1200, seed) for seed in range(10))
    ]
    assert sum(each.at[MODEL, "rejected"] for each in results) <= 2
    assert sum(each.at[MODEL, "law_p_value"] <= 0.05 for each in results) <= 2
    assert sum(each["aic"].idxmin() == MODEL for each in results) >= 7


def test_a_backtest_uses_each_range_only_after_its_day():
    outcome = run_backtest(observations(Y, ranges=PATCHY), [MODEL], BacktestSettings(300), Settings(replicates=19))
    plain = plain_filter(fit(Y[:-300], PATCHY).params, Y, PATCHY, known=2200)[0]
    np.testing.assert_allclose(outcome.predictions[MODEL]["volatility"], plain[-300:], rtol=1e-8)


def test_the_forecast_is_that_of_a_plain_simulation():
    end = int(RANGES[1500:].argmax()) + 1501  # a wild day, so that the forecast has far to go
    fitted, rng = fit(Y[:end], RANGES), np.random.default_rng(0)
    p = fitted.params
    volatility, surprises, slow, fast = plain_filter(p, Y[:end], RANGES[:end])
    residuals, expected = (Y[:end].to_numpy() - p["mu"]) / volatility, []
    for _ in range(30):
        expected.append(np.sqrt(np.mean(np.exp(p["omega"] + slow + fast))))
        days = rng.integers(end, size=100_000)
        slow, fast = step(p, slow, fast, residuals[days], surprises[days])
    assert expected[-1] < 0.8 * expected[0]
    np.testing.assert_allclose(fitted.forecast(30)["volatility"], expected, rtol=0.02)


def spoilt(how):
    ranges, days = RANGES.copy(), np.random.default_rng(2).choice(2500, 50, replace=False)
    if how == "a missing year":
        ranges.iloc[1000:1250] = np.nan
    elif how == "absent dates":
        ranges = ranges.drop(ranges.index[np.r_[days, 0:10]])
    else:
        ranges.iloc[days] *= {"zero": 0, "negative": -1, "infinite": np.inf}[how]
    return ranges


@pytest.mark.parametrize("how", ["zero", "negative", "infinite", "absent dates", "a missing year"])
def test_unusable_ranges_are_noted_and_do_not_distort_the_fit(how):
    clean, fitted = fit(Y, RANGES), fit(Y, spoilt(how))
    assert "cannot be used" in " ".join(fitted.warnings)
    assert "cannot be used" not in " ".join(clean.warnings)
    assert ((fitted.params - clean.params).abs() < clean.std_errors).all()
    assert np.sqrt(np.mean(np.log(fitted.volatility / clean.volatility) ** 2)) < 0.05


def test_one_absurd_range_does_little_harm():
    ranges = RANGES.copy()
    ranges.iloc[1000] *= 1e4
    assert (fit(Y, ranges).volatility / fit(Y, RANGES).volatility).max() < 2


def test_ranges_that_see_ahead_are_warned_of():
    assert "shifted by a row" in " ".join(fit(Y, RANGES.shift(-1)).warnings)
    assert "shifted by a row" not in " ".join(fit(Y, RANGES).warnings)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        (None, "ranges=portcore.load"),
        (RANGES * 0, "at least 30 ranges"),
        (RANGES * 0 + 1, "at least 30 ranges"),
        (RANGES.to_numpy()[1:], "ranges do not line up"),
        (RANGES[::5], "same frequency"),
        (pd.concat([RANGES, RANGES], axis=1), "one column"),
        ("High", "must be real numbers"),
    ],
    ids=range(7),
)
def test_bad_ranges_get_a_message(ranges, message):
    with pytest.raises(portcore.PortcoreError, match=message):
        fit(Y, ranges)


def test_ranges_that_run_newest_first_are_matched_by_date():
    assert fit(Y, RANGES[::-1]).loglik == fit(Y, RANGES).loglik


def test_a_system_cannot_take_the_law(yields):
    with pytest.raises(portcore.PortcoreError, match="is for one series"):
        portcore.fit(yields, "VAR(1)-RangeEGARCH(1,1)-DCC")


def test_other_ranges_are_other_data():
    assert len({observations(Y, ranges=ranges).fingerprint for ranges in (None, RANGES, PATCHY)}) == 3


def test_beta_at_its_cap_gets_a_remark_and_no_warning():
    # The volatility rises throughout, so the slow component would never fade if it could help it.
    rng = np.random.default_rng(0)
    volatility = np.exp(np.linspace(0, 4, 5000))
    ranges = volatility * rng.lognormal(0, 0.3, 5000)
    fit = portcore.fit(volatility * rng.standard_normal(5000), "RangeEGARCH(1,1)", ranges=ranges)
    assert fit.params["beta[1]"] == 0.995
    assert not [warning for warning in fit.warnings if "beta[1]" in warning]
    assert "beta[1] is at the model's cap" in repr(fit)
    assert "s cap" in tables.estimates(fit).split("beta[1]")[1].split("</tr>")[0]
