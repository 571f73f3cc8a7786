import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import portcore
from portcore.checking.settings import Settings
from portcore.data.prepare import Recipe
from portcore.data.samples import sample
from portcore.studies import screen
from portcore.studies.parallel import in_order


def rows_of(panel, settings, model="AR(bic)"):
    return list(in_order(screen.tasks(panel, Recipe(), None, model, settings)))


def test_the_shares_rejected_among_75_stocks(reference_data):
    rows = rows_of(portcore.read(reference_data / "sp500_weekly.csv"), Settings(6, method="asymptotic"))
    shares = screen.rejection_shares(screen.p_value_matrix(rows, 6), 0.05)
    assert list(shares[["c_star", "q_star", "mcleod_li", "wong_ling"]]) == pytest.approx(
        [0.85, 0.68, 0.81, 0.83], abs=0.04
    )


def test_a_row_repeats_the_check_of_that_series_and_a_failure_stops_nothing():
    panel = sample("stocks").frame()[["KO", "GE"]][::10].assign(flat=5.0)
    rows = rows_of(panel, Settings(6, ("c_star",), replicates=99), "GARCH(1,1)")
    alone = portcore.check(100 * np.log(panel["GE"]).diff().dropna(), ["GARCH(1,1)"], replicates=99)
    assert list(screen.p_value_matrix(rows, 6).loc["GE"]) == [
        alone.verdicts["p_value"].iloc[0],
        alone.p_values(6).loc["c_star"].iloc[0],
    ]
    assert [bool(row.failure) for row in rows] == [False, False, True]


def test_the_false_discovery_correction_equals_statsmodels():
    rows = rows_of(sample("stocks").frame()[::20], Settings(6, ("q12",), "asymptotic"))
    plain, adjusted = (screen.p_value_matrix(rows, 6, control)["q12"] for control in (False, True))
    np.testing.assert_allclose(adjusted, multipletests(plain, method="fdr_bh")[1])


def test_an_unreachable_host_is_asked_once_and_the_cache_still_serves(yahoo):
    list(screen.download(["PEP"]))
    yahoo.failure, yahoo.requests = "offline", 0
    list(screen.download(["KO"]))
    once, yahoo.requests = yahoo.requests, 0
    panel, missing, _ = screen.gather(screen.download(["KO", "PEP", "BRK-B", "^GSPC"]))
    assert (list(panel), len(missing)) == (["PEP"], 3)
    assert 0 < yahoo.requests <= once


def test_a_screens_risk_is_the_forecasts_even_if_the_distribution_is_rejected():
    prices = sample("stocks").frame()[["KO"]][-1500:]
    rows = rows_of(prices, Settings(6, ("q21",), replicates=199), "GARCH(1,1)")
    made = portcore.forecast(prices, 10, "GARCH(1,1)", replicates=199)
    assert any("distribution is rejected" in note for note in made.notes)
    expected = made.risk.query("steps == 1 and level == 0.01")[["value_at_risk", "volatility"]].to_numpy()
    np.testing.assert_allclose(screen.verdict_table(rows, 0.05)[["value_at_risk", "volatility_next"]], expected)


def test_a_screen_does_not_pass_a_fit_that_a_check_calls_unsound():
    panel = pd.DataFrame(np.random.default_rng(0).standard_normal((80, 6))).add_prefix("x")
    rows = list(in_order(screen.tasks(panel, Recipe(transform="none"), None, "ARIMA(0,1,1)", Settings(replicates=49))))
    table = screen.verdict_table(rows, 0.05).set_index("series").query("outcome != 'rejected'")
    assert "unsound" in set(table["outcome"])
    for name, row in table.iterrows():
        report = portcore.check(panel[name], "ARIMA(0,1,1)", replicates=49)
        assert (row["outcome"] == "unsound") == ("has unsound estimates" in report.answer) == bool(row["reason"])
