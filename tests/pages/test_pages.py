"""The pages without a browser: what they say for a given link."""

import html
import json
import re
import shutil
import time

import numpy as np
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

import portcore
from portcore.data.samples import sample
from portcore.paths import APP_ROOT
from portcore.report.words import short_p
from portcore.statistics.catalogue import CATALOGUE, LAGLESS, lookup, select
from portcore.statistics.groups import GROUPS
from portcore.ui.frame import visitor

PRICES = np.round(50 + np.random.default_rng(0).standard_normal(200).cumsum(), 2)
VISITOR = "0" * 32


def visit(page, upload=None, **link):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=180).switch_page(f"pages/{page}.py")
    app.query_params.update({"method": "asymptotic"} | link)
    app.session_state["visitor"] = VISITOR
    if upload:
        visitor.uploads.keep(VISITOR, visitor.Upload.of("a.csv", upload.encode()))
    app.run()
    assert not app.exception
    return app


def finished(app):
    """Draw the page until no work is in progress, since nothing here polls as a browser does."""
    deadline = time.monotonic() + 170
    while app.get("progress") or marked_up(app, "pc-busy"):
        assert time.monotonic() < deadline
        time.sleep(0.1)
        assert not app.run().exception
    return app


def marked_up(app, kind):
    """The words in the page's own HTML of that class."""
    bodies = [each.proto.body for each in app.get("html") if re.search(rf'class="[^"]*{kind}\b', each.proto.body)]
    return html.unescape(" ".join(re.sub("<[^>]*>", " ", body.replace("<wbr>", "")) for body in bodies))


def cautions(app):
    return marked_up(app, "pc-cautions")


def said(*groups):
    return " ".join(str(element.value) for group in groups for element in group).replace("\\", "").replace("\u2060", "")


def comparison(app):
    return marked_up(app, "pc-questions")


def models(app, page="check"):
    return control(app, f"{page}-model").value


def control(app, name):
    """A widget's key gains a number whenever its value is changed by other means."""
    (found,) = [each for each in app if re.fullmatch(rf"{name}(-\d+)?", getattr(each, "key", None) or "")]
    return found


def press(app, label):
    assert not next(button for button in app.button if label in button.label).click().run().exception
    return app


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
def test_bad_data_gets_a_message_and_the_settings_stay(upload, link, message):
    app = visit("check", upload, model="AR(3)", lag="9", **({"source": "file"} if upload else link))
    assert message in said(app.error)
    control(app, "check-sample").set_value("nile").run()
    assert (models(app), control(app, "check-lag").value) == (["AR(3)"], 9)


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
    app = visit("check", model=["VAR(1)", "ARCH(1)", "GRACH(1,1)"])
    assert all(words in comparison(app) for words in ("needs two or more series", "GRACH is not a known name", "✗"))


def test_bad_values_in_a_link_fall_back_with_a_note_that_goes_with_the_next_change():
    app = visit("check", lag="999", level="x", sample="../..", test=["nonsense", "monti"], model="ar(1)")
    assert all(part in said(app.warning) for part in ("lag=999", "level=x", "sample=../..", "test=nonsense"))
    assert (control(app, "check-lag").value, models(app)) == (6, ["AR(1)"])
    assert not control(app, "check-lag").set_value(7).run().warning


def test_a_price_level_is_warned_of():
    assert "looks like a price level" in cautions(visit("check", transform="none"))


def test_a_mystery_is_hidden_until_asked():
    app = visit("check", source="design", design="mystery")
    assert ("Mystery series 1" in marked_up(app, "pc-data"), len(app.latex)) == (True, 0)
    assert len(app.toggle(key="reveal-1").set_value(True).run().latex) == 1


def test_aon_without_prices_names_the_company_that_stands_in():
    app = visit("aon")
    assert all(
        words in marked_up(app, "pc-small") for words in ("could not be downloaded", "Apple stands in", "his point")
    )
    assert all(words in marked_up(app, "pc-paper") for words in ("Ours: Apple", "Published: Aon"))
    assert "ARCH(2)-t, as in the paper. Here both older tests let 3 of those 3" in marked_up(app, "pc-answer")


