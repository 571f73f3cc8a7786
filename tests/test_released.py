"""Programs written against each release, with the names that it offered and the numbers that it printed."""

import inspect
import io
import json
from operator import attrgetter
from pathlib import Path
from typing import get_type_hints

import pandas as pd
import pytest
from arch import arch_model

import portcore
from portcore.cli import main

SECOND = json.loads(Path(__file__).with_name("second_release.json").read_text(encoding="utf-8"))
THIRD = json.loads(Path(__file__).with_name("third_release.json").read_text(encoding="utf-8"))
TABLE = ["model", "test", "lag", "statistic", "p_value", "method", "p_asymptotic", "df", "note"]
VERDICTS = ["p_value", "diagnosis", "rejected", "next_model", "replicates", "failed_refits", "aic", "bic", "warnings"]
IDS = """ljung_box box_pierce monti weighted_ljung_box mahdi_mcleod velasco_wang_mean
mcleod_li weighted_mcleod_li arch_lm li_mak li_mak_simple velasco_wang_variance q12 q21 robust_q12 robust_q21
c12 c21 c12_dot c21_dot c_star wong_ling q_all log_det velasco_wang gooijer_q1 gooijer_q2 gooijer_q12
gooijer_s1 gooijer_s2 gooijer_s12 gooijer_q1_adjusted q13 velasco_wang_md"""
NAMES = ["const", "ar[1]", "omega", "alpha[1]", "beta[1]", "nu"]
CRITERIA = (-2071.736, 4155.473, 4184.529)
P_VALUES = (0.015, 0.58, 0.085)
HOSKING = {"VECM(1)": 30.401, "TVECM(1)": 26.226}


def output(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr().out


def test_the_library():
    y = portcore.load("stocks", column="KO", start="2005-01-01", frequency="weekly", weekday="Fri", transform="auto")
    fit = portcore.fit(y, "AR(1)-GARCH(1,1)-t")
    assert list(fit.params.index) == list(fit.std_errors.index) == NAMES
    assert (fit.loglik, fit.aic, fit.bic) == pytest.approx(CRITERIA, abs=1e-2)
    assert len(fit.residuals) == len(fit.std_residuals) == len(fit.volatility) == len(y) - 1
    report = portcore.check(y, ["ARCH(1)", "GARCH(1,1)"], 20, IDS.split(), "bootstrap", 199, 3, 0.1)
    assert list(report.table)[:9] == TABLE
    assert list(report.verdicts)[:9] == VERDICTS
    assert list(report.p_values(6).loc[["ljung_box", "q21", "c_star"], "GARCH(1,1)"]) == pytest.approx(
        P_VALUES, abs=0.006
    )
    assert (list(report.fits), report.failures) == (["ARCH(1)", "GARCH(1,1)"], {})
    assert {"Series", "p-values by lag", "Correlograms"} <= set(report.figures(6))
    assert all(name in report.to_text(6) for name in IDS.split())
    assert "GARCH(1,1)" in report.to_latex(6)
    assert list(portcore.check(arch_model(y).fit(disp="off"), method="asymptotic").fits) == ["GARCH(1,1)"]


def test_the_commands(capsys):
    checked = json.loads(output(capsys, "check dem-gbp --method asymptotic --lag 3 --all-lags --format json"))
    assert [row["model"] for row in checked["verdicts"]] == ["ARCH(1)", "AR(1)-ARCH(1)", "ARCH(2)", "GARCH(1,1)"]
    assert list(checked["verdicts"][0])[:10] == ["model", *VERDICTS]
    assert list(checked["table"][0]) == TABLE
    pair = "check stocks --column KO --column PEP --frequency monthly --method asymptotic --test hosking --format csv"
    table = pd.read_csv(io.StringIO(output(capsys, pair)))
    assert dict(zip(table["model"], table["statistic"], strict=True)) == pytest.approx(HOSKING, abs=1e-2)
    screened = output(capsys, "screen stocks --frequency monthly --method asymptotic --fdr")
    assert screened.startswith("series,model,test,lag,statistic,p_value,p_adjusted\n")


def begins_with(names, released):
    return list(names)[: len(released.split())] == released.split()


@pytest.mark.parametrize(("name", "signature"), [*SECOND["signatures"].items(), *THIRD["signatures"].items()])
def test_arguments_keep_their_names_and_places_and_new_ones_are_keywords(name, signature):
    parameters, released = inspect.signature(attrgetter(name)(portcore)).parameters, signature.split()
    assert [each for each in parameters if each in released] == released
    new = [each for each in parameters.values() if each.name not in released]
    assert all(each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) for each in new)


@pytest.mark.parametrize(("command", "flags"), [*SECOND["flags"].items(), *THIRD["flags"].items()])
def test_every_flag_is_kept(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags.split()) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.parametrize(
    ("data", "model"), [(data, model) for data in SECOND["fits"] for model in SECOND["fits"][data]]
)
def test_every_kind_of_model_keeps_its_names_and_its_likelihood(data, model, returns, yields):
    y = {
        "returns": returns,
        "airline": portcore.load("airline"),
        "pair": portcore.load("stocks", column=["KO", "PEP"], frequency="monthly"),
        "rates": yields,
    }[data]
    fit, released = portcore.fit(y, model), SECOND["fits"][data][model]
    assert (fit.model, " ".join(fit.params.index)) == (model, released["params"])
    assert fit.loglik == pytest.approx(released["loglik"], abs=1e-2)
    assert (fit.correlations is None) == ("CC" not in model)


