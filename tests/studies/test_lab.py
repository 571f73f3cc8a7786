import numpy as np
import pytest
from scipy import stats

import portcore
from portcore.checking.settings import Settings
from portcore.studies import designs, lab, published
from portcore.studies.designs import DESIGNS
from portcore.studies.errorlaws import ERROR_LAWS


@pytest.mark.parametrize(
    ("law", "skewness"), [("normal", 0), ("t10", 0), ("skew-normal", 0.56), ("skew-t", 0.85), ("skewed", 1.41)]
)
def test_error_laws_are_standardised(law, skewness):
    z = ERROR_LAWS[law].draw(np.random.default_rng(0), (400_000,))
    assert (z.mean(), z.var(), stats.skew(z)) == pytest.approx((0, 1, skewness), abs=0.03)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
def test_every_design_runs_with_its_model(name, method):
    design = DESIGNS[name]
    outcome = lab.run(lab.Experiment(design, design.fitted, 150, series=4, settings=Settings(5, None, method, 19)))
    assert len(outcome.verdicts) == 4
    assert not design.null or DESIGNS[design.null].n_series == design.n_series


@pytest.mark.parametrize(
    ("name", "model", "truth"),
    [
        ("mahdi-a4", "ARMA(2,1)", [0, 0.8, 0.15, 0.3, 1]),
        ("vw-m3", "AR(2)-ARCH(2)", [0, 0.5, 0.2, 0.1, 0.4, 0.2]),
        ("vw-semistrong", "AR(1)-ARCH(1)", [0, 0.5, 0.1, 0.4]),
        ("pv-m8", "AR(1)-GJR(1,1)", [0, 0.6, 0.25, 0.2, 0.3, 0.6]),
        ("gooijer-0", "TVAR(1, threshold=0, const=0)", [0.6, 0, -0.6, 0, 0.3, 0.6, -0.3, -0.6, 0]),
    ],
)
def test_designs_have_the_papers_coefficients(name, model, truth):
    assert list(portcore.fit(DESIGNS[name].series(100_000), model).params) == pytest.approx(truth, abs=0.04)


def test_a_fitted_model_is_a_design(returns):
    fit = portcore.fit(returns, "GJR(1,1)")
    again = portcore.fit(designs.from_fit(fit).series(50_000), fit.model)
    assert list(again.params[2:]) == pytest.approx(list(fit.params[2:]), abs=0.03)


def test_the_batched_path_equals_checking_each_series():
    experiment = lab.Experiment(DESIGNS["mahdi-a7"], "AR(1)-ARCH(1)", 400, series=3)
    y = experiment.design.paths(np.random.default_rng([0, 0]), 50, 400, "normal", None)[2]
    alone, outcome = portcore.check(y, [experiment.model], 10, method="asymptotic"), lab.run(experiment)
    np.testing.assert_allclose(np.ravel([p[2] for p in outcome.p_values.values()]), alone.table["p_value"], rtol=1e-6)
    assert outcome.verdicts[2] == pytest.approx(alone.verdicts["p_value"].iloc[0])


def test_overflow_is_counted():
    outcome = lab.run(lab.Experiment(DESIGNS["mahdi-b1"], "AR(1)", value=2.5, series=50))
    assert outcome.failures[lab.OVERFLOW] > 0
    assert outcome.finished == 50


def test_size_adjusted_power_under_the_null_is_the_level():
    outcome = lab.run(
        lab.Experiment(
            DESIGNS["pv-m1"], "AR(1)", 100, "skewed", series=200, settings=Settings(3, ("q_all",), "asymptotic")
        )
    )
    assert list(outcome.rates(outcome)["size_adjusted"][:3]) == [0.05] * 3


def test_velasco_and_wangs_first_table_is_reproduced():
    study = next(study for study in published.STUDIES if study.design == "vw-m1")
    both = published.beside(study, lab.run(study.experiment(series=500)).rates())
    assert len(both) == 45
    # Their BPL row has a gap of some points, which docs/reproduction.md discloses.
    assert both.loc[both["test"] != "box_pierce_vw", "agrees"].all()
    assert not published.beside(study, lab.run(study.experiment(series=500)).rates().assign(rate=0.9))["agrees"].any()
