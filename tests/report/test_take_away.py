import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from plotly.offline import get_plotlyjs
from statsmodels.tsa.stattools import acf

import portcore
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.report import exports
from portcore.report.snippet import snippet

NASTY = ['=1+1</script><img src=x onerror="alert(1)">', "a_b & 100% \\input{x} '''"]


@pytest.fixture(scope="module")
def results(yields):
    return check_models(yields.set_axis(NASTY, axis=1), ["VAR(1)", "TVECM(1)"], Settings(5, replicates=49, seed=3))


def test_the_html_report_is_whole_and_keeps_names_as_text(results):
    page = portcore.Report(results).to_html()
    body = page[page.rindex("</head>") :]
    assert "<img" not in body
    assert "&lt;img src=x" in body
    assert not re.search(r"<(script|link)[^>]+(src|href)=.(http|//)", body)
    for part in ("Verdicts", "Estimates", "seed 3", f"Portcore {portcore.__version__}", "Plotly.newPlot"):
        assert part in body


def test_a_notebook_gets_a_table_and_figures(returns):
    report = portcore.check(returns, ["ARCH(1)"], method="asymptotic")
    assert "Ljung–Box" in report._repr_html_()
    assert "<script" not in report._repr_html_()
    (line,) = report.figures()["p-values by lag"].select_traces({"name": "ARCH(1)"})
    points = line.customdata[~np.isnan(line.x)]
    np.testing.assert_allclose(points, report.table[["lag", "p_value"]])


def test_spreadsheets_get_no_formula(results):
    residuals = pd.read_csv(io.StringIO(exports.residuals_csv(results)), index_col=0)
    assert residuals.columns[0].startswith("'=1+1")
    assert (residuals.index[0], residuals.iloc[0].count()) == ("1951-02-01", 2)
    np.testing.assert_allclose(residuals.iloc[1:, 2:], results.by_model["TVECM(1)"].fit.std_residuals)
    assert exports.to_csv(pd.DataFrame({"series": ["@SUM(A1)", "-x", "KO"], "p": -1})).split()[1:] == [
        "'@SUM(A1),-1",
        "'-x,-1",
        "KO,-1",
    ]


def test_latex_gets_no_command(results):
    table = portcore.Report(results).to_latex()
    assert r"a\_b \& 100\% \textbackslash{}input\{x\}" in table
    assert {line.count(" & ") for line in table.splitlines() if r"\\" in line} == {2}
    assert table.isascii()


def test_a_snippet_with_the_values_written_out_gives_the_same_numbers(results):
    exec(snippet(results, 3, None), scope := {})
    pd.testing.assert_frame_equal(scope["report"].table, results.table)


def test_a_snippet_keeps_a_column_name_as_text(returns, tmp_path):
    returns.rename(NASTY[1]).to_csv(path := tmp_path / "it's.csv")
    results = check_models(returns, ["ARCH(1)"], Settings(3, replicates=49))
    exec(snippet(results, 3, {"source": str(path), "column": NASTY[1]}), scope := {})
    pd.testing.assert_frame_equal(scope["report"].table, results.table)


def test_latex_has_the_p_values_of_the_lag_asked_for(returns):
    report = portcore.check(returns, "GARCH(1,1)", 8, ["ljung_box"], "asymptotic")
    row = next(line for line in report.to_latex(8).splitlines() if line.startswith("Ljung"))
    assert float(re.search(r"0\.\d+", row)[0]) == pytest.approx(report.p_values(8).iloc[0, 0], abs=0.006)


def cells(table):
    """The rows of a LaTeX table, as plain text."""
    rows = [line.split(r" \\")[0] for line in table.splitlines() if r" \\" in line]
    return [[re.sub(r"\\textbf|[${}()]", "", cell).strip() for cell in row.split("&")] for row in rows]


def test_latex_for_a_paper_has_the_chosen_tests_and_lags_and_the_estimates(returns):
    report = portcore.check(returns, ["ARCH(1)", "GARCH(1,1)"], method="asymptotic")
    rows = cells(report.to_latex([5, 10, 20], tests=["q12", "ljung_box"], estimates=True))
    assert {len(row) for row in rows} == {4}
    tested = [row for row in rows if row[1].isdigit()]
    assert [row[1] for row in tested] == ["5", "10", "20"] * 2
    expected = [report.p_values(lag).at[test, "GARCH(1,1)"] for test in ("q12", "ljung_box") for lag in (5, 10, 20)]
    assert [float(row[3].lstrip("<")) for row in tested] == pytest.approx(expected, abs=0.001)
    fit = report.fits["GARCH(1,1)"]
    place = {row[0]: i for i, row in enumerate(rows)}
    estimate, error = rows[place["beta[1]"] :][:2]
    assert estimate[2] == error[2] == ""
    assert float(estimate[3]) == pytest.approx(fit.params["beta[1]"], rel=1e-3)
    assert float(error[3]) == pytest.approx(fit.std_errors["beta[1]"], rel=1e-3)
    assert float(rows[place["Log-likelihood"]][3]) == pytest.approx(fit.loglik, abs=0.005)
    assert int(rows[place["n"]][3]) == len(returns)


@pytest.mark.parametrize(
    ("lag", "tests", "said"),
    [([], None, "No lag"), ([2, 6], None, "The lag"), (2, [], "No test"), (2, "q21", "no p-values by lag for 'q21'")],
)
def test_latex_refuses_what_the_report_lacks(results, lag, tests, said):
    with pytest.raises(portcore.PortcoreError, match=said):
        portcore.Report(results).to_latex(lag, tests=tests)


