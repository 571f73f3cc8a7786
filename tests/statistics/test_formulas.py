"""Each fast statistic against its formula written out with whole matrices, one lag at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import fractional_matrix_power, toeplitz

import portcore
from portcore.errors import SpecError
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import CATALOGUE, evaluate, select
from portcore.studies.designs import DESIGNS

seeds, lags = st.integers(0, 10**6), st.integers(1, 7)
models = st.sampled_from(["constant", "ARMA(1,1)", "AR(1)-ARCH(1)", "GJR(1,1)-t"])


def fitted(model, seed, design="mahdi-a8"):
    return portcore.fit(DESIGNS[design].series(250, "t10", seed=seed), model)


def fast(fit, test, m):
    return evaluate(ResidualBatch(fit.standardised, 7), [test])[test][0, m - 1]


class Plain:
    def __init__(self, fit):
        self.z, self.n = fit.standardised.z[0, 0], fit.nobs
        spread = np.std(self.z**2)
        by_variance = fit.standardised.variance_gradient[0] / spread
        by_mean = np.zeros_like(by_variance)
        by_mean[: fit.standardised.mean_gradient.shape[1]] = fit.standardised.mean_gradient[0]
        self.derivative, self.past = {1: by_mean, 2: by_variance}, {1: self.z, 2: (self.z**2 - 1) / spread}

    def r(self, a, b, m, tilde=False):
        x, y = (self.z**power - np.mean(self.z**power) for power in (a, b))
        k = np.arange(1, m + 1)
        r = np.array([x[lag:] @ y[:-lag] for lag in k]) / np.sqrt((x @ x) * (y @ y))
        return r * np.sqrt((self.n + 2) / (self.n - k)) if tilde else r

    def x(self, a, b, m):
        return np.array([self.derivative[a][:, k:] @ self.past[b][:-k] / self.n for k in range(1, m + 1)])

    def corrected(self, a, b, m, tilde):
        information = sum(d @ d.T for d in self.derivative.values()) / self.n
        scale = np.diag(np.diag(information) ** -0.5)
        x = self.x(a, b, m) @ scale
        values, basis = np.linalg.eigh(np.eye(m) - x @ np.linalg.pinv(scale @ information @ scale, 1e-10) @ x.T)
        return self.n * np.sum((basis.T @ self.r(a, b, m, tilde)) ** 2 / np.maximum(values, 0.1))

    def sum(self, a, b, m, tilde=True):
        return self.n * np.sum(self.r(a, b, m, tilde) ** 2)


@given(models, seeds, lags)
def test_sums_of_squared_correlations(model, seed, m):
    plain = Plain(fit := fitted(model, seed))
    expected = {f"q{a}{b}": plain.sum(a, b, m) for a, b in ((1, 2), (2, 1), (1, 3), (3, 2))} | {
        "li_mak_simple": plain.sum(2, 2, m, False),
        "q_all": sum(plain.sum(a, b, m) for a in (1, 2) for b in (1, 2)),
        "weighted_mcleod_li": plain.n * (np.arange(m, 0, -1) / m) @ plain.r(2, 2, m, True) ** 2,
    }
    assert {test: fast(fit, test, m) for test in expected} == pytest.approx(expected)


@given(models, seeds, lags)
def test_the_estimation_correction(model, seed, m):
    plain = Plain(fit := fitted(model, seed))
    expected = {"li_mak": plain.corrected(2, 2, m, False)}
    expected["wong_ling"] = plain.sum(1, 1, m, False) + expected["li_mak"]
    for a, b in ((1, 2), (2, 1)):
        for name, tilde in ((f"c{a}{b}", True), (f"c{a}{b}_dot", False)):
            expected[name] = (
                plain.sum(1, 1, m, tilde) + plain.corrected(2, 2, m, tilde) + plain.corrected(a, b, m, tilde)
            )
    expected["c_star"] = max(expected["c12"], expected["c21"])
    assert {test: fast(fit, test, m) for test in expected} == pytest.approx(expected, rel=1e-5)


@given(models, seeds, lags)
def test_the_log_determinant(model, seed, m):
    plain = Plain(fit := fitted(model, seed))
    cross = toeplitz(np.r_[0, plain.r(1, 2, m)], np.r_[0, plain.r(2, 1, m)])
    own = [toeplitz(np.r_[1, plain.r(a, a, m)]) for a in (1, 2)]
    matrix = np.block([[own[0], cross], [cross.T, own[1]]])
    if np.linalg.eigvalsh(matrix)[0] > 0:
        assert fast(fit, "log_det", m) == pytest.approx(-plain.n / m * np.linalg.slogdet(matrix)[1])


def test_an_indefinite_log_determinant_still_has_a_p_value_and_says_so():
    spikes = np.resize([0.0, 0, 0, 5], 200) + np.random.default_rng(0).normal(0, 0.3, 200)
    table = portcore.check(spikes, ["constant"], 8, ["log_det"], "asymptotic").table
    assert "not positive definite" in table["note"].iloc[-1]
    assert table["p_value"].iloc[-1] < 0.001


@settings(max_examples=15)
@given(seeds, lags, st.sampled_from(["", "_md", "_bartlett", "_var"]))
def test_velasco_and_wangs_projection(seed, s, estimator):
    plain = Plain(fit := fitted("AR(1, const=0)-ARCH(1)", seed))
    n, m, v = plain.n, s + 3, plain.past[2]
    w, bandwidth = np.array([np.r_[np.zeros(k), v[k:] * v[:-k]] for k in range(1, m + 1)]), int(1.2 * n ** (1 / 3))
    sigma = w @ w.T / n if estimator else np.eye(m)
    for j in range(1, bandwidth + 1) if estimator == "_bartlett" else ():
        sigma += (1 - j / (bandwidth + 1)) * (w[:, j:] @ w[:, :-j].T + w[:, :-j] @ w[:, j:].T) / n
    if estimator == "_var":
        past = np.vstack([w[:, bandwidth - j : n - j] for j in range(1, bandwidth + 1)])
        coefficients = np.linalg.lstsq(past.T, w[:, bandwidth:].T)[0].T
        e = np.linalg.inv(np.eye(m) - sum(np.hsplit(coefficients, bandwidth))) @ (
            w[:, bandwidth:] - coefficients @ past
        )
        sigma = e @ e.T / e.shape[1]
    root = fractional_matrix_power(sigma, -0.5)
    r = np.stack([plain.r(1, 1, m), root @ plain.r(2, 2, m)], axis=1)
    rows, parts = np.stack([plain.x(1, 1, m), root @ plain.x(2, 2, m)], axis=1), np.zeros(2)
    for k in range(s):
        later = rows[k + 1 :].reshape(-1, 3)
        inverse = np.linalg.pinv(later.T @ later)
        residual = r[k] - rows[k] @ inverse @ later.T @ r[k + 1 :].ravel()
        parts += n * (fractional_matrix_power(np.eye(2) + rows[k] @ inverse @ rows[k].T, -0.5) @ residual) ** 2
    ours = [fast(fit, f"velasco_wang{part}{estimator}", s) for part in ("_mean", "_variance", "")]
    assert ours == pytest.approx([*parts, parts.sum()], rel=1e-4)


@given(st.sampled_from(["VAR(1)", "TVAR(1, threshold=0)", "SETAR(1)"]), seeds, lags)
def test_de_gooijers_outer_product(model, seed, m):
    fit = fitted(model, seed, "pv-m3" if model == "SETAR(1)" else "gooijer-0")
    z, x = fit.standardised.z[0].T, fit.solution.regressors.T
    v = z**2 - np.mean(z**2, axis=0)

    def moments(series, lag, regressors):
        past = np.vstack([np.zeros((lag, series.shape[1])), series[:-lag]])
        past = past - regressors @ np.linalg.lstsq(regressors, past)[0]
        return (series[:, :, None] * past[:, None, :]).reshape(len(z), -1)

    def statistic(blocks):
        total = (u := np.hstack(blocks)).sum(axis=0)
        return total @ np.linalg.solve(u.T @ u, total)

    first = [moments(z, k, x) for k in range(1, m + 1)]
    second = [moments(v, k, np.ones((len(z), 1))) for k in range(1, m + 1)]
    expected = {"gooijer_q1": first, "gooijer_q2": second, "gooijer_q12": first + second}
    expected |= {"gooijer_s1": first[-1:], "gooijer_s2": second[-1:], "gooijer_s12": first[-1:] + second[-1:]}
    expected["gooijer_trace"] = [u[:, :: z.shape[1] + 1].sum(axis=1, keepdims=True) for u in first]
    for test, blocks in expected.items():
        assert fast(fit, test, m) == pytest.approx(statistic(blocks), rel=1e-5), test
    added = np.diff([0, *(statistic(first[:k]) for k in range(1, m + 1))])
    assert fast(fit, "gooijer_q1_adjusted", m) == pytest.approx(
        added @ (len(z) / (len(z) - np.arange(1, m + 1))), rel=1e-5
    )
    size = (z**2).sum(axis=1) - (z**2).sum(axis=1).mean()
    r = np.array([size[k:] @ size[:-k] / (size @ size) for k in range(1, m + 1)])
    assert fast(fit, "ling_li", m) == pytest.approx(len(z) * r @ r)


@pytest.mark.parametrize(("model", "design"), [("ARMA(1,1)-GARCH(1,1)", "mahdi-a8"), ("TVAR(1)", "gooijer-0")])
def test_a_batch_gives_what_its_members_give_alone(model, design):
    fit = fitted(model, 3, design)
    batch = fit.replicate(fit.resampled_shocks(np.random.default_rng(0), 5))
    tests = [test.id for test in CATALOGUE.values() if test.applies_to(fit.data.n_series)]
    together, alone = evaluate(ResidualBatch(batch, 6), tests), evaluate(ResidualBatch(batch.take([3]), 6), tests)
    for test in tests:
        np.testing.assert_allclose(together[test][3], alone[test][0], rtol=1e-6, err_msg=test)


@pytest.mark.parametrize(
    ("names", "n_series", "message"), [(["lb"], 1, "ljung_box"), (["q21"], 2, "hosking"), ([], 1, "No test")]
)
def test_a_wrong_choice_of_tests_lists_the_right_ones(names, n_series, message):
    with pytest.raises(SpecError, match=message):
        select(names, n_series)
