import re
import shutil

import numpy as np
import pandas as pd
import pytest

import portcore
from benchmarks.harness import MARKED_LAG, as_shown, library_table, p_value_table, server, set_slider, settle
from portcore.data.samples import sample
from portcore.statistics.catalogue import headline_tests
from tests.browser.actions import choose, click, download, export, text, upload

NASTY = "=1+1 <img src=x> **b** [l](http://a.b) :red[c] $x$"
# Words are runs with a letter in them, so numbers and marks do not count.
WORDS_IN_SIGHT = r"""() => {
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    const range = document.createRange(), words = [];
    while (texts.nextNode()) {
        range.selectNode(texts.currentNode);
        const box = range.getBoundingClientRect(), parent = texts.currentNode.parentElement;
        if (box.width < 3 || box.top < 0 || box.bottom > innerHeight) continue;
        if (!parent.checkVisibility({opacityProperty: true})) continue;
        if (parent.closest('[data-testid=stIconMaterial], #js-plotly-tester')) continue;
        words.push(...texts.currentNode.data.split(/\s+/));
    }
    return words.filter(word => /\p{L}/u.test(word));
}"""
SCROLLING_SIDEWAYS = """() => [...document.querySelectorAll('[data-testid=stMain], [data-testid=stMain] div')]
    .filter(each => /auto|scroll/.test(getComputedStyle(each).overflowX) && each.scrollWidth > each.clientWidth + 2)
    .map(each => each.innerText.slice(0, 40))"""
# As if Streamlit had renamed the classes by which the bridge finds the charts and the slider.
HIDE_STREAMLITS_CLASSES = """() => {
    const find = document.querySelector.bind(document);
    document.querySelector = selector => selector.includes('st-key-') ? null : find(selector);
}"""


def marked_lags(page):
    """For each panel, the lag of the plotted p-value that its marker passes through."""
    points = page.locator(".st-key-panels .trace:has(.point)").first.locator(".point")
    points.first.wait_for()
    page.wait_for_function(MARKED_LAG)
    centres = np.array(points.evaluate_all("all => all.map(p => p.transform.baseVal[0].matrix.e)"))
    path = page.locator(".st-key-panels .shapelayer path").get_attribute("d")
    margin = page.locator(".st-key-panels .js-plotly-plot").evaluate("chart => chart.layout.margin.l")
    return [1 + int(np.abs(centres[:100] + margin - float(x)).argmin()) % 20 for x in re.findall(r"M([\d.]+)", path)]


PANELS = 15


def on_a_laptop(page):
    page.set_viewport_size({"width": 1366, "height": 768})
    settle(page)
    return page


def cell(page, model, question):
    return page.locator(".pc-questions tr", has_text=model).locator(f"td[data-name={question}] button")


def test_upload_add_a_model_move_the_lag_and_come_back(app, visit, returns, tmp_path):
    page = visit(f"{app.url}/?model=ARCH(1)&model=GARCH(1,1)")
    assert p_value_table(page) == library_table(returns, ["ARCH(1)", "GARCH(1,1)"], 6)

    path = tmp_path / "ko.csv"
    sample("stocks").frame()[["KO"]][::10].set_axis([NASTY], axis=1).assign(Volume=7).to_csv(path)
    upload(page, path)
    assert page.locator(".pc-data b").inner_text() == f"ko.csv: {NASTY}"
    choose(page, "Your models", "GJR(1,1)-t")
    y, models = portcore.load(path), ["ARCH(1)", "GARCH(1,1)", "GJR(1,1)-t"]
    assert p_value_table(page) == (before := library_table(y, models, 6))
    assert marked_lags(page) == [6] * PANELS
    set_slider(page, "Lag", 9)
    page.get_by_role("heading", name="p-values at lag 9").wait_for()
    settle(page)
    assert marked_lags(page) == [9] * PANELS
    assert p_value_table(page) == (after := library_table(y, models, 9)) != before

    click(page, "Learn")
    click(page, "Methods")
    click(page, "Check models")
    assert p_value_table(page) == after
    click(page, "Series")
    assert not page.get_by_test_id("stMain").locator("img, a[href*='a.b'], .katex").count()


