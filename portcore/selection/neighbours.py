"""The models next to a given one, for a search that changes one part at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from portcore.models.distributions.registry import DEFAULT_ERRORS, ERROR_LAWS, HEAVY_TAILED
from portcore.models.means.mean import Mean
from portcore.models.observations import Observations
from portcore.models.specs.spec import AnySpec, ResidualsSpec, Spec, SystemSpec
from portcore.models.variances.garch import Arch
from portcore.models.variances.law import Need, VarianceLaw
from portcore.models.variances.registry import DEFAULT_VARIANCE, RANGE_VARIANCE, USUAL_VARIANCE, VARIANCE_LAWS
from portcore.verdict import steps

_MOST_TERMS, _MOST_SEASONAL, _LONGEST_SEASON = 5, 2, 53
_MOVES = ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))  # in the AR and the MA order


@dataclass(frozen=True)
class Scope:
    """What the data allows a search to try."""

    period: int = 1  # for seasonal ARMA terms; 1 for none
    is_exact: bool = False  # means are written as ARIMA, and so fitted by exact likelihood
    has_ranges: bool = False  # highs and lows, for a volatility model that reads them

    @classmethod
    def of(cls, data: Observations, period: int, is_like_returns: bool) -> "Scope":
        has_season = not is_like_returns and period <= min(_LONGEST_SEASON, len(data.values) / 2)
        return cls(period if has_season else 1, is_exact=not is_like_returns, has_ranges=data.has_ranges)

    def written(self, spec: AnySpec) -> AnySpec:
        """One spelling for one model: as ARIMA if that is wanted, unless the mean has no orders at all."""
        if not (self.is_exact and isinstance(spec, Spec)):
            return spec
        mean = spec.mean
        has_orders = bool(mean.ar or mean.ma or mean.differences or any(mean.seasonal))
        return replace(spec, mean=replace(mean, is_arima=has_orders))


Kind = Callable[[AnySpec, Scope], Iterator[AnySpec]]


def means(spec: AnySpec, scope: Scope) -> Iterator[AnySpec]:
    if isinstance(spec, SystemSpec):
        lags = (spec.lags - 1, spec.lags + 1)
        yield from (replace(spec, lags=lag) for lag in lags if 0 <= lag <= _MOST_TERMS)
    if isinstance(spec, Spec):
        others = (*_other_orders(spec.mean), *_other_seasonal_orders(spec.mean, scope), *_other_levels(spec.mean))
        yield from (replace(spec, mean=mean) for mean in others)


def first_means(spec: AnySpec, scope: Scope) -> Iterator[AnySpec]:
    """A few of different kinds, so that a climb does not settle for the first kind that helps."""
    if not isinstance(spec, Spec):
        return
    mean, seasonal_differences = spec.mean, spec.mean.seasonal[1]
    for ar, ma, seasonal_ar, seasonal_ma in ((1, 0, 1, 0), (0, 1, 0, 1), (2, 0, 0, 0), (2, 2, 0, 1)):
        seeded = replace(mean, ar=ar, ma=ma)
        if seasonal_differences:
            seeded = replace(seeded, seasonal=(seasonal_ar, seasonal_differences, seasonal_ma))
        yield from (replace(spec, mean=each) for each in (seeded, *_other_levels(seeded)))


def _other_orders(mean: Mean) -> Iterator[Mean]:
    lags = mean.ar_lags
    by_step = {-1: lags[:-1], 0: lags, 1: (*lags, min(set(range(1, len(lags) + 2)) - set(lags)))}
    for ar_step, ma_step in _MOVES:
        ar, ma = len(lags) + ar_step, mean.ma + ma_step
        # Nearly cancelling roots are slow to fit, and only worth it where there is some memory already.
        if min(ar, ma) >= 0 and max(ar, ma) <= _MOST_TERMS and (ar_step + ma_step < 2 or mean.ar or mean.ma):
            yield replace(mean.with_lags(by_step[ar_step]), ma=ma)


def _other_seasonal_orders(mean: Mean, scope: Scope) -> Iterator[Mean]:
    period = mean.period if any(mean.seasonal) else scope.period
    own_ar, differences, own_ma = mean.seasonal
    for ar_step, ma_step in _MOVES if period > 1 else ():
        ar, ma = own_ar + ar_step, own_ma + ma_step
        if min(ar, ma) >= 0 and max(ar, ma) <= _MOST_SEASONAL and (ar_step + ma_step < 2 or own_ar or own_ma):
            yield replace(mean, seasonal=(ar, differences, ma), period=period if ar + differences + ma else 1)


def _other_levels(mean: Mean) -> Iterator[Mean]:
    if mean.integration == 1:
        yield replace(mean, trend=1 - min(mean.trend, 1))
    if mean.premium is not None:
        yield replace(mean, premium=None)


def error_laws(spec: AnySpec, scope: Scope) -> Iterator[AnySpec]:
    if isinstance(spec, SystemSpec) and spec.correlation:
        yield from (replace(spec, errors=law) for law in (DEFAULT_ERRORS, HEAVY_TAILED))
    if isinstance(spec, Spec):
        # The others are tried once the plainest departure from the normal law has paid.
        yield from (replace(spec, errors=law) for law in (ERROR_LAWS if spec.errors.names else [HEAVY_TAILED]))


def _variance_laws(current: VarianceLaw) -> Iterator[VarianceLaw]:
    if not current.moves:
        # The ranges can show clustering that is too faint in the returns for a GARCH to pay.
        yield from (Arch(), USUAL_VARIANCE, RANGE_VARIANCE)
        return
    # BIC would prefer an integrated law to any persistent one, for the parameter that it saves.
    yield from (law() for law in VARIANCE_LAWS if law.moves and not law.is_integrated)
    yield from filter(None, [current.with_another_shock()])


def variances(spec: AnySpec, scope: Scope) -> Iterator[AnySpec]:
    if isinstance(spec, Spec):
        laws = (law for law in _variance_laws(spec.variance) if scope.has_ranges or not law.reads_ranges)
        yield from (replace(spec, variance=law) for law in laws)
        if spec.mean.premium is None:
            yield replace(spec, variance=DEFAULT_VARIANCE)
    if isinstance(spec, SystemSpec) and spec.kind != "SETAR":
        yield from filter(None, [steps.moving_correlation(spec)])
        if spec.correlation:
            laws = (law() for law in VARIANCE_LAWS if law.meets & {Need.CLUSTERING, Need.ASYMMETRY})
            yield from (replace(spec, variance=law) for law in laws if not law.reads_ranges)


def intricacy(spec: AnySpec) -> int:
    """Among models with equally many parameters, the lower is the plainer."""
    return 0 if isinstance(spec, ResidualsSpec) else VARIANCE_LAWS.index(type(spec.variance))


def changes_a_law(before: AnySpec, after: AnySpec) -> bool:
    """Whether a step changes the volatility model or the distribution, or gives up the linear mean."""
    if isinstance(before, Spec) and isinstance(after, Spec):
        return (before.variance, before.errors) != (after.variance, after.errors)
    return True


def family(spec: AnySpec) -> object:
    """Equal for near twins, of which a short list needs only one."""
    if isinstance(spec, SystemSpec):
        return spec.kind, spec.correlation, spec.variance.name
    if isinstance(spec, ResidualsSpec):
        return None
    if spec.variance.moves:
        return spec.variance.name
    mean = spec.mean
    memory = bool(mean.ar or mean.seasonal[0]), bool(mean.ma or mean.seasonal[2])
    return spec.differencing_text, memory, frozenset(term.name for term in spec.terms)
