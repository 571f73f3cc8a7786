"""The pages without a browser: what they say for a given link."""

import html
import shutil

import numpy as np
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from portcore.paths import APP_ROOT
from portcore.statistics.catalogue import CATALOGUE, LAGLESS
from portcore.ui.inputs.uploads import Upload

PRICES = np.round(50 + np.random.default_rng(0).standard_normal(200).cumsum(), 2)


def visit(page, upload=None, **link):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=180).switch_page(f"pages/{page}.py")
    app.query_params.update({"method": "asymptotic"} | link)
    if upload:
        app.session_state["upload"] = Upload.of("a.csv", upload.encode())
    app.run()
    assert not app.exception
    return app


def cautions(app):
    return html.unescape(" ".join(each.proto.body for each in app.get("html") if "pc-cautions" in each.proto.body))


def said(*groups):
    return " ".join(str(element.value) for group in groups for element in group).replace("\\", "").replace("\u2060", "")


def comparison(app):
    return next(element.proto.body for element in app.get("html") if "pc-compare" in element.proto.body)


def column(name, values):
    return "\n".join([name, *map(str, values)])


@pytest.mark.parametrize(
    ("upload", "link", "message"),
    [
        (column("Close", [5.5] * 99), {}, "constant"),
        (column("Close", [5.5, 6, 7]), {}, "Too few values"),
        (column("Close", [*PRICES, "inf"]), {}, "infinite"),
        (column("Close", [*PRICES, -1]), {}, "zero or negative"),
        ("no table here", {}, "No numbers"),
        (None, {"start": "2030-01-01"}, "No rows fall between"),
        (None, {"source": "ticker", "ticker": "../etc"}, "not a ticker symbol"),
    ],
)
def test_bad_data_gets_a_message_and_the_controls_stay(upload, link, message):
    app = visit("check", upload, **({"source": "file"} if upload else link))
    assert message in said(app.error)
    assert app.multiselect(key="check-model").value
    assert app.slider(key="check-lag").value == 6


@pytest.mark.parametrize(
    ("failure", "message"), [("offline", "cannot be reached"), ("limited", "limiting"), (None, "no prices")]
)
def test_a_failed_download_gets_a_message(yahoo, failure, message):
    yahoo.failure = failure
    assert message in said(visit("check", source="ticker", ticker="GONE").error)


@pytest.mark.parametrize(("page", "symbols"), [("check", "KO"), ("several", "KO, PEP"), ("screen", "KO PEP")])
def test_each_page_fills_the_cache_and_then_works_offline(yahoo, cache, page, symbols):
    visit(page, source="ticker", ticker=symbols)
    assert (cache / "KO.csv").exists()
    st.cache_resource.clear()
    yahoo.failure, yahoo.requests = "offline", 0
    app = visit(page, source="ticker", ticker=symbols)
    assert (said(app.error), yahoo.requests) == ("", 0)


def test_a_model_that_fails_has_its_own_line():
    app = visit("check", model=["VAR(1)", "ARCH(1)"])
    assert "needs two or more series" in comparison(app)
    assert "Rejected" in comparison(app)


def test_a_typed_spec_that_is_unknown_has_its_own_line():
    app = visit("check")
    app.session_state["check-model"] = ["GRACH(1,1)", "ARCH(1)"]
    assert "GRACH is not a known name" in comparison(app.run())


def test_bad_values_in_a_link_fall_back_with_a_note():
    app = visit("check", lag="999", level="x", sample="../..", model=["nonsense", "ar(1)"])
    assert all(part in said(app.warning) for part in ("lag=999", "level=x", "sample=../..", "model=nonsense"))
    assert (app.slider(key="check-lag").value, app.multiselect(key="check-model").value) == (6, ["AR(1)"])


def test_a_price_level_is_warned_of():
    assert "looks like a price level" in cautions(visit("check", transform="none"))


def test_a_mystery_is_hidden_until_asked():
    app = visit("check", source="design", design="mystery")
    assert (said(app.title), len(app.latex)) == ("Mystery series 1", 0)
    assert len(app.toggle(key="reveal-1").set_value(True).run().latex) == 1


def test_aon_without_prices_runs_on_another_company_and_shows_nothing_published():
    app = visit("aon")
    assert "run on Apple" in said(app.title)
    assert "chosen because it shows his point" in said(app.info)
    assert "ARCH(1)-t, AR(1)-ARCH(1)-t and ARCH(2)-t would have passed" in said(app.markdown)
    assert "prices are not available" in said(app.info)
    assert "Table 4" not in said(app.caption)
    assert not any("published" in element.proto.body for element in app.get("html"))


def test_aon_says_so_where_a_company_does_not_show_the_papers_point():
    app = visit("aon", source="sample", company="BAC")
    assert "the paper's point does not show" in said(app.markdown)
    assert "chosen because" not in said(app.info)


