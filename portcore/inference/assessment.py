"""One model's finished results under one method."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from portcore.inference.diagnosis import Finding, next_model
from portcore.kernels import Array
from portcore.models.base import Fit

NO_EVIDENCE = "no evidence against the model"


@dataclass(frozen=True, eq=False)
class Assessment:
    """Dictionaries run over tests and their arrays over lags, from lag 1."""

    fit: Fit
    method: str
    statistics: dict[str, Array]
    degrees: dict[str, Array]  # NaN where the law is not a χ²
    asymptotic: dict[str, Array]
    p_values: dict[str, Array]
    notes: dict[str, list[str]]  # the reason for every missing p-value, and other remarks
    correlations: Array  # kind × lag × i × j
    replicated_correlations: Array | None
    verdict: float
    findings: list[Finding]
    replicates: int = 0  # that could be refitted
    failed_refits: int = 0
    _bands: dict[float, Array] = field(default_factory=dict, repr=False)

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
        if not self.failed_refits:
            return self.fit.warnings
        attempted = self.failed_refits + self.replicates
        failures = f"{self.failed_refits:,} of {attempted:,} refits failed and were left out."
        if self.many_refits_failed:
            failures += " That is many: the fitted model may be explosive, so treat its p-values with care."
        return [*self.fit.warnings, failures]

    def rejected(self, level: float) -> bool:
        return self.verdict <= level

    def faults(self, level: float) -> list[Finding]:
        """The parts to blame for a rejection, strongest first; at least one, even if none is clear alone."""
        if not self.rejected(level):
            return []
        return [finding for finding in self.findings if finding.p_value <= level] or self.findings[:1]

    def diagnosis(self, level: float) -> str:
        if np.isnan(self.verdict):
            return "no verdict: too few refits succeeded"
        faults = self.faults(level)
        if faults and faults[0].p_value > level:
            return f"perhaps {faults[0]}"
        return "; ".join(map(str, faults)) or NO_EVIDENCE

    def suggestion(self, level: float) -> str | None:
        candidates = (next_model(self.fit, finding) for finding in self.faults(level))
        return next((str(spec) for spec in candidates if spec is not None), None)

    def bands(self, level: float) -> Array:
        """Pointwise lower and upper limits for the correlations under the fitted model."""
        if self.replicated_correlations is not None:
            if level not in self._bands:
                self._bands[level] = np.quantile(self.replicated_correlations, [level / 2, 1 - level / 2], axis=0)
            return self._bands[level]
        half_width = ndtri(1 - level / 2) / np.sqrt(self.fit.nobs)
        return np.stack([np.full(self.correlations.shape, sign * half_width) for sign in (-1, 1)])
