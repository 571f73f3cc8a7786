"""One model's finished results under one method."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, ndtri

from portcore.checking import bootstrap
from portcore.checking.bootstrap import PLAIN, Replicates
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.distributions.law import ErrorLaw
from portcore.statistics.batch import CORRELATIONS, ResidualBatch
from portcore.statistics.lagless import threshold
from portcore.verdict import diagnosis, evidence, outliers
from portcore.verdict.diagnosis import Finding
from portcore.verdict.steps import with_errors
from portcore.verdict.suggestions import likeliest_law, next_model

NO_EVIDENCE = "no evidence against the model"
_PLAIN_LAGS = 10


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
        own = [*self.fit.warnings, *filter(None, [self.fit.gap_note])]
        if not self.failed_refits:
            return own
        attempted = self.failed_refits + self.replicates
        failures = f"{self.failed_refits:,} of {attempted:,} refits failed and were left out."
        if self.many_refits_failed:
            failures += " That is many: the fitted model may be explosive, so treat its p-values with care."
        return [*own, failures]

    @cached_property
    def findings(self) -> list[Finding]:
        def calibrate(part: str, against: float) -> float:
            if self.refits:
                return self.refits.p_value(part, against)
            return float(evidence.approximate_p_values(np.asarray(against)))

        return diagnosis.findings(self.fit, self.batch, calibrate)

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
        return [*self.warnings, *filter(None, [self.disagreement(level)])]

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
        if faults and faults[0].p_value > level:
            return f"perhaps {faults[0]}"
        return "; ".join(map(str, faults)) or NO_EVIDENCE

    def law_rejected(self, level: float) -> bool:
        return self.law_p_value <= level

    def has_threshold(self, level: float) -> bool:
        return threshold.ENTRY.id in self.checks and self.checks[threshold.ENTRY.id].p_value <= level

    @cached_property
    def likeliest_law(self) -> ErrorLaw:
        return likeliest_law(self.fit.standardised.z[0].ravel())

    def suggestions(self, level: float) -> list[str]:
        """A step for each fault. A wrong error law comes before small faults, which it may have caused."""
        spec, faults = self.fit.settled_spec, self.faults(level)
        steps = [
            next_model(spec, f.part, f.direction.lags, f.direction.correlation, f.direction.alternative.today)
            for f in faults
        ]
        if any(fault.part == evidence.CORRELATION for fault in faults):
            steps.insert(0, next_model(spec, evidence.CORRELATION, range(0), 0.0))
        if self.has_threshold(level):
            steps.append(next_model(spec, evidence.NONLINEAR, range(0), 0.0))
        if self.law_rejected(level):
            steps.insert(int(bool(faults) and faults[0].severity != "small"), with_errors(spec, self.likeliest_law))
        return list(
            dict.fromkeys(
                str(step) for step in steps if step and (step.takes_regressors or not self.fit.data.exog_names)
            )
        )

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
