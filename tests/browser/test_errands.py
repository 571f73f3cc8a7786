"""Whole errands on a laptop's screen, counted in clicks from the upload."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

import portcore
from benchmarks.harness import settle
from portcore.data.samples import sample
from tests.browser.actions import text, upload

WIDTH, HEIGHT = 1366, 768


class Errand:
    """A visitor who has just uploaded a file, and who never scrolls to find a control."""

    def __init__(self, page, path):
        self.page, self.clicks = page, 0
        page.set_viewport_size({"width": WIDTH, "height": HEIGHT})
        upload(page, path)

    def in_sight(self, locator):
        box = locator.filter(visible=True).first.bounding_box()
        assert self.page.get_by_test_id("stMain").evaluate("main => main.scrollTop") == 0
        assert 0 <= box["y"] < box["y"] + box["height"] <= HEIGHT
        return box

    def click_at(self, x, y):
        assert y < HEIGHT
        self.clicks += 1
        self.page.mouse.click(x, y, delay=60)

    def click(self, label):
        box = self.in_sight(self.page.get_by_text(label, exact=True))
        self.click_at(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        settle(self.page)

    def download(self, label):
        with self.page.expect_download() as started:
            self.click(label)
        return started.value.path()

    def answer(self):
        self.in_sight(shown := self.page.locator(".pc-answer"))
        return shown.inner_text().replace("\u200b", "")

    def risk(self):
        """The table of risk, as text by row and column."""
        self.in_sight(table := self.page.locator("table", has_text="value at risk"))
        rows = table.first.locator("tr").evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.innerText))")
        return pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])

    def selected(self):
        return self.page.locator(".pc-forecast-model").inner_text()


def percent(cell):
    return float(cell.strip("%"))


def test_an_analyst_gets_a_model_its_risk_and_the_report_in_five_clicks(app, visit, tmp_path):
    sample("nasdaq").frame()[-1500:].to_csv(path := tmp_path / "nasdaq.csv")
    analyst = Errand(visit(f"{app.url}/?source=file"), path)
    if not analyst.answer().startswith("Use "):
        analyst.click("Find a model")
    assert analyst.answer().startswith("Use ")
    analyst.click("Forecast")
    model, risk = analyst.selected(), analyst.risk()
    assert f"Use {model}:" in analyst.answer()
    expected = portcore.forecast(path, steps=10, model=model)
    assert percent(risk["Volatility"].iloc[0]) == pytest.approx(expected.table["volatility"].iloc[0], abs=0.006)
    ten_days = expected.risk.query("steps == 10 and level == 0.01")["value_at_risk"].item()
    assert percent(risk["1% value at risk"].iloc[1]) == pytest.approx(ten_days, abs=0.006)

    analyst.click("Export")
    report = visit(shutil.copy(analyst.download("Report (HTML)"), tmp_path / "report.html").as_uri(), wait=False)
    first_page = report.locator("section.first").inner_text().replace("\u200b", "")
    assert all(words in first_page for words in (f"Use {model}", risk["1% value at risk"].iloc[1]))
    assert analyst.clicks <= 5


def test_a_student_gets_a_passing_arima_and_a_years_forecasts_in_five_clicks(app, visit, tmp_path):
    t, months = np.arange(132), pd.date_range("2015", periods=132, freq="MS", name="Month")
    walk = np.cumsum(np.random.default_rng(0).normal(2, 5, 132))
    sales = pd.Series(500 + walk + 60 * np.sin(np.pi * t / 6) + 150 * (t == 70), months, name="Sales").round()
    sales[:120].to_csv(path := tmp_path / "sales.csv")
    student = Errand(visit(f"{app.url}/?source=file"), path)
    student.click("Find a model")
    assert all(words in student.answer() for words in ("Use ARIMA", "no pattern is found"))
    assert "outlier(2020-11)" in student.page.get_by_test_id("stSidebar").inner_text()
    student.click("Forecast")
    student.click("Export")
    ahead = pd.read_csv(io.BytesIO(student.download("Forecast (CSV)").read_bytes()), parse_dates=["date"])
    ahead = ahead.dropna(subset="forecast")
    assert list(ahead["date"]) == list(months[120:])
    np.testing.assert_allclose(ahead["forecast"], sales[120:], rtol=0.06)
    assert student.clicks <= 5


def test_a_risk_manager_screens_forty_stocks_and_gets_a_portfolios_risk_in_nine_clicks(app, visit, tmp_path):
    stocks = sample("stocks").frame().dropna()
    earlier = stocks[-800:-400].set_axis(stocks.index[-400:]).add_suffix("2")
    pd.concat([stocks[-400:], earlier], axis=1).to_csv(path := tmp_path / "forty.csv")
    page = visit(f"{app.url}/screen?source=file&replicates=199")
    page.get_by_role("link", name="Check models").click()
    settle(page)
    manager = Errand(page, path)
    manager.click("Screen")
    assert "These 40 series" in text(page)
    table = page.get_by_test_id("stDataFrame").bounding_box()
    for row in range(3):
        manager.click_at(table["x"] + 16, table["y"] + 35 + 28 * (row + 0.5))
        settle(page)
    manager.click("Model these together")
    page.locator(".pc-answer").wait_for()
    settle(page)
    manager.click("Forecast")
    risk, three = manager.risk(), list(stocks)[:3]
    expected = portcore.forecast(path, column=three, steps=10, model=manager.selected()).risk
    tomorrow = expected.query("steps == 1 and level == 0.01")["value_at_risk"].item()
    assert percent(risk["1% value at risk"].iloc[0]) == pytest.approx(tomorrow, rel=0.05)
    assert manager.clicks <= 9


def test_an_upload_outlives_a_reload_for_its_owner_alone_and_follows_them_from_page_to_page(app, visit, tmp_path):
    sample("stocks").frame()[["KO", "PEP", "GE"]][-600:].to_csv(path := tmp_path / "mine.csv")
    upload(page := visit(f"{app.url}/?source=file&method=asymptotic"), path)
    page.reload()
    settle(page)
    assert "mine.csv" in text(page)
    assert "needs the file mine.csv" in text(visit(page.url))
    page.get_by_role("link", name="Several series").click()
    page.locator(".pc-data", has_text="mine.csv: KO, PEP").wait_for()
