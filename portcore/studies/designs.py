"""The papers' data-generating processes, and any fitted model as one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from portcore.errors import DataError, SpecError, listing
from portcore.inference.settings import require_whole
from portcore.kernels import Array
from portcore.models.base import BURN_IN, Fit
from portcore.models.observations import MIN_VALUES
from portcore.studies.errorlaws import error_law
from portcore.studies.processes import arma, garch, mirrored_var, nonlinear, threshold_ar

MAX_LENGTH = 100_000
_OVERFLOW = 1e50


@dataclass(frozen=True)
class Shocks:
    """Calling it draws a fresh time × path array of standardised errors."""

    rng: np.random.Generator
    law: str
    periods: int
    paths: int

    def __call__(self, *series: int, density: int = 1) -> Array:
        return error_law(self.law).draw(self.rng, (density * self.periods, self.paths, *series))


@dataclass(frozen=True)
class Parameter:
    symbol: str
    default: float
    low: float
    high: float


@dataclass(frozen=True)
class Design:
    id: str
    label: str
    equation: str  # LaTeX; ξ are the standardised errors and ε = ξ√h
    process: Callable[[Shocks, float], Array]
    fitted: str  # the model that the paper fits to it
    parameter: Parameter | None = None
    null: str = ""  # the design under which `fitted` is true; empty if that is this one
    n_series: int = 1

    def paths(self, rng: np.random.Generator, count: int, n: int, errors: str, value: float | None) -> Array:
        """Path × time × series. A path that overflows is all NaN."""
        if value is None:
            value = self.parameter.default if self.parameter else 0.0
        with np.errstate(all="ignore"):
            y = self.process(Shocks(rng, errors, n + BURN_IN, count), value)[-n:]
            y = y.reshape(n, count, -1).swapaxes(0, 1)
            return np.where(np.abs(y).max(axis=(1, 2), keepdims=True) < _OVERFLOW, y, np.nan)

    def series(self, n: int, errors: str = "normal", value: float | None = None, seed: int = 0) -> pd.DataFrame:
        require_whole("The length", n, MIN_VALUES, MAX_LENGTH)
        y = self.paths(np.random.default_rng(seed), 1, n, errors, value)[0]
        if np.isnan(y).any():
            raise DataError("This design overflows at that parameter value. Choose a smaller one.")
        names = ["y"] if self.n_series == 1 else [f"y{i + 1}" for i in range(self.n_series)]
        return pd.DataFrame(y, pd.RangeIndex(1, n + 1), names)


def _terms(*terms: tuple[float, str]) -> str:
    return " + ".join(f"{'' if c == 1 else f'{c:g}'}{symbol}" for c, symbol in terms if c).replace("+ -", "- ")


def _linear(
    name: str,
    label: str,
    fitted: str,
    null: str = "",
    *,
    ar: tuple[float, ...] = (),
    ma: tuple[float, ...] = (),
    variance: tuple[float, tuple[float, ...], float] = (1.0, (), 0.0),
    gamma: float = 0.0,
    vary: str = "",
) -> Design:
    """An ARMA-GARCH design, whose parameter scales the last `ar`, `ma` or `alpha` term, or `gamma`."""
    omega, alpha, beta = variance
    coefficients = {"ar": ar, "ma": ma, "alpha": alpha, "gamma": (gamma,)}

    def process(shocks: Shocks, value: float) -> Array:
        c = coefficients | ({vary: (*coefficients[vary][:-1], value)} if vary else {})
        e = garch(shocks(), omega, c["alpha"], beta, c["gamma"][0]) if alpha else shocks()
        return arma(e, c["ar"], c["ma"])

    equation = "y_t = " + _terms(
        *((c, f"y_{{t-{i}}}") for i, c in enumerate(ar, 1)),
        (1, r"\varepsilon_t"),
        *((c, rf"\varepsilon_{{t-{i}}}") for i, c in enumerate(ma, 1)),
    )
    if alpha:
        equation += rf",\quad h_t = {omega:g} + " + _terms(
            *((c, rf"\varepsilon_{{t-{i}}}^2") for i, c in enumerate(alpha, 1)),
            (gamma, r"\varepsilon_{t-1}^2 1_{\varepsilon_{t-1}<0}"),
            (beta, "h_{t-1}"),
        )
    parameter = None
    if vary:
        symbol = {"ar": "φ", "ma": "θ", "alpha": "α", "gamma": "γ"}[vary] + "₂" * (len(coefficients[vary]) == 2)
        default = coefficients[vary][-1]
        low, high = (-0.9, 0.9) if vary in ("ar", "ma") and not null else (0.0, max(0.4, default))
        parameter = Parameter(symbol, default, low, high)
    return Design(name, label, equation, process, fitted, parameter, null)


_BIC, _AR_ARCH = "AR(bic)", "AR(1)-ARCH(1)"
_ARCH, _GARCH = (0.1, (0.4,), 0.0), (0.1, (0.3,), 0.5)


def _mahdi() -> Iterator[Design]:
    yield _linear("mahdi-a1", "Mahdi A1: AR(1)", "AR(1)", ar=(-0.9,), vary="ar")
    yield _linear("mahdi-a2", "Mahdi A2: AR(2)", "AR(2)", ar=(0.6, -0.5))
    yield _linear("mahdi-a3", "Mahdi A3: MA(1)", "MA(1)", ma=(0.8,), vary="ma")
    yield _linear("mahdi-a4", "Mahdi A4: ARMA(2,1)", "ARMA(2,1)", ar=(0.8, 0.15), ma=(0.3,))
    yield _linear("mahdi-a5", "Mahdi A5: ARMA(1,1)", "ARMA(1,1)", ar=(0.6,), ma=(0.4,))
    yield _linear("mahdi-a6", "Mahdi A6: GARCH(1,1)", "GARCH(1,1)", variance=_GARCH, vary="alpha")
    yield _linear("mahdi-a7", "Mahdi A7: AR(1)-ARCH(1)", _AR_ARCH, ar=(0.5,), variance=_ARCH, vary="alpha")
    yield _linear("mahdi-a8", "Mahdi A8: AR(1)-GARCH(1,1)", "AR(1)-GARCH(1,1)", ar=(0.5,), variance=_GARCH)
    yield _linear("mahdi-fig1", "Mahdi Figure 1: nearly cancelling ARMA", "ARMA(1,1)", ar=(0.9,), ma=(-0.88,))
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
    yield _linear("mahdi-b4", "Mahdi B4: AR(1)-ARCH(2)", _BIC, "pv-m1", ar=(0.2,), variance=(0.2, (0.2, 0.2), 0))
    against_a7 = partial(_linear, fitted=_AR_ARCH, null="mahdi-a7")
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
    yield _linear("pv-m1", f"{name}1: AR(1)", _BIC, ar=(0.6,), vary="ar")
    yield _linear("pv-m2", f"{name}2: ARMA(2,1)", _BIC, ar=(0.8, 0.15), ma=(0.3,))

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
    with_ar = partial(_linear, fitted=_BIC, null="pv-m1", ar=(0.6,))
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
    yield _linear("vw-null", "Velasco–Wang null: AR(1)-ARCH(1)", fitted, ar=(0.5,), variance=_ARCH, vary="alpha")
    yield Design(
        "vw-semistrong",
        "Velasco–Wang semistrong null",
        r"y_t = 0.5y_{t-1} + \varepsilon_{2t},\quad h_t = 0.1/(1+\sqrt{0.4}) + \sqrt{0.4}\,\varepsilon_{t-1}^2",
        lambda shocks, _: arma(garch(shocks(density=2), 0.1 / (1 + root), (root,))[1::2], (0.5,)),
        fitted,
    )
    against_null, two_lags = partial(_linear, fitted=fitted, null="vw-null"), (0.1, (0.4, 0.2), 0.0)
    yield against_null("vw-m1", "Velasco–Wang M1: AR(2)-ARCH(1)", ar=(0.5, 0.2), variance=_ARCH, vary="ar")
    yield against_null("vw-m2", "Velasco–Wang M2: AR(1)-ARCH(2)", ar=(0.5,), variance=two_lags, vary="alpha")
    yield against_null("vw-m3", "Velasco–Wang M3: AR(2)-ARCH(2)", ar=(0.5, 0.2), variance=two_lags)
    yield against_null("vw-m4", "Velasco–Wang M4: AR(2)-GARCH(1,1)", ar=(0.5, 0.2), variance=(0.1, (0.4,), 0.5))


def _mahdi_fisher() -> Iterator[Design]:
    yield _linear("mf-ar1", "Mahdi–Fisher: AR(1)", "AR(1)", ar=(0.8,), vary="ar")
    yield _linear("mf-ar2", "Mahdi–Fisher: AR(2)", "AR(2)", ar=(0.8, -0.3))
    underfit = partial(_linear, fitted="AR(1)", null="mf-ar1", ar=(0.8,))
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

    def design(name: str, label: str, tail: str, process: Callable[[Shocks], Array], null: str = "") -> Design:
        equation = rf"Y_t = \pm\Phi_1 Y_{{t-1}} {tail},\quad + \text{{ if }} Y_{{1,t-1}} < 0"
        fitted = "TVAR(1, threshold=0, const=0)"
        return Design(name, f"De Gooijer {label}", equation, lambda s, _: process(s), fitted, None, null, 2)

    noise = r"+ \varepsilon_t"
    yield design("gooijer-0", "DGP-0: threshold VAR", noise, lambda s: mirrored_var(correlated(s), _PHI_1))
    yield design("gooijer-0-arch", "DGP-0, ARCH errors", noise, lambda s: mirrored_var(arch(s), _PHI_1))
    yield design("gooijer-0-weak", "DGP-0, weak white noise", noise, lambda s: mirrored_var(weak(s), _PHI_1))
    yield design(
        "gooijer-1",
        "alternative: a second lag and VAR errors",
        r"\pm\Phi_2 Y_{t-2} + (I - \Pi L)^{-1} u_t",
        lambda s: mirrored_var(nonlinear(s(2), lambda e, _, t: e[t - 1] @ _PI.T), _PHI_1, _PHI_2),
        "gooijer-0",
    )


def _returns() -> Iterator[Design]:
    """Parameters typical of daily stock returns."""
    yield _linear("garch", "Returns: GARCH(1,1)", "GARCH(1,1)", variance=(0.05, (0.1,), 0.85))
    leverage = partial(_linear, variance=(0.05, (0.03,), 0.85), gamma=0.15, vary="gamma")
    yield leverage("gjr", "Returns: GJR(1,1)", "GJR(1,1)")
    yield leverage("leverage", "Returns: GJR(1,1) fitted as GARCH", "GARCH(1,1)", "garch")


_GROUPS = (_mahdi, _psaradakis_vavra, _velasco_wang, _mahdi_fisher, _de_gooijer, _returns)
DESIGNS = {design.id: design for group in _GROUPS for design in group()}


def lookup(name: str) -> Design:
    """By id; Mahdi's may go without their prefix, as A7."""
    key = name.strip().lower()
    if design := DESIGNS.get(key) or DESIGNS.get(f"mahdi-{key}"):
        return design
    raise SpecError(f"Unknown design {name!r}. The designs are: {listing(list(DESIGNS), most=len(DESIGNS))}.")


def from_fit(fit: Fit) -> Design:
    """A model at its estimates, in its family's working units."""

    def process(shocks: Shocks, _: float) -> Array:
        z = np.ascontiguousarray(shocks(fit.data.n_series).transpose(1, 2, 0))
        return fit.simulate(z).transpose(2, 0, 1)

    return Design("fitted", f"{fit.model}, as estimated", "", process, fit.model, n_series=fit.data.n_series)
