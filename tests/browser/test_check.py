import re
import shutil

import numpy as np
import pandas as pd

import portcore
from benchmarks.harness import LAG_MARKERS, library_table, p_value_table, server, set_slider, settle
from portcore.data.samples import sample
from portcore.models.presets import DEFAULT_MODELS
from portcore.report.words import p_text
from tests.browser.actions import choose, click, download, text, upload

NASTY = "=1+1 <img src=x> **b** [l](http://a.b) :red[c] $x$"


def marked_lags(page):
    """For each panel, the lag of the plotted p-value that its marker passes through."""
    points = page.locator(".st-key-panels .trace:has(.point)").first.locator(".point")
    points.first.wait_for()
    centres = points.evaluate_all("all => all.map(p => p.getBoundingClientRect()).map(box => box.x + box.width / 2)")
    return [1 + int(np.abs(np.array(centres[:60]) - x).argmin()) % 20 for x in page.evaluate(LAG_MARKERS)]


def test_upload_add_a_model_move_the_lag_and_come_back(app, visit, returns, tmp_path):
    page = visit(app.url)
    assert p_value_table(page) == library_table(returns, DEFAULT_MODELS, 6)

    sample("stocks").frame()[["KO"]][::10].set_axis([NASTY], axis=1).assign(Volume=7).to_csv(
        path := tmp_path / "ko.csv"
    )
    choose(page, "Data", "File")
    upload(page, path)
    assert page.locator("h1").inner_text().replace("\u2060", "") == f"ko.csv: {NASTY}"
    choose(page, "Candidate models", "GJR(1,1)-t")
    y, models = portcore.load(path), [*DEFAULT_MODELS, "GJR(1,1)-t"]
    assert p_value_table(page) == (before := library_table(y, models, 6))
    assert marked_lags(page) == [6] * 6
    set_slider(page, "Lag", 9)
    page.get_by_role("heading", name="p-values at lag 9").wait_for()
    settle(page)
    assert marked_lags(page) == [9] * 6
    assert p_value_table(page) == (after := library_table(y, models, 9)) != before

    click(page, "Methods")
    click(page, "Check models")
    assert p_value_table(page) == after
    click(page, "What was read")
    assert not page.get_by_test_id("stMain").locator("img, a[href*='a.b'], .katex").count()


def test_the_diagnosis_adds_the_next_model_and_the_link_reopens_the_view(app, visit, returns):
    page = visit(f"{app.url}/?model=GARCH(1,1)&lag=3&level=0.1&method=both&replicates=199")
    assert "Asymmetry" in text(page)
    click(page, "Try GJR(1,1)")
    expected = library_table(returns, ["GARCH(1,1)", "GJR(1,1)"], 3, replicates=199)
    assert p_value_table(page) == expected
    assert "optimistic" in text(page)
    again = visit(page.url)
    assert p_value_table(again) == expected
    assert "a rejection at 10%" in text(again)
    assert "(<0.001)" in text(again)


def test_what_is_taken_away_has_the_numbers_on_screen(app, visit, tmp_path):
    page = visit(f"{app.url}/?sample=stocks&column=GE&start=2001-01-01&weekday=Wed&model=ARCH(1)&seed=7&replicates=199")
    shown = p_value_table(page)
    click(page, "Take it away: report, tables, residuals, Python")
    exec(page.get_by_test_id("stCode").inner_text(), scope := {})
    assert scope["report"].p_values(6).map(p_text).to_dict("list") == shown
    np.testing.assert_allclose(
        pd.read_csv(download(page, "p-values (CSV)"))["p_value"], scope["report"].table["p_value"]
    )
    report = visit(shutil.copy(download(page, "Report (HTML)"), tmp_path / "report.html").as_uri(), wait=False)
    assert p_value_table(report) == shown
    assert report.locator(".plotly-graph-div.js-plotly-plot").count() == len(scope["report"].figures())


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
    assert "asymptotic, for now" in text(page)


def test_several_series_by_deep_link_on_a_fresh_server(visit, yields):
    with server() as fresh:
        page = visit(f"{fresh.url}/several?lag=4&replicates=199")
        assert page.get_by_role("link", name="Simulation lab").is_visible()
        assert p_value_table(page) == library_table(yields, ["VECM(1)", "TVECM(1)"], 4, replicates=199)
        assert "38 (7.9%) in the lower" in text(page)
        click(page, "Set β and the threshold by hand")
        page.locator("input[type=range][aria-label=Threshold]").press("PageUp")
        page.wait_for_url("**threshold=*")
        settle(page)
        models = list(shown := p_value_table(page))
        assert "threshold=" in models[1]
        assert shown == library_table(yields, models, 4, replicates=199)
