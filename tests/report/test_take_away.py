import io
import re

import numpy as np
import pandas as pd
import pytest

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
