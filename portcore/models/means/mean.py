"""What a mean is, and how it is read and written."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from portcore.kernels import Array
from portcore.models.syntax import MAX_ORDER, SpecMistake, SpecPart, written
from portcore.models.terms.term import Term

MAX_PERIOD, _MAX_SEASONAL = 366, 3
# Name → how many orders it takes.
NAMES = {"constant": 0, "zero": 0, "ar": 1, "ma": 1, "arma": 2, "arx": 1, "har": 0, "arima": 3}
PREMIUM = "m"


@dataclass(frozen=True)
class Mean:
    """φ(L) Φ(Lˢ) Δᵈ Δₛᴰ (y − x'b) = c + κ·g(h) + θ(L) Θ(Lˢ) e."""

    ar: int | None = 0  # None: chosen by BIC
    ma: int = 0
    const: bool = True
    trend: int = 0  # the degree of a polynomial in time
    differences: int = 0
    seasonal: tuple[int, int, int] = (0, 0, 0)  # P, D and Q
    period: int = 1
    is_arima: bool = False  # then the constant is the level, and a constant variance gets the exact likelihood
    is_direct: bool = False  # regressors stand beside the lags of y, where otherwise the ARMA is in their error
    windows: tuple[int, ...] = ()  # in place of single lags, the means of so many last values
    premium: float | None = None  # g(h) is √h to this power, or log h for 0
    lags: tuple[int, ...] = ()  # the AR lags, if they are not all from 1 to `ar`
    terms: tuple[Term, ...] = ()  # regressors that follow from the calendar, in the mean or in the variance

    @classmethod
    def read(cls, term: SpecPart) -> "Mean":
        mean = cls(const=term.name != "zero", trend=term.whole("trend", 0, 0, 3), is_direct=term.name in ("arx", "har"))
        if term.name == "ar" and term.positional == ["bic"]:
            term.allow("trend")
            return replace(mean, ar=None)
        if term.name == "har":
            windows = tuple(replace(term, positional=term.positional or ["1", "5", "22"]).orders(None, "trend"))
            if list(windows) != sorted(set(windows) - {0}):
                raise SpecMistake("HAR takes rising lengths, such as HAR(1,5,22)")
            return replace(mean, ar=len(windows), windows=windows)
        if term.name.startswith("ar") and term.positional and term.positional[0].startswith("["):
            lags = _chosen_lags(term.positional[0])
            return cls.read(replace(term, positional=[str(len(lags)), *term.positional[1:]])).with_lags(lags)
        orders = term.orders(NAMES[term.name], "trend")
        if term.name == "arima":
            return replace(mean, ar=orders[0], differences=orders[1], ma=orders[2], is_arima=True)._with_season(term)
        ar = orders[0] if term.name.startswith("ar") else 0
        return replace(mean, ar=ar, ma=orders[-1] if term.name.endswith("ma") else 0)

    def _with_season(self, term: SpecPart) -> "Mean":
        mean = self
        if term.season:
            ar, differences, ma = replace(term, positional=term.season).orders(3, "trend")
            if not term.period or not 2 <= term.period <= MAX_PERIOD:
                raise SpecMistake(
                    f"seasonal orders need a period from 2 to {MAX_PERIOD}, as in ARIMA(0,1,1)(0,1,1)[12]"
                )
            if max(ar, ma) > _MAX_SEASONAL:
                raise SpecMistake(f"seasonal orders go up to {_MAX_SEASONAL}")
            if ar or differences or ma:
                mean = replace(self, seasonal=(ar, differences, ma), period=term.period)
        if max(mean.differences, mean.seasonal[1]) > 2:
            raise SpecMistake("it can difference at most twice")
        if 0 < mean.trend < mean.integration:
            raise SpecMistake(f"its differences remove such a trend; leave it out, or use trend={mean.integration}")
        return mean

    def with_lags(self, lags: Iterable[int]) -> "Mean":
        """With AR terms at these lags and no others."""
        chosen = tuple(sorted(set(lags)))
        return replace(self, ar=len(chosen), lags=chosen if chosen and chosen[-1] > len(chosen) else ())

    @property
    def ar_lags(self) -> tuple[int, ...]:
        return self.lags or tuple(range(1, (self.ar or 0) + 1))

    def __str__(self) -> str:
        ar = f"[{','.join(map(str, self.lags))}]" if self.lags else self.ar
        options = {"trend": self.trend or None, "const": None if self.const or self.integration else 0}
        if self.is_arima:
            season = f"{written('', *self.seasonal)}[{self.period}]" if any(self.seasonal) else ""
            return written("ARIMA", ar, self.differences, self.ma, **options) + season
        if self.is_direct:
            return written("HAR", *self.windows, **options) if self.windows else written("ARX", ar, **options)
        if self.ar is None:
            return written("AR", "bic", **options)
        name = ("AR" if self.ar else "") + ("MA" if self.ma else "")
        return written(name or "constant", *filter(None, (ar, self.ma)), **options)

    @property
    def premium_text(self) -> str:
        return "" if self.premium is None else written("M", power=None if self.premium == 1 else self.premium)

    @property
    def integration(self) -> int:
        return self.differences + self.seasonal[1]

    @property
    def has_level(self) -> bool:
        """Whether the differenced values have a constant: the mean's own, or what differencing leaves of a trend."""
        return self.trend >= self.integration if self.integration else self.const

    @property
    def lag_weights(self) -> Array:
        """How each AR term weighs the past values: term × lag."""
        if self.windows:
            windows = np.array(self.windows)[:, None]
            return np.asarray((np.arange(self.windows[-1]) < windows) / windows)
        lags = np.array(self.ar_lags, dtype=int)
        return np.eye(lags.max(initial=0))[lags - 1]

    @property
    def differencing(self) -> Array:
        """The coefficients of Δᵈ Δₛᴰ, from lag 0."""
        polynomial = np.ones(1)
        for step in [1] * self.differences + [self.period] * self.seasonal[1]:
            polynomial = np.convolve(polynomial, np.r_[1.0, np.zeros(step - 1), -1.0])
        return polynomial

    def differenced(self, x: Array) -> Array:
        """Along the last axis."""
        for step in [1] * self.differences + [self.period] * self.seasonal[1]:
            x = x[..., step:] - x[..., :-step]
        return x

    def integrated(self, changes: Array, past: Array, keep_past: bool = False) -> Array:
        """The levels that follow `past`, along the last axis."""
        lags = np.flatnonzero(polynomial := self.differencing)[1:]
        reach = len(polynomial) - 1
        start = np.broadcast_to(past[len(past) - reach :], (*changes.shape[:-1], reach))
        levels = np.concatenate([start, changes], axis=-1)
        for t in range(reach, levels.shape[-1]) if reach else ():
            levels[..., t] -= levels[..., t - lags] @ polynomial[lags]
        return levels if keep_past else levels[..., reach:]


def _chosen_lags(text: str) -> list[int]:
    lags = [int(lag) for lag in text[1:-1].split(",")] if re.fullmatch(r"\[[0-9]{1,6}(,[0-9]{1,6})*]", text) else [0]
    if len(set(lags)) < len(lags) or min(lags) < 1 or max(lags) > MAX_ORDER:
        raise SpecMistake(f"chosen lags are distinct numbers from 1 to {MAX_ORDER}, as in AR([1,3,6])")
    return lags
