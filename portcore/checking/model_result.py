"""One model's finished results under one method."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, ndtri

from portcore.checking import bootstrap
from portcore.checking.bootstrap import PLAIN, Replicates
from portcore.checking.settings import SHORT, Settings
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.distributions.law import LACKS_MOMENTS, ErrorLaw
from portcore.models.specs.spec import AnySpec
from portcore.statistics.batch import CORRELATIONS, ResidualBatch
from portcore.statistics.lagless import threshold
from portcore.verdict import diagnosis, outliers, recurring
from portcore.verdict.cost import Cost, cost
from portcore.verdict.diagnosis import Finding
from portcore.verdict.events import Event, events
from portcore.verdict.remedies import remedies
from portcore.verdict.suggestions import likeliest_law, next_models

NO_EVIDENCE = "no evidence against the model"
PASSES, GOOD_ENOUGH, REJECTED = "no evidence against", "good enough", "rejected"
DATED = "If a date in this model was taken from these data, its p-value is optimistic."
_PLAIN_LAGS, _CLEAR = 10, 0.01


@dataclass(frozen=True)
class LaglessResult:
    statistic: float
    p_value: float
    method: str
    p_asymptotic: float
    note: str


@dataclass(frozen=True, eq=False)
class ModelResult:
    """Dictionaries run over tests and their arrays over lags, from lag 1."""

    fit: Fit
    method: str
    statistics: dict[str, Array]
    degrees: dict[str, Array]  # NaN where the law is not a χ²
    asymptotic: dict[str, Array]
    p_values: dict[str, Array]
    notes: dict[str, list[str]]  # the reason for every missing p-value, and other remarks
    checks: dict[str, LaglessResult]
    verdict: float
    law_p_value: float
    batch: ResidualBatch
    refits: Replicates | None
    replicates: int = 0  # that could be refitted
    failed_refits: int = 0
    _bands: dict[tuple[float, str], Array] = field(default_factory=dict, repr=False)

    @property
    def model(self) -> str:
        return self.fit.model

    @property
    def floor(self) -> float:
        """The smallest p-value that the refit bootstrap can give."""
        return 1 / (self.replicates + 1) if self.method == "bootstrap" else 0.0

    @property
    def many_refits_failed(self) -> bool:
        return self.failed_refits > (self.failed_refits + self.replicates) / 10

    @property
    def warnings(self) -> list[str]:
        # What is wrong with asymptotic p-values is no concern once the bootstrap has replaced them.
        own = [each for each in self.fit.warnings if not (self.refits and each.endswith(LACKS_MOMENTS))]
        own += filter(None, [self.fit.gap_note])
        if not self.failed_refits:
            return own
        attempted = self.failed_refits + self.replicates
        failures = f"{self.failed_refits:,} of {attempted:,} refits failed and were left out."
        if self.many_refits_failed:
            failures += " That is many: the fitted model may be explosive, so treat its p-values with care."
        return [*own, failures]

    @cached_property
    def findings(self) -> list[Finding]:
        return (
            diagnosis.findings(self.fit, self.batch, self.refits.p_value) if self.refits else self._asymptotic_findings
        )

    @cached_property
    def _asymptotic_findings(self) -> list[Finding]:
        return diagnosis.findings(self.fit, self.batch, diagnosis.asymptotic_p_value)

    @cached_property
    def dominant_days(self) -> str:
        return outliers.dates(self.fit, outliers.dominant(self.batch))

    def disagreement(self, level: float) -> str:
        """Why the plain tests tell another story than the verdict, if they do and a few days are the cause."""
        if not self.dominant_days or np.isnan(self.verdict):
            return ""
        plain = dict(zip(CORRELATIONS, np.fmin.reduce(self._plain_p_values(), axis=1) <= level, strict=True))
        seen = any(plain.values())
        if faults := self.faults(level):
            alternative = faults[0].direction.alternative
            seen = plain[alternative.today, alternative.past] or alternative.is_deterministic
        if seen == self.rejected(level):
            return ""
        return (
            f"A few values ({self.dominant_days}) dominate the plain correlations. That is why the plain tests "
            f"{'reject at some lags' if seen else 'miss the fault'} while the verdict, which uses ranks, "
            f"{'does not' if seen else 'sees it'}."
        )

    def remarks(self, level: float) -> list[str]:
        dated = [DATED] if any(term.chosen_parameters for term in self.fit.spec.terms) else []
        short = [f"In {self.fit.nobs} residuals the tests can see little."] if self.fit.nobs < SHORT else []
        return [*self.warnings, *dated, *short, *self.untested, *filter(None, [self.disagreement(level)])]

    def _plain_p_values(self) -> Array:
        """For each kind of correlation, its squares summed up to each of the first lags."""

        def summed(r: Array) -> Array:
            return np.cumsum((r[:, :, :_PLAIN_LAGS] ** 2).sum(axis=(3, 4)), axis=2)

        observed = summed(self.batch.correlations())[0]
        if self.refits and self.refits.correlations:
            return bootstrap.p_values(observed, summed(self.refits.correlations[PLAIN]))
        degrees = self.batch.m[:_PLAIN_LAGS] * self.batch.n_series**2
        return np.asarray(chdtrc(degrees, self.batch.n * observed))

    def rejected(self, level: float) -> bool:
        return self.verdict <= level

    def faults(self, level: float) -> list[Finding]:
        """The parts to blame for a rejection, strongest first. The first is named even if it is not clear alone."""
        if not self.rejected(level):
            return []
        first, *others = self.findings
        return [first, *(finding for finding in others if finding.p_value <= level)]

    def diagnosis(self, level: float) -> str:
        if np.isnan(self.verdict):
            return "no verdict: too few refits succeeded"
        faults = self.faults(level)
        named = f"perhaps {faults[0]}" if faults and faults[0].p_value > level else "; ".join(map(str, faults))
        dated = " and ".join(map(str, self.events))
        if named:
            return f"{named}; {dated}" if dated else named
        return f"{NO_EVIDENCE}, but for {dated}" if dated else NO_EVIDENCE

    def law_rejected(self, level: float) -> bool:
        return self.law_p_value <= level

    def has_threshold(self, level: float) -> bool:
        return threshold.ENTRY.id in self.checks and self.checks[threshold.ENTRY.id].p_value <= level

    @cached_property
    def likeliest_law(self) -> ErrorLaw:
        return likeliest_law(self.fit.standardised.z[0].ravel())

    @cached_property
    def events(self) -> list[Event]:
        """Outliers and shifts that the error law cannot account for. They are judged apart from the verdict."""
        has_memory = any(each.direction.is_of_the_mean and each.p_value < 1e-6 for each in self._asymptotic_findings)
        return [event for event in events(self.fit, self.batch, has_memory) if event.term not in self.fit.spec.terms]

    @cached_property
    def recurrence(self) -> recurring.Recurrence | None:
        return recurring.recurrence(self.fit, self.batch)

    @property
    def recurs(self) -> recurring.Recurrence | None:
        """The rhythm of large days, if there clearly is one."""
        return self.recurrence if self.recurrence and self.recurrence.p_value <= recurring.LEVEL else None

    @cached_property
    def cost(self) -> Cost:
        """It rests on the fit alone, so it is the same under every method."""
        found = self._asymptotic_findings
        return cost(self.batch, [each.direction for each in found if each.p_value <= _CLEAR], self.recurs)

    def grade(self, settings: Settings) -> str:
        """Empty if there is no verdict."""
        return grade(self.verdict, self.cost, settings)

    @property
    def untested(self) -> list[str]:
        """Sentences on the seasons that there are too few residuals to judge."""
        short = [cycle for cycle in self.batch.timing.cycles if 2 * cycle > self.batch.n]
        return [
            f"A season of {cycle:g} went untested: that takes two cycles, and there are {self.batch.n:,} residuals."
            for cycle in short[:1]
        ]

    def suggestions(self, level: float) -> list[str]:
        """A step for each thing that is wrong, the most pressing first."""
        better_law = self.likeliest_law if self.law_rejected(level) else None
        return next_models(self.fit, self.faults(level), self.events, better_law, self.has_threshold(level))

    def remedies_for_a_break(self) -> list[AnySpec]:
        """For the best step in the mean, though another fault may be blamed first: a break passes for a long memory."""
        step = diagnosis.break_in_the_mean(self.fit, self.batch)
        return list(filter(None, remedies(self.fit, step)))

    def suggestion(self, level: float) -> str | None:
        return next(iter(self.suggestions(level)), None)

    def correlations(self, kind: str = PLAIN) -> Array:
        """Kind of pair × lag × i × j, plain or on ranks."""
        return np.asarray(bootstrap.correlations(self.batch, kind)[0])

    def bands(self, level: float, kind: str = PLAIN) -> Array:
        """Pointwise lower and upper limits for the correlations under the fitted model."""
        if self.refits:
            if (level, kind) not in self._bands:
                self._bands[level, kind] = np.quantile(self.refits.correlations[kind], [level / 2, 1 - level / 2], 0)
            return self._bands[level, kind]
        half_width = ndtri(1 - level / 2) / np.sqrt(self.batch.n)
        return np.stack([np.full(self.correlations(kind).shape, sign * half_width) for sign in (-1, 1)])


def grade(p_value: float, cost: Cost, settings: Settings) -> str:
    if np.isnan(p_value):
        return ""
    if p_value > settings.level:
        return PASSES
    return GOOD_ENOUGH if cost.bound < settings.tolerance else REJECTED
