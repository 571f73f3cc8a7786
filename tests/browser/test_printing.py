"""The HTML report in a browser: it draws its charts with no network, and prints on two pages at most."""

import re

import pytest

import portcore

MANY = ["constant", "AR(1)", "ARCH(1)", "ARCH(2)", "GARCH(1,1)", "GARCH(1,1)-t", "GJR(1,1)-t", "EGARCH(1,1)-t"]
CASES = {
    "eight models": ("sp500", {"frequency": "weekly"}, MANY),
    "levels": ("airline", {}, ["ARIMA(0,1,1)(0,1,1)[12]", "ARIMA(0,1,1)"]),
    "a portfolio": ("stocks", {"column": ["KO", "PEP", "GE", "XOM"], "start": "2020-01-01"}, ["VAR(0)", "VAR(1)"]),
}


def printed_pages(page, paper):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))


@pytest.mark.parametrize(("source", "choices", "models"), CASES.values(), ids=CASES)
def test_two_pages_and_an_appendix_on_request(source, choices, models, visit, tmp_path):
    report = portcore.check(portcore.load(source, **choices), models, method="asymptotic")
    backtest = portcore.backtest(source, models, replicates=19, **choices)
    forecast = portcore.forecast(source, 10, models[0], replicates=19, **choices)
    (path := tmp_path / "report.html").write_text(report.to_html(6, backtest, forecast=forecast), encoding="utf-8")
    page = visit(path.as_uri(), wait=False)
    drawn = page.locator(".chart.js-plotly-plot")
    drawn.nth(1).wait_for()
    assert {printed_pages(page, paper) for paper in ("A4", "Letter")} <= {1, 2}
    page.locator("summary").click()
    drawn.nth(len(report.figures()) + 2).wait_for()
    assert drawn.last.locator("svg").first.bounding_box()["width"] > 1000
    assert printed_pages(page, "A4") > 4
