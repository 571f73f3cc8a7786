"""The models next to a given one, for a search that changes one part at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from portcore.models.distributions.registry import DEFAULT_ERRORS, ERROR_LAWS, HEAVY_TAILED
from portcore.models.means.mean import MAX_PERIOD, Mean
from portcore.models.specs.spec import AnySpec, ResidualsSpec, Spec, SystemSpec
from portcore.models.variances.law import Need, VarianceLaw
from portcore.models.variances.registry import DEFAULT_VARIANCE, USUAL_VARIANCE, VARIANCE_LAWS
from portcore.verdict import steps

Kind = Callable[[AnySpec], Iterator[AnySpec]]
_MOST_TERMS, _MOST_SEASONAL = 5, 2


def first_single(differences: int, seasonal_differences: int, period: int) -> Spec:
    if not differences + seasonal_differences:
        return Spec()
    period = period if period <= MAX_PERIOD else 1
    seasonal = 0, seasonal_differences if period > 1 else 0, 0
    return Spec(Mean(differences=differences, seasonal=seasonal, period=period if any(seasonal) else 1, is_arima=True))


def first_system(rank: int | None, n_series: int) -> SystemSpec:
    """`rank` is None for series that do not wander."""
    if rank and rank < n_series:
        return SystemSpec("VECM", 1, rank=rank)
    return SystemSpec("VAR", 0 if rank is None else 1)


def means(spec: AnySpec) -> Iterator[AnySpec]:
    if isinstance(spec, SystemSpec):
        lags = (spec.lags - 1, spec.lags + 1)
        yield from (replace(spec, lags=lag) for lag in lags if 0 <= lag <= _MOST_TERMS)
    if not isinstance(spec, Spec):
        return
    mean, (seasonal_ar, differences, seasonal_ma) = spec.mean, spec.mean.seasonal
    for ar_step, ma_step in ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)):
        ar, ma = (mean.ar or 0) + ar_step, mean.ma + ma_step
        # Nearly cancelling roots are slow to fit, and only worth it where there is some memory already.
        if min(ar, ma) >= 0 and max(ar, ma) <= _MOST_TERMS and (ar_step + ma_step < 2 or mean.ar or mean.ma):
            yield replace(spec, mean=replace(mean, ar=ar, ma=ma))
        ar, ma = seasonal_ar + ar_step, seasonal_ma + ma_step
        if any(mean.seasonal) and min(ar, ma) >= 0 and max(ar, ma) <= _MOST_SEASONAL and ar + ma + differences:
            yield replace(spec, mean=replace(mean, seasonal=(ar, differences, ma)))
    if mean.integration == 1:
        yield replace(spec, mean=replace(mean, trend=1 - min(mean.trend, 1)))
    if mean.premium is not None:
        yield replace(spec, mean=replace(mean, premium=None))


def error_laws(spec: AnySpec) -> Iterator[AnySpec]:
    if isinstance(spec, SystemSpec) and spec.correlation:
        yield from (replace(spec, errors=law) for law in (DEFAULT_ERRORS, HEAVY_TAILED))
    if isinstance(spec, Spec):
        # The others are tried once the plainest departure from the normal law has paid.
        yield from (replace(spec, errors=law) for law in (ERROR_LAWS if spec.errors.names else [HEAVY_TAILED]))


def _variance_laws(current: VarianceLaw) -> Iterator[VarianceLaw]:
    if not current.moves:
        yield from (VARIANCE_LAWS[1](), USUAL_VARIANCE)
        return
    # BIC would prefer an integrated law to any persistent one, for the parameter that it saves.
    yield from (law() for law in VARIANCE_LAWS if law.moves and not law.is_integrated)
    yield from filter(None, [current.with_another_shock()])


def variances(spec: AnySpec) -> Iterator[AnySpec]:
    if isinstance(spec, Spec):
        yield from (replace(spec, variance=law) for law in _variance_laws(spec.variance))
        if spec.mean.premium is None:
            yield replace(spec, variance=DEFAULT_VARIANCE)
    if isinstance(spec, SystemSpec) and spec.kind != "SETAR":
        yield from filter(None, [steps.moving_correlation(spec)])
        if spec.correlation:
            laws = (law() for law in VARIANCE_LAWS if law.meets & {Need.CLUSTERING, Need.ASYMMETRY})
            yield from (replace(spec, variance=law) for law in laws)


def intricacy(spec: AnySpec) -> int:
    """Among models with equally many parameters, the lower is the plainer."""
    return 0 if isinstance(spec, ResidualsSpec) else VARIANCE_LAWS.index(type(spec.variance))
