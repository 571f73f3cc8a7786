"""What the user chose is in the URL, and stays chosen until they change it."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import portcore
from portcore.data.samples import sample
from portcore.ui.frame import address, visitor
from portcore.ui.frame.states import CheckState
from portcore.ui.inputs.candidates import MAX_MODELS
from tests.pages.test_pages import (
    VISITOR,
    cautions,
    comparison,
    control,
    finished,
    marked_up,
    models,
    press,
    said,
    visit,
)

STOCKS = sample("stocks").frame()[["KO", "PEP", "GE"]][-700:]
TEXTS = st.text(min_size=1, max_size=8)


@given(
    st.builds(
        CheckState,
        ticker=st.none() | TEXTS,
        model=st.none() | st.lists(TEXTS, max_size=3).map(tuple),
        lag=st.none() | st.integers(),
        weight1=st.none() | st.floats(allow_nan=False, allow_infinity=False),
        honest=st.none() | st.booleans(),
        **dict.fromkeys(set(asdict(CheckState())) - {"ticker", "model", "lag", "weight1", "honest"}, st.none()),
    )
)
@settings(derandomize=True, max_examples=50)
def test_a_state_comes_back_from_its_url(state):
    assert address.parse(CheckState, address.encoded(asdict(state))) == (state, [])


def reloaded(app, page="check"):
    return visit(page, **app.query_params)


def test_two_tabs_on_two_files_each_keep_their_own():
    uploads = [visitor.Upload.of(f"{name}.csv", STOCKS[name].to_csv().encode()) for name in ("KO", "PEP")]
    for upload in uploads:
        visitor.uploads.keep(VISITOR, upload)
    for upload in uploads:
        app = visit("check", source="file", file=upload.name, digest=upload.digest, model="constant")
        assert upload.name in marked_up(app, "pc-data")


def test_a_link_to_a_file_names_it_and_a_file_can_be_removed():
    assert "needs the file sales.csv" in said(visit("check", source="file", file="sales.csv", digest="1").info)
    app = press(visit("check", STOCKS.to_csv(), source="file", model="constant"), "Remove")
    assert (len(visitor.uploads), "S&P 500" in marked_up(app, "pc-data")) == (0, True)


def test_pasted_text_survives_a_reload_and_can_be_taken_for_residuals():
    values = np.random.default_rng(1).standard_normal(300)
    noise = "\n".join(map(str, values))
    app = visit("check", source="paste").text_area[0].set_value(noise).run()
    app = reloaded(control(app, "check-residuals").check().run())
    assert app.text_area[0].value == noise
    expected = portcore.check(values, "residuals", method="asymptotic").answer
    assert "white noise" in expected
    assert marked_up(app, "pc-answer").split() == expected.split()


def test_pasted_noise_gets_the_simplest_model_and_an_edit_keeps_the_choices():
    numbers = "\n".join(map(str, np.random.default_rng(1).standard_normal(60)))
    app = visit("check", source="paste").text_area[0].set_value(numbers).run()
    assert models(app)[0] == "constant"
    control(app, "check-transform").set_value("difference").run()
    assert "60 differences" in marked_up(app.text_area[0].set_value(f"{numbers}\n0.5").run(), "pc-data")


def test_the_list_of_models_comes_back_when_the_column_is_no_longer_taken_for_residuals():
    app = visit("check", STOCKS.diff().dropna().to_csv(), source="file", model=["ARCH(2)", "AR(3)"])
    assert "uncorrelated, but they are not independent" in marked_up(
        control(app, "check-residuals").check().run(), "pc-answer"
    )
    assert models(control(app, "check-residuals").uncheck().run()) == ["ARCH(2)", "AR(3)"]


@pytest.mark.parametrize(("name", "has_risk"), [("Income Fund", True), ("Income", False)])
def test_a_price_has_its_risk_or_the_reason_why_not(name, has_risk):
    link = {"model": "constant", "view": "forecast", "transform": "log-return"}
    app = visit("check", STOCKS["KO"].rename(name).to_csv(), source="file", **link)
    assert ("1% value at risk" in marked_up(app, "pc-table"), "no value at risk" in cautions(app)) == (
        has_risk,
        not has_risk,
    )


def test_the_users_models_stay_when_the_data_changes():
    app = visit("check", model="ARCH(2)").selectbox(key="check-sample").set_value("airline").run()
    assert models(app) == ["ARCH(2)"]
    assert models(press(app, "Use the suggested"))[-1] == "ARIMA(0,1,1)(0,1,1)[12]"


@pytest.mark.parametrize("other", ["ARIMA(0,1,1)", "residuals"])
def test_another_model_does_not_take_garch_to_price_levels(other):
    app = visit("check", STOCKS.to_csv(), source="file", model=["GARCH(1,1)", other])
    assert "699 log returns" in marked_up(app, "pc-data")
    assert f"Alone, {other} would be fitted to" in cautions(app)


def test_a_search_adds_its_pick_and_the_caution_survives_a_reload():
    app = finished(press(visit("check", sample="lake-huron", model="constant", method="bootstrap"), "Find a model"))
    assert models(app) == ["constant", portcore.search("lake-huron").recommended]
    assert "optimistic" in marked_up(reloaded(app), "pc-answer")


def test_a_full_list_loses_no_model():
    eight = [f"AR({p})" for p in range(1, MAX_MODELS + 1)]
    app = visit("check", sample="lake-huron", model=eight).button(key="build").click().run()
    assert (models(app), "Remove one" in said(app.toast)) == (eight, True)


def test_weights_can_be_amounts_and_outlast_a_change_of_frequency():
    link = {"sample": "stocks", "column": list(STOCKS), "model": "VAR(0)", "view": "forecast", "start": "2015-01-01"}
    app = visit("several", **link)
    for place, amount in enumerate((800_000.0, 100_000.0, 100_000.0), 1):
        control(app, f"several-weight{place}").set_value(amount).run()
    control(app, "several-frequency").set_value("monthly").run()
    assert "80% KO" in said(app.caption) + marked_up(app, "pc-forecast")
    assert control(app, "several-steps").label == "Months ahead"


def test_the_backtests_settings_outlast_a_change_of_view_and_a_reload():
    app = visit("check", model="ARCH(1)", view="backtest", replicates="199")
    control(app, "check-holdout").set_value(120).run()
    app = reloaded(control(app, "check-view").set_value("series").run())
    assert "last 120" in marked_up(control(app, "check-view").set_value("backtest").run(), "pc-backtest")


def test_typed_regressors_outlast_a_change_of_horizon():
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"Price": rng.normal(10, 1, 90)}, pd.date_range("2015", periods=90, freq="MS", name="Month"))
    table.insert(0, "Sales", 200 - 8 * table["Price"] + rng.normal(0, 1, 90))
    link = {"column": "Sales", "exog": "Price", "transform": "none", "model": "constant", "view": "forecast"}
    app = visit("check", table.to_csv(), source="file", steps="3", future="Price=9,10,11", **link)
    assert "needs the next 4 values" in said(control(app, "check-steps").set_value(4).run().warning)
    headline = marked_up(control(app, "check-steps").set_value(1).run(), "pc-forecast")
    assert "128" in headline or "127." in headline


def test_a_forecast_from_guessed_units_asks_and_then_follows_the_answer():
    quiet = pd.Series(np.random.default_rng(3).normal(0, 0.05, 400), pd.bdate_range("2020", periods=400), name="Return")
    app = visit("check", quiet.to_csv(), source="file", model="constant", view="forecast")
    assert "guess" in cautions(app)
    app = press(app, next(label for label in (each.label for each in app.button) if "percent" in label.lower()))
    assert "guess" not in cautions(app)
    assert "0.12%" in marked_up(app, "pc-table") or "0.11%" in marked_up(app, "pc-table")


@given(st.sampled_from([("percent", 1.0), ("fraction", 0.01)]), st.permutations(range(300)))
@settings(derandomize=True, max_examples=4, deadline=None)
def test_the_apps_risk_is_the_librarys_in_any_units_and_order_of_rows(units, order):
    name, scale = units
    percent = pd.Series(np.random.default_rng(4).normal(0, 0.3, 300), pd.bdate_range("2020", periods=300), name="r")
    expected = portcore.forecast(percent, 1, "constant", units="percent").risk["value_at_risk"][0]
    link = {"model": "constant", "units": name, "view": "forecast", "steps": "1", "method": "bootstrap"}
    app = finished(visit("check", (scale * percent).iloc[order].to_csv(index_label="Date"), source="file", **link))
    assert f"{expected:.2f}%" in marked_up(app, "pc-table")


def test_a_rejected_models_forecast_says_so():
    assert "This model is rejected" in cautions(visit("check", model="ARCH(1)", view="forecast"))


def test_the_screen_keeps_its_model_when_the_frequency_changes():
    app = visit("screen", start="2021-01-01")
    model = control(app, "screen-model").value
    assert control(app, "screen-frequency").set_value("as-is").run().selectbox(key="screen-model").value == model


def test_each_page_keeps_its_settings_and_follows_the_data_chosen_on_another():
    app = visit("check", STOCKS.to_csv(), source="file", model="AR(2)", lag="9")
    before = comparison(app)
    app.switch_page("pages/several.py").query_params.clear()
    assert "a.csv" in marked_up(app.run(), "pc-data")
    app.switch_page("pages/check.py").query_params.clear()
    assert (comparison(app.run()), control(app, "check-lag").value) == (before, 9)
