"""Writing a model's spec from its parts."""

from typing import Any

import streamlit as st

from portcore.models.distributions.registry import DEFAULT_ERRORS, ERROR_LAWS, HEAVY_TAILED
from portcore.models.syntax import written
from portcore.models.terms.registry import TERMS
from portcore.models.variances.registry import DEFAULT_VARIANCE, USUAL_VARIANCE, VARIANCE_LAWS

_MEANS = {"constant": "constant", "AR": "AR({p})", "AR by BIC": "AR(bic)", "MA": "MA({q})", "ARMA": "ARMA({p},{q})"}
_ARIMA, _NONE = "ARIMA", "None: these are residuals"
_LAWS = {law.name: law for law in VARIANCE_LAWS}
_ABOUT_LAWS = "  \n".join(f"**{law.name}**: {law.summary}" for law in VARIANCE_LAWS)


def _whole(place: Any, label: str, default: int = 1, low: int = 0, high: int = 12, used: bool = True) -> int:
    return int(place.number_input(label, low, high, default, disabled=not used))


def _arima(period: int) -> str:
    plain = [_whole(place, label, int(label != "p")) for place, label in zip(st.columns(3), "pdq", strict=True)]
    *places, last = st.columns(4)
    seasonal = [
        _whole(place, f"Seasonal {label}", int(period in (4, 12) and label != "P"), high=3)
        for place, label in zip(places, "PDQ", strict=True)
    ]
    period = _whole(last, "Season", min(period, 366) if period > 1 else 12, 2, 366, any(seasonal))
    text = written("ARIMA", *plain, trend=1 if st.checkbox("Trend, or drift") else None)
    return f"{text}({','.join(map(str, seasonal))})[{period}]" if any(seasonal) else text


def single(period: int, in_levels: bool) -> str:
    first = st.columns([3, 2, 2])
    kinds = [*_MEANS, _ARIMA, _NONE]
    kind = first[0].selectbox("Mean", kinds, index=kinds.index(_ARIMA) if in_levels else 0)
    if kind == _NONE:
        fitted = _whole(first[1], "ARMA terms fitted", 0, high=100)
        return written("residuals", fitted=fitted, burn=_whole(first[2], "First values to drop", 0, high=10_000))
    if kind == _ARIMA:
        mean = _arima(period)
    else:
        p = _whole(first[1], "AR order", low=1, used="{p}" in _MEANS[kind])
        mean = _MEANS[kind].format(p=p, q=_whole(first[2], "MA order", low=1, used="{q}" in _MEANS[kind]))
    second, usual = st.columns([3, 2, 2]), DEFAULT_VARIANCE if kind == _ARIMA else USUAL_VARIANCE
    law = _LAWS[second[0].selectbox("Volatility", list(_LAWS), index=list(_LAWS).index(usual.name), help=_ABOUT_LAWS)]
    orders = [
        _whole(second[1], "ARCH terms", low=1, used=law.free_orders > 0),
        _whole(second[2], "GARCH terms", low=1, used=law.free_orders > 1),
    ]
    errors = st.radio("Distribution", ERROR_LAWS, format_func=lambda each: each.label, horizontal=True)
    premium = ["M"] if st.checkbox("Volatility in the mean", disabled=not law.moves) and law.moves else []
    variance = written(law.name, *orders[: law.free_orders]) if law.free_orders else str(law())
    terms = st.text_input("Terms", placeholder=" ".join(f"+{term.example}" for term in TERMS[:3]))
    return "-".join([mean, variance, *premium, str(errors)]) + terms


def system() -> str:
    kind = st.radio("Model", ("VAR", "VECM", "TVAR", "TVECM"), horizontal=True, help="T: with thresholds")
    first, second, has_regimes = *st.columns(2), kind.startswith("T")
    lags, regimes = _whole(first, "Lags"), _whole(second, "Regimes", 2, 2, 3, has_regimes)
    trim = st.slider("Smallest regime, share", 0.05, 0.4, 0.05, 0.05, disabled=not has_regimes)
    mean = f"{kind}({lags}, regimes={regimes}, trim={trim})" if has_regimes else f"{kind}({lags})"
    hint = "CCC: each series has its own volatility. DCC: their correlations move too."
    covariance = st.radio("Covariance", ("Constant", "CCC", "DCC"), horizontal=True, help=hint)
    if covariance == "Constant":
        return mean
    moving = [name for name, law in _LAWS.items() if law.moves and not law.reads_ranges]
    law = _LAWS[st.selectbox("Volatility", moving, index=moving.index(USUAL_VARIANCE.name))]
    errors = st.radio(
        "Distribution", (DEFAULT_ERRORS, HEAVY_TAILED), format_func=lambda each: each.label, horizontal=True
    )
    return f"{mean}-{law()}-{covariance}-{errors}"