def test_back_undoes_each_change_in_turn(app, visit):
    page = visit(f"{app.url}/?method=asymptotic")
    steps = [
        lambda: choose(page, "Or a sample", "Lake Huron"),
        lambda: set_slider(page, "Lag", 7),
        lambda: click(page, "Series"),
        lambda: click(page, "Interest rates"),
        lambda: click(page, "Check models"),
    ]
    seen = []
    for step in steps:
        seen.append((page.url, text(page)[:200], page.locator("input[aria-label=Lag]").input_value()))
        step()
        settle(page)
    assert len(set(seen)) == len(steps)
    assert page.url == seen[3][0]
    for before in reversed(seen):
        page.go_back()
        settle(page)
        assert (page.url, text(page)[:200], page.locator("input[aria-label=Lag]").input_value()) == before


def test_three_uploads_in_a_row_and_two_tabs_each_show_their_own(app, visit, tmp_path):
    page = visit(f"{app.url}/?method=asymptotic&model=constant")
    addresses = {}
    for name in ("KO", "PEP", "GE"):
        sample("stocks").frame()[[name]][-300:].to_csv(path := tmp_path / f"{name}.csv")
        upload(page, path)
        assert page.locator(".pc-data b").inner_text() == path.name
        addresses[path.name] = page.url
    tab = page.context.new_page()
    tab.goto(addresses["KO.csv"])
    page.reload()
    for each in (tab, page):
        each.bring_to_front()
        settle(each)
    assert [each.locator(".pc-data b").inner_text() for each in (tab, page)] == ["KO.csv", "GE.csv"]


def test_a_link_to_a_seasonal_upload_keeps_its_lag_until_the_file_comes(app, visit, tmp_path):
    sample("airline").frame().to_csv(path := tmp_path / "sales.csv")
    page = visit(f"{app.url}/?source=file&file=sales.csv&digest=0&lag=23&method=asymptotic")
    assert "needs the file sales.csv" in text(page)
    upload(page, path)
    page.get_by_role("heading", name="p-values at lag 23").wait_for()


def test_another_file_than_the_link_names_does_not_take_on_its_dates(app, visit, tmp_path):
    sample("airline").frame().to_csv(path := tmp_path / "other.csv")
    upload(page := visit(f"{app.url}/?source=file&file=a.csv&digest=0&start=1955-01-01&method=asymptotic"), path)
    assert "144 values" in page.locator(".pc-data").inner_text()


def test_a_ticker_and_enter_give_verdicts(visit, tmp_path):
    prices = sample("stocks").column("KO")[-1500:].rename_axis("Date")
    pd.DataFrame({"Adj Close": prices, "Close": prices, "Downloaded": "2023-01-01T00:00:00+00:00"}).to_csv(
        tmp_path / "KO.csv"
    )
    with server(environment={"PORTCORE_CACHE_DIR": str(tmp_path)}) as fresh:
        page = visit(f"{fresh.url}/", wait=False)
        page.get_by_role("textbox", name="Ticker").fill("ko")
        page.keyboard.press("Enter")
        page.locator(".pc-data", has_text="KO").wait_for()
        settle(page)
        verdict = portcore.check(100 * np.log(prices).diff().dropna(), "ARCH(1)").verdicts["p_value"].item()
        assert cell(page, "ARCH(1)", "Overall").inner_text() == f"✗ {verdict:.3f}"
        page.goto("about:blank")  # or it would complain when the server goes


def test_the_answer_offers_a_step_and_the_link_reopens_the_view(app, visit, returns):
    page = visit(f"{app.url}/?model=constant&lag=3&level=0.1&method=both&replicates=199")
    step = page.locator(".pc-answer").get_by_role("button", name="Try")
    model = step.inner_text().removeprefix("Try ")
    step.click()
    page.wait_for_url("**found=*")
    settle(page)
    expected = library_table(returns, ["constant", model], 3, replicates=199)
    assert p_value_table(page) == expected
    again = visit(page.url)
    assert p_value_table(again) == expected
    assert all(words in text(again) for words in ("optimistic", "a rejection at 10%", "(<0.001)"))


