"""One model's finished results under one method."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from portcore.checking import bootstrap
from portcore.checking.bootstrap import PLAIN
from portcore.checking.settings import SHORT, Settings, can_reject
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.distributions.law import LACKS_MOMENTS, ErrorLaw
from portcore.models.specs.spec import AnySpec
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.lagless import threshold
from portcore.verdict import diagnosis, evidence, outliers, recurring
from portcore.verdict.diagnosis import Finding
from portcore.verdict.effect_size import EffectSize, effect_size
from portcore.verdict.events import Event, events
from portcore.verdict.evidence import Evidence
from portcore.verdict.questions import MEAN, OUTLIERS, QUESTIONS, SEASONALITY, Question
from portcore.verdict.remedies import remedies
from portcore.verdict.suggestions import likeliest_law, next_models

NO_EVIDENCE = "no evidence against the model"
PASSES, GOOD_ENOUGH, REJECTED = "no evidence against", "good enough", "rejected"
DATED = "If a date in this model was taken from these data, its p-value is optimistic."
CLEAR_MEMORY = 1e-5  # a p-value of the mean below which a run of residuals is no sign of a shift


@dataclass(frozen=True)
class Replicates:
    """What is kept of the replicates that could be refitted."""

    statistics: dict[str, Array]  # by test: replicate × lag
    correlations: dict[str, Array]  # plain and on ranks: replicate × pair of powers × lag × i × j
    estimates: Array  # replicate × parameter


@dataclass(frozen=True)
class QuestionResult:
    """One cell of the grid of models and questions."""

    finding: Finding  # the strongest of the question's
    rejected: bool
    follows_from: Question | None  # the likely cause, if this question is marked and another is blamed

    @property
    def p_value(self) -> float:
        return self.finding.p_value

    @property
    def cause(self) -> str:
        """The name of the question that this one may follow from, if any."""
        return self.follows_from.name if self.follows_from else ""

    @property
    def where(self) -> str:
        """Where the evidence is strongest."""
        return f"outliers at {self.finding.where}" if self.finding.pattern is OUTLIERS else self.finding.where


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
    evidence: Evidence
    law_p_value: float
    batch: ResidualBatch
    refits: Replicates | None
    replicates: int = 0  # that could be refitted
    failed_refits: int = 0
    _bands: dict[tuple[float, str], Array] = field(default_factory=dict, repr=False)
    _findings: dict[float, list[Finding]] = field(default_factory=dict, repr=False)
    _effect_sizes: dict[float, EffectSize] = field(default_factory=dict, repr=False)

    @property
    def model(self) -> str:
        return self.fit.model

    @property
    def verdict(self) -> float:
        """The least of the questions' p-values. NaN if too few refits succeeded."""
        return self.evidence.verdict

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

    def rejected(self, level: float) -> bool:
        return self.verdict <= level

    def has_verdict(self, level: float) -> bool:
        """False if so many refits failed that those left could not have rejected the model."""
        return not np.isnan(self.verdict) and (self.method != "bootstrap" or can_reject(self.replicates, level))

    def findings(self, level: float) -> list[Finding]:
        """Return every pattern that was judged, in the order of blame."""
        if level not in self._findings:
            self._findings[level] = diagnosis.findings(self.fit, self.batch, self.evidence, level)
        return self._findings[level]

    def faults(self, level: float) -> list[Finding]:
        """Return the findings that are marked, the likely cause first."""
        return [finding for finding in self.findings(level) if finding.p_value <= level]

    def questions(self, level: float) -> dict[Question, QuestionResult]:
        """Return the result of each question that applies, in the registry's order."""
        findings = self.findings(level)
        cause = findings[0].question
        results = {}
        for question in QUESTIONS:
            if own := [finding for finding in findings if finding.question is question]:
                p_value = min(finding.p_value for finding in own)
                follows_from = cause if p_value <= level and question is not cause else None
                results[question] = QuestionResult(replace(own[0], p_value=p_value), p_value <= level, follows_from)
        return results

    @cached_property
    def dominant_days(self) -> str:
        """The few dates that hold most of the variation of the squares, if so few do."""
        return outliers.dates(self.fit, outliers.dominant(self.batch))

    def remarks(self, level: float) -> list[str]:
        """Return the cautions about the fit, and about what the tests can see."""
        remarks = list(self.warnings)
        if any(term.chosen_parameters for term in self.fit.spec.terms):
            remarks.append(DATED)
        if self.fit.nobs < SHORT:
            remarks.append(f"In {self.fit.nobs} residuals the tests can see little.")
        if self.dominant_days and self.rejected(level):
            remarks.append(f"A few values ({self.dominant_days}) dominate the plain correlations, but not the ranks.")
        return [*remarks, *self.untested]

    def diagnosis(self, level: float) -> str:
        """Say what is marked, in a line."""
        if not self.has_verdict(level):
            return "no verdict: too few refits succeeded"
        faults = self.faults(level)
        dated = " and ".join(map(str, self.events))
        if faults:
            following = ", ".join(map(str, faults[1:]))
            return "; ".join(filter(None, [str(faults[0]), following and f"may follow: {following}", dated]))
        if dated:
            return f"no pattern is left, but there is {dated}"
        if self.law_rejected(level):
            return f"no pattern is left, but the errors are not {self.fit.standardised.law.label}"
        return NO_EVIDENCE

    def law_rejected(self, level: float) -> bool:
        return self.law_p_value <= level

    def has_threshold(self, level: float) -> bool:
        return threshold.ENTRY.id in self.checks and self.checks[threshold.ENTRY.id].p_value <= level

    @cached_property
    def likeliest_law(self) -> ErrorLaw:
        return likeliest_law(self.fit.standardised.z[0].ravel())

    @cached_property
    def events(self) -> list[Event]:
        """Outliers and shifts that the distribution cannot account for. They count against the distribution."""
        p_values = evidence.without_replicates(self.batch).p_values
        has_memory = min(p_values[MEAN], p_values.get(SEASONALITY, 1.0)) < CLEAR_MEMORY
        return [event for event in events(self.fit, self.batch, has_memory) if event.term not in self.fit.spec.terms]

    @cached_property
    def recurrence(self) -> recurring.Recurrence | None:
        return recurring.recurrence(self.fit, self.batch)

    @property
    def recurs(self) -> recurring.Recurrence | None:
        """The rhythm of large days, if there clearly is one."""
        return self.recurrence if self.recurrence and self.recurrence.p_value <= recurring.LEVEL else None

    def effect_size(self, level: float) -> EffectSize:
        """Return how far off the volatility and the mean are, with the marked faults among what is counted."""
        if level not in self._effect_sizes:
            self._effect_sizes[level] = effect_size(self.batch, self.faults(level), self.recurs)
        return self._effect_sizes[level]

    def grade(self, settings: Settings) -> str:
        """Empty if there is no verdict."""
        if not self.has_verdict(settings.level):
            return ""
        if not self.rejected(settings.level):
            return PASSES
        return GOOD_ENOUGH if self.effect_size(settings.level).is_within(settings.tolerance) else REJECTED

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
        return next_models(self.fit, self.faults(level), self.events, better_law)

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
