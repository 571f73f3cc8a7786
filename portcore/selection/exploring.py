"""Exploring the models: one part at a time, by BIC and by the asymptotic diagnosis, within a budget of fits.

For returns the volatility, the distribution and the mean take turns. For other series the mean is settled first, by
exact likelihood, and a variance or a distribution is added only on clear evidence.
"""

from collections.abc import Generator, Iterable
from contextlib import closing
from functools import partial

from portcore.checking.calibration import Calibration, Request
from portcore.checking.criteria import comparable_bic, penalised_bic
from portcore.checking.model_result import ModelResult
from portcore.checking.settings import Settings
from portcore.checking.workers import results_in_order
from portcore.errors import FitError
from portcore.models.base import Fit
from portcore.models.families import fit
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse
from portcore.models.specs.spec import AnySpec
from portcore.selection import neighbours
from portcore.selection.starts import Start, starts
from portcore.verdict import steps

BUDGET, SHOWN = 80, 4  # fits at most; and models at the end
_ROUNDS = 4
_POINTING_LEVEL, _CLEAR_LEVEL = 0.05, 0.01
_CLEAR_GAIN, _RIVAL_GAIN = 10.0, 2.0  # in BIC

Steps = Generator[str, None, Fit]  # says what it is about to try, and returns the best fit


