import re
import shutil

import pandas as pd
import pytest

import portcore
from benchmarks.harness import MARKED_LAG, PORTCORE, library_table, p_value_table, server, set_slider, settle, visitor
from tests.browser.actions import choose, click, download, export, text, upload

# A click that coincides with a poll is sent with both. These make that happen every time.
RECORD_MESSAGES = """() => {
    const send = WebSocket.prototype.send;
    window.sent = [];
    WebSocket.prototype.send = function (data) { sent.push([this, data.slice()]); send.call(this, data); };
}"""
REPEAT_THE_CLICK = r"""() => {
    const click = sent.findLast(([, data]) => new TextDecoder().decode(data).includes('-stop-lab\x10\x01'));
    click?.[0].send(click[1]);
    return Boolean(click);
}"""


def in_sight(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["y"] + box["height"] <= 768


@pytest.mark.parametrize(("name", "cells"), [("Aon plc", "0.003 ✗"), ("Interest rates", "0.957")])
def test_each_papers_table_is_one_click_from_the_start_with_its_panels(app, visit, name, cells):
    page = visit(app.url, wait=False)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.get_by_role("link", name=name).click()
    assert cells in page.locator(".pc-paper").inner_text()
    settle(page)
    assert all(in_sight(page, part) for part in (".pc-answer", ".pc-paper", ".st-key-panels", "input[aria-label=Lag]"))
    set_slider(page, "Lag", 9)
    page.wait_for_function(f"({MARKED_LAG})() === 9")


def test_aon_offline_then_from_the_cache_and_from_a_file(visit, reference_data, tmp_path):
    with server(environment={"PORTCORE_CACHE_DIR": str(tmp_path)}) as fresh:
        page = visit(f"{fresh.url}/aon")
        assert "Ours: Apple" in text(page)
        shutil.copy(reference_data / "AON.csv", tmp_path)
        click(page, "Try the download again")
        assert re.search(r"ARCH\(1\)-t\s+0.005 ✗\s+0.003 ✗", table := page.locator(".pc-paper").inner_text())
        assert all(words in text(page) for words in ("The extra weight on falls", "C21 as printed"))
        upload(page, reference_data / "AON.csv")
        assert page.locator(".pc-paper").inner_text() == table
        page.goto("about:blank")  # or it would complain when the server goes


def test_aon_on_a_bundled_company(app, visit):
    page = visit(f"{app.url}/aon?company=GE&errors=normal")
    assert "Ours: General Electric" in text(page)
    page.get_by_test_id("stSidebar").get_by_text("GARCH(1,1)").click()
    page.locator(".st-key-correlograms").get_by_text("GARCH").wait_for()
    click(page, "Open in Check models")
    page.locator(".pc-data", has_text="20 US stocks: GE").wait_for()
    settle(page)
    y = portcore.load("stocks", column="GE", start="1993-06-18", end="2007-12-28", frequency="weekly")
    assert p_value_table(page) == library_table(y, ["ARCH(1)", "AR(1)-ARCH(1)", "ARCH(2)", "GARCH(1,1)"], 6)


def test_interest_rates(app, visit):
    page = visit(f"{app.url}/rates")
    choose(page, "β and the threshold", "Hansen and Seo")
    assert all(words in text(page) for words in ("In the 38 shaded months", "sup-LM = 20.6", "BIC prefers"))
    click(page, "Open in Several series")
    page.locator(".pc-p-values").wait_for()
    assert "TVECM(1, beta=0.984, threshold=-0.63)-DCC-t" in page.get_by_test_id("stSidebar").inner_text()


def test_screen_and_click_through(app, visit):
    page = visit(f"{app.url}/screen?replicates=199&model=AR(bic)")
    page.set_viewport_size({"width": 1440, "height": 900})
    settle(page)
    assert "These 20 series" in text(page)
    assert page.locator(".dvn-scroller").evaluate("table => table.scrollWidth <= table.clientWidth")
    export(page)
    table = pd.read_csv(download(page, "Tests (CSV)")).query("series == 'AMD' and test == 'ljung_box'")
    page.keyboard.press("Escape")
    page.get_by_test_id("stDataFrame").click(position={"x": 160, "y": 77}, delay=100)
    page.locator(".pc-data", has_text="20 US stocks: AMD").wait_for()
    settle(page)
    y = portcore.load("stocks", column="AMD", frequency="weekly")
    assert p_value_table(page) == library_table(y, ["AR(bic)"], 6, replicates=199)
    assert p_value_table(page)["AR(bic)"][0] == f"{table['p_value'].item():.3f}"
    page.go_back()
    page.get_by_role("heading", name="On which of many series").wait_for()


def test_the_lab_stops_and_resumes_though_a_click_is_delivered_twice(app, visit):
    page = visit(f"{app.url}/lab?design=vw-m1&series=10000&method=bootstrap", wait=False)
    page.locator(".stPlotlyChart .js-plotly-plot").first.wait_for()
    page.evaluate(RECORD_MESSAGES)
    progress = page.locator(".st-key-progress-lab")
    for button, state in (("Stop", "Stopped. "), ("Resume", "^"), ("Stop", "Stopped. ")):
        progress.get_by_role("button", name=button).click()
        progress.get_by_text(re.compile(rf"{state}Simulated [\d,]+ of 10,000")).wait_for()
    assert page.evaluate(REPEAT_THE_CLICK)
    page.wait_for_timeout(1500)  # nothing should happen, so there is nothing to wait for
    assert "Stopped." in progress.inner_text()


def test_the_lab_shows_every_view(app, visit):
    page = visit(f"{app.url}/lab?design=vw-m1&series=100")
    assert "published: Velasco–Wang, Tables 1 and 2" in text(page)
    for view in ("By parameter", "p-value histograms", "Null distribution", "Size-adjusted power"):
        click(page, view)
        assert page.locator(".stPlotlyChart .js-plotly-plot").filter(visible=True).count() == 1


def test_every_formula_renders(app, visit):
    page = visit(f"{app.url}/methods")
    assert page.locator(".katex").count() > 30
    assert not page.locator(".katex-error").count()


def test_hosting_at_another_address_and_path_with_the_users_own_settings(browser, tmp_path):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit/config.toml").write_text('[server]\naddress = "127.0.0.1"\n[theme]\nbaseFontSize = 19\n')
    with server(PORTCORE, tmp_path, {"STREAMLIT_SERVER_BASE_URL_PATH": "class"}) as hosted:
        (page := visitor(browser)).goto(f"{hosted.url}/class/?method=asymptotic&lag=4")
        page.wait_for_function(f"({MARKED_LAG})() === 4")
        assert page.evaluate("getComputedStyle(document.documentElement).fontSize") == "19px"
        assert "http://127.0.0.1:" in hosted.log()
        page.context.close()
