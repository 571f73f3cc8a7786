"""In every kind of state of the page, the Python that it offers runs and gives the numbers on screen."""

import time

import pandas as pd
import pytest

from portcore.data.samples import sample
from portcore.report.snippet import snippet
from portcore.ui.results import taking_away
from tests.pages.test_pages import visit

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

    monkeypatch.setattr(taking_away, "snippet", watched)
    return seen


def view(app, name):
    for key in ("check-view", "several-view"):
        app.session_state[key] = name
    assert not app.run().exception
    return app


def opened(app):
    for _ in range(300):
        view(app, "export")
        if app.code:
            return app.code[0].value
        time.sleep(0.2)
    pytest.fail("The page offered no Python.")


def run_and_compare(code, shown):
    exec(code, scope := {})
    pd.testing.assert_frame_equal(scope["report"].table, shown[-1].table)
    models = list(shown[-1].by_model)
    pd.testing.assert_frame_equal(
        scope["report"].verdicts.loc[models], shown[-1].verdicts.loc[models], check_dtype=False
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
        app.text_area[0].set_value(table.to_csv())
    run_and_compare(opened(app), shown)


def test_the_builder_offers_the_range_law_and_the_page_fits_it(shown):
    app = visit("check", model=["constant"])
    next(box for box in app.selectbox if box.label == "Variance").set_value("RangeEGARCH").run()
    opened(app.button(key="build").click().run())
    assert list(shown[-1].by_model) == ["constant", "RangeEGARCH(1,1)"]


def test_a_ticker(yahoo, shown):
    run_and_compare(opened(visit("check", source="ticker", ticker="KO", model=["constant"])), shown)


def test_a_mistyped_model_and_a_backtest(shown):
    app = visit("check", replicates="199")
    app.session_state["check-model"] = ["GRACH(1,1)", "ARCH(1)"]
    opened(app)
    scope = run_and_compare(opened(view(app, "backtest")), shown)
    assert list(scope["backtest"].predictions) == ["ARCH(1)"]


def finished_search(**link):
    app = visit("check", replicates="199", **link)
    next(button for button in app.button if button.label == "Find a model").click().run()
    searching = app.session_state["check.search"]
    while not searching.job.done:
        searching.job.keep_going()
        time.sleep(0.05)
    return app, searching


def test_a_search(shown):
    app, searching = finished_search(sample="lake-huron")
    assert run_and_compare(opened(app), shown)["found"].path == searching.path


def test_a_search_that_ends_as_the_series_is_changed_waits_for_its_own():
    app, searching = finished_search(sample="lake-huron")
    searching.path = []  # in case it was quick enough to be collected already
    found = [fit.model for fit in searching.search.best_few]
    assert app.selectbox(key="check-sample").set_value("sp500").run().multiselect(key="check-model").value != found
    assert app.selectbox(key="check-sample").set_value("lake-huron").run().multiselect(key="check-model").value == found