def test_a_report_keeps_its_tests_columns_and_figures(returns, yields):
    report = portcore.check(returns, "AR(1)", None, None, "bootstrap", 19, 0, 0.05, 1, None)
    assert all(begins_with(getattr(report, name), columns) for name, columns in SECOND["columns"].items())
    assert set(SECOND["checks"].split()) <= set(report.checks["test"])
    assert set(SECOND["figures"]) <= set(report.figures())
    joint = portcore.check(yields, "VAR(1)", method="asymptotic")
    by_default = {*report.table["test"], *joint.table["test"]}
    on_request = [test for test in SECOND["tests"].split() if test not in by_default]
    assert list(portcore.check(returns, "AR(1)", 2, on_request, "asymptotic").p_values().index) == on_request


def test_the_backtest_the_forecast_and_the_search(returns):
    table, released = (
        portcore.backtest(returns, ["constant", "GARCH(1,1)-t"], 200, (0.01, 0.05), 100, None, 19, 0),
        SECOND["backtest"],
    )
    assert begins_with(table, released["columns"])
    assert begins_with(table.predictions["constant"], released["predictions"])
    for column in ("breaches", "log_score", "kupiec"):
        assert table[column].tolist() == pytest.approx(released[column], abs=2e-4)
    assert table.figure().data
    assert "Kupiec" in table.to_text()
    assert "Kupiec" in portcore.check(returns, "constant", method="asymptotic").to_html(6, table)
    # Its limits are simulated.
    last = portcore.fit(returns, "AR(1)-GARCH(1,1)-t").forecast(5, 0.9).iloc[-1]
    assert last.to_dict() == pytest.approx(SECOND["forecast"], rel=0.03)
    found = portcore.search(portcore.load("airline"), 80, None, None, 99, 0, 0.05, None, None)
    assert found.verdicts.index[0] == "ARIMA(0,1,1)(0,1,1)[12]"
    assert found.path


@pytest.mark.parametrize(
    ("line", "start"),
    [
        (
            "backtest dem-gbp --model constant --holdout 100 --var-level 0.1 --replicates 19 --format csv",
            "model,level,",
        ),
        ("search nile --budget 5 --replicates 19 --format csv", "model,test,lag,"),
        (
            "check stocks --column KO --exog PEP --start 2018-01-01 --model AR(1) --method rwb --format csv",
            "model,test,",
        ),
        ("read airline", "date,value"),
    ],
)
def test_the_commands_of_the_second_release(line, start, capsys):
    assert output(capsys, line).startswith(start)


def test_the_annotations_of_the_results_can_be_read():
    for method in (portcore.Report.to_html, portcore.Report.figures, portcore.Backtest.figure):
        assert "return" in get_type_hints(method)


def test_the_range_model_and_the_grade_of_the_third_release():
    y, ranges = portcore.load("sp500", start="2015-01-01"), portcore.load("sp500", transform="range")
    report = portcore.check(y, ["GARCH(1,1)-t", "RangeEGARCH(1,1)-t"], replicates=99, ranges=ranges, tolerance=0.12)
    assert all(begins_with(getattr(report, name), columns) for name, columns in THIRD["columns"].items())
    assert set(THIRD["figures"]) <= set(report.figures())
    fit, released = report.fits["RangeEGARCH(1,1)-t"], THIRD["range"]
    assert " ".join(fit.params.index) == released["params"]
    assert fit.loglik == pytest.approx(released["loglik"], abs=1e-2)
    assert report.p_values(6).loc["q21", "GARCH(1,1)-t"] == pytest.approx(released["q21"], abs=0.011)
    assert list(report.verdicts["grade"]) == ["rejected", "no evidence against"]
    assert report.recommended == "RangeEGARCH(1,1)-t"


def test_the_forecasts_of_the_third_release():
    # The limits and the risk are simulated.
    airline = portcore.forecast("airline", 12, "ARIMA(0,1,1)(0,1,1)[12]")
    assert airline.table.iloc[-1].to_dict() == pytest.approx(THIRD["airline"], rel=0.01)
    assert (airline.centre, airline.risk, airline.report.recommended) == ("median", None, airline.model)
    stock = portcore.forecast("sp500", 10, "GARCH(1,1)-t", start="2015-01-01")
    assert list(stock.risk) == list(THIRD["risk"])
    for column, released in THIRD["risk"].items():
        assert stock.risk[column].tolist() == pytest.approx(released, rel=0.03)
    assert stock.figure().data
    assert stock.model in stock.to_text()


def test_the_studies_of_the_third_release():
    screened = portcore.screen("stocks", "GARCH(1,1)", frequency="monthly", tests="q21", method="asymptotic", fdr=True)
    assert begins_with(screened, THIRD["screen"]["columns"])
    assert screened.set_index("series").at["KO", "p_value"] == pytest.approx(THIRD["screen"]["KO"], abs=0.01)
    rates = portcore.simulate("mahdi-a7", series=100, tests=["c21"])
    assert begins_with(rates, THIRD["simulate"]["columns"])
    assert rates["rate"].dropna().iloc[0] == pytest.approx(THIRD["simulate"]["rate"], abs=0.011)
    tested = portcore.backtest("dem-gbp", ["GARCH(1,1)"], holdout=200, replicates=19, steps=2)
    assert begins_with(tested, THIRD["backtest"]["columns"])
    assert begins_with(tested.errors, THIRD["backtest"]["errors"])
    assert tested["breaches"].tolist() == THIRD["backtest"]["breaches"]
