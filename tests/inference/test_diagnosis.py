import pytest
from scipy.signal import lfilter

import portcore
from portcore.inference.settings import Settings
from portcore.studies import lab
from portcore.studies.designs import DESIGNS


@pytest.mark.parametrize(
    ("design", "model", "part", "suggestion"),
    [
        ("vw-m1", "AR(1)-ARCH(1)", "mean dynamics", "AR(2)-ARCH(1)"),
        ("mf-arch", "AR(1)", "volatility", "AR(1)-GARCH(1,1)"),
        ("pv-m8", "AR(1)-GARCH(1,1)", "asymmetry", "AR(1)-GJR(1,1)"),
        ("pv-m3", "AR(1)", "nonlinear mean", "SETAR(1)"),
    ],
)
def test_one_defect_is_named_and_the_next_model_addresses_it(design, model, part, suggestion):
    settings = Settings(1, ("q21",), replicates=199)
    blamed = lab.run(
        lab.Experiment(DESIGNS[design], model, 1000, series=30, settings=settings, diagnose=True)
    ).diagnoses
    assert blamed.count(part) >= 0.7 * sum(map(bool, blamed)) > 5
    verdicts = portcore.check(DESIGNS[design].series(6000), [model], 1, ["q21"], replicates=199).verdicts
    assert verdicts.loc[model, "next_model"] == suggestion


def test_the_lag_at_fault_is_named():
    y = lfilter([1], [1, 0, 0, -0.3], DESIGNS["mahdi-a1"].series(1000, value=0.0)["y"])
    row = portcore.check(y, ["constant"], replicates=199).verdicts.iloc[0]
    assert row["diagnosis"].startswith(("mean dynamics (lag 3", "mean dynamics (lags 3"))
    assert row["next_model"] == "AR(3)"
