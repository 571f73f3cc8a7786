"""The papers' own versions of the statistics, and the centred projection, against whole matrices."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import fractional_matrix_power

import portcore
from portcore.statistics.catalogue import select
from portcore.studies import lab, published
from portcore.studies.designs import DESIGNS
from tests.statistics.test_formulas import Plain, fast, fitted

MODELS = ["constant", "AR(1, const=0)", "ARMA(1,1)", "AR(1)-ARCH(1)", "GJR(1,1)-t"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("m", [1, 5])
def test_the_formulas_as_printed(model, m):
    plain = Plain(fit := fitted(model, 1))
    z, n, a, b = plain.z, plain.n, plain.derivative[1], fit.standardised.variance_gradient[0]
    inverse, lags = np.linalg.inv((a @ a.T + b @ b.T / 2) / n), range(1, m + 1)
    x = {
        (1, 1): np.array([a[:, k:] @ z[:-k] / n for k in lags]),
        (2, 2): np.array([b[:, k:] @ (z**2 - 1)[:-k] / n for k in lags]) / 2,
        (1, 2): np.array([a[:, k:] @ (z**2 - 1)[:-k] / n for k in lags]) / 2**0.5,
        (2, 1): np.array([a[:, :-k] @ (z**2 - 1)[k:] / n for k in lags]) / 2**0.5,
    }

    def form(*pairs, tilde=False):
        rows, r = np.vstack([x[pair] for pair in pairs]), np.concatenate([plain.r(*pair, m, tilde) for pair in pairs])
        return n * r @ np.linalg.solve(np.eye(len(r)) - rows @ inverse @ rows.T, r)

    c12, c21 = (sum(form(pair, tilde=True) for pair in ((1, 1), (2, 2), third)) for third in ((1, 2), (2, 1)))
    expected = {
        "c12_printed": c12,
        "c21_printed": c21,
        "c_star_printed": max(c12, c21),
        "box_pierce_vw": form((1, 1)),
        "li_mak_vw": form((2, 2)),
        "wong_ling_vw": form((1, 1), (2, 2)),
        "q_star": max(plain.sum(1, 2, m), plain.sum(2, 1, m)),
    }
    assert {test: fast(fit, test, m) for test in expected} == pytest.approx(expected, rel=1e-5)
    assert set(expected) & set(select(None, 1)) == {"q_star"}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("s", [1, 5])
def test_the_centred_projection(model, s):
    plain = Plain(fit := fitted(model, 2))
    plain.derivative[2] = plain.derivative[2] - plain.derivative[2].mean(axis=1, keepdims=True)
    m = s + len(plain.derivative[2])
    rows = np.stack([plain.x(a, a, m) for a in (1, 2)], axis=1)
    r, terms = np.stack([plain.r(a, a, m) for a in (1, 2)], axis=1), []
    for k in range(s):
        weights = rows[k] @ np.linalg.pinv(np.vstack(rows[k + 1 :]), 1e-9)
        terms.append(
            fractional_matrix_power(np.eye(2) + weights @ weights.T, -0.5) @ (r[k] - weights @ r[k + 1 :].ravel())
        )
    of_mean, of_variance = plain.n * np.sum(np.square(terms), axis=0)
    assert fast(fit, "velasco_wang_variance_centred", s) == pytest.approx(of_variance, rel=1e-4)
    assert fast(fit, "velasco_wang_centred", s) == pytest.approx(of_mean + of_variance, rel=1e-4)


def test_centring_gains_power_and_keeps_the_level():
    def rejected(design):
        tests = ["velasco_wang_variance", "velasco_wang_variance_centred"]
        return portcore.simulate(design, n=500, series=200, lag=1, tests=tests).set_index("test")["rate"][tests]

    plain, centred = rejected("vw-m4")
    assert centred > plain + 0.25
    assert rejected("vw-null").max() < 0.1


def test_the_printed_covariance_reverses_a_conclusion_on_aon(reference_data):
    y = pd.read_csv(reference_data / "aon_weekly_returns.csv").iloc[:, -1]
    table = portcore.check(y, ["AR(1)-GARCH(1,1)"], 6, ["c21", "c21_printed"], "asymptotic").table.query("lag == 6")
    assert list(table["statistic"]) == pytest.approx([16.85, 34.91], abs=0.02)
    assert list(table["df"]) == [17, 16]
    assert "not positive definite" in table["note"].iloc[1]


def test_mahdi_and_fishers_cross_correlations_are_the_right_way_round():
    study = next(s for s in published.STUDIES if (s.design, s.n) == ("mf-arch", 500))
    both = published.beside(study, lab.run(study.experiment(1000)).rates()).pivot(index="lag", columns="test")
    assert (both["computed", "q21"] > both["computed", "q12"]).all()
    assert (both["published", "q21"] > both["published", "q12"]).all()


def test_de_gooijers_unfitted_design_is_the_residuals_at_the_true_coefficients():
    y, e = (DESIGNS[name].series(50).to_numpy() for name in ("gooijer-1", "gooijer-1-unfitted"))
    phi = np.array([[0.6, 0], [0.3, 0.6]])
    expected = [today - (phi if past[0] < 0 else -phi) @ past for past, today in pairwise(y)]
    np.testing.assert_allclose(e[1:], expected)
