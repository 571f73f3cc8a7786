"""Beyond the fitted values no variance runs away, forecasts are steady, and a fit's cautions go with them."""

import numpy as np
import pandas as pd
import pytest

import portcore
from portcore.data.samples import sample
from portcore.models.predicting import Simulation
from portcore.models.variances.registry import VARIANCE_LAWS

pytestmark = pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
LAWS = [f"{law()}-t" for law in VARIANCE_LAWS if law.moves and not law.reads_ranges]


def stock(name, first, last):
    return portcore.load("stocks", column=name)[first:last]


@pytest.mark.parametrize("name", ["GE", "PEP", "JPM", "KO"])
def test_no_law_collapses_on_the_year_after_the_one_it_was_fitted_to(name):
    table = portcore.backtest(stock(name, "2014", "2015"), LAWS, 250, 0.01, replicates=19)
    assert not table.failures
    assert table["score_gap"].min() > -0.5
    assert table["breaches"].max() < 40


def test_a_variance_that_had_to_be_held_says_so():
    model = "BetaEGARCH(1,1)-t"
    table = portcore.backtest(stock("GE", "2014", "2015"), [model, "GJR(1,1)-t"], 250, 0.01, replicates=19)
    assert ["runs away" in said for said in table["warnings"]] == [True, False]
    assert f"{model}: At these estimates the variance runs away" in table.to_text()
    assert "runs away" in portcore.check(np.sin(np.arange(99.0) ** 2), "constant", method="asymptotic").to_html(
        2, table
    )
    each = table.predictions[model]
    recent = ((each["value"] - each["mean"]) ** 2).ewm(alpha=0.06).mean().shift()
    assert (each["volatility"] ** 2 / recent)[150:].min() > 0.099


@pytest.mark.parametrize("model", ["EGARCH(1,1)-t", "BetaEGARCH(1,1)-t", "EGARCH(1,1)-M", "CGARCH(1,1)"])
@pytest.mark.parametrize(("name", "year"), [("JPM", "2011"), ("GE", "2014"), ("PEP", "2014")])
def test_a_fit_to_one_year_can_forecast(name, year, model):
    y = stock(name, year, year)
    forecast = portcore.fit(y, model).forecast(250)
    assert np.isfinite(forecast).all(axis=None)
    assert forecast["volatility"][:10].between(y.std() / 5, y.std() * 5).all()


@pytest.mark.parametrize("model", ["EGARCH(1,1)-t", "AR(1)-GJR(1,1)-M-skewt", "ARIMA(1,0,1)-t", "SETAR(1)"])
def test_a_step_does_not_depend_on_how_many_follow(model):
    fit = portcore.fit(stock("JPM", "2005", "2011"), model)
    pd.testing.assert_frame_equal(fit.forecast(20), fit.forecast(150)[:20], rtol=1e-7)
    np.testing.assert_allclose(fit.future_paths(5), fit.future_paths(30)[:, :5], atol=1e-8)


@pytest.mark.parametrize("model", ["ARIMA(1,1,1)", "ARIMA(0,1,1)-GARCH(1,1)", "SETAR(1)"])
def test_future_paths_are_in_the_datas_units_and_agree_with_the_forecast(model, returns):
    fit = portcore.fit(1000 + 30 * (returns if model == "SETAR(1)" else returns.cumsum()), model)
    paths, forecast = fit.future_paths(12), fit.forecast(12)
    assert paths.shape[1] == 12
    assert (np.abs(paths.mean(axis=0) - forecast["mean"]) < 0.01 * forecast["std_error"]).all()
    np.testing.assert_allclose(paths.std(axis=0), forecast["std_error"], rtol=0.04)


