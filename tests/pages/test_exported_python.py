"""In every kind of state of the page, the Python that it offers runs and gives the numbers on screen."""

import time
import warnings

import numpy as np
import pandas as pd
import pytest

from portcore.data.samples import sample
from portcore.forecasting.outlook import outlook
from portcore.report.snippet import snippet
from portcore.ui.results import export, forecasting
from tests.pages.test_pages import control, finished, models, press, visit

MONTHS = sample("airline").frame()
DAYS = sample("nasdaq").frame()[-400:]
STATES = {
    "under three seasons": ("check", {"start": "2017-01-01"}),
    "a named period": ("check", {"start": "2017-01-01", "period": "4"}),
    "ranges": ("check", {"model": ["RangeEGARCH(1,1)-t", "GJR(1,1)"]}),
    "levels": ("check", {"sample": "airline"}),
    "a chosen transform": ("check", {"sample": "wti", "frequency": "monthly", "transform": "simple-return"}),
    "no dates": ("check", {"sample": "dem-gbp", "model": ["ARCH(1)"], "test": ["q13"], "max_lag": "40"}),
    "regressors": ("check", {"sample": "stocks", "start": "2018-01-01", "exog": ["PEP"], "model": ["AR(1)"]}),
    "a model that fails": ("check", {"model": ["VAR(1)", "ARCH(1)"]}),
    "residuals": ("check", {"sample": "lynx", "model": ["residuals"]}),
    "a threshold": ("check", {"sample": "lynx", "model": ["SETAR(2)"]}),
    "both methods": ("check", {"sample": "nile", "method": "both", "replicates": "199", "seed": "5", "level": "0.1"}),
    "weighted": ("check", {"sample": "nile", "method": "rwb", "replicates": "199", "model": ["AR(1)"]}),
    "simulated": ("check", {"source": "design", "design": "garch", "model": ["constant"]}),
    "several": ("several", {"model": ["VECM(1)", "TVECM(1)"]}),
    "several stocks": ("several", {"sample": "stocks", "model": ["VAR(1)"], "start": "2021-06-01"}),
}


@pytest.fixture
def shown(monkeypatch):
    """The results behind each snippet that the page writes."""
    seen = []

    def watched(results, *rest):
        seen.append(results)
        return snippet(results, *rest)

    monkeypatch.setattr(export, "snippet", watched)
    return seen


def opened(app):
    """The Python in the Export menu, once the numbers are final."""
    finished(app)
    for key in ("check-export", "several-export"):
        app.session_state[key] = True
    assert not app.run().exception
    return finished(app).code[0].value


def run_and_compare(code, shown):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*looks like a price level")
        exec(code, scope := {})
    pd.testing.assert_frame_equal(scope["report"].table, shown[-1].table)
    fitted = list(shown[-1].by_model)
    pd.testing.assert_frame_equal(
        scope["report"].verdicts.loc[fitted], shown[-1].verdicts.loc[fitted], check_dtype=False
    )
    return scope


@pytest.mark.parametrize("state", STATES)
def test_a_link(state, shown):
    page, link = STATES[state]
    run_and_compare(opened(visit(page, **link)), shown)


