"""The smallest steps to a better model. Each adds to the model or moves down a registry, but for those to SETAR."""

from dataclasses import replace

from portcore.models.distributions.law import ErrorLaw
from portcore.models.distributions.registry import ERROR_LAWS, HEAVY_TAILED
from portcore.models.means.mean import MAX_PERIOD, Mean
from portcore.models.specs.spec import AnySpec, ResidualsSpec, Spec, SystemSpec
from portcore.models.syntax import MAX_ORDER
from portcore.models.terms.term import Term
from portcore.models.variances.law import Need
from portcore.models.variances.registry import RANGE_VARIANCE, USUAL_VARIANCE, VARIANCE_LAWS

_PERSISTENT = 0.8  # a correlation at which differencing is the better step


def longer_mean(spec: Spec | SystemSpec, lags: range, correlation: float) -> AnySpec | None:
    if isinstance(spec, SystemSpec):
        order = max(spec.lags + 1, lags[0] if lags[0] <= 12 else 0)
        return replace(spec, lags=order) if order <= MAX_ORDER else None
    mean = spec.mean
    if mean.is_direct:
        return None if mean.windows else _with_another_lag(spec, 1)
    if correlation > _PERSISTENT and lags[0] == 1 and not mean.trend and (step := differenced(spec)):
        return step
    if mean.integration and correlation < 0 and lags[0] <= 2 and mean.ma < 2:
        return replace(spec, mean=replace(mean, ma=mean.ma + 1))
    return _with_another_lag(spec, lags[0])


def _with_another_lag(spec: Spec, lag: int) -> Spec | None:
    """That lag, or the next one that the AR part lacks. A distant lag comes alone, and a near one with those before."""
    own = spec.mean.ar_lags
    while lag in own:
        lag += 1
    if lag > MAX_ORDER:
        return None
    is_distant = spec.mean.lags or lag > len(own) + 3
    return replace(spec, mean=spec.mean.with_lags([*own, lag] if is_distant else range(1, lag + 1)))


def with_term(spec: Spec | SystemSpec, *added: Term) -> Spec | None:
    """A Fourier term takes the place of one with fewer pairs."""
    if isinstance(spec, SystemSpec) or set(added) <= set(spec.terms):
        return None
    if spec.mean.premium is not None and any(term.in_variance for term in added):
        return None
    kept = [term for term in spec.terms if not any(new.extends(term) for new in added)]
    return spec.with_terms(*dict.fromkeys([*kept, *added]))


def with_trend(spec: Spec | SystemSpec) -> Spec | None:
    if isinstance(spec, SystemSpec) or spec.mean.trend or spec.mean.integration:
        return None
    return replace(spec, mean=replace(spec.mean, trend=1, const=True))


def differenced(spec: Spec | SystemSpec) -> AnySpec | None:
    if isinstance(spec, SystemSpec) or spec.mean.is_direct or spec.mean.integration >= 2 or spec.variance.moves:
        return None
    mean = replace(spec.mean.with_lags(spec.mean.ar_lags[:-1]), differences=spec.mean.differences + 1)
    return replace(spec, mean=_as_arima(mean))


def _as_arima(mean: Mean) -> Mean:
    trend = mean.trend if mean.trend >= mean.integration else 0
    return replace(mean, is_arima=True, const=mean.const or mean.integration > 0, trend=trend)


def seasonal_mean(spec: Spec | SystemSpec, period: int, correlation: float) -> AnySpec | None:
    if (
        isinstance(spec, SystemSpec)
        or spec.mean.is_direct
        or spec.mean.period not in (1, period)
        or period > MAX_PERIOD
    ):
        return longer_mean(spec, range(period, period + 1), 0.0) if period <= 12 else None
    ar, differences, ma = spec.mean.seasonal
    if correlation > _PERSISTENT - 0.2 and not differences and spec.mean.differences < 2 and not spec.terms:
        ar, differences = 0, 1
    elif not ma and (differences or correlation < 0 or ar):
        ma = 1
    elif ar < 2:
        ar += 1
    else:
        return None
    return replace(spec, mean=_as_arima(replace(spec.mean, seasonal=(ar, differences, ma), period=period)))