def test_aon_says_so_where_a_company_does_not_show_the_papers_point():
    app = visit("aon", source="sample", company="BAC")
    assert "both older tests let 0 of those 3 through" in marked_up(app, "pc-answer")
    assert "his point" not in marked_up(app, "pc-small")


def test_the_aon_prose_follows_the_settings(reference_data, cache):
    cache.mkdir()
    shutil.copy(reference_data / "AON.csv", cache)
    app = finished(visit("aon"))
    assert re.search(r"ARCH\(1\)-t\s+0.005 ✗\s+0.003 ✗", marked_up(app, "pc-paper"))
    assert "Only GARCH-t passes all three" in marked_up(app, "pc-answer")
    assert "weak evidence from one test does not clear a model" in said(app.markdown)
    assert "The conclusion is reversed" in said(app.markdown)
    assert "unlike ours" not in cautions(app)
    assert "ARCH(2)-t and GARCH-t pass all three" in marked_up(
        control(app, "aon-level").set_value(0.01).run(), "pc-answer"
    )
    assert "unlike ours" in cautions(control(app, "aon-weekday").set_value("Wed").run())


@pytest.mark.parametrize(("first", "weeks"), [("2007-10-01", "12 of"), ("2004-01-01", "208 of")])
def test_aon_on_part_of_the_papers_dates_says_so(first, weeks):
    app = visit("aon", sample("stocks").column("GE")[first:].rename("Close").to_csv(), source="file")
    assert f"{weeks} the paper's 758 weeks" in cautions(app)
    assert bool(app.error) == (weeks == "12 of")


def test_the_rates_page_says_where_it_differs_from_the_paper_and_recommends_what_it_argues_for():
    app = finished(visit("rates", by_hand="True", threshold="-2"))
    assert not app.warning
    assert re.search(r"Squares, published.* 2 of 9", marked_up(app, "pc-paper"))
    assert "and the paper's at 2" in marked_up(app, "pc-answer")
    recommended = re.search(r"Use (T?VECM)", marked_up(app, "pc-answer"))[1]
    assert re.search(r"would use .*?(one regime|two regimes)", said(app.markdown))[1].startswith("two") == (
        recommended == "TVECM"
    )
    assert "0 to 0" not in said(app.markdown)


@pytest.mark.parametrize("end", ["min", "max"])
def test_both_ends_of_the_threshold_slider_can_be_fitted(end):
    slider = visit("several", model="TVECM(1)", by_hand="true").slider(key="several-threshold")
    app = slider.set_value(getattr(slider, end)).run()
    assert "Not checked" not in comparison(app)


@pytest.mark.parametrize(("query", "label"), [("Ljung-Box", "Ljung–Box"), ("Vavra", "Q12"), ("leverage", "Q21")])
def test_the_methods_search_forgives_hyphens_and_accents(query, label):
    app = visit("methods").text_input[0].set_value(query).run()
    found = [each.label.replace("\\", "") for each in app.expander]
    assert any(label in each for each in found)
    assert len(found) < len(CATALOGUE) / 2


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
    ("check", {"view": "estimates", "selected": "ARCH(1)", "model": ["ARCH(1)"], "tolerance": "0", "ranks": "true"}),
    ("check", {"view": "export", "sample": "nile", "period": "1"}),
    ("several", {"view": "forecast", "sample": "stocks", "model": ["VAR(0)"], "steps": "3", "weight1": "0.8"}),
    ("several", {"sample": "stocks", "column": ["KO", "PEP"], "model": ["VECM(1)"]}),
]


@pytest.mark.parametrize(("page", "link"), RELEASED_LINKS)
def test_released_links_open_with_every_value_kept(page, link):
    app = visit(page, **link)
    assert "The link had" not in said(app.warning)
    assert "Not checked" not in comparison(app)
    assert {name: list(np.atleast_1d(app.query_params[name])) for name in link} == {
        name: list(np.atleast_1d(value)) for name, value in link.items()
    }


