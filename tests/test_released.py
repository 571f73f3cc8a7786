"""A program written against the first release, with the numbers that it printed then."""

import io
import json

import pandas as pd
import pytest
from arch import arch_model

import portcore
from portcore.cli import main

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
