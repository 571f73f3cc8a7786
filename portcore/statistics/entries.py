"""Every test, once. Tables, tooltips, the command line and the Methods page are all drawn from here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.statistics import classical, estimation, laws, moments
from portcore.statistics.laws import Law, chi_squared
from portcore.statistics.sample import Sample
from portcore.statistics.velasco_wang import COVARIANCES, velasco_wang

ONE, SEVERAL, ANY = "one series", "several series", "one or several series"
MEAN, VOLATILITY = "autocorrelation left in the mean", "volatility clustering"
NONLINEAR, ASYMMETRY = "a nonlinear mean: past size moves the mean", "asymmetry: past sign moves volatility"
BOTH, ALL_FOUR = "mean and volatility together", "any of the four kinds of dependence"

_MAHDI = "Mahdi, “New Mixed Portmanteau Tests for Time Series Models”"
_MAHDI_FISHER = "Mahdi and Fisher, “Bootstrapping a Powerful Mixed Portmanteau Test for Time Series”"
_PSARADAKIS = "Psaradakis and Vávra, “Portmanteau Tests for Linearity of Stationary Time Series”"
_VELASCO = "Velasco and Wang, “A Joint Portmanteau Test for Conditional Mean and Variance Time Series Models”"
_GOOIJER = "De Gooijer, “On portmanteau-type tests for nonlinear multivariate time series”"

_SELF_NORMALISED = r"S'\big(\textstyle\sum_t u_t u_t'\big)^{-1} S, \quad S = \sum_t u_t, \quad u_t ="
_TOO_MANY_MOMENTS = "More moments than the sample can support: use a smaller lag or fewer series."


@dataclass(frozen=True)
class Test:
    id: str
    label: str
    detects: str
    formula: str  # LaTeX
    source: str
    statistic: Callable[[Sample], Array]
    law: Law
    scope: str = ONE
    on_request: bool = False  # left out of "all tests"
    caution: str = ""  # about its asymptotic p-value
    undefined: str = "The statistic is undefined: the squared residuals do not vary."
    remarks: Callable[[Sample], Array] | None = None  # by lag, on the data's statistic

    def applies_to(self, n_series: int) -> bool:
        return self.scope in (ANY, ONE if n_series == 1 else SEVERAL)


def _per_lag(count: int, less_fitted: bool = False) -> Law:
    text = f"{count if count > 1 else ''}m{'-p-q' if less_fitted else ''}"
    return chi_squared(text, lambda m, d, fitted: count * m - fitted * less_fitted)


def powers(a: int, b: int) -> Test:
    named = {
        (1, 2): ("Size → shock (Q12)", NONLINEAR),
        (2, 1): ("Shock → size (Q21)", ASYMMETRY),
    }
    label, detects = named.get((a, b), (f"Powers {b} → {a} (Q{a}{b})", f"past z^{b} moving z^{a}"))
    return Test(
        f"q{a}{b}",
        label,
        detects,
        rf"n\sum_{{k=1}}^m \tilde r_{{{a}{b}}}^2(k)",
        f"{_PSARADAKIS}, eq. 5, with the indices swapped and Ljung and Box's factor",
        partial(classical.ljung_box, a=a, b=b),
        _per_lag(1),
        on_request=(a, b) not in named,
    )


def _classical() -> Iterator[Test]:
    yield Test(
        "ljung_box",
        "Ljung–Box",
        MEAN,
        r"n\sum_{k=1}^m \tilde r_{11}^2(k)",
        "Ljung and Box (1978)",
        classical.ljung_box,
        _per_lag(1, less_fitted=True),
    )
    yield Test(
        "mcleod_li",
        "McLeod–Li",
        VOLATILITY,
        r"n\sum_{k=1}^m \tilde r_{22}^2(k)",
        "McLeod and Li (1983)",
        partial(classical.ljung_box, a=2, b=2),
        _per_lag(1),
    )
    yield powers(1, 2)
    yield powers(2, 1)
    yield Test(
        "box_pierce",
        "Box–Pierce",
        MEAN,
        r"n\sum_{k=1}^m r_{11}^2(k)",
        "Box and Pierce (1970)",
        classical.box_pierce,
        _per_lag(1, less_fitted=True),
    )
    yield Test(
        "monti",
        "Monti",
        MEAN,
        r"n(n+2)\sum_{k=1}^m \pi_k^2/(n-k), \quad \pi_k \text{ the partial autocorrelations}",
        "Monti (1994)",
        classical.monti,
        _per_lag(1, less_fitted=True),
    )
    for a, name, label, detects, law in (
        (1, "ljung_box", "Ljung–Box", MEAN, laws.WEIGHTED),
        (2, "mcleod_li", "McLeod–Li", VOLATILITY, laws.WEIGHTED_SQUARES),
    ):
        yield Test(
            f"weighted_{name}",
            f"Weighted {label}",
            f"{detects}, most at short lags",
            rf"n\sum_{{k=1}}^m \tfrac{{m+1-k}}{{m}}\, \tilde r_{{{a}{a}}}^2(k)",
            "Fisher and Gallagher (2012)",
            partial(classical.weighted, a=a),
            law,
        )
    yield Test(
        "arch_lm",
        "ARCH LM",
        VOLATILITY,
        r"(n-m)R^2 \text{ of } z_t^2 \text{ on } 1, z_{t-1}^2, \dots, z_{t-m}^2",
        "Engle (1982)",
        classical.arch_lm,
        _per_lag(1),
    )
    yield Test(
        "li_mak_simple",
        "Li–Mak, uncorrected",
        VOLATILITY,
        r"n\sum_{k=1}^m r_{22}^2(k)",
        f"{_MAHDI}, eq. 4.16",
        partial(classical.box_pierce, a=2, b=2),
        _per_lag(1),
    )


def _mixed() -> Iterator[Test]:
    yield Test(
        "li_mak",
        "Li–Mak",
        f"{VOLATILITY} left by a fitted variance",
        r"n\, r_{22}'\,\Omega_{22}^{-1} r_{22}",
        "Li and Mak (1994)",
        estimation.li_mak,
        _per_lag(1),
    )
    yield Test(
        "wong_ling",
        "Wong–Ling",
        BOTH,
        r"n\,(r_{11}'r_{11} + r_{22}'\,\Omega_{22}^{-1} r_{22})",
        f"Wong and Ling (2005), as in {_MAHDI}, eq. 4.17",
        estimation.wong_ling,
        _per_lag(2, less_fitted=True),
    )
    for suffix, letter, r, statistic in (
        ("", "C", r"\tilde r", estimation.mahdi_c),
        ("_dot", "Ċ", "r", estimation.mahdi_c_dot),
    ):
        for a, b, third in ((1, 2, "a nonlinear mean"), (2, 1, "asymmetry")):
            corrected = [rf"{r}_{{{ab}}}'\,\Omega_{{{ab}}}^{{-1}} {r}_{{{ab}}}" for ab in ("22", f"{a}{b}")]
            yield Test(
                f"c{a}{b}{suffix}",
                f"Mahdi {letter}{a}{b}",
                f"mean, volatility and {third} together",
                rf"n\,({r}_{{11}}'{r}_{{11}} + {' + '.join(corrected)})",
                f"{_MAHDI}, eq. 3.12",
                partial(statistic, a=a, b=b),
                _per_lag(3, less_fitted=True),
            )
    yield Test(
        "c_star",
        "Mahdi C*",
        ALL_FOUR,
        r"\max(C_{12}, C_{21})",
        f"{_MAHDI}, eq. 4.18",
        estimation.c_star,
        _per_lag(3, less_fitted=True),
        caution="The asymptotic p-value of C* is the smaller of two, as in the paper, so it is too small.",
    )
    yield Test(
        "q_all",
        "All four (Q**)",
        ALL_FOUR,
        r"n\sum_{k=1}^m \big(\tilde r_{11}^2 + \tilde r_{22}^2 + \tilde r_{12}^2 + \tilde r_{21}^2\big)(k)",
        f"{_MAHDI_FISHER}, eq. 17",
        classical.q_all,
        _per_lag(4, less_fitted=True),
    )
    yield Test(
        "log_det",
        "Log-determinant",
        f"{ALL_FOUR}, most at short lags",
        r"-\tfrac{n}{m}\log\begin{vmatrix} R_{11} & R_{12} \\ R_{12}' & R_{22} \end{vmatrix}",
        f"{_MAHDI_FISHER}, eq. 8",
        classical.log_det,
        laws.LOG_DET,
        remarks=lambda s: np.where(
            np.isnan(classical.exact_log_det(s)[0]),
            "The matrix is not positive definite, so its expansion (Mahdi–Fisher 15) is used.",
            "",
        ),
    )


def _projected() -> Iterator[Test]:
    for covariance, description in COVARIANCES.items():
        robust = covariance != "identity"
        for suffix, label, detects, terms, parts in (
            ("", "joint", BOTH, r"\bar\rho_k^2 + \bar\delta_k^2", slice(0, 2)),
            ("_mean", "mean", MEAN, r"\bar\rho_k^2", slice(0, 1)),
            ("_variance", "variance", VOLATILITY, r"\bar\delta_k^2", slice(1, 2)),
        ):
            yield Test(
                f"velasco_wang{suffix}" + f"_{covariance}" * robust,
                f"Velasco–Wang {label}" + f", {description}" * robust,
                f"{detects}, net of estimation",
                rf"n\sum_{{k=1}}^m ({terms}), \quad \bar\rho, \bar\delta \text{{ the projected }} r_{{11}}, r_{{22}}",
                f"{_VELASCO}, §3.2",
                partial(velasco_wang, parts=parts, covariance=covariance),
                _per_lag(parts.stop - parts.start),
                on_request=robust,
                undefined=_TOO_MANY_MOMENTS if covariance == "var" else Test.undefined,
            )


def _moment_test(name: str, label: str, detects: str, pairs: moments.Pairs, source: str, joint: bool) -> Test:
    letters = {1: "z", 2: "v"}
    products = r",\ ".join(rf"{letters[a]}_t \breve {letters[b]}_{{t-k}}'" for a, b in pairs)
    width = len(pairs)
    return Test(
        name,
        label,
        detects if joint else f"{detects}, at this lag alone",
        rf"{_SELF_NORMALISED} \operatorname{{vec}}({products})" + (r"_{k=1,\dots,m}" if joint else "_{k=m}"),
        source,
        lambda s: (moments.multiple_lag if joint else moments.single_lag)(s, pairs),
        chi_squared(
            f"{width if width > 1 else ''}d^2{'m' * joint}", lambda m, d, _: width * d * d * (m if joint else 1)
        ),
        scope=ANY,
        undefined=_TOO_MANY_MOMENTS,
    )


def _robust() -> Iterator[Test]:
    for letter, joint, equations in (("q", True, (9, 19, 30)), ("s", False, (14, 24, 32))):
        for equation, (digits, part, detects, pairs) in zip(
            equations,
            (
                ("1", "residuals", MEAN, ((1, 1),)),
                ("2", "squares", "correlation left in the squares, of either sign", ((2, 2),)),
                ("12", "mixed", BOTH, ((1, 1), (2, 2))),
            ),
            strict=True,
        ):
            label = f"De Gooijer {letter.upper()}, {part}"
            yield _moment_test(f"gooijer_{letter}{digits}", label, detects, pairs, f"{_GOOIJER}, eq. {equation}", joint)
    for a, b, label, detects in ((1, 2, "size → shock", NONLINEAR), (2, 1, "shock → size", ASYMMETRY)):
        source = f"The general statistic of {_GOOIJER}, eq. 5, applied to the cross-correlations"
        yield _moment_test(f"robust_q{a}{b}", f"Robust {label}", detects, ((a, b),), source, True)
    yield Test(
        "gooijer_q1_adjusted",
        "De Gooijer Q, level-adjusted",
        MEAN,
        r"\sum_{k=1}^m \tfrac{n}{n-k}\,(Q_k - Q_{k-1}), \quad Q_k \text{ his statistic for residuals}",
        f"{_GOOIJER}, Remark 5",
        moments.level_adjusted,
        chi_squared("d^2m", lambda m, d, _: d * d * m),
        scope=ANY,
        undefined=_TOO_MANY_MOMENTS,
    )
    yield Test(
        "gooijer_trace",
        "De Gooijer trace",
        "each series' own autocorrelation, pooled",
        _SELF_NORMALISED + r" (z_t' \breve z_{t-k})_{k=1,\dots,m}",
        f"{_GOOIJER}, Remark 5",
        moments.trace,
        _per_lag(1),
        scope=SEVERAL,
    )


def _multivariate() -> Iterator[Test]:
    traces = r"\operatorname{tr}(R_k'R_k)"
    less_fitted = chi_squared("d^2m-K", lambda m, d, fitted: d * d * m - fitted)
    yield Test(
        "hosking",
        "Hosking",
        MEAN,
        rf"n^2\sum_{{k=1}}^m {traces}/(n-k)",
        "Hosking (1980)",
        classical.hosking,
        less_fitted,
        scope=SEVERAL,
    )
    yield Test(
        "li_mcleod",
        "Li–McLeod",
        MEAN,
        rf"n\sum_{{k=1}}^m {traces} + d^2m(m+1)/(2n)",
        "Li and McLeod (1981)",
        classical.li_mcleod,
        less_fitted,
        scope=SEVERAL,
    )
    yield Test(
        "mahdi_mcleod",
        "Mahdi–McLeod",
        f"{MEAN}, most at short lags",
        r"-\tfrac{3n}{2m+1}\log|\mathcal R_m|, \quad \mathcal R_m \text{ block Toeplitz in } R_0, \dots, R_m",
        "Mahdi and McLeod (2012)",
        classical.mahdi_mcleod,
        chi_squared(r"\tfrac{3d^2m(m+1)}{2(2m+1)}-K", lambda m, d, k: 1.5 * d * d * m * (m + 1) / (2 * m + 1) - k),
        scope=ANY,
        undefined=_TOO_MANY_MOMENTS,
    )
    yield Test(
        "ling_li",
        "Ling–Li",
        VOLATILITY,
        r"n\sum_{k=1}^m \operatorname{corr}^2(z_t'z_t,\ z_{t-k}'z_{t-k})",
        f"Ling and Li (1997), as in {_GOOIJER}, §4.3.2",
        classical.ling_li,
        _per_lag(1),
        scope=SEVERAL,
    )


CATALOGUE = {test.id: test for group in (_classical, _mixed, _projected, _robust, _multivariate) for test in group()}
