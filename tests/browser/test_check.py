import re
import shutil

import numpy as np
import pandas as pd

import portcore
from benchmarks.harness import MARKED_LAG, library_table, p_value_table, server, set_slider, settle
from portcore.data.samples import sample
from portcore.models.specs.presets import FOR_RETURNS
from portcore.report.words import p_text
from tests.browser.actions import choose, click, download, text, upload

NASTY = "=1+1 <img src=x> **b** [l](http://a.b) :red[c] $x$"


def marked_lags(page):
    """For each panel, the lag of the plotted p-value that its marker passes through."""
    points = page.locator(".st-key-panels .trace:has(.point)").first.locator(".point")
    points.first.wait_for()
    page.wait_for_function(MARKED_LAG)
    centres = np.array(points.evaluate_all("all => all.map(p => p.transform.baseVal[0].matrix.e)"))
    path = page.locator(".st-key-panels .shapelayer path").get_attribute("d")
    margin = page.locator(".st-key-panels .js-plotly-plot").evaluate("chart => chart.layout.margin.l")
    return [1 + int(np.abs(centres[:100] + margin - float(x)).argmin()) % 20 for x in re.findall(r"M([\d.]+)", path)]


def test_upload_add_a_model_move_the_lag_and_come_back(app, visit, returns, tmp_path):
    page = visit(app.url)
    assert p_value_table(page) == library_table(returns, FOR_RETURNS, 6)

    sample("stocks").frame()[["KO"]][::10].set_axis([NASTY], axis=1).assign(Volume=7).to_csv(
        path := tmp_path / "ko.csv"
    )
    choose(page, "Data", "File")
    upload(page, path)
    assert page.locator("h1").inner_text().replace("\u2060", "") == f"ko.csv: {NASTY}"
    choose(page, "Candidate models", "GJR(1,1)-t")
    y, models = portcore.load(path), [*FOR_RETURNS, "GJR(1,1)-t"]
    assert p_value_table(page) == (before := library_table(y, models, 6))
    assert marked_lags(page) == [6] * 14
    set_slider(page, "Lag", 9)
    page.get_by_role("heading", name="p-values at lag 9").wait_for()
    settle(page)
    assert marked_lags(page) == [9] * 14
    assert p_value_table(page) == (after := library_table(y, models, 9)) != before

    click(page, "Learn")
    click(page, "Methods")
    click(page, "Check models")
    assert p_value_table(page) == after
    click(page, "Series")
    assert not page.get_by_test_id("stMain").locator("img:not([alt='The series']), a[href*='a.b'], .katex").count()


def test_the_diagnosis_adds_the_next_model_and_the_link_reopens_the_view(app, visit, returns):
    page = visit(f"{app.url}/?model=GARCH(1,1)&lag=3&level=0.1&method=both&replicates=199")
    assert "Asymmetry" in text(page)
    click(page, "Try GJR(1,1)")
    expected = library_table(returns, ["GARCH(1,1)", "GJR(1,1)"], 3, replicates=199)
    assert p_value_table(page) == expected
    assert "optimistic" in text(page)
    assert "selected=GJR" in page.url
    again = visit(page.url)
    assert p_value_table(again) == expected
    assert "a rejection at 10%" in text(again)
    assert "(<0.001)" in text(again)


def test_what_is_taken_away_has_the_numbers_on_screen(app, visit, tmp_path):
    page = visit(f"{app.url}/?sample=stocks&column=GE&start=2001-01-01&weekday=Wed&model=ARCH(1)&seed=7&replicates=199")
    shown = p_value_table(page)
    click(page, "Take it away")
    exec(page.get_by_test_id("stCode").inner_text(), scope := {})
    assert scope["report"].p_values(6).map(p_text).to_dict("list") == shown
    np.testing.assert_allclose(
        pd.read_csv(download(page, "p-values (CSV)"))["p_value"], scope["report"].table["p_value"]
    )
    report = visit(shutil.copy(download(page, "Report"), tmp_path / "report.html").as_uri(), wait=False)
    assert p_value_table(report) == shown
    assert report.locator(".plotly-graph-div.js-plotly-plot").count() == len(scope["report"].figures()) + 2
    assert "will not do" in report.locator("section.first").inner_text()


def test_an_ambiguous_file_is_settled_with_a_click(app, visit, tmp_path):
    prices = sample("stocks").column("KO")[::10]
    prices.map(lambda p: f"{p + 1:.3f}").to_csv(path := tmp_path / "ko.csv", sep=";")
    upload(page := visit(f"{app.url}/?source=file&method=asymptotic"), path)
    assert "Which is the decimal mark?" in text(page)
    page.get_by_role("button", name="point").click()
    page.locator(".pc-p-values").wait_for()
    assert f"{len(prices) - 1} log returns" in text(page)