def test_figures_for_print_are_white_and_have_only_the_chosen_tests(returns):
    report = portcore.check(returns, ["ARCH(1)", "GARCH(1,1)"], method="asymptotic")
    figures = report.figures(10, tests=["q21", "ljung_box"])
    assert {figure.layout.template.layout.plot_bgcolor for figure in figures.values()} == {"white"}
    panels = figures["p-values by lag"]
    assert not panels.layout.annotations
    (line,) = panels.select_traces({"name": "ARCH(1)"})
    expected = report.table.set_index(["model", "test"]).sort_index().loc["ARCH(1)"].loc[["q21", "ljung_box"]]
    np.testing.assert_allclose(line.customdata[~np.isnan(line.x)], expected[["lag", "p_value"]])


def test_the_correlograms_are_those_of_statsmodels(returns):
    table = portcore.check(returns, "constant", 8, method="asymptotic").correlograms
    assert list(table) == ["model", "kind", "lag", "correlation", "lower", "upper"]
    by_kind = table.set_index("kind")["correlation"]
    np.testing.assert_allclose(by_kind["ACF"], acf(returns, nlags=8)[1:], atol=1e-6)
    np.testing.assert_allclose(by_kind["Squared ACF"], acf((returns - returns.mean()) ** 2, nlags=8)[1:], atol=1e-6)
    np.testing.assert_allclose(table[["lower", "upper"]] * np.sqrt(len(returns)), [[-1.96, 1.96]] * len(table), 1e-3)


def test_the_correlograms_of_several_series_say_which_leads():
    x = np.random.default_rng(0).standard_normal(402)
    table = portcore.check(pd.DataFrame({"early": x[2:], "late": x[:-2]}), "VAR(0)", 3, replicates=49).correlograms
    strongest = table[table["correlation"] > 0.9]
    assert set(strongest["lag"]) == {2}
    assert "ACF: late on past early" in set(strongest["kind"])
    assert strongest["kind"].str.endswith(": late on past early").all()


def test_the_settings_know_where_loaded_values_came_from(returns):
    settings = portcore.check(returns[:300], "constant", 2, "q21", replicates=19, seed=4, level=0.1).settings
    assert settings.pop("data").startswith("sp500: Adj Close, 300 values")
    assert settings == {
        **{"transform": "log-return", "method": "bootstrap", "replicates": 19, "seed": 4, "level": 0.1},
        **{"version": portcore.__version__, "status": "final"},
    }
    assert portcore.check(returns**2, "constant", method="asymptotic").settings["transform"] == "none"


@pytest.mark.parametrize(("column", "model"), [("KO", "GARCH(1,1)"), (["KO", "PEP"], "VAR(0)")])
@pytest.mark.parametrize("steps", [1, 5])
def test_a_forecasts_csv_has_its_risk(column, model, steps):
    made = portcore.forecast("stocks", steps, model, column=column, start="2021-01-01", position=1e6, replicates=19)
    written = exports.to_csv(exports.with_record(exports.forecast_table(made.outlook), made.report.settings))
    table = pd.read_csv(io.StringIO(written), parse_dates=["date"])
    assert set(table["transform"]) == {"log-return"}
    held = (table if column == "KO" else table[table["series"] == "portfolio"]).set_index("date")
    for row in made.risk.itertuples():
        own = held.loc[made.table.index[row.steps - 1]]
        assert own[f"value_at_risk_{row.level:g}"] == pytest.approx(row.value_at_risk)
        assert own[f"expected_shortfall_amount_{row.level:g}"] == pytest.approx(row.expected_shortfall_amount)


def front(page):
    """The words of a report's printed pages."""
    return html.unescape(re.sub(r"<[^>]+>", "", page.split('<section class="first">')[1].split("</section>")[0]))


def test_the_report_spells_each_spec_once_and_keeps_the_rest_for_its_appendix(returns):
    models = ["GARCH(1,1)-t", "EGARCH(1,1)-t"]
    backtest = portcore.backtest(returns, models, replicates=19)
    page = portcore.check(returns, models, method="asymptotic").to_html(backtest=backtest)
    assert [len(re.findall(rf"\b{re.escape(model)}", front(page))) for model in models] == [1, 1]
    assert all(part in front(page) for part in ("The evidence on EGARCH-t", "The forecast of EGARCH-t", "Kupiec"))
    assert "Parameter" not in front(page)
    assert "Parameter" in page.split("<details")[1]
    assert len(page.encode()) < 0.55 * len(get_plotlyjs())


def test_a_forecast_from_another_model_than_the_recommended_one_says_so(returns):
    report = portcore.check(returns, ["ARCH(1)", "EGARCH(1,1)-t"], method="asymptotic")
    assert report.recommended == "EGARCH(1,1)-t"
    assert "recommended model" not in front(report.to_html())
    for model in ("ARCH(1)", "constant"):  # of which the report has checked only the first
        beside = front(report.to_html(forecast=portcore.forecast(returns, 2, model, replicates=99)))
        beside = beside.split(f"The forecast of {model}")[1]
        assert "This model is rejected: it misses" in beside
        assert "not from the recommended model, EGARCH-t." in beside


def test_a_forecast_that_cannot_be_made_is_explained(returns):
    said = front(portcore.check(returns, "residuals", method="asymptotic").to_html())
    assert "residuals cannot forecast" in said.split("No forecast")[1]