def test_a_fits_cautions_reach_its_forecast_and_its_backtest(returns):
    prices = np.exp(np.arange(len(returns)) / 200) + returns / 100
    with pytest.warns(portcore.PortcoreWarning, match=r"AR\(1\): The AR part has a unit root"):
        assert "unit root" in portcore.fit(prices, "AR(1)").forecast(3).attrs["warnings"][0]
    said = portcore.backtest(prices, "AR(1)", 100, refit_every=20, replicates=19)["warnings"].iloc[0]
    assert said.count("unit root") == 1
    assert portcore.fit(returns, "AR(1)").forecast(3).attrs["warnings"] == []


def test_a_few_wild_refits_do_not_set_the_risk():
    fit = portcore.fit(stock("JPM", "2018", "2020"), "GARCH(1,1)-t")
    refits = np.tile(fit.theta, (100, 1))
    refits[:3, np.isclose(fit.theta, fit.params["alpha[1]"]).argmax()] = 2.0
    plain, widened = (fit.futures(Simulation(10, each)).paths.sum(axis=1) for each in (None, refits))
    assert np.quantile(widened, 0.01) == pytest.approx(np.quantile(plain, 0.01), rel=0.05)
    assert widened.std() == pytest.approx(plain.std(), rel=0.05)


def with_one_wild_value(seed, value):
    rng = np.random.default_rng(seed)
    clean = pd.Series(rng.standard_t(6, 501), pd.bdate_range("2020", periods=501), name="return")
    day = clean.index[rng.integers(480)]
    return clean, clean.mask(clean.index == day, value), day


@pytest.mark.parametrize("seed", range(3))
def test_t_errors_discount_one_wild_value_in_a_forecast(seed):
    clean, spoilt, _ = with_one_wild_value(seed, 9999)
    right, made = (portcore.forecast(y, 2, "GARCH(1,1)-t", units="percent") for y in (clean, spoilt))
    limits = ["lower_80", "forecast", "upper_80"]
    np.testing.assert_allclose(made.table[limits], right.table[limits], atol=0.5)
    assert np.isfinite(made.risk).all(axis=None)


@pytest.mark.parametrize("model", ["constant", "AR(1)", "GARCH(1,1)", "ARIMA(1,0,1)"])
@pytest.mark.parametrize("value", [60, -300, 999, 9999])
def test_a_forecast_lies_inside_its_interval_or_is_refused_with_the_date(model, value):
    _, spoilt, day = with_one_wild_value(abs(value), value)
    try:
        made = portcore.forecast(spoilt, 2, model, units="percent", replicates=99)
    except portcore.PortcoreError as refusal:
        assert f"{day:%Y-%m-%d}" in str(refusal)
        assert abs(value) > 100
        return
    table = made.table
    assert table["forecast"].between(table["lower_80"], table["upper_80"]).all()
    assert f"{day:%Y-%m-%d}" in " ".join(made.warnings)
    assert np.isfinite(made.risk).all(axis=None)


def test_a_short_series_is_taken_in_logs_only_if_its_growth_keeps_compounding():
    years, noise = pd.date_range("1995", periods=24, freq="YS"), np.exp(np.random.default_rng(0).normal(0, 0.01, 30))
    compounding = 100 * 1.15 ** np.arange(30) * noise
    slowing = np.r_[compounding[:15], compounding[14] + 110 * np.arange(1, 16)] * noise
    for path, centre in ((compounding, "median"), (slowing, "mean")):
        made = portcore.forecast(pd.Series(path[:24], years, name="sales"), 6, replicates=99)
        assert made.centre == centre
        np.testing.assert_allclose(made.table["forecast"], path[24:], rtol=0.15)


def test_a_caution_about_the_data_stands_beside_the_forecast():
    prices = sample("stocks").column("KO")[-600:].rename("Close")
    prices.iloc[300:] /= 2
    with pytest.warns(portcore.PortcoreWarning, match="split"):
        made = portcore.forecast(prices, 1, "constant", replicates=19)
    assert str(prices.index[300].date()) in " ".join(made.warnings)
    assert "split" in made.to_text()
