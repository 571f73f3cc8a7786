"""What the pages show, and keep going, while a fit, a search or a backtest takes its time."""

import threading
import time
from itertools import islice

import pytest
import streamlit as st

from portcore.models import stopping
from portcore.selection.search import Search
from portcore.ui.background import fitting, jobs, live
from portcore.ui.frame import attention
from portcore.ui.results import backtesting
from tests.pages.test_pages import comparison, control, finished, models, press, said, visit


def test_a_slow_fit_does_not_hold_back_the_other_models(monkeypatch):
    may_end, fit = threading.Event(), fitting.fit

    def slow_for_one(data, model):
        while model == "AR(2)" and not may_end.wait(0.01):
            stopping.checkpoint()
        return fit(data, model)

    monkeypatch.setattr(fitting, "fit", slow_for_one)
    app = visit("check", model=["AR(2)", "ARCH(1)"])
    assert all(words in comparison(app) for words in (fitting.STILL_FITTING, "✗"))
    assert "AR(2) is slow to fit" in app.get("progress")[0].proto.text.replace("\\", "")
    alone = visit("check", model="AR(2)")
    assert fitting.STILL_FITTING in comparison(alone)
    assert "could be checked" not in said(alone.info)

    may_end.set()
    deadline = time.monotonic() + 60
    while fitting.STILL_FITTING in comparison(app.run()) and time.monotonic() < deadline:
        time.sleep(0.05)
    st.cache_resource.clear()
    assert comparison(app) == comparison(visit("check", model=["AR(2)", "ARCH(1)"]))


def test_a_search_that_is_stopped_leaves_the_models_as_they_were(monkeypatch):
    steps = Search.steps

    def endless(search):
        yield from islice(steps(search), 6)
        while True:
            time.sleep(0.01)
            stopping.checkpoint()

    monkeypatch.setattr(Search, "steps", endless)
    app = press(visit("check", sample="lynx", model="constant"), "Find a model")
    searching = app.session_state["check.search"]
    while len(searching.search.tried) < 2:
        searching.job.keep_going("the test", 0.2)
        time.sleep(0.05)
    assert models(app.button(key="stop-search").click().run()) == ["constant"]
    assert not app.get("progress")


def test_a_long_bootstrap_can_be_stopped_and_resumed():
    app = visit("check", frequency="as-is", model="FIGARCH(1,1)-M", method="bootstrap", replicates="4999")
    (work,) = app.session_state["kept.checks"].values()
    (refinement,) = work.refinements.values()
    app.button(key="stop-check").click().run()
    assert (refinement.job.is_wanted, app.get("progress")[0].proto.text[:7]) == (False, "Stopped")
    app.button(key="resume-check").click().run()
    assert refinement.job.is_wanted
    app.button(key="stop-check").click().run()


def test_trying_many_models_does_not_evict_a_finished_screen(monkeypatch):
    monkeypatch.setattr(live, "MODELS_KEPT", 2)
    app = finished(visit("screen", model="constant", start="2020-01-01"))
    screens = list(app.session_state["kept.screens"].values())
    app.switch_page("pages/check.py").query_params.clear()
    app.query_params.update(model=["AR(1)", "AR(2)", "AR(3)"], method="asymptotic")
    app.run()
    assert len(app.session_state["kept.checks"]) == 2
    assert list(app.session_state["kept.screens"].values()) == screens


@pytest.fixture
def endless_ars(monkeypatch):
    """Makes every AR fit go on until it is stopped."""
    is_over, fit = threading.Event(), fitting.fit

    def endless(data, model):
        while model.startswith("AR(") and not is_over.wait(0.01):
            stopping.checkpoint()
        return fit(data, model)

    monkeypatch.setattr(fitting, "fit", endless)
    yield
    is_over.set()


def test_a_slow_fit_goes_on_while_another_model_is_added(endless_ars, monkeypatch):
    app = visit("check", model="AR(2)")
    (job,) = app.session_state["kept.slow fits"].values()
    wanted_meanwhile, calibrate = [], live.Calibration

    def slowly(*given):
        time.sleep(2 * attention._TO_RENEW)
        wanted_meanwhile.append(job.is_wanted)
        return calibrate(*given)

    monkeypatch.setattr(live, "Calibration", slowly)
    fitting._attempt.clear()  # as a class's other fits would
    control(app, "check-model").set_value(["ARCH(1)", "AR(2)"]).run()
    assert wanted_meanwhile == [True]
    assert list(app.session_state["kept.slow fits"].values()) == [job]


def test_only_the_first_slow_fit_holds_up_the_page_for_long(endless_ars, monkeypatch):
    allowed, impatient = [], fitting._impatient
    monkeypatch.setattr(fitting, "_impatient", lambda seconds: allowed.append(seconds) or impatient(seconds))
    visit("check", model=["AR(2)", "AR(3)", "AR(4)"])
    assert allowed == [fitting._MAY_HOLD_UP, fitting._BESIDE_A_SLOW_FIT, fitting._BESIDE_A_SLOW_FIT]


def test_pages_say_what_they_wait_for_while_a_fit_is_slow(endless_ars):
    assert visit("check", model="AR(2)", view="series").get("plotly_chart")
    assert "once a model is fitted" in said(visit("check", model="AR(2)").caption)
    study = visit("aon")
    assert ("once the models are fitted" in said(study.info), list(study.error)) == (True, [])


def test_a_slow_backtest_leaves_the_page_free_and_begins_only_once(monkeypatch):
    begun, may_end, run_backtest, calibrate = [], threading.Event(), backtesting.run_backtest, live.Calibration

    def slow(*given):
        begun.append(True)
        while not may_end.wait(0.01):
            stopping.checkpoint()
        return run_backtest(*given)

    monkeypatch.setattr(backtesting, "run_backtest", slow)
    monkeypatch.setattr(jobs, "_AWAITED", 0.1)
    monkeypatch.setattr(attention, "_TO_RENEW", 2.0)  # for a busy machine
    monkeypatch.setattr(attention, "_TO_DRAW", 60.0)
    app = visit("check", view="backtest", model="ARCH(1)", replicates="199")
    assert "Predicting the hold-out" in app.get("progress")[0].proto.text

    monkeypatch.setattr(live, "Calibration", lambda *given: time.sleep(3) or calibrate(*given))
    app.session_state["kept.checks"] = {}
    live._shared_work.clear()
    app.run()
    may_end.set()
    monkeypatch.setattr(jobs, "_AWAITED", 120)
    assert any("ARCH(1) was tested" in each.proto.body for each in app.run().get("html"))
    assert begun == [True]
