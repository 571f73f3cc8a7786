"""Returns are taken only of what is evidently a price, and there is a way back from every transform."""

import numpy as np
import pandas as pd
import pytest

from portcore.checking.opening import open_series
from portcore.data.prepare import Recipe, prepare
from portcore.data.samples import sample
from portcore.data.transforms import TRANSFORMS
from portcore.errors import DataError
from portcore.models.specs import presets

AIRLINE, STOCKS = sample("airline").column(), sample("stocks").frame()[-1000:]
RATE = sample("us-rates").frame().iloc[:, 1].round(2)


def dated(values, step="MS", name="y"):
    return pd.Series(values, pd.date_range("2000", periods=len(values), freq=step), name=name)


def noise(seed, n=120):
    return np.random.default_rng(seed).standard_normal(n)


@pytest.mark.parametrize("step", ["MS", "W", "D", "B"])
def test_a_trend_with_noise_stays_in_levels(step):
    chosen = [open_series(dated(100 + np.arange(120) + 5 * noise(seed), step)).prepared for seed in range(40)]
    assert np.mean([each.is_in_levels for each in chosen]) >= 0.95
    assert np.mean([each.transform == "none" for each in chosen]) >= 0.9


@pytest.mark.parametrize(
    ("series", "transform"),
    [
        (dated(500 + 5 * noise(0).cumsum(), "B", "Sales"), "none"),
        (AIRLINE.rename("x"), "natural-log"),
        (RATE.rename("FEDFUNDS"), "difference"),
        (RATE.rename("TB3MS"), "difference"),
        (RATE.rename("GS10"), "difference"),
        (dated(np.round(1.2 + 0.006 * noise(0, 500).cumsum(), 4), "B", "rate"), "log-return"),
        (dated(np.round(1.2 + 0.02 * noise(0).cumsum(), 4), "MS", "EXUSEU"), "log-return"),
        (STOCKS["KO"].rename("x"), "log-return"),
        (STOCKS["KO"].reset_index(drop=True), "log-return"),
    ],
)
def test_the_transform_of_a_fresh_start(series, transform):
    assert open_series(series).prepared.transform == transform


def test_an_unnamed_walk_is_in_doubt_until_the_models_settle_it():
    walk = dated(100 + noise(1).cumsum())
    fresh = open_series(walk).prepared
    assert (fresh.transform, fresh.or_else) == ("none", "log-return")
    assert open_series(walk, models=["AR(1)"]).prepared.transform == "none"
    assert open_series(walk, models=["GARCH(1,1)"]).prepared.transform == "log-return"


def test_regressors_become_returns_only_if_they_are_prices_beside_returns():
    frame = STOCKS[["KO", "PEP"]].assign(Sales=500 + np.arange(1000) + 5 * noise(0, 1000))
    beside_returns = open_series(frame, columns=["KO"], regressors=["PEP", "Sales"]).prepared
    assert beside_returns.regressor_transforms == {"PEP": "log-return", "Sales": "difference"}
    np.testing.assert_allclose(beside_returns.regressors["Sales"], np.diff(frame["Sales"]))
    beside_levels = open_series(frame, columns=["Sales"], regressors=["PEP"]).prepared
    np.testing.assert_array_equal(beside_levels.regressors["PEP"], frame["PEP"])


@pytest.mark.parametrize("count", [24, 36])
def test_a_season_counts_from_two_cycles(count):
    assert prepare(AIRLINE[-count:].to_frame(), Recipe(reads="fresh start")).is_in_levels
    assert presets.defaults(prepare(AIRLINE[-count:].to_frame(), Recipe(reads="fresh start")))[-1].endswith("[12]")


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("columns", [["KO"], ["KO", "PEP"]])
def test_later_values_come_back_in_the_users_units(transform, columns):
    whole, earlier = (prepare(STOCKS[columns][:end], Recipe(transform=transform)) for end in (None, -9))
    np.testing.assert_allclose(earlier.restored(whole.values[-9:].to_numpy()), STOCKS[columns][-9:])


@pytest.mark.parametrize(
    "given",
    [
        AIRLINE.to_period("M"),
        AIRLINE[::-1],
        AIRLINE.tz_localize("Asia/Tokyo"),
        AIRLINE.reset_index(),
        AIRLINE.set_axis(AIRLINE.index.astype(str)),
        pd.concat({"Close": AIRLINE.to_frame("A")}, axis=1),
    ],
)
def test_pandas_objects_are_sources(given):
    prepared = open_series(given, Recipe(start="1950-01-01")).prepared
    np.testing.assert_allclose(prepared.values.iloc[:, 0], np.log(AIRLINE["1950":]))


@pytest.mark.parametrize("given", [pd.Series(list("abc")), [1, 2, 3], pd.concat([AIRLINE, 2 * AIRLINE])])
def test_what_is_no_source_gets_a_message(given):
    with pytest.raises(DataError):
        open_series(given)