def test_each_kind_of_data_starts_from_its_own_models_and_says_so():
    app = visit("check").selectbox(key="check-sample").set_value("airline").run()
    assert models(app)[-1] == "ARIMA(0,1,1)(0,1,1)[12]"
    assert "suggested" in control(app, "check-model").label
    assert "144 values in logs" in marked_up(app, "pc-data")
    assert control(app, "check-lag").value == 24
    assert "Partial ACF" in app.get("plotly_chart")[1].proto.spec


def test_stocks_start_from_returns_and_show_their_correlation():
    app = visit("several", sample="stocks", view="time")
    assert models(app, "several")[-1] == "VAR(0)-DCC-t"
    assert "log returns" in marked_up(app, "pc-data")
    assert "Volatilities and correlations" in said(app.header)


def test_a_doubtful_transform_has_the_other_one_click_away():
    app = visit("check", column("x", np.round(PRICES / 10, 2)), source="file", model=["constant"])
    assert "may be right" in cautions(app)
    assert "199 differences" in marked_up(press(app, "Use differences"), "pc-data")
    assert not cautions(app)


def test_regressors_are_chosen_among_the_other_columns():
    app = visit("check", sample="stocks", exog=["PEP"], model=["AR(1)"], view="series")
    assert "Regressor 'PEP': log returns" in said(app.caption)


def test_the_grid_has_the_librarys_questions():
    shown = comparison(visit("check", sample="dem-gbp", model=["ARCH(1)"])).split()
    questions = portcore.check(portcore.load("dem-gbp"), "ARCH(1)", method="asymptotic").questions
    numbers = [cell.strip("()") for cell in shown if re.fullmatch(r"<?0?1?\.\d+\)?", cell)]
    expected = list(map(short_p, questions["p_value"]))
    assert numbers == [*expected[:4], short_p(questions["p_value"].min()), *expected[4:]]
    assert sum("✗" in cell for cell in shown[:-2]) == questions["rejected"].sum() + 1


def test_all_the_statistics_are_grouped_by_paper_with_none_left_out():
    app = visit("check", sample="lake-huron", model="AR(2)", all="true")
    assert [each.value for each in app.subheader] == [group.authors for group in GROUPS]
    drawn = " ".join(
        json.dumps(json.loads(each.proto.spec), ensure_ascii=False) for each in app.get("plotly_chart")[1:]
    )
    assert all(f"<b>{lookup(test).label}</b>" in drawn for test in select(None, 1))


def test_the_niles_break_is_found_or_offered():
    app = press(visit("check", sample="nile", method="bootstrap", replicates="199"), "Find a model")
    offered = marked_up(finished(app), "pc-answer") + " ".join(
        [*models(app), *(each.proto.body for each in app.get("html"))]
    )
    assert "shift(1899" in offered


def test_the_builder_writes_a_seasonal_arima():
    app = visit("check", sample="airline")
    assert next(box for box in app.selectbox if box.label == "Mean").value == "ARIMA"
    next(box for box in app.number_input if box.label == "Seasonal P").set_value(1).run()
    assert models(app.button(key="build").click().run())[-1] == "ARIMA(0,1,1)(1,1,1)[12]"


def test_the_lab_says_why_it_cannot_simulate_from_the_range_law():
    assert "highs and lows" in said(visit("lab", design="own", truth="RangeEGARCH(1,1)").error)


def test_the_backtest_leads_with_the_selected_model():
    app = visit("check", view="backtest", model=["ARCH(1)", "GARCH(1,1)"], selected="ARCH(1)", replicates="199")
    assert "ARCH(1) was tested" in marked_up(app, "pc-backtest")


def test_the_labs_equation_and_published_figures_follow_its_settings():
    app = finished(visit("lab", design="mf-arch", series="100", value="0.15"))
    assert (r"\alpha" in app.latex[0].value, "α = 0.15" in said(app.caption)) == (True, True)
    app = finished(visit("lab", design="mf-arch", series="100", level="0.1"))
    assert "published figures are not shown, since they are for a level of" in said(app.caption)


def test_the_lab_refuses_to_adjust_the_size_of_a_model_that_is_false_under_the_null():
    app = finished(visit("lab", series="200", model="constant", view="adjusted"))
    assert "false under the null" in said(app.warning)
    assert not app.get("plotly_chart")