def test_what_is_exported_has_the_numbers_on_screen(app, visit, tmp_path):
    page = visit(f"{app.url}/?sample=stocks&column=GE&start=2001-01-01&weekday=Wed&model=ARCH(1)&seed=7&replicates=199")
    shown = p_value_table(page)
    overall = cell(page, "ARCH(1)", "Overall").inner_text()
    export(page)
    exec(page.get_by_test_id("stCode").inner_text(), scope := {})
    assert as_shown(scope["report"].p_values(6).loc[list(headline_tests(1))]) == shown
    np.testing.assert_allclose(
        pd.read_csv(download(page, "p-values (CSV)"))["p_value"], scope["report"].table["p_value"]
    )
    report = visit(shutil.copy(download(page, "Report (HTML)"), tmp_path / "report.html").as_uri(), wait=False)
    assert all(words in report.locator("section.first").inner_text() for words in ("is rejected", overall))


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
    assert page.locator(".st-key-progress-check").get_by_role("button", name="Stop").is_visible()


def test_several_series_by_deep_link_on_a_fresh_server(visit, yields):
    with server() as fresh:
        page = visit(f"{fresh.url}/several?lag=4&replicates=199&model=VECM(1)&model=TVECM(1)")
        assert page.get_by_role("link", name="Screen").is_visible()
        assert p_value_table(page) == library_table(yields, ["VECM(1)", "TVECM(1)"], 4, replicates=199)
        page.locator(".pc-questions").get_by_role("button", name="TVECM(1)").first.click()
        page.locator(".st-key-views").get_by_text("Model", exact=True).click()
        page.get_by_text("38 (7.9%) in the lower").wait_for()
        click(page, "Set β and the threshold by hand")
        page.locator("input[type=range][aria-label=Threshold]").press("PageUp")
        page.wait_for_url("**threshold=*")
        settle(page)
        page.locator(".pc-questions").get_by_role("button", name="TVECM(1)").first.click()
        model = page.get_by_role("heading", name=re.compile("threshold=")).inner_text()
        click(page, "Tests")
        assert p_value_table(page) == library_table(yields, ["VECM(1)", model], 4, replicates=199)
        page.goto("about:blank")  # or it would complain when the server goes


