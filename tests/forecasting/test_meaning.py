"""A forecast depends on what the numbers mean, and not on their units, order, time zone or route."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import portcore
from portcore import PortcoreError, PortcoreWarning
from portcore.cli import main
from portcore.forecasting import breaches, risk

pytestmark = pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
few = settings(max_examples=5)
seeds, volatilities = st.integers(0, 2**16), st.sampled_from([0.02, 0.3, 4.0])
DAYS = pd.bdate_range("2021-01-04", periods=250, name="Date")  # to Friday 17 December
MONTHS = pd.date_range("2015", periods=83, freq="MS", name="month")


def prices(seed=0, volatility=1.0):
    moves = np.random.default_rng(seed).normal(0, volatility / 100, len(DAYS))
    return pd.Series(100 * np.exp(moves.cumsum()), DAYS, name="Close")


def forecast(source, steps=3, model="constant", **options):
    return portcore.forecast(source, steps, model, replicates=19, **options)


@few
@given(seeds, volatilities)
def test_the_risk_does_not_change_with_the_units(seed, volatility):
    close = prices(seed, volatility)
    logs, simple = np.log(close).diff().rename("x"), close.pct_change().rename("x")
    for transform, prefix, returns in (("log-return", "", logs), ("simple-return", "simple-", simple)):
        expected, loaded = forecast(close, transform=transform).risk, portcore.load(close, transform=transform)
        for made in (
            forecast(returns, units=f"{prefix}fraction"),
            forecast(100 * returns, units=f"{prefix}percent"),
            forecast(pickle.loads(pickle.dumps(loaded))),
            forecast(loaded / 100),
        ):
            np.testing.assert_allclose(made.risk, expected, rtol=1e-5)
            assert not made.warnings


@few
@given(seeds, volatilities, st.sampled_from([None, "Asia/Tokyo", "America/New_York"]))
def test_the_answer_does_not_change_with_the_order_the_zone_or_the_route(tmp_path, capsys, seed, volatility, zone):
    close, path = prices(seed, volatility), tmp_path / "prices.csv"
    expected = forecast(close, 8, calendar="XNYS", levels=[0.025], position=-1e6)
    shuffled = close.sample(frac=1, random_state=seed).tz_localize(zone)
    shuffled.to_csv(path)
    for source in (shuffled, shuffled.reset_index(), path):
        made = forecast(source, 8, calendar="XNYS", levels=[0.025], position=-1e6)
        np.testing.assert_allclose(made.risk, expected.risk, rtol=1e-6)
        assert list(made.table.index.date) == list(expected.table.index.date)
    flags = "--steps 8 --model constant --replicates 19 --calendar XNYS --levels 0.025 --position -1000000"
    assert main(["forecast", str(path), *flags.split(), "--format", "json"]) == 0
    np.testing.assert_allclose(pd.DataFrame(json.loads(capsys.readouterr().out)["risk"]), expected.risk, rtol=1e-6)


@few
@given(seeds, st.sampled_from([lambda days: days, lambda days: days.astype(str), lambda days: days.to_period("D")]))
def test_shuffled_rows_are_sorted_with_their_regressors(seed, labelled):
    rng = np.random.default_rng(seed)
    y, x, order = pd.Series(rng.normal(size=250), labelled(DAYS)), rng.normal(size=250), rng.permutation(250)
    with pytest.warns(PortcoreWarning, match="sorted"):
        shuffled = portcore.fit(y.iloc[order], "AR(1)", x[order])
    pd.testing.assert_series_equal(shuffled.params, portcore.fit(y, "AR(1)", x).params)


def test_duplicate_dates_are_named_or_settled():
    close = prices()
    twice = pd.concat([close, close[[DAYS[7]]] + 1])
    with pytest.warns(PortcoreWarning, match="Duplicate dates.*2021-01-13"):
        portcore.fit(twice, "AR(1)")
    np.testing.assert_allclose(forecast(twice, duplicates="first").table, forecast(close).table)


def test_loaded_returns_keep_their_units_through_a_slice_and_a_file_but_not_through_arithmetic(tmp_path):
    y = portcore.load(prices(volatility=0.05))
    y.to_frame().to_parquet(tmp_path / "y.parquet")
    for same in (y["2021-06":].rename("fund"), pd.read_parquet(tmp_path / "y.parquet")):
        assert forecast(same).risk["value_at_risk"][0] == pytest.approx(2.33 * 0.05, rel=0.2)
    with pytest.warns(PortcoreWarning, match="guess.*Set units"):
        made = forecast(3 * y)
    assert made.to_text().index("guess") < made.to_text().index("Forecast")


def test_what_is_no_price_or_return_has_no_value_at_risk():
    noise = np.random.default_rng(0).standard_normal(250)
    for source, options in (
        (portcore.load("us-rates"), {}),
        (portcore.load(prices(), transform="log"), {}),
        (portcore.load(prices().rename("sales")), {}),
        (prices().rename("sales"), {"transform": "difference"}),
        (pd.Series(noise, name="gdp_growth"), {}),
        (pd.Series(noise, name="inflation"), {}),
    ):
        assert forecast(source, **options).risk is None
    with pytest.raises(PortcoreError, match="neither"):
        forecast("airline", position=1000)


def test_a_backtest_of_bare_prices_says_that_it_fits_their_levels():
    with pytest.warns(PortcoreWarning, match="looks like a price.*transform='auto'"):
        portcore.backtest(prices(), "AR(1)", replicates=19)


def test_the_dates_skip_the_holidays_of_the_calendar_and_say_whose():
    for asked, sixth, words in (("xlon", 29, "XLON"), ("XNYS", 28, "XNYS"), ("weekdays", 27, "weekdays")):
        made = forecast(prices(), 6, calendar=asked)
        assert (made.table.index[-1].day, words in " ".join(made.notes)) == (sixth, True)


@pytest.fixture
def shop():
    heat = pd.Series(np.random.default_rng(0).normal(20, 5, 83), MONTHS, name="heat")
    sales = 100 + 3 * heat + np.random.default_rng(1).normal(0, 0.1, 83)
    return pd.DataFrame({"sales": sales[:80], "heat": heat})


def test_regressors_go_by_date_however_they_come(shop, tmp_path, capsys):
    sales, heat, expected = shop["sales"].dropna(), shop["heat"], 100 + 3 * shop["heat"][80:]
    shop.to_csv(tmp_path / "shop.csv")
    for source, options in (
        (tmp_path / "shop.csv", {"exog": "heat"}),
        (shop.reset_index(drop=True), {"exog": "heat"}),
        (sales, {"exog": heat[::-1]}),
        (sales, {"exog": heat.to_period("M")}),
        (sales, {"exog": heat.tz_localize("Asia/Tokyo")}),
        (sales, {"exog": heat.set_axis(MONTHS + pd.offsets.MonthEnd())}),
        (sales, {"exog": heat[:80], "future_exog": heat[::-1]}),
        (sales, {"exog": heat[:80], "future_exog": heat[80:][::-1].reset_index()}),
        (sales[::-1], {"exog": heat[:80].to_numpy()[::-1], "future_exog": heat[80:].to_numpy()}),
    ):
        np.testing.assert_allclose(forecast(source, **options).table["forecast"], expected, atol=0.1)
    ahead = portcore.fit(sales, "constant", heat).forecast(3, exog=heat[80:][::-1])
    np.testing.assert_allclose(ahead["mean"], expected, atol=0.1)
    flags = "--exog heat --steps 3 --model constant --replicates 19 --format json"
    assert main(["forecast", str(tmp_path / "shop.csv"), *flags.split()]) == 0
    np.testing.assert_allclose(
        pd.DataFrame(json.loads(capsys.readouterr().out)["table"])["forecast"], expected, atol=0.1
    )


def test_future_values_of_other_dates_are_refused(shop):
    with pytest.raises(PortcoreError, match="none is dated 2021-09-01"):
        forecast(shop[:80], exog="heat", future_exog=shop["heat"][77:80])


def test_future_values_on_a_holiday_keep_their_own_dates():
    x = pd.Series(np.random.default_rng(1).normal(size=256), pd.bdate_range(DAYS[0], periods=256))
    made = forecast(prices(), 6, exog=x, calendar="XNYS")
    assert list(made.table.index) == list(x.index[250:])
    assert "other holidays" in made.warnings[0]


@pytest.mark.parametrize("frequency", ["as-is", "weekly"])
def test_a_price_given_beside_a_price_becomes_its_returns(frequency):
    index = prices(1).rename("index")
    share = (index**1.5 * prices(2, 0.01) / 1000).rename("Close")
    made = forecast(
        share,
        1,
        exog=index[1:],
        future_exog=[0.9 * index.iloc[-1]],
        frequency=frequency,
    )
    assert made.table["forecast"].iloc[0] == pytest.approx(share.iloc[-1] * 0.9**1.5, rel=1e-3)


def test_a_backtest_does_without_a_dummy_where_it_is_constant(shop):
    x = shop[["heat"]].assign(strike=(np.arange(83) == 5) * 1.0)
    table = portcore.backtest(shop["sales"].dropna(), "constant", exog=x, window=48, replicates=19)
    assert "'strike' was left out" in table.cautions[0]
    assert table.errors["mae"].max() < 0.2


def test_a_count_that_is_forecast_below_zero_is_remarked_on():
    falling = pd.Series(np.linspace(85, 3, 83) + np.random.default_rng(0).normal(size=83), MONTHS, name="sold").round()
    with pytest.warns(PortcoreWarning, match="never been negative"):
        forecast(falling, 12, "ARIMA(0,0,0, trend=1)")


@pytest.mark.parametrize("position", [2e6, -2e6])
def test_risk_equals_the_normal_laws_closed_forms(position):
    gains = stats.norm(0.5, 2).ppf((np.arange(200_000) + 0.5) / 200_000)[:, None]
    table = risk.table(gains, risk.WITH_BASEL, position)
    drift, z = -np.sign(position) * 0.5, stats.norm.isf(table["level"])
    np.testing.assert_allclose(table["value_at_risk"], drift + 2 * z, rtol=1e-3)
    np.testing.assert_allclose(table["expected_shortfall"], drift + 2 * stats.norm.pdf(z) / table["level"], rtol=1e-3)
    np.testing.assert_allclose(table["expected_shortfall_amount"], 20_000 * table["expected_shortfall"])


def test_a_long_short_pair_is_a_share_of_the_gross_position():
    pair = pd.DataFrame({"A close": prices(1), "B close": prices(2)})
    made = forecast(pair, 1, "VAR(0)", weights=[3, -3])
    spread = 100 * np.log(pair).diff() @ [0.5, -0.5]
    assert made.weights.tolist() == [0.5, -0.5]
    assert made.risk["value_at_risk"][0] == pytest.approx(2.326 * spread.std() - spread.mean(), rel=0.1)
    assert "gross position" in made.to_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"units": "bp"}, "Choose from: percent"),
        ({"calendar": "Mars"}, "XNYS"),
        ({"levels": [0.99]}, "tail probabilities"),
        ({"levels": 1e-5}, "from 0.001"),
        ({"position": 0}, "amount of money"),
        ({"position": "all"}, "amount of money"),
    ],
)
def test_a_keyword_that_makes_no_sense(options, words):
    with pytest.raises(PortcoreError, match=words):
        forecast(prices(), **options)


@pytest.mark.parametrize("places", [(0, 1, 2), (3, 4, 9), (1, 5, 11), (0, 1, 2, 3, 4, 5, 6, 7, 8, 11)])
def test_the_independence_test_equals_a_count_of_every_order(places):
    def ratio(where):
        hits = np.isin(np.arange(12), where)
        counts = pd.crosstab(hits[:-1], hits[1:])
        return stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood").statistic

    every = np.array([ratio(where) for where in itertools.combinations(range(12), len(places))])
    p_values = breaches.p_values(np.where(np.isin(np.arange(12), places), 0.01, 0.5), 0.05)
    assert p_values["independence"] == pytest.approx(np.mean(every >= ratio(places) - 1e-9))


def test_the_answer_names_a_level_that_fails_and_does_not_call_a_wrong_count_a_cluster():
    y = np.random.default_rng(0).standard_normal(1500)
    y[1000:] = np.where(np.arange(500) % 9, np.abs(y[1000:]) - 0.6, -2.0)
    y[1005::100] = -2.5
    table = portcore.backtest(y, "constant", 500, replicates=19, units="percent")
    assert table["kupiec"].gt(0.05).tolist() == [True, False]
    assert "5% value at risk was exceeded" in table.answer
    assert "too many" in table.answer
    assert "No test rejects its 1% value at risk." in table.answer


@pytest.mark.parametrize("missing", [[50], [159], [170], [50, 170, 171]])
@pytest.mark.parametrize("refit_every", [None, 15])
def test_a_seasonal_mean_with_garch_keeps_its_season_over_a_missing_month(missing, refit_every):
    rng, model = np.random.default_rng(0), "ARIMA(0,0,0)(0,1,1)[12]-GARCH(1,1)"
    months = pd.date_range("2000", periods=200, freq="MS")
    whole = pd.Series(np.resize(rng.normal(100, 20, 12), 200) + rng.normal(size=200), months)
    y = whole.mask(months.isin(months[missing]))
    table = portcore.backtest(y, model, 40, refit_every=refit_every, replicates=19)
    predicted = table.predictions[model]["mean"]
    without_gaps = portcore.backtest(whole, model, 45, replicates=19).predictions[model]["mean"]
    np.testing.assert_allclose(predicted, without_gaps[predicted.index], atol=1)
    assert table.errors["mae"].max() < 1.2
    # No prediction has seen the value that it predicts, or a later one.
    changed = portcore.backtest(y + 50 * (months >= months[172]), model, 40, refit_every=refit_every, replicates=19)
    np.testing.assert_allclose(changed.predictions[model]["mean"][: months[172]], predicted[: months[172]])


@pytest.mark.parametrize("level", [0.01, 0.025, 0.05])
def test_the_depth_of_the_exceedances_has_its_closed_form_under_right_forecasts(level):
    probabilities, quantile = (np.arange(200_000) + 0.5) / 200_000, stats.norm.ppf(level)
    expected = stats.norm.pdf(quantile) + level * quantile
    assert breaches.shortfall(probabilities, level) / len(probabilities) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d.%m.%Y", "%d/%m/%Y", "%d-%b-%Y", "%b %d, %Y"])
def test_days_that_were_left_as_text_are_sorted_too(form):
    close = prices()
    written = close.set_axis(DAYS.strftime(form))
    for rows in (written[::-1], written.sample(frac=1, random_state=0)):
        with pytest.warns(PortcoreWarning, match="sorted"):
            fitted = portcore.fit(rows, "AR(1)")
        np.testing.assert_allclose(fitted.params, portcore.fit(close, "AR(1)").params)
        np.testing.assert_allclose(forecast(rows).table, forecast(close).table)


def test_weights_that_nearly_cancel_are_not_magnified_unremarked():
    pair = pd.concat([prices(0).rename("A"), prices(1).rename("B")], axis=1)
    hedged, even = (forecast(pair, 1, "VAR(0)", weights=weights) for weights in ([1, -0.99], [1, -1]))
    assert "199.0 times" in hedged.warnings[0]
    np.testing.assert_allclose(hedged.risk["value_at_risk"] / 199, even.risk["value_at_risk"], rtol=0.02)
    assert not even.warnings
    assert not forecast(pair, 1, "VAR(0)", weights=[130, -30]).warnings


@pytest.mark.parametrize("labels", [MONTHS.strftime("%b %Y"), [f"week {number}" for number in range(1, 84)]])
def test_labels_that_are_text_are_not_put_in_the_order_of_the_alphabet(labels):
    sales = pd.Series(100 + np.arange(83) + np.random.default_rng(0).standard_normal(83), labels, name="sales")
    made = forecast(sales, 1, "ARIMA(0,1,0)", transform="none")
    assert made.table["forecast"].iloc[0] == pytest.approx(sales.iloc[-1])