@pytest.mark.parametrize("table", [MONTHS, MONTHS[:34], DAYS], ids=["months", "under three years", "days"])
@pytest.mark.parametrize("source", ["file", "paste"])
def test_a_users_own_table(source, table, shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.to_csv("a.csv")
    app = visit("check", table.to_csv(), source=source, model=["AR(1)", "RangeEGARCH(1,1)"])
    if source == "paste":
        app.text_area[0].set_value(table.to_csv()).run()
    run_and_compare(opened(app), shown)


PRICES = sample("stocks").frame()[["KO", "PEP"]][-400:]
RETURNS = PRICES["KO"].pct_change().dropna().rename("return").to_frame()
FORECASTS = {
    "a short position": ("check", None, {"model": "GARCH(1,1)", "steps": "3", "position": "-2000000"}),
    "levels": ("check", None, {"sample": "airline", "model": "ARIMA(0,1,1)(0,1,1)[12]"}),
    "ranges": ("check", None, {"model": "RangeEGARCH(1,1)", "start": "2012-01-01"}),
    "weights": ("several", PRICES, {"model": "VAR(0)", "weight1": "80", "weight2": "-20"}),
    "a calendar": ("check", PRICES, {"model": "AR(1)", "calendar": "XLON"}),
    "units": ("check", RETURNS, {"model": "constant", "units": "simple-fraction"}),
    "units by week": ("check", RETURNS, {"model": "constant", "units": "simple-fraction", "frequency": "weekly"}),
    "regressors": ("check", PRICES, {"model": "AR(1)", "exog": "PEP", "steps": "2", "future": "PEP=170,160"}),
}


@pytest.mark.parametrize(
    ("case", "source"),
    [
        (case, source)
        for case, each in FORECASTS.items()
        for source in (["sample"] if each[1] is None else ["file", "paste"])
    ],
)
def test_the_forecast_is_reproduced(case, source, shown, tmp_path, monkeypatch):
    page, table, link = FORECASTS[case]
    made = []
    monkeypatch.setattr(forecasting, "outlook", lambda *a, **k: made.append(outlook(*a, **k)) or made[-1])
    monkeypatch.chdir(tmp_path)
    text = "" if table is None else table.to_csv()
    (tmp_path / "a.csv").write_text(text)
    app = visit(page, text, source=source, method="bootstrap", replicates="99", seed="2", **link)
    if source == "paste":
        app.text_area[0].set_value(text).run()
        app.query_params.update(link)  # new data clears what was chosen for the old
        app.run()
    again = run_and_compare(opened(app), shown)["forecast"].outlook
    for name, expected in made[-1].tables.items():
        pd.testing.assert_frame_equal(again.tables[name], expected, check_freq=False, check_names=False)
    assert (again.risk is None) == (case == "levels")
    if again.risk is not None:
        np.testing.assert_allclose(again.risk, made[-1].risk)
    assert (again.exchange == "XLON") == (case == "a calendar")


def test_a_forecast_that_cannot_be_made_has_a_message_and_no_download():
    app = visit("check", sample="stocks", start="2021-01-01", exog="PEP", model="AR(1)")
    assert "portcore.forecast" not in opened(app)
    assert any("no forecast to export" in each.value and "values of PEP" in each.value for each in app.warning)
    labels = [button.proto.label for button in app.get("download_button")]
    assert "Report (HTML)" in labels
    assert "Forecast (CSV)" not in labels


def test_the_builder_offers_the_range_law_and_the_page_fits_it(shown):
    app = visit("check", model=["constant"])
    next(box for box in app.selectbox if box.label == "Volatility").set_value("RangeEGARCH").run()
    opened(app.button(key="build").click().run())
    assert list(shown[-1].by_model) == ["constant", "RangeEGARCH(1,1)"]


def test_a_ticker(yahoo, shown):
    run_and_compare(opened(visit("check", source="ticker", ticker="KO", model=["constant"])), shown)


def test_a_mistyped_model_and_a_backtest(shown):
    app = visit("check", replicates="199", model=["GRACH(1,1)", "ARCH(1)"], view="backtest", holdout="100")
    control(app, "check-view").set_value("tests").run()
    scope = run_and_compare(opened(app), shown)
    assert [(model, len(each)) for model, each in scope["backtest"].predictions.items()] == [("ARCH(1)", 100)]


def finished_search(**link):
    app = press(visit("check", replicates="199", **link), "Find a model")
    searching = app.session_state["check.search"]
    while not searching.job.done:
        searching.job.keep_going()
        time.sleep(0.05)
    return app, searching


def test_a_search(shown):
    app, searching = finished_search(sample="lake-huron")
    assert run_and_compare(opened(app.run()), shown)["found"].path == searching.path


def test_a_search_that_ends_as_the_series_is_changed_waits_for_its_own():
    app, searching = finished_search(sample="lake-huron", model="constant")
    searching.is_collected = False  # in case it was quick enough to be collected already
    control(app, "check-model").set_value(["constant"])
    assert models(control(app, "check-sample").set_value("sp500").run()) == ["constant"]
    found = searching.search.best_few[0].model
    assert models(control(app, "check-sample").set_value("lake-huron").run()) == ["constant", found]
