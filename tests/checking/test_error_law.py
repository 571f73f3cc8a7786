import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import normal_ad

import portcore
from portcore.studies.designs import DESIGNS


def checked(y, model, **options):
    return portcore.check(y, [model], 1, ["q21"], **{"replicates": 199} | options)


def test_gaussian_garch_on_dem_gbp_has_the_wrong_law():
    report = portcore.check(portcore.load("dem-gbp"), ["GARCH(1,1)", "GJR(1,1)-skewt"], 1, ["q21"])
    pearson = report.checks.query("test == 'pearson'")["statistic"]
    assert list(pearson) == pytest.approx([109.93, 11.35], abs=2.5)  # R rugarch 1.5-3
    assert list(report.verdicts["law_p_value"] <= 0.005) == [True, False]
    assert report.verdicts["next_model"].iloc[0] in ("GARCH(1,1)-t", "GARCH(1,1)-ged", "GARCH(1,1)-skewt")
    assert list(report.checks.query("test == 'jarque_bera'")["model"]) == ["GARCH(1,1)"]


@pytest.mark.parametrize("seed", range(4))
def test_anderson_darling_equals_statsmodels(seed):
    y = DESIGNS["noise"].series(2000, seed=seed)["y"]
    row = checked(y, "constant", method="asymptotic").checks.set_index("test").loc["anderson_darling"]
    assert (row["statistic"], row["p_value"]) == pytest.approx(normal_ad(y.to_numpy()), rel=0.02)


@pytest.mark.parametrize(("errors", "model"), [("normal", "GARCH(1,1)"), ("t5", "GARCH(1,1)-t")])
def test_the_true_law_gives_uniform_p_values(errors, model):
    reports = [checked(DESIGNS["garch"].series(300, errors, seed=s), model, replicates=49, seed=s) for s in range(120)]
    assert stats.kstest([r.verdicts["law_p_value"].iloc[0] - 0.01 for r in reports], "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("draw", "model", "suggestion"),
    [
        (lambda rng: rng.standard_t(4, 5000), "constant", "constant-t"),
        (lambda rng: stats.gennorm.rvs(5, size=5000, random_state=rng), "constant", "constant-ged"),
        (lambda rng: rng.chisquare(10, 5000), "constant-t", "constant-skewt"),
    ],
)
def test_the_right_law_is_suggested(draw, model, suggestion):
    row = checked(draw(np.random.default_rng(0)), model).verdicts.iloc[0]
    assert (row["law_p_value"], row["next_model"]) == (0.005, suggestion)


def test_following_the_suggestions_reaches_heavy_tails_and_leverage():
    y, model, seen = portcore.load("sp500")[-2000:], "constant", []
    while model:
        seen.append(row := checked(y, model, replicates=49).verdicts.iloc[0])
        model = row["next_model"]
    assert min(row["bic"] for row in seen) < portcore.fit(y, "GJR(1,1)-t").bic