def test_the_aon_prose_follows_the_settings(reference_data, cache):
    cache.mkdir()
    shutil.copy(reference_data / "AON.csv", cache)
    app = visit("aon")
    assert "Mahdi C* rejects ARCH(1)-t, AR(1)-ARCH(1)-t and ARCH(2)-t." in said(app.markdown)
    assert "“past shock → size”" in said(app.markdown)
    while app.get("progress"):  # the later steps wait for the bootstrap
        app.run()
    assert "weak evidence from one test does not clear a model" in said(app.markdown)
    assert "The conclusion is reversed" in said(app.markdown)
    app.selectbox(key="aon-level").set_value(0.01).run()
    assert "Mahdi C* rejects ARCH(1)-t and AR(1)-ARCH(1)-t." in said(app.markdown)
    assert "unlike here" not in said(app.caption)
    assert "unlike here" in said(app.selectbox(key="aon-weekday").set_value("Wed").run().caption)


@pytest.mark.parametrize(("preset", "months"), [("gooijer", 32), ("printed", 42), ("hansen-seo", 38), ("searched", 38)])
def test_the_interest_rate_presets(preset, months):
    assert f"puts {months} months" in said(visit("rates", preset=preset).markdown)


def test_the_methods_page_has_every_test():
    assert [element.value.strip("$\n") for element in visit("methods").latex] == [
        t.formula for t in (CATALOGUE | LAGLESS).values()
    ]


def test_a_slider_is_not_sent_its_own_value_which_would_undo_a_later_move():
    slider = visit("check").slider(key="check-lag").set_value(7).run().slider(key="check-lag")
    assert slider.value == 7
    assert not slider.proto.set_value


RELEASED_LINKS = [
    ("check", {"source": "design", "design": "garch", "model": ["constant", "GARCH(1,1)"]}),
    ("check", {"sample": "stocks", "column": "GE", "start": "2001-01-01", "end": "2010-01-01", "weekday": "Wed"}),
    ("check", {"sample": "wti", "frequency": "monthly", "transform": "simple-return", "test": ["monti", "q13"]}),
    ("check", {"sample": "dem-gbp", "lag": "9", "level": "0.1", "replicates": "199", "seed": "4", "max_lag": "40"}),
    ("several", {"sample": "stocks", "column": ["KO", "PEP"], "model": ["VECM(1)"]}),
]


@pytest.mark.parametrize(("page", "link"), RELEASED_LINKS)
def test_links_of_the_first_release_open_with_every_value_kept(page, link):
    app = visit(page, **link)
    assert "The link had" not in said(app.warning)
    assert "Not checked" not in comparison(app)
    assert {name: list(np.atleast_1d(app.query_params[name])) for name in link} == {
        name: list(np.atleast_1d(value)) for name, value in link.items()
    }


def test_each_kind_of_data_starts_from_its_own_models_and_keeps_those_chosen():
    app = visit("check", model=["ARCH(2)"])
    app.selectbox(key="check-sample").set_value("airline").run()
    assert app.multiselect(key="check-model").value[-1] == "ARIMA(0,1,1)(0,1,1)[12]"
    assert "144 values in logs" in said(app.caption)
    assert app.slider(key="check-lag-to-24").value == 24
    assert "Partial ACF" in app.get("plotly_chart")[1].proto.spec
    assert app.selectbox(key="check-sample").set_value("sp500").run().multiselect(key="check-model").value == [
        "ARCH(2)"
    ]


def test_stocks_start_from_returns_and_show_their_correlation():
    app = visit("several", sample="stocks", view="time")
    assert app.multiselect(key="several-model").value[-1] == "VAR(0)-DCC-t"
    assert "log returns" in said(app.caption)
    assert "Volatilities and correlations" in said(app.header)


def test_a_doubtful_transform_has_the_other_one_click_away():
    app = visit("check", column("x", np.round(PRICES / 10, 2)), source="file", model=["constant"])
    assert "may be right" in cautions(app)
    next(button for button in app.button if button.label == "Use differences").click().run()
    assert "199 differences" in said(app.caption)
    assert not cautions(app)


def test_regressors_are_chosen_among_the_other_columns():
    assert "Regressor 'PEP': log returns" in said(
        visit("check", sample="stocks", exog=["PEP"], model=["AR(1)"]).caption
    )


def test_a_threshold_shows_in_the_comparison_though_the_verdict_passes():
    shown = comparison(visit("check", sample="lynx", model=["AR(2)"]))
    assert all(words in shown for words in ("No evidence against", "A threshold", "Try SETAR(2)"))


def test_the_builder_writes_a_seasonal_arima():
    app = visit("check", sample="airline")
    assert next(box for box in app.selectbox if box.label == "Mean").value == "ARIMA"
    next(box for box in app.number_input if box.label == "Seasonal P").set_value(1).run()
    assert app.button(key="build").click().run().multiselect(key="check-model").value[-1] == "ARIMA(0,1,1)(1,1,1)[12]"


def test_the_lab_says_why_it_cannot_simulate_from_the_range_law():
    assert "highs and lows" in said(visit("lab", design="own", truth="RangeEGARCH(1,1)").error)


def test_the_backtest_leads_with_the_selected_model():
    app = visit("check", view="backtest", selected="ARCH(1)", replicates="199")
    (lead,) = [each.proto.body for each in app.get("html") if "pc-backtest" in each.proto.body]
    assert "ARCH(1) was tested" in lead