def with_level(spec: Spec | SystemSpec) -> AnySpec | None:
    """A constant, or after differencing a drift."""
    if isinstance(spec, SystemSpec):
        return None
    mean = replace(spec.mean, const=True, trend=max(spec.mean.trend, spec.mean.integration))
    return replace(spec, mean=mean) if mean != spec.mean and mean.integration < 2 else None


def _can_take_a_premium(spec: Spec) -> bool:
    return spec.mean.premium is None and not any(term.in_variance for term in spec.terms)


def nonlinear_mean(spec: Spec | SystemSpec, lasting: bool) -> AnySpec | None:
    """`lasting` if the past size works over many lags, as a risk premium does."""
    if isinstance(spec, SystemSpec):
        if spec.has_regimes:
            return replace(spec, has_band=True) if not spec.has_band and spec.threshold is None else None
        can = spec.rank == 1 and (spec.lags or spec.corrects_errors) and not (spec.restricted or spec.terms)
        return replace(spec, kind=f"T{spec.kind}") if can else None
    if lasting and spec.variance.moves and _can_take_a_premium(spec):
        return replace(spec, mean=replace(spec.mean, premium=1.0))
    if spec.mean.integration or spec.terms:
        return None
    # SETAR has a constant variance, but a nonlinear mean is often what a volatility model was imitating.
    return SystemSpec("SETAR", max(spec.mean.ar or 0, 1))


def next_variance(spec: Spec | SystemSpec, need: Need, one_lag: bool = False) -> AnySpec | None:
    if isinstance(spec, SystemSpec):
        if spec.kind == "SETAR":
            return None if need == Need.OUTLIERS else next_variance(Spec(Mean(spec.lags)), need)
        if not spec.correlation:
            return moving_correlation(spec)
    if need == Need.OUTLIERS and (heavier := with_errors(spec, HEAVY_TAILED)):
        return heavier
    if one_lag and (longer := spec.variance.with_another_shock()):
        return replace(spec, variance=longer)
    if need == Need.OUTLIERS and not spec.variance.moves:
        return None
    later = VARIANCE_LAWS[VARIANCE_LAWS.index(type(spec.variance)) + 1 :]
    fitting = (
        law()
        for law in later
        if need in law.meets and not law.reads_ranges and law().is_asymmetric >= spec.variance.is_asymmetric
    )
    return next((replace(spec, variance=law) for law in fitting), None)


def with_ranges(spec: AnySpec, need: Need) -> AnySpec | None:
    """The law that reads high–low ranges, once the textbook step for this need has been taken."""
    if not isinstance(spec, Spec) or spec.variance.reads_ranges:
        return None
    if VARIANCE_LAWS.index(type(spec.variance)) < VARIANCE_LAWS.index(type(USUAL_VARIANCE)):
        return None
    if (need == Need.ASYMMETRY and not spec.variance.is_asymmetric) or (
        need == Need.OUTLIERS and not spec.errors.names
    ):
        return None
    return replace(spec, variance=RANGE_VARIANCE)


def moving_correlation(spec: Spec | SystemSpec) -> AnySpec | None:
    """From a constant covariance to CCC, and from there to DCC."""
    if isinstance(spec, Spec) or spec.is_dynamic:
        return None
    return (
        replace(spec, correlation="DCC")
        if spec.correlation
        else replace(spec, correlation="CCC", variance=USUAL_VARIANCE)
    )


def with_errors(spec: AnySpec, errors: ErrorLaw) -> AnySpec | None:
    if isinstance(spec, SystemSpec):
        can = spec.correlation and errors.names and not spec.errors.names
        return replace(spec, errors=HEAVY_TAILED) if can else None
    if isinstance(spec, ResidualsSpec) or ERROR_LAWS.index(errors) <= ERROR_LAWS.index(spec.errors):
        return None
    return replace(spec, errors=errors)


def steps_from(spec: AnySpec) -> Spec | SystemSpec | None:
    """Residuals alone have no model to step from."""
    return spec if isinstance(spec, Spec | SystemSpec) else None
