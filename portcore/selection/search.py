"""Finding a model: one part at a time, by BIC and by the diagnosis, within a budget of fits.

For returns the variance law, the error law and the mean take turns. For other series the mean is settled first, by
exact likelihood, and a variance or an error law is added only on clear evidence.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice

from portcore.checking.calibration import Calibration
from portcore.checking.criteria import comparable_bic, merit
from portcore.checking.model_result import PASSES, ModelResult
from portcore.checking.recommendation import FOR_BEING_REJECTED, nearest, recommend, will_do
from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.checking.workers import results_in_order, small_matrices
from portcore.errors import FitError, require_whole
from portcore.models.base import Fit
from portcore.models.families import fit
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse
from portcore.models.specs.spec import AnySpec
from portcore.selection import neighbours
from portcore.selection.starts import Start, starts

BUDGET, SHOWN = 80, 4  # fits at most; and models at the end
OPTIMISTIC = "These p-values are optimistic, since the same data chose the models: a backtest is the honest check."
_ROUNDS, _REPAIRS, _MOST_VERDICTS = 4, 3, 5
_POINTING_LEVEL, _CLEAR_LEVEL = 0.05, 0.01
_CLEAR_GAIN, _RIVAL_GAIN = 10.0, 2.0  # in BIC

Steps = Generator[str, None, Fit]  # says what it is about to try, and returns the best fit


class Search:
    """Iterate over `steps`, which says what it is about to try. It may be left at any point."""

    def __init__(self, data: Observations, settings: Settings, budget: int = BUDGET) -> None:
        require_whole("The budget", budget, 1, None)
        settings.lags_for(len(data.values))
        self.data, self.budget, self._settings = data, budget, settings
        self.path: list[str] = []  # in plain words
        self.tried: dict[str, Fit | None] = {}  # in this pass, which the budget counts; None if the fit failed
        self.hopefuls: list[str] = []  # the models that the bootstrap is to judge, the most promising first
        self._period = settings.period or data.period
        self._is_like_returns = True
        self._fits: dict[str, Fit | None] = {}  # the same, but kept when the search starts again
        self._diagnoses: dict[str, ModelResult] = {}
        self._calibrations: dict[str, Calibration] = {}
        self._verdicts: dict[str, ModelResult] = {}
        self._passed_over: set[str] = set()  # better in BIC, but not clearly enough
        self._shown: list[Fit] = []

    @property
    def best_few(self) -> list[Fit]:
        """Models that differ from one another. The recommended one is first, once there is one."""
        return self._shown or self._varied(self._ranked()[:1])

    @property
    def leader(self) -> str | None:
        """The most promising model that the bootstrap has not yet ruled out."""
        for model in self.hopefuls:
            if model not in self._verdicts or will_do(self._verdicts[model], self._settings):
                return model
        return None

    @property
    def share_done(self) -> float:
        """Roughly. The fits count for two fifths, and the verdicts, of which there may be few or many, for the rest."""
        if not self.hopefuls:
            return 0.4 * min(len(self.tried) / self.budget, 1.0)
        return 0.4 + 0.6 * len(self._verdicts) / (len(self._verdicts) + 2)

    @property
    def verdicts(self) -> CheckResults | None:
        """The verdicts that settled the choice, without the other tests. None until the search has ended."""
        judged = {each.model: self._verdicts[each.model] for each in self._shown if each.model in self._verdicts}
        return CheckResults(self.data, self._settings, (), 1, judged, {}) if judged else None

    def run(self) -> "Search":
        with small_matrices():
            for _ in self.steps():
                pass
        return self

    def steps(self) -> Iterator[str]:
        """Search, and then judge the best. If it was broken off it starts again, and repeats no fit or replicate."""
        self.path, self.tried, self._passed_over = [], {}, set()
        best = yield from self.explore()
        yield from self._conclude(best)

    def explore(self) -> Steps:
        """Search by BIC and the asymptotic diagnosis, without any bootstrap."""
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
        try:
            fitted = fit(self.data, self._scope.written(start.spec))
            self.path += filter(None, [start.reason])
        except FitError:
            if self.data.n_series > 1:
                raise
            # Too short to difference, or no more than a straight line.
            fitted = fit(self.data, "constant")
        if earlier := self._fits.get(fitted.model):
            fitted = earlier  # the results that were kept over a restart refer to this copy
        self.tried[fitted.model] = self._fits[fitted.model] = fitted
        return fitted

    def _try(self, specs: Iterable[AnySpec], beyond_budget: bool = False) -> Generator[str, None, list[Fit]]:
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
            better = _best(current, (yield from self._try(kind(current.settled_spec, self._scope))))
            if better.model in visited:
                return current
            visited.add(better.model)
            current = better

    def _settle_the_mean(self, start: Fit) -> Steps:
        seeded = _best(start, (yield from self._try(neighbours.first_means(start.spec, self._scope))))
        return (yield from self._climb(seeded, neighbours.means))

    @property
    def _scope(self) -> neighbours.Scope:
        return neighbours.Scope.of(self.data, self._period, self._is_like_returns)

    def _take_turns(self, current: Fit) -> Steps:
        for _ in range(_ROUNDS):
            before, faults = current, self._diagnosis(current).faults(_POINTING_LEVEL)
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
        """Heavier tails that pay, but are unsound with this variance law, get their chance with the others."""
        for spec in neighbours.error_laws(current.settled_spec, self._scope):
            heavier = self.tried.get(str(spec))
            if heavier and not heavier.is_sound and _gain(current, heavier) > _CLEAR_GAIN:
                return _best(current, (yield from self._try(neighbours.variances(spec, self._scope))))
        return current

    def _try_rival(self, current: Fit, rival: Start) -> Steps:
        """Another differencing, with the mean that suits it or with the remedy for its first fault."""
        sound = yield from self._try([rival.spec])
        if not sound:
            return current
        dated = [each for each in self._suggestions(sound[0], every_fault=True) if each.terms != rival.spec.terms]
        mended = yield from self._try(dated[:1])
        seeded = yield from self._try(neighbours.first_means(rival.spec, self._scope))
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

    def _suggestions(self, current: Fit, every_fault: bool = False) -> list[AnySpec]:
        seen = self._diagnosis(current)
        clear = seen.suggestions(_CLEAR_LEVEL)
        specs = [parse(model) for model in seen.suggestions(_POINTING_LEVEL)]
        if every_fault:
            specs += seen.remedies_for_a_break()
        return [spec for spec in specs if str(spec) in clear or not self._needs_clear_evidence(current, spec)]

    def _needs_clear_evidence(self, current: Fit, spec: AnySpec) -> bool:
        return not self._is_like_returns and neighbours.changes_a_law(current.spec, spec)

    def _take_a_suggestion(self, current: Fit) -> Steps:
        specs = self._suggestions(current)
        laws = [spec for spec in specs if self._needs_clear_evidence(current, spec)]
        better = _best(current, (yield from self._try(spec for spec in specs if spec not in laws)))
        if better is not current:
            return better
        fits = yield from self._try(laws)
        doubtful = [each for each in fits if _gain(current, each) < _CLEAR_GAIN]
        self._passed_over |= {each.model for each in doubtful}
        return _best(current, [each for each in fits if each not in doubtful])

    def _diagnosis(self, fitted: Fit) -> ModelResult:
        """Asymptotic, which is quick, and good enough to point the way."""
        if fitted.model not in self._diagnoses:
            self._diagnoses[fitted.model] = self._calibration(fitted, whole=True).result("asymptotic", 0)
        return self._diagnoses[fitted.model]

    def _calibration(self, fitted: Fit, whole: bool) -> Calibration:
        return Calibration(fitted, (), 1, self._settings.seed, self._settings.period, whole)

    def _for_the_verdict(self, fitted: Fit) -> Calibration:
        if fitted.model not in self._calibrations:
            self._calibrations[fitted.model] = self._calibration(fitted, whole=False)
        return self._calibrations[fitted.model]

    def _recorded(self, before: Fit, steps: Steps, of_the_mean: bool | None = None) -> Steps:
        """Take the steps, and if they lead somewhere add that to the path, with the faults that they address."""
        after = yield from steps
        if after is not before:
            seen = self._diagnosis(before)
            faults = [f.part for f in seen.faults(_POINTING_LEVEL) if of_the_mean in (None, f.direction.is_of_the_mean)]
            if after.standardised.law != before.standardised.law:
                faults = (
                    [f"errors that are not {before.standardised.law.label}"]
                    if seen.law_rejected(_POINTING_LEVEL)
                    else []
                )
            elif events := [str(event) for event in seen.events if event.term in after.spec.terms]:
                faults = events
            saw = f", saw {' and '.join(faults[:2])}" if faults else ""
            why = f"BIC {_gain_text(before, after)} better" if before.is_sound else "its fit is sound"
            self.path.append(f"Tried {before.model}{saw}, and moved to {after.model}: {why}.")
        return after

    def _ranked(self) -> list[Fit]:
        """The sound fits by merit, or failing any, the others."""
        fits = [each for each in self.tried.values() if each and each.model not in self._passed_over]
        fits = [each for each in fits if each.is_sound] or fits
        merits = merit(fits)
        return sorted(fits, key=lambda each: (round(merits[each.model], 6), neighbours.intricacy(each.spec)))

    def _varied(self, first: list[Fit]) -> list[Fit]:
        """After these, the best of each other family."""
        by_family: dict[object, Fit] = {}
        for each in [*first, *self._ranked()]:
            by_family.setdefault(neighbours.family(each.settled_spec), each)
        return list(by_family.values())[:SHOWN]

    def _judge(self, fitted: Fit) -> Generator[str, None, ModelResult]:
        if fitted.model not in self._verdicts:
            yield f"Judging {fitted.model} by the bootstrap"
            self._verdicts[fitted.model] = self._for_the_verdict(fitted).settled(self._settings)
        return self._verdicts[fitted.model]

    def _judge_those_that_could_win(self, fits: list[Fit]) -> Generator[str, None, ModelResult | None]:
        """The bootstrap is spent only where it can change the choice."""
        merits, to_beat = merit(fits), float("inf")
        for each in sorted(fits, key=lambda each: merits[each.model]):
            if merits[each.model] < to_beat and will_do(result := (yield from self._judge(each)), self._settings):
                handicap = FOR_BEING_REJECTED if result.rejected(self._settings.level) else 0.0
                to_beat = min(to_beat, merits[each.model] + handicap)
        judged = [self._verdicts[each.model] for each in fits if each.model in self._verdicts]
        return recommend(judged, self._settings, fits)

    def _promising(self, fitted: Fit) -> bool:
        """Whether the asymptotic verdict leaves it a chance of passing, or its cost is small enough anyway."""
        seen = self._diagnoses.get(fitted.model) or self._for_the_verdict(fitted).result("asymptotic", 0)
        return not seen.rejected(self._settings.level / 10) or seen.cost.bound < self._settings.tolerance

    def _conclude(self, best: Fit) -> Iterator[str]:
        ranked = self._ranked()
        promising = list(islice(filter(self._promising, ranked[: 3 * _MOST_VERDICTS]), _MOST_VERDICTS))
        self.hopefuls = [each.model for each in promising or ranked[:1]]
        chosen = yield from self._judge_those_that_could_win(promising or ranked[:1])
        # BIC can refuse a term that the tests want. Then the tests have their way.
        for _ in range(_REPAIRS):
            if chosen:
                break
            mended = yield from self._try(self._suggestions(best)[:2], beyond_budget=self.budget >= BUDGET)
            if not mended:
                break
            best = nearest(map(self._diagnosis, mended), self._settings.level).fit
            promising = list(filter(self._promising, mended)) or [best]
            self.hopefuls += [each.model for each in promising]
            chosen = yield from self._judge_those_that_could_win(promising)
        shown = self._varied([(chosen or nearest(self._verdicts.values(), self._settings.level)).fit])
        # Once more among those on show, so that their comparison cannot come to another answer.
        chosen = yield from self._judge_those_that_could_win(shown)
        first = chosen or nearest((self._verdicts[each.model] for each in shown), self._settings.level)
        self._shown = [first.fit, *(each for each in shown if each is not first.fit)]
        self.path.append(self._conclusion(first, chosen is not None))

    def _conclusion(self, result: ModelResult, is_chosen: bool) -> str:
        among = f"Of {sum(map(bool, self.tried.values()))} models fitted"
        if len(self.tried) >= self.budget:
            among += ", which used up the budget"
        if not is_chosen:
            return f"{among}, none of the best passes or is good enough. {result.model} comes nearest."
        how = "passes" if result.grade(self._settings) == PASSES else "is good enough"
        return f"{among}, {result.model} has the best balance of fit and simplicity, and {how}."


def _differenced_otherwise(first: Fit, second: Fit) -> bool:
    return first.spec.differencing_text != second.spec.differencing_text


def _gain(before: Fit, after: Fit) -> float:
    bic = comparable_bic([before, after])
    return bic[before.model] - bic[after.model]


def _gain_text(before: Fit, after: Fit) -> str:
    gain = _gain(before, after)
    return f"{gain:,.1f}" if gain < 10 else f"{gain:,.0f}"


def _best(current: Fit, others: list[Fit]) -> Fit:
    """The least BIC. An unsound fit gives way to any sound one."""
    fits = [current, *others] if current.is_sound or not others else others
    bic = comparable_bic(fits)
    return min(fits, key=lambda each: bic[each.model])