class Explorer:
    """The fits that a search has made, and the way that led to the best of them."""

    def __init__(self, data: Observations, settings: Settings, budget: int) -> None:
        self.data, self.budget, self._settings = data, budget, settings
        self.path: list[str] = []  # in plain words
        self.tried: dict[str, Fit | None] = {}  # in this pass, which the budget counts; None if the fit failed
        self._calibrations: dict[str, Calibration] = {}
        self._period = settings.period or data.period
        self._is_like_returns = True
        self._fits: dict[str, Fit | None] = {}  # as `tried`, but kept when the search starts again
        self._passed_over: set[str] = set()  # better in BIC, but not clearly enough
        self._left_at: dict[str, int] = {}  # the line of the path at which it moved on from each model

    def explore(self) -> Steps:
        """Search by BIC and the asymptotic diagnosis, without any bootstrap."""
        self.path, self.tried, self._passed_over, self._left_at = [], {}, set(), {}
        yield "Starting"
        (first, *rivals), self._is_like_returns = starts(self.data, self._period)
        current = self._first_fit(first)
        if self._is_like_returns:
            return (yield from self._take_turns(current))
        current = yield from self._recorded(current, self._settle_the_mean(current), of_the_mean=True)
        for rival in rivals:
            current = yield from self._try_rival(current, rival)
        return (yield from self._follow_the_diagnosis(current))

    def _first_fit(self, start: Start) -> Fit:
        spec = self._scope.written(start.spec)
        try:
            fitted = self._fits.get(str(spec)) or fit(self.data, spec)
            self.path += filter(None, [start.reason])
        except FitError:
            if self.data.n_series > 1:
                raise
            # Too short to difference, or no more than a straight line.
            fitted = self._fits.get("constant") or fit(self.data, "constant")
        self.tried[fitted.model] = self._fits[fitted.model] = fitted
        return fitted

    def try_out(self, specs: Iterable[AnySpec], beyond_budget: bool = False) -> Generator[str, None, list[Fit]]:
        """Fit those that are new, and return all that are sound."""
        by_name = {str(spec): spec for spec in map(self._scope.written, specs)}
        new = [name for name in by_name if name not in self.tried]
        if not beyond_budget:
            new = new[: max(self.budget - len(self.tried), 0)]
        with closing(results_in_order([partial(self._fit_if_possible, by_name[name]) for name in new])) as outcomes:
            for name in new:
                yield f"Trying {name}"
                self.tried[name] = next(outcomes)
        return [each for each in map(self.tried.get, by_name) if each and each.is_sound]

    def _fit_if_possible(self, spec: AnySpec) -> Fit | None:
        if str(spec) not in self._fits:
            try:
                self._fits[str(spec)] = fit(self.data, spec)
            except FitError:
                self._fits[str(spec)] = None
        return self._fits[str(spec)]

    def _climb(self, current: Fit, kind: neighbours.Kind) -> Steps:
        """Move to the best neighbour of one kind for as long as that pays."""
        visited = {current.model}
        while True:
            better = _best(current, (yield from self.try_out(kind(current.settled_spec, self._scope))))
            if better.model in visited:
                return current
            visited.add(better.model)
            current = better

    def _settle_the_mean(self, start: Fit) -> Steps:
        seeded = _best(start, (yield from self.try_out(neighbours.first_means(start.spec, self._scope))))
        return (yield from self._climb(seeded, neighbours.means))

    @property
    def _scope(self) -> neighbours.Scope:
        return neighbours.Scope.of(self.data, self._period, self._is_like_returns)

    def _take_turns(self, current: Fit) -> Steps:
        for _ in range(_ROUNDS):
            before, faults = current, self.diagnosis(current).faults(_POINTING_LEVEL)
            kinds = [neighbours.variances, neighbours.error_laws]
            # The worst fault first: under a wrong variance, a long mean can win by fitting a few wild days.
            kinds.insert(0 if faults and faults[0].direction.is_of_the_mean else len(kinds), neighbours.means)
            for kind in kinds:
                of_the_mean = None if kind is neighbours.error_laws else kind is neighbours.means
                current = yield from self._recorded(current, self._climb(current, kind), of_the_mean)
            current = yield from self._recorded(current, self._change_both_laws(current))
            current = yield from self._recorded(current, self._take_a_suggestion(current))
            if current is before:
                break
        return current

    def _change_both_laws(self, current: Fit) -> Steps:
        """Heavier tails that pay, but are unsound with this volatility model, get their chance with the others."""
        for spec in neighbours.error_laws(current.settled_spec, self._scope):
            heavier = self.tried.get(str(spec))
            if heavier and not heavier.is_sound and _gain(current, heavier) > _CLEAR_GAIN:
                return _best(current, (yield from self.try_out(neighbours.variances(spec, self._scope))))
        return current

    def _try_rival(self, current: Fit, rival: Start) -> Steps:
        """Another differencing, with the mean that suits it or with the remedy for its first fault."""
        sound = yield from self.try_out([rival.spec])
        if not sound:
            return current
        dated = [each for each in self.suggestions(sound[0], every_fault=True) if each.terms != rival.spec.terms]
        mended = yield from self.try_out(dated[:1])
        seeded = yield from self.try_out(neighbours.first_means(rival.spec, self._scope))
        other = _best(sound[0], [*mended, *seeded])
        if _gain(current, other) > -_CLEAR_GAIN:
            other = yield from self._climb(other, neighbours.means)
        if _gain(current, other) <= _RIVAL_GAIN and current.is_sound:
            self._passed_over |= {
                m
                for m, f in self.tried.items()
                if f and _differenced_otherwise(f, current) and not _differenced_otherwise(f, other)
            }
            return current
        self.path.append(f"{rival.reason.removesuffix('.')}: {other.model}, by {_gain_text(current, other)} in BIC.")
        return other

    def _follow_the_diagnosis(self, current: Fit) -> Steps:
        for _ in range(_ROUNDS):
            better = yield from self._recorded(current, self._take_a_suggestion(current))
            if better is current:
                break
            current = yield from self._recorded(better, self._climb(better, neighbours.means), of_the_mean=True)
        return current

    def suggestions(self, current: Fit, every_fault: bool = False) -> list[AnySpec]:
        seen = self.diagnosis(current)
        clear = seen.suggestions(_CLEAR_LEVEL)
        specs = [parse(model) for model in seen.suggestions(_POINTING_LEVEL)]
        if seen.has_threshold(_POINTING_LEVEL) and (own := steps.steps_from(current.settled_spec)):
            specs += filter(None, [steps.nonlinear_mean(own, lasting=False)])
        if every_fault:
            specs += seen.remedies_for_a_break()
        has_threshold = seen.has_threshold(_CLEAR_LEVEL)
        is_clear = {spec: str(spec) in clear or (spec.has_regimes and has_threshold) for spec in specs}
        return [spec for spec in is_clear if is_clear[spec] or not self._needs_clear_evidence(current, spec)]

    def _needs_clear_evidence(self, current: Fit, spec: AnySpec) -> bool:
        return not self._is_like_returns and neighbours.changes_a_law(current.spec, spec)

    def _take_a_suggestion(self, current: Fit) -> Steps:
        specs = self.suggestions(current)
        laws = [spec for spec in specs if self._needs_clear_evidence(current, spec)]
        better = _best(current, (yield from self.try_out(spec for spec in specs if spec not in laws)))
        if better is not current:
            return better
        fits = yield from self.try_out(laws)
        doubtful = [each for each in fits if _gain(current, each) < _CLEAR_GAIN]
        self._passed_over |= {each.model for each in doubtful}
        return _best(current, [each for each in fits if each not in doubtful])

    def calibration(self, fitted: Fit) -> Calibration:
        """Return the fit's one calibration, which the diagnosis, the verdict and a later check all share."""
        if fitted.model not in self._calibrations:
            self._calibrations[fitted.model] = Calibration(fitted, self._settings)
        return self._calibrations[fitted.model]

    def diagnosis(self, fitted: Fit) -> ModelResult:
        """Asymptotic, which is quick, and good enough to point the way."""
        return self.calibration(fitted).result(Request("asymptotic", in_full=True))

    def _recorded(self, before: Fit, moves: Steps, of_the_mean: bool | None = None) -> Steps:
        """Take the steps, and if they lead somewhere add that to the path, with the faults that they address."""
        after = yield from moves
        if after is not before and after.model in self._left_at:
            # Near ties can lead in a circle, since each set of rivals is compared on its own common values.
            del self.path[self._left_at[after.model] :]
            self._left_at = {model: line for model, line in self._left_at.items() if line < len(self.path)}
        elif after is not before:
            self._left_at[before.model] = len(self.path)
            seen = self.diagnosis(before)
            marked = seen.faults(_POINTING_LEVEL)
            faults = [each.pattern.name for each in marked if of_the_mean in (None, each.direction.is_of_the_mean)]
            if after.standardised.law != before.standardised.law:
                faults = (
                    [f"errors that are not {before.standardised.law.label}"]
                    if seen.law_rejected(_POINTING_LEVEL)
                    else []
                )
            elif events := [str(event) for event in seen.events if event.term in after.spec.terms]:
                faults = events
            saw = f", saw {' and '.join(faults[:2])}" if faults else ""
            self.path.append(f"Tried {before.model}{saw}, and moved to {after.model}: {_why(before, after)}.")
        return after

    def ranked(self) -> list[Fit]:
        """The sound fits by penalised BIC, or failing any, the others."""
        fits = [each for each in self.tried.values() if each and each.model not in self._passed_over]
        fits = [each for each in fits if each.is_sound] or fits
        bic = penalised_bic(fits)
        return sorted(fits, key=lambda each: (round(bic[each.model], 6), neighbours.intricacy(each.spec)))

    def varied(self, first: list[Fit]) -> list[Fit]:
        """After these, the best of each other family."""
        by_family: dict[object, Fit] = {}
        for each in [*first, *self.ranked()]:
            by_family.setdefault(neighbours.family(each.settled_spec), each)
        return list(by_family.values())[:SHOWN]


def _differenced_otherwise(first: Fit, second: Fit) -> bool:
    return first.spec.differencing_text != second.spec.differencing_text


def _gain(before: Fit, after: Fit) -> float:
    bic = comparable_bic([before, after])
    return bic[before.model] - bic[after.model]


def _gain_text(before: Fit, after: Fit) -> str:
    gain = _gain(before, after)
    return f"{gain:,.1f}" if gain < 10 else f"{gain:,.0f}"


def _why(before: Fit, after: Fit) -> str:
    if not before.is_sound:
        return "its fit is sound"
    if round(_gain(before, after), 1) <= 0:
        return "narrowly the best of its rivals in BIC"
    return f"BIC {_gain_text(before, after)} better"


def _best(current: Fit, others: list[Fit]) -> Fit:
    """The least BIC. An unsound fit gives way to any sound one."""
    fits = [current, *others] if current.is_sound or not others else others
    bic = comparable_bic(fits)
    return min(fits, key=lambda each: bic[each.model])
