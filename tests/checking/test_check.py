import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import portcore
from portcore.errors import DataError, FitError, SpecError
from portcore.studies.designs import DESIGNS


def test_the_shape_of_a_report(returns):
    report = portcore.check(returns, ["arch(1)", "Garch(1,1)"], replicates=99)
    assert list(report.table.columns[:5]) == ["model", "test", "lag", "statistic", "p_value"]
    assert list(report.verdicts.index) == ["ARCH(1)", "GARCH(1,1)"]
    assert set(report.table["lag"]) == set(range(1, 21))
    assert report.table["p_value"].between(0.01, 1).all()
    assert report.verdicts.loc["GARCH(1,1)", "diagnosis"].startswith("asymmetry")
    assert report.verdicts.loc["GARCH(1,1)", "next_model"] == "GJR(1,1)"
    assert list(report.verdicts["fault"]) == ["volatility", "asymmetry"]
    assert list(report.findings.columns[:5]) == ["model", "part", "p_value", "size", "where"]
    assert list(report.checks.columns[:4]) == ["model", "test", "statistic", "p_value"]
    assert report.findings.groupby("model")["part"].nunique().min() == 7


@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
@pytest.mark.parametrize("factor", [1e-4, 1e4])
def test_units_change_no_p_value(returns, method, factor):
    models = ["AR(bic)", "AR(1)-ARCH(1)", "GARCH(1,1)", "ARMA(1,1)-GJR(1,1)-t", "SETAR(1)"]
    plain, scaled = (portcore.check(y, models, 10, None, method, 99) for y in (returns, factor * returns))
    np.testing.assert_allclose(scaled.table["p_value"], plain.table["p_value"], atol=1e-4)
    np.testing.assert_allclose(scaled.verdicts["p_value"], plain.verdicts["p_value"], atol=1e-4)


@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
def test_each_series_may_have_its_own_units(yields, method):
    models = ["VAR(1)", "VECM(1)", "TVAR(1)", "TVECM(1)"]
    plain, scaled = (portcore.check(y, models, 6, None, method, 49) for y in (yields, yields * [1e4, 1e-3]))
    np.testing.assert_allclose(scaled.table["p_value"], plain.table["p_value"], atol=1e-6)


@pytest.mark.parametrize(("model", "replicates"), [("GARCH(1,1)-t", 199), ("SETAR(1)", 99), ("EGARCH(1,1)", 30)])
def test_the_number_of_cores_changes_nothing(returns, monkeypatch, model, replicates):
    tables = []
    for workers in ("1", "3"):
        monkeypatch.setenv("PORTCORE_WORKERS", workers)
        tables.append(portcore.check(returns[:400], [model], 5, replicates=replicates, seed=4).table)
    pd.testing.assert_frame_equal(*tables)


def test_a_p_value_depends_on_the_seed_and_on_no_other_choice(returns):
    def p(models, lags, tests, seed=0):
        return (
            portcore.check(returns, models, lags, tests, replicates=199, seed=seed)
            .p_values(4)
            .loc["velasco_wang", "ARCH(2)"]
        )

    alone = p(["ARCH(2)"], 4, ["velasco_wang"])
    assert alone == p(["AR(1)", "ARCH(2)"], 30, None)
    assert {p(["ARCH(2)"], 4, ["velasco_wang"], seed) for seed in (1, 2, 3)} != {alone}


def test_no_degrees_of_freedom_gives_a_reason_and_the_bootstrap_a_number(returns):
    table = portcore.check(returns, ["ARMA(1,1)"], 3, ["ljung_box"], "asymptotic").table
    assert list(table["p_value"].isna()) == [True, True, False]
    assert "No degrees of freedom" in table["note"][0]
    assert portcore.check(returns, ["ARMA(1,1)"], 3, ["ljung_box"], replicates=49).table["p_value"].notna().all()


def test_more_moments_than_the_sample_supports_is_explained(yields):
    table = portcore.check(yields[:80], ["VAR(1)"], 10, ["gooijer_q12"], replicates=49).table
    assert table["p_value"][:4].notna().all()
    assert table["note"][4:].str.startswith("More moments").all()


def test_one_failing_model_leaves_the_others(returns):
    report = portcore.check(returns[:60], ["ARMA(12,12)", "VAR(1)", "ARCH(1)"], replicates=49)
    assert list(report.failures) == ["ARMA(12,12)", "VAR(1)"]
    assert set(report.table["model"]) == {"ARCH(1)"}
    assert "too many parameters" in report.verdicts.loc["ARMA(12,12)", "diagnosis"]


NOISE = np.random.default_rng(0).standard_normal(100)


@pytest.mark.parametrize(
    ("y", "options", "error", "message"),
    [
        (np.full(100, 2.5), {}, DataError, "constant"),
        (NOISE[:11], {}, DataError, "Too few values: 11"),
        (np.r_[NOISE, np.inf], {}, DataError, "infinite"),
        (np.r_[NOISE[:9], [np.nan] * 30], {}, DataError, "9, besides 30 missing"),
        (["a"] * 100, {}, DataError, "real numbers"),
        (NOISE, {"max_lag": 80}, SpecError, "Lag 80 is too large for 100 values"),
        (NOISE, {"max_lag": 0}, SpecError, "whole number"),
        (NOISE, {"models": ["GRACH(1,1)"]}, SpecError, "Unknown model"),
        (NOISE, {"models": []}, SpecError, "No model"),
        (NOISE, {"method": "exact"}, SpecError, "Unknown method"),
        (NOISE, {"replicates": 2}, SpecError, "replicates"),
        (NOISE, {"period": 0}, SpecError, "period must be a whole number"),
        (NOISE, {"period": 60}, SpecError, "two cycles"),
        (NOISE, {"seed": -1}, SpecError, "seed"),
        (NOISE, {"method": "rwb"}, FitError, "ARMA models"),
    ],
)
def test_each_mistake_has_its_own_message(y, options, error, message):
    with pytest.raises(error, match=message):
        portcore.check(y, **{"models": ["ARCH(1)"]} | options)


AWKWARD = {
    "two values": lambda rng, n: rng.choice([-1.0, 1.0], n),
    "mostly zero": lambda rng, n: rng.standard_normal(n) * (np.arange(n) % 9 == 0),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "one outlier": lambda rng, n: np.r_[rng.standard_normal(n - 1), 1e6],
    "random walk": lambda rng, n: 1e3 + rng.standard_normal(n).cumsum(),
    "explosive": lambda rng, n: 1.2 ** np.arange(n) + rng.standard_normal(n),
    "skewed": lambda rng, n: DESIGNS["pv-m5"].series(n, "skewed", seed=int(rng.integers(99)))["y"],
}


@settings(max_examples=120)
@given(
    st.sampled_from(list(AWKWARD)),
    st.sampled_from(["constant", "AR(bic)", "ARMA(1,1)", "GARCH(1,1)-t", "AR(1)-GJR(1,1)", "SETAR(1)"]),
    st.sampled_from(["asymptotic", "bootstrap", "rwb"]),
    st.integers(30, 90),
    st.integers(0, 10**6),
)
def test_awkward_series_give_a_p_value_or_a_reason(kind, model, method, n, seed):
    try:
        report = portcore.check(AWKWARD[kind](np.random.default_rng(seed), n), [model], method=method, replicates=29)
    except FitError:
        return
    table = report.table
    assert (table["p_value"].between(0, 1) | (table["note"] != "")).all()
    assert report.verdicts["diagnosis"].str.len().all()
