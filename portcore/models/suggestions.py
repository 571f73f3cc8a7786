"""The smallest steps to a better model. Each adds to the model or moves down a registry, so none cycles."""

from dataclasses import replace

from portcore.models.errors.law import ErrorLaw
from portcore.models.errors.registry import ERROR_LAWS, HEAVY_TAILED
from portcore.models.spec import AnySpec, Spec, SystemSpec
from portcore.models.terms import MAX_ORDER
from portcore.models.variances.law import Need
from portcore.models.variances.registry import VARIANCE_LAWS


def longer_mean(spec: AnySpec, lag: int) -> AnySpec | None:
    if isinstance(spec, SystemSpec):
        order = max(spec.lags + 1, lag if lag <= 12 else 0)
        return replace(spec, lags=order) if order <= MAX_ORDER else None
    order = max((spec.mean.ar or 0) + 1, lag)
    return replace(spec, mean=replace(spec.mean, ar=order)) if order <= MAX_ORDER and not spec.mean.windows else None


def nonlinear_mean(spec: AnySpec, lasting: bool) -> AnySpec | None:
    """`lasting` if the past size works over many lags, as a risk premium does."""
    if isinstance(spec, SystemSpec):
        return replace(spec, kind=f"T{spec.kind}") if not spec.has_regimes and spec.rank == 1 else None
    if spec.variance.moves:
        return replace(spec, mean=replace(spec.mean, premium=1.0)) if spec.mean.premium is None and lasting else None
    return None if spec.mean.integration or spec.mean.trend else SystemSpec("SETAR", max(spec.mean.ar or 0, 1))


def next_variance(spec: AnySpec, need: Need, one_lag: bool = False) -> AnySpec | None:
    if isinstance(spec, SystemSpec):
        single = Spec(replace(Spec().mean, ar=spec.lags))
        return next_variance(single, need) if spec.kind == "SETAR" and need != Need.OUTLIERS else None
    if need == Need.OUTLIERS and (heavier := with_errors(spec, HEAVY_TAILED)):
        return heavier
    if one_lag and (longer := spec.variance.with_another_shock()):
        return replace(spec, variance=longer)
    if need == Need.OUTLIERS and not spec.variance.moves:
        return None
    later = VARIANCE_LAWS[VARIANCE_LAWS.index(type(spec.variance)) + 1 :]
    fitting = (law() for law in later if need in law.meets and law().is_asymmetric >= spec.variance.is_asymmetric)
    return next((replace(spec, variance=law) for law in fitting), None)


def with_errors(spec: AnySpec, errors: ErrorLaw) -> AnySpec | None:
    if isinstance(spec, SystemSpec) or ERROR_LAWS.index(errors) <= ERROR_LAWS.index(spec.errors):
        return None
    return replace(spec, errors=errors)