def test_asymptotic_values_come_first_and_the_controls_stay_live(app, visit):
    page = visit(f"{app.url}/?model=FIGARCH(1,1)-M&frequency=as-is&replicates=4999", wait=False)
    page.get_by_text("Asymptotic p-values for now").wait_for()
    set_slider(page, "Lag", 7)
    page.get_by_role("heading", name="p-values at lag 7").wait_for()
    page.get_by_text(re.compile(r"about \d+ (s|min) left")).wait_for()
    assert "For now" in text(page)


def test_several_series_by_deep_link_on_a_fresh_server(visit, yields):
    with server() as fresh:
        page = visit(f"{fresh.url}/several?lag=4&replicates=199")
        assert page.get_by_role("link", name="Screen").is_visible()
        assert p_value_table(page) == library_table(yields, ["VECM(1)", "TVECM(1)"], 4, replicates=199)
        page.locator(".pc-compare").get_by_role("button", name="TVECM(1)").first.click()
        click(page, "Over time")
        assert "38 (7.9%) in the lower" in text(page)
        click(page, "Tests")
        click(page, "Set β and the threshold by hand")
        page.locator("input[type=range][aria-label=Threshold]").press("PageUp")
        page.wait_for_url("**threshold=*")
        settle(page)
        models = list(shown := p_value_table(page))
        assert "threshold=" in models[1]
        assert shown == library_table(yields, models, 4, replicates=199)
        page.goto("about:blank")  # or it would complain when the server goes


def test_the_first_screen_of_a_laptop_has_the_answer_and_all_its_evidence(app, visit):
    page = visit(app.url)
    page.set_viewport_size({"width": 1366, "height": 768})
    settle(page)
    for part in (".pc-answer", ".pc-compare", ".pc-why", ".st-key-panels"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= 768
    assert all(words in page.locator(".pc-compare").inner_text() for words in ("Rejected", "No evidence"))
    assert all(name in page.locator(".st-key-panels").text_content() for name in ("ACF", "Ljung–Box", "On ranks"))


def test_the_first_screen_has_the_correlograms_even_with_eight_models(app, visit):
    models = "&".join(f"model=AR({p})-ARCH(1)" for p in range(1, 9))
    page = visit(f"{app.url}/?method=asymptotic&{models}")
    page.set_viewport_size({"width": 1366, "height": 768})
    settle(page)
    ticks = [tick.bounding_box() for tick in page.locator(".st-key-panels").get_by_text("lag", exact=True).all()]
    assert min(tick["y"] + tick["height"] for tick in ticks) < 768


def test_a_click_chooses_a_lag_or_shows_a_findings_evidence(app, visit):
    page = visit(f"{app.url}/?replicates=199")
    page.wait_for_function(MARKED_LAG)
    box = page.locator(".st-key-panels .trace:has(.point)").first.locator(".point").nth(12).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=100)
    page.wait_for_url("**lag=13*")
    page.wait_for_function(f"({MARKED_LAG})() === 13")
    page.get_by_role("button", name="Asymmetry").click()
    page.locator(".st-key-diagnosis").get_by_text("falls and rises").wait_for()
    settle(page)
    traces = page.locator(".st-key-panels .js-plotly-plot").evaluate("c => c.data.map(t => [t.name, t.opacity ?? 1])")
    opacity = dict(map(tuple, traces))
    assert opacity["ARCH(1)"] < opacity["GARCH(1,1)"] == opacity["evidence"]
    assert marked_lags(page) == [13] * 14
    save = "chart => Plotly.toImage(chart, {format: 'svg'}).then(decodeURIComponent)"
    assert re.search(r'class="shapelayer">.*?<path', page.locator(".st-key-panels .js-plotly-plot").evaluate(save))


def test_the_marker_still_moves_if_the_browser_has_no_plotly_to_call(app, visit):
    page = visit(f"{app.url}/?method=asymptotic")
    page.wait_for_function(MARKED_LAG)
    page.evaluate("delete window.Plotly")
    set_slider(page, "Lag", 8)
    page.wait_for_function(f"({MARKED_LAG})() === 8")
    settle(page)
    assert marked_lags(page) == [8] * 14


def test_find_a_model_then_backtest_it_and_take_the_code(app, visit):
    page = visit(f"{app.url}/?sample=lake-huron&replicates=199")
    click(page, "Find a model")
    page.get_by_text("How these models were found").wait_for()
    settle(page)
    found = portcore.search(portcore.load("lake-huron"), replicates=199)
    assert list(p_value_table(page)) == list(found.verdicts.index)
    seen = text(page)
    click(page, "Backtest")
    seen += text(page)
    click(page, "Take it away")
    exec(page.get_by_test_id("stCode").inner_text(), scope := {})
    assert scope["found"].path == found.path
    assert all(line in seen for line in (*found.path, *scope["backtest"].score_table()["Log score"]))


def test_a_search_can_be_stopped(app, visit):
    page = visit(f"{app.url}/?sample=stocks&frequency=as-is&method=asymptotic")
    page.get_by_role("button", name="Find a model", exact=True).click()
    page.locator(".st-key-searching").get_by_role("button", name="Stop").click()
    page.get_by_text("Stopped after").wait_for()
    settle(page)
    assert "models fitted)" not in text(page)