def test_the_first_screen_has_the_answer_and_each_chart_beneath_its_question(app, visit):
    page = on_a_laptop(visit(app.url))
    for part in ("h1", ".st-key-check-ticker", "[data-testid=stFileUploader]", ".pc-answer", ".st-key-panels"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= 768
    titles = {
        "Mean": "Ljung–Box",
        "Volatility": "McLeod–Li",
        "Nonlinearity": "Q12",
        "Asymmetry": "Q21",
        "Overall": "Q**",
    }
    for question, test in titles.items():
        column = page.get_by_role("columnheader", name=question).bounding_box()
        title = page.locator(".st-key-panels").get_by_text(test, exact=True).bounding_box()
        assert column["x"] <= title["x"] <= column["x"] + column["width"] / 4
    assert len(page.evaluate(WORDS_IN_SIGHT)) <= 200


def test_the_first_screen_has_the_correlograms_even_with_eight_models(app, visit):
    models = "&".join(f"model=AR({p})-ARCH(1)" for p in range(1, 9))
    page = on_a_laptop(visit(f"{app.url}/?method=asymptotic&{models}"))
    ticks = [tick.bounding_box() for tick in page.locator(".st-key-panels").get_by_text("lag", exact=True).all()]
    assert min(tick["y"] + tick["height"] for tick in ticks) < 768


def test_all_the_statistics_come_with_one_scroll(app, visit):
    page = visit(f"{app.url}/?sample=lake-huron&model=AR(2)&replicates=199")
    page.mouse.move(800, 600)
    page.mouse.wheel(0, 600)
    page.get_by_role("heading", name="Psaradakis and Vávra").wait_for()
    settle(page)
    assert p_value_table(page) == as_shown(
        portcore.check(portcore.load("lake-huron"), "AR(2)", replicates=199).p_values()
    )


@pytest.mark.parametrize("address", ["", "?view=forecast", "?view=backtest", "?view=model", "aon", "rates", "lesson"])
def test_a_phone_needs_no_sideways_scroll(app, visit, address):
    page = visit(f"{app.url}/{address}{'&' if '?' in address else '?'}method=asymptotic", wait=False)
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    settle(page)
    assert page.evaluate(SCROLLING_SIDEWAYS) == []


def click_the_point_at(page, lag):
    point = page.locator(".trace:has(.point)").first.locator(".point").nth(lag - 1).bounding_box()
    page.mouse.click(point["x"] + point["width"] / 2, point["y"] + point["height"] / 2, delay=100)
    page.wait_for_url(f"**lag={lag}*")


def test_a_click_chooses_a_lag_or_shows_a_questions_evidence(app, visit):
    page = visit(f"{app.url}/?replicates=199&model=ARCH(1)&model=GARCH(1,1)")
    page.wait_for_function(MARKED_LAG)
    click_the_point_at(page, 13)
    page.wait_for_function(f"({MARKED_LAG})() === 13")
    cell(page, "GARCH", "Asymmetry").click()
    page.locator(".pc-evidence").get_by_text("Falls and rises").wait_for()
    settle(page)
    traces = page.locator(".st-key-panels .js-plotly-plot").evaluate("c => c.data.map(t => [t.name, t.opacity ?? 1])")
    opacity = dict(map(tuple, traces))
    assert opacity["ARCH(1)"] < opacity["GARCH"] == opacity["evidence"]
    assert marked_lags(page) == [13] * PANELS
    save = "chart => Plotly.toImage(chart, {format: 'svg'}).then(decodeURIComponent)"
    assert re.search(r'class="shapelayer">.*?<path', page.locator(".st-key-panels .js-plotly-plot").evaluate(save))


@pytest.mark.parametrize(
    "change", ["delete window.Plotly", HIDE_STREAMLITS_CLASSES], ids=["no Plotly", "other classes"]
)
def test_the_lag_and_clicks_work_by_a_rerun_if_the_charts_cannot_be_reached(app, visit, change):
    page = visit(f"{app.url}/?method=asymptotic&model=ARCH(1)")
    page.wait_for_function(MARKED_LAG)
    page.evaluate(change)
    set_slider(page, "Lag", 8)
    marked = MARKED_LAG.replace("querySelector(", "querySelectorAll(").replace("')", "')[0]")
    page.wait_for_function(f"({marked})() === 8")
    settle(page)
    click_the_point_at(page, 15)
    page.wait_for_function(f"({marked})() === 15")


def test_find_a_model_then_backtest_it_and_take_the_code(app, visit):
    page = visit(f"{app.url}/?sample=lake-huron&replicates=199&model=constant")
    click(page, "Find a model")
    page.get_by_text("How the search went").wait_for()
    settle(page)
    found = portcore.search(portcore.load("lake-huron"), replicates=199)
    assert p_value_table(page) == library_table(
        portcore.load("lake-huron"), ["constant", found.recommended], 6, replicates=199
    )
    seen = text(page)
    click(page, "Backtest")
    seen += text(page)
    export(page)
    exec(page.get_by_test_id("stCode").inner_text(), scope := {})
    assert scope["found"].path == found.path
    assert all(line in seen for line in (*found.path, *scope["backtest"].score_table()["Log score"]))


def test_a_search_can_be_stopped(app, visit):
    page = visit(f"{app.url}/?sample=stocks&frequency=as-is&method=asymptotic&model=ARCH(1)")
    before = p_value_table(page)
    page.get_by_test_id("stSidebar").get_by_role("button", name="Find a model").click()
    page.locator(".st-key-searching").get_by_role("button", name="Stop").click()
    page.locator(".st-key-searching").wait_for(state="detached")
    settle(page)
    assert p_value_table(page) == before
