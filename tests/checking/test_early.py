"""`early=True`: the same decisions from fewer replicates, and a status that says so."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

import portcore


def test_an_early_check_has_the_full_decisions_and_the_numbers_of_its_own_replicates(returns):
    models = ["constant", "EGARCH(1,1)-t"]
    early, full = (portcore.check(returns, models, 6, "q21", early=early) for early in (True, False))
    assert list(early.verdicts["rejected"]) == list(full.verdicts["rejected"]) == [True, False]
    assert list(full.verdicts["replicates"] + full.verdicts["failed_refits"]) == [999, 999]
    assert (early.settings["status"], full.settings["status"]) == ("provisional", "final")
    for written in (portcore.Report.to_text, portcore.Report.to_latex, portcore.Report.to_html):
        assert ["p-values are provisional" in written(report) for report in (early, full)] == [True, False]
    drawn = early.verdicts.at["constant", "replicates"]
    assert drawn < 199
    shorter = portcore.check(returns, "constant", 6, "q21", replicates=int(drawn))
    pd.testing.assert_series_equal(early.p_values()["constant"], shorter.p_values()["constant"])


def test_an_early_search_finds_the_same_model():
    early, full = (portcore.search("lake-huron", budget=6, early=early) for early in (True, False))
    assert early.recommended == full.recommended
    assert early.verdicts["replicates"].sum() < full.verdicts["replicates"].sum()


def test_stopping_early_keeps_a_discovery_among_noise():
    values = np.random.default_rng(0).standard_normal((200, 40))
    values[:, 0] = lfilter([1], [1, -0.5], values[:, 0])
    asked = {"tests": "ljung_box", "transform": "none", "fdr": True, "verdicts": True}
    table = portcore.screen(pd.DataFrame(values), "constant", early=True, **asked)
    for _, rows in table.groupby("test"):
        np.testing.assert_allclose(rows["p_adjusted"], multipletests(rows["p_value"], method="fdr_bh")[1])
        assert list(rows.loc[rows["p_adjusted"] <= 0.05, "series"]) == ["0"]
        assert rows["p_value"].iloc[0] == 1 / 1000
