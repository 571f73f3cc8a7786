"""In every kind of state of the page, the Python that it offers runs and gives the numbers on screen."""

import time

import pandas as pd
import pytest

from portcore.data.samples import sample
from portcore.report.snippet import snippet
from portcore.ui.results import export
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
    return app.code[0].value


def run_and_compare(code, shown):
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
