"""The papers' data-generating processes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.studies.design import Design, Parameter, Shocks, linear
from portcore.studies.processes import arma, garch, mirrored_var, nonlinear, threshold_ar

_BIC, _AR_ARCH = "AR(bic)", "AR(1)-ARCH(1)"
_ARCH, _GARCH = (0.1, (0.4,), 0.0), (0.1, (0.3,), 0.5)


def _mahdi() -> Iterator[Design]:
    yield linear("mahdi-a1", "Mahdi A1: AR(1)", "AR(1)", ar=(-0.9,), vary="ar")
    yield linear("mahdi-a2", "Mahdi A2: AR(2)", "AR(2)", ar=(0.6, -0.5))
    yield linear("mahdi-a3", "Mahdi A3: MA(1)", "MA(1)", ma=(0.8,), vary="ma")
    yield linear("mahdi-a4", "Mahdi A4: ARMA(2,1)", "ARMA(2,1)", ar=(0.8, 0.15), ma=(0.3,))
    yield linear("mahdi-a5", "Mahdi A5: ARMA(1,1)", "ARMA(1,1)", ar=(0.6,), ma=(0.4,))
    yield linear("mahdi-a6", "Mahdi A6: GARCH(1,1)", "GARCH(1,1)", variance=_GARCH, vary="alpha")
    yield linear("mahdi-a7", "Mahdi A7: AR(1)-ARCH(1)", _AR_ARCH, ar=(0.5,), variance=_ARCH, vary="alpha")
    yield linear("mahdi-a8", "Mahdi A8: AR(1)-GARCH(1,1)", "AR(1)-GARCH(1,1)", ar=(0.5,), variance=_GARCH)
    yield linear("mahdi-fig1", "Mahdi Figure 1: nearly cancelling ARMA", "ARMA(1,1)", ar=(0.9,), ma=(-0.88,))
    for design in _mahdis_nonlinear():
        yield replace(design, usual_tests=("c_star", "q_star", "mcleod_li", "wong_ling"))  # his Figures 2 and 3
    yield from _mahdis_alternatives_to_a7()


def _mahdis_nonlinear() -> Iterator[Design]:
    strength = Parameter("φ", 0.4, 0.0, 2.5)
    yield Design(
        "mahdi-b1",
        "Mahdi B1: bilinear",
        r"y_t = 0.2 + 0.4y_{t-1} + \varphi\, y_{t-1}\varepsilon_{t-1} + \varepsilon_t",
        lambda shocks, phi: nonlinear(shocks(), lambda y, e, t: 0.2 + (0.4 + phi * e[t - 1]) * y[t - 1]),
        _BIC,
        strength,
        "pv-m1",
    )
    yield Design(
        "mahdi-b2",
        "Mahdi B2: random-coefficient AR",
        r"y_t = (0.2 + \varphi\,\eta_t)\, y_{t-1} + \varepsilon_t",
        _random_coefficient,
        _BIC,
        strength,
        "pv-m1",
    )
    yield Design(
        "mahdi-b3",
        "Mahdi B3: threshold AR",
        r"y_t = \varphi\, y_{t-1} 1_{y_{t-1} \le -1} - \varphi\, y_{t-1} 1_{y_{t-1} > -1} + \varepsilon_t",
        lambda shocks, phi: threshold_ar(shocks(), phi, -phi, -1),
        _BIC,
        Parameter("φ", 0.8, 0.0, 0.9),
        "pv-m1",
    )
    yield linear("mahdi-b4", "Mahdi B4: AR(1)-ARCH(2)", _BIC, "pv-m1", ar=(0.2,), variance=(0.2, (0.2, 0.2), 0))


def _mahdis_alternatives_to_a7() -> Iterator[Design]:
    against_a7 = partial(linear, fitted=_AR_ARCH, null="mahdi-a7")
    yield against_a7("mahdi-d1", "Mahdi D1: AR(1)-ARCH(2)", ar=(0.5,), variance=(0.01, (0.4, 0.3), 0), vary="alpha")
    yield against_a7("mahdi-d2", "Mahdi D2: AR(1)-GARCH(1,1)", ar=(0.5,), variance=(0.01, (0.4,), 0.5))
    yield against_a7("mahdi-d3", "Mahdi D3: AR(2)-ARCH(2)", ar=(0.5, 0.2), variance=(0.01, (0.4, 0.2), 0), vary="ar")
    yield Design(
        "mahdi-d4",
        "Mahdi D4: threshold AR with GJR errors",
        r"y_t = (0.4 + 0.5\cdot 1_{y_{t-1}>0})\,y_{t-1} + \varepsilon_t,\quad "
        r"h_t = 0.1 + (0.3 + 0.4\cdot 1_{\varepsilon_{t-1}<0})\,\varepsilon_{t-1}^2 + 0.4h_{t-1}",
        lambda shocks, _: threshold_ar(garch(shocks(), 0.1, (0.3,), 0.4, 0.4), 0.4, 0.9, 0),
        _AR_ARCH,
        null="mahdi-a7",
    )


def _random_coefficient(shocks: Shocks, phi: float) -> Array:
    eta = shocks()
    return nonlinear(shocks(), lambda y, _, t: (0.2 + phi * eta[t]) * y[t - 1])


def _psaradakis_vavra() -> Iterator[Design]:
    name = "Psaradakis–Vávra M"
    yield linear("pv-m1", f"{name}1: AR(1)", _BIC, ar=(0.6,), vary="ar")
    yield linear("pv-m2", f"{name}2: ARMA(2,1)", _BIC, ar=(0.8, 0.15), ma=(0.3,))

    def design(number: int, label: str, mean: str, process: Callable[[Shocks], Array]) -> Design:
        equation = rf"y_t = {mean} + \varepsilon_t"
        return Design(
            f"pv-m{number}", f"{name}{number}: {label}", equation, lambda s, _: process(s), _BIC, None, "pv-m1"
        )

    yield design(
        3,
        "threshold AR",
        r"-0.5y_{t-1} 1_{y_{t-1} \le 1} + 0.4y_{t-1} 1_{y_{t-1} > 1}",
        lambda shocks: threshold_ar(shocks(), -0.5, 0.4, 1),
    )
    yield design(
        4,
        "smooth-transition AR",
        r"\big(-0.5 + 0.9/(1 + e^{-y_{t-1}})\big)\, y_{t-1}",
        lambda shocks: nonlinear(shocks(), lambda y, _, t: (0.9 / (1 + np.exp(-y[t - 1])) - 0.5) * y[t - 1]),
    )
    yield design(5, "square AR", r"\big(\eta_t/(1 - 0.6L)\big)^2", lambda s: arma(s(), (0.6,)) ** 2 + s())
    yield design(
        6,
        "fractional AR",
        r"0.8\sqrt{|y_{t-1}|}",
        lambda shocks: nonlinear(shocks(), lambda y, _, t: 0.8 * np.sqrt(np.abs(y[t - 1]))),
    )
    with_ar = partial(linear, fitted=_BIC, null="pv-m1", ar=(0.6,))
    yield with_ar("pv-m7", f"{name}7: GARCH", variance=(0.1, (0.1,), 0.8))
    yield with_ar("pv-m8", f"{name}8: threshold GARCH", variance=(0.25, (0.2,), 0.6), gamma=0.3, vary="gamma")
    yield design(
        9,
        "bilinear",
        r"0.4y_{t-1} - 0.3y_{t-2} + (0.5y_{t-1} + 0.8)\,\varepsilon_{t-1}",
        lambda shocks: nonlinear(
            shocks(), lambda y, e, t: 0.4 * y[t - 1] - 0.3 * y[t - 2] + (0.5 * y[t - 1] + 0.8) * e[t - 1]
        ),
    )
    yield design(
        10,
        "nonlinear MA",
        r"-0.3\varepsilon_{t-1} + (0.2 + 0.4\varepsilon_{t-1} - 0.25\varepsilon_{t-2})\,\varepsilon_{t-2}",
        lambda shocks: nonlinear(
            shocks(), lambda _, e, t: -0.3 * e[t - 1] + (0.2 + 0.4 * e[t - 1] - 0.25 * e[t - 2]) * e[t - 2]
        ),
    )


def _velasco_wang() -> Iterator[Design]:
    fitted, root = "AR(1, const=0)-ARCH(1)", 0.4**0.5
    yield linear("vw-null", "Velasco–Wang null: AR(1)-ARCH(1)", fitted, ar=(0.5,), variance=_ARCH, vary="alpha")
    yield Design(
        "vw-semistrong",
        "Velasco–Wang semistrong null",
        r"y_t = 0.5y_{t-1} + \varepsilon_{2t},\quad h_t = 0.1/(1+\sqrt{0.4}) + \sqrt{0.4}\,\varepsilon_{t-1}^2",
        lambda shocks, _: arma(garch(shocks(density=2), 0.1 / (1 + root), (root,))[1::2], (0.5,)),
        fitted,
    )
    against_null, two_lags = partial(linear, fitted=fitted, null="vw-null"), (0.1, (0.4, 0.2), 0.0)
    yield against_null("vw-m1", "Velasco–Wang M1: AR(2)-ARCH(1)", ar=(0.5, 0.2), variance=_ARCH, vary="ar")
    yield against_null("vw-m2", "Velasco–Wang M2: AR(1)-ARCH(2)", ar=(0.5,), variance=two_lags, vary="alpha")
    yield against_null("vw-m3", "Velasco–Wang M3: AR(2)-ARCH(2)", ar=(0.5, 0.2), variance=two_lags)
    yield against_null("vw-m4", "Velasco–Wang M4: AR(2)-GARCH(1,1)", ar=(0.5, 0.2), variance=(0.1, (0.4,), 0.5))


def _mahdi_fisher() -> Iterator[Design]:
    yield linear("mf-ar1", "Mahdi–Fisher: AR(1)", "AR(1)", ar=(0.8,), vary="ar")
    yield linear("mf-ar2", "Mahdi–Fisher: AR(2)", "AR(2)", ar=(0.8, -0.3))
    underfit = partial(linear, fitted="AR(1)", null="mf-ar1", ar=(0.8,))
    yield underfit("mf-arma", "Mahdi–Fisher: ARMA(1,1)", ma=(0.3,), vary="ma")
    yield underfit("mf-arch", "Mahdi–Fisher: AR(1)-ARCH(1)", variance=(1, (0.4,), 0), vary="alpha")


_PHI_1, _PHI_2 = np.array([[0.6, 0], [0.3, 0.6]]), np.array([[0, -0.2], [0.5, -0.3]])
_PI = np.array([[0.10, 0.06], [0.01, 0.90]])


def _de_gooijer() -> Iterator[Design]:
    def correlated(shocks: Shocks) -> Array:
        return shocks(2) @ np.linalg.cholesky([[1, 0.2], [0.2, 1]]).T

    def arch(shocks: Shocks) -> Array:
        return np.stack([garch(shocks(), 0.7, (0.3,)), garch(shocks(), 0.5, (0.5,))], axis=2)

    def weak(shocks: Shocks) -> Array:
        eta = shocks(2)
        return eta[1:] * eta[:-1]

    def alternative(shocks: Shocks) -> Array:
        return mirrored_var(nonlinear(shocks(2), lambda e, _, t: e[t - 1] @ _PI.T), _PHI_1, _PHI_2)

    def residuals_at_the_null(y: Array) -> Array:
        return y[1:] - np.where(y[:-1, :, :1] < 0, 1, -1) * (y[:-1] @ _PHI_1.T)

    def design(name: str, label: str, tail: str, process: Callable[[Shocks], Array], null: str = "") -> Design:
        equation = rf"Y_t = \pm\Phi_1 Y_{{t-1}} {tail},\quad + \text{{ if }} Y_{{1,t-1}} < 0"
        fitted = "TVAR(1, threshold=0, const=0)"
        return Design(name, f"De Gooijer {label}", equation, lambda s, _: process(s), fitted, None, null, 2)

    noise = r"+ \varepsilon_t"
    yield design("gooijer-0", "DGP-0: threshold VAR", noise, lambda s: mirrored_var(correlated(s), _PHI_1))
    yield design("gooijer-0-arch", "DGP-0, ARCH errors", noise, lambda s: mirrored_var(arch(s), _PHI_1))
    yield design("gooijer-0-weak", "DGP-0, weak white noise", noise, lambda s: mirrored_var(weak(s), _PHI_1))
    second_lag = r"\pm\Phi_2 Y_{t-2} + (I - \Pi L)^{-1} u_t"
    yield design("gooijer-1", "alternative: a second lag and VAR errors", second_lag, alternative, "gooijer-0")
    # The series of these two are already residuals, at DGP-0's own coefficients, so nothing is left to fit.
    yield Design(
        "gooijer-1-unfitted",
        "De Gooijer alternative, without refitting",
        rf"e_t = Y_t \mp \Phi_1 Y_{{t-1}} = {second_lag},\quad \Phi_1 \text{{ known}}",
        lambda shocks, _: residuals_at_the_null(alternative(shocks)),
        "residuals",
        null="gooijer-0-unfitted",
        n_series=2,
    )
    yield Design(
        "gooijer-0-unfitted",
        "De Gooijer DGP-0, without refitting",
        r"e_t = Y_t \mp \Phi_1 Y_{t-1} = \varepsilon_t,\quad \Phi_1 \text{ known}",
        lambda shocks, _: correlated(shocks),
        "residuals",
        n_series=2,
    )


GROUPS = (_mahdi, _psaradakis_vavra, _velasco_wang, _mahdi_fisher, _de_gooijer)
