"""The model to try next. Every step adds to the model or moves down a fixed list, so suggestions never cycle."""

from dataclasses import replace

from portcore.inference.diagnosis import OUTLIERS
from portcore.models.parsing import MAX_ORDER
from portcore.models.spec import AnySpec, Spec, SystemSpec
from portcore.statistics.evidence import ASYMMETRY, MEAN, NONLINEAR, SEASONALITY, VOLATILITY

AFTER_SEARCH = "p-values for a model chosen by looking at the same data are optimistic."


def next_model(spec: AnySpec, part: str, lags: range) -> AnySpec | None:
    """The smallest step that addresses a fault at these lags, if there is one. `spec` has no order left open."""
    if isinstance(spec, SystemSpec):
        return _next_system(spec, part, lags)
    ar = spec.ar or 0
    if part in (MEAN, SEASONALITY):
        order = max(ar + 1, lags[0])
        return replace(spec, ar=order) if order <= MAX_ORDER else None
    if part == NONLINEAR:
        return SystemSpec("SETAR", max(ar, 1)) if spec.variance == "constant" else None
    if part == OUTLIERS:
        return replace(spec, errors="t") if spec.errors == "normal" else None
    if part == VOLATILITY:
        if spec.q and spec.variance != "FIGARCH":
            return replace(spec, p=spec.p + 1, o=None) if spec.p < 3 else None
        return replace(spec, variance=spec.variance if spec.asymmetric_terms else "GARCH", p=1, q=1, o=None)
    if part != ASYMMETRY:
        return None
    if not spec.asymmetric_terms:
        return replace(spec, variance="GJR", p=1, q=1, o=None, power=2.0)
    following = {"GJR": "EGARCH", "EGARCH": "APARCH"}.get(spec.variance)
    return replace(spec, variance=following, q=1, o=None, power=2.0) if following and not spec.ma else None


def _next_system(spec: SystemSpec, part: str, lags: range) -> AnySpec | None:
    if part in (MEAN, SEASONALITY):
        order = max(spec.lags + 1, lags[0] if lags[0] <= 12 else 0)
        return replace(spec, lags=order) if order <= MAX_ORDER else None
    if part == NONLINEAR and not spec.has_regimes and spec.rank == 1:
        return replace(spec, kind=f"T{spec.kind}")
    if spec.kind == "SETAR" and part in (VOLATILITY, ASYMMETRY):
        return Spec(ar=spec.lags, variance="GJR" if part == ASYMMETRY else "GARCH", p=1, q=1)
    return None
