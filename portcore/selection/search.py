"""Finding a model: one part at a time, by BIC and by the diagnosis, within a budget of fits."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress

import pandas as pd

from portcore.checking.calibration import Calibration
from portcore.checking.criteria import criteria
from portcore.checking.model_result import ModelResult
from portcore.checking.settings import Settings
from portcore.errors import FitError, require_whole
from portcore.models.base import Fit
from portcore.models.families import fit
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse
from portcore.models.specs.spec import AnySpec
from portcore.selection import differencing, neighbours
from portcore.verdict.evidence import BIAS, MEAN, NONLINEAR, SEASONALITY

BUDGET, SHOWN = 80, 4  # fits at most; and models at the end
CLOSE = 4.0  # in BIC
_ROUNDS, _OF_THE_MEAN = 4, (MEAN, SEASONALITY, NONLINEAR, BIAS)
OPTIMISTIC = "These p-values are optimistic, since the same data chose the models: a backtest is the honest check."


class Search:
    """Iterate over `steps`, which says what it is about to try. It may be left at any point."""

    def __init__(self, data: Observations, settings: Settings, budget: int = BUDGET) -> None:
        require_whole("The budget", budget, 1, None)
        settings.lags_for(len(data.values))
        self.data, self.budget, self._settings = data, budget, settings
        self.path: list[str] = []  # in plain words
        self.tried: dict[str, Fit | None] = {}
        self._recommended = ""
        self._seen: ModelResult | None = None

    def ranking(self) -> pd.DataFrame:
        return criteria(filter(None, self.tried.values())).sort_values("bic", kind="stable")

    @property
    def best_few(self) -> list[Fit]:
        """The recommended one first, once there is one."""
        names = dict.fromkeys(filter(None, [self._recommended, *self.ranking().index]))
        return [self._fit(name) for name in list(names)[:SHOWN]]

    def _fit(self, model: str) -> Fit:
        fitted = self.tried[model]
        assert fitted
        return fitted

    def run(self) -> "Search":
        for _ in self.steps():
            pass
        return self

    def steps(self) -> Iterator[str]:
        yield "the start"
        current = fit(self.data, self._start())
        self.tried[current.model] = current
        for _ in range(_ROUNDS):
            before = current
            for kind in self._order(current):
                seen = self._diagnosis(current)
                improved = yield from self._improve(current, kind, seen)
                if improved is not current:
                    self.path.append(self._account(current, improved, kind, seen))
                current = improved
            if current is before:
                break
        yield from self._recommend()

    def _order(self, current: Fit) -> list[neighbours.Kind | None]:
        """The worst fault first: under a wrong variance, a long mean can win by fitting a few wild days."""
        kinds = [neighbours.variances, neighbours.error_laws]
        faults = self._diagnosis(current).faults(0.05)
        kinds.insert(0 if faults and faults[0].direction.is_of_the_mean else len(kinds), neighbours.means)
        return [*kinds, None]

    def _start(self) -> AnySpec:
        values = self.data.values
        if self.data.n_series > 1:
            rank = differencing.cointegrating_rank(values)
            if rank is not None:
                found = (
                    f"finds {rank} long-run relation{'s' if rank > 1 else ''}" if rank else "finds no long-run relation"
                )
                self.path.append(f"Each series wanders, and Johansen's test {found}.")
            return neighbours.first_system(rank, self.data.n_series)
        period = self._settings.period or self.data.period
        plain, seasonal = differencing.differences(values[:, 0], period)
        reasons = [f"has a strong season of {period}, so took a seasonal difference"] * seasonal
        reasons += [f"wanders, so took {('one difference', 'two differences')[plain - 1]}"] if plain else []
        self.path += [f"The series {', and '.join(reasons)}."] if reasons else []
        return neighbours.first_single(plain, seasonal, period)

    def _analysis(self, fitted: Fit, whole: bool) -> Calibration:
        return Calibration(fitted, (), 1, self._settings.seed, self._settings.period, whole)

    def _diagnosis(self, fitted: Fit) -> ModelResult:
        """Asymptotic, which is quick, and good enough to point the way."""
        if self._seen is None or self._seen.fit is not fitted:
            self._seen = self._analysis(fitted, True).result("asymptotic", 0)
        return self._seen

    def _improve(self, current: Fit, kind: neighbours.Kind | None, seen: ModelResult) -> Generator[str, None, Fit]:
        """Among one kind of neighbour for as long as that pays; or else among the diagnosis's suggestions."""
        while True:
            candidates: Iterable[AnySpec] = kind(current.settled_spec) if kind else map(parse, seen.suggestions(0.05))
            for spec in candidates:
                comparable = spec.differencing_text == current.spec.differencing_text
                if comparable and str(spec) not in self.tried and len(self.tried) < self.budget:
                    yield str(spec)
                    fitted = None
                    with suppress(FitError):
                        fitted = fit(self.data, spec)
                    self.tried[str(spec)] = fitted
            best = self._fit(self.ranking().index[0])
            if best is current or not kind:
                return best
            current = best

    def _account(self, before: Fit, after: Fit, kind: neighbours.Kind | None, seen: ModelResult) -> str:
        gain = -self.ranking()["bic"][[before.model, after.model]].diff().iloc[1]
        faults = [fault.part for fault in seen.faults(0.05)]
        if kind is neighbours.error_laws:
            faults = [f"errors that are not {before.standardised.law.label}"] if seen.law_rejected(0.05) else []
        elif kind:
            faults = [part for part in faults if (part in _OF_THE_MEAN) == (kind is neighbours.means)]
        saw = f", saw {' and '.join(faults[:2])}" if faults else ""
        return f"Tried {before.model}{saw}, and moved to {after.model}: BIC {gain:,.{int(gain < 10)}f} better."

    def _recommend(self) -> Iterator[str]:
        ranking, level, checked = self.ranking(), self._settings.level, []
        close = ranking[ranking["behind"] <= CLOSE][:SHOWN]
        for model in sorted(
            close.index, key=lambda m: (close.at[m, "n_params"], neighbours.intricacy(self._fit(m).spec))
        ):
            yield f"the verdict on {model}"
            checked.append(self._analysis(self._fit(model), False).settled(self._settings))
            if not checked[-1].rejected(level):
                break
        passes = not checked[-1].rejected(level)
        # Sizes that differ in the third decimal are alike, and then BIC decides.
        chosen = (
            checked[-1]
            if passes
            else min(checked, key=lambda a: (round(a.findings[0].size, 2), close.at[a.model, "bic"]))
        )
        self._recommended, fault = chosen.model, chosen.findings[0]
        among = (
            f"Of {len(ranking)} models fitted{', which used up the budget' if len(self.tried) >= self.budget else ''}"
        )
        if passes:
            self.path.append(
                f"{among}, {chosen.model} is the simplest that is within {CLOSE:g} of the best BIC and passes."
            )
        else:
            self.path.append(
                f"{among}, none within {CLOSE:g} of the best BIC passes. {chosen.model} has the smallest fault: "
                f"{fault}, which is {fault.severity} ({fault.size:.2f})."
            )
