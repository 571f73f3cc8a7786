"""Which part of a rejected model fails, at which lags, and what to try next.

Unmodelled volatility inflates the plain r_11, r_12 and r_21, so those three parts are judged with
statistics that are robust to it. But asymmetry gets the plain test, which is far better at seeing leverage,
unless volatility is clearly at fault and the stronger of the two.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from portcore.inference import asymptotic, verdict
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.parsing import MAX_ORDER
from portcore.models.spec import AnySpec, Spec, SystemSpec
from portcore.statistics.moments import single_lag
from portcore.statistics.sample import Sample

MEAN, VOLATILITY, ASYMMETRY, NONLINEAR = "mean dynamics", "volatility", "asymmetry", "nonlinear mean"
EXPLANATIONS = {
    MEAN: "past shocks still predict the next one",
    VOLATILITY: "large shocks still follow large shocks",
    ASYMMETRY: "falls and rises move volatility differently",
    NONLINEAR: "the size of past shocks moves the mean",
}
AFTER_SEARCH = "p-values for a model chosen by looking at the same data are optimistic."
_PAIRS = {MEAN: (1, 1), VOLATILITY: (2, 2), ASYMMETRY: (2, 1), NONLINEAR: (1, 2)}
_STANDS_OUT = 0.01
# A wrong mean disturbs the squares too, and their test alone is not robust, so it would take the blame.
_VOLATILITY_WEIGHT = 0.5


@dataclass(frozen=True)
class Finding:
    part: str
    p_value: float  # allows for the lags, not for the other parts
    strength: float  # orders findings whose p-values are at the bootstrap's floor
    lags: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.part} ({self.where})"

    @property
    def where(self) -> str:
        shown = ", ".join(map(str, self.lags[:4])) + ("…" if len(self.lags) > 4 else "")
        return f"lag{'s' * (len(self.lags) > 1)} {shown}"


def judges(n_series: int) -> dict[str, str]:
    """The test that speaks for each part while volatility is at fault."""
    volatility = "mcleod_li" if n_series == 1 else "ling_li"
    return {MEAN: "gooijer_q1", VOLATILITY: volatility, ASYMMETRY: "robust_q21", NONLINEAR: "robust_q12"}


def findings(sample: Sample, observed: dict[str, Array], replicated: dict[str, Array] | None) -> list[Finding]:
    """Every part that can be judged, strongest evidence first."""
    tests = judges(sample.n_series)
    judge = partial(_judge, sample, observed, replicated)
    volatility = judge(VOLATILITY, tests.pop(VOLATILITY))
    plain = judge(ASYMMETRY, "q21") if sample.n_series == 1 else None
    if volatility and plain and (volatility.p_value > _STANDS_OUT or plain.strength > volatility.strength):
        tests[ASYMMETRY] = "q21"
    found = filter(None, [volatility, *(judge(part, test) for part, test in tests.items())])
    return sorted(found, key=_rank)


def _rank(finding: Finding) -> tuple[float, float]:
    # Bootstrap p-values below 0.01 differ by chance more than by evidence.
    weight = _VOLATILITY_WEIGHT if finding.part == VOLATILITY else 1
    return max(finding.p_value, _STANDS_OUT), -weight * finding.strength


def _judge(
    sample: Sample, observed: dict[str, Array], replicated: dict[str, Array] | None, part: str, test: str
) -> Finding | None:
    at = np.array(verdict.family_lags(sample.n)) - 1
    if test not in observed or not np.isfinite(observed[test][at]).any():
        return None
    if replicated is None:
        p_value = verdict.bonferroni(asymptotic.p_values(test, sample, observed[test])[at])
    else:
        p_value = verdict.westfall_young(observed[test][at], replicated[test][:, at])
    strength = float(np.nanmax(asymptotic.normal_scores(test, sample, observed[test])[at]))
    is_plain = part == VOLATILITY or test == "q21"
    return Finding(part, p_value, strength, _lags_that_stand_out(sample, _PAIRS[part], is_plain))


def _lags_that_stand_out(sample: Sample, pair: tuple[int, int], is_plain: bool) -> tuple[int, ...]:
    if is_plain:
        by_lag = sample.n * (sample.matrices(*pair)[0] ** 2).sum(axis=(1, 2))
    else:
        by_lag = single_lag(sample, (pair,))[0]
    by_lag = by_lag[: verdict.family_lags(sample.n)[-1]]
    clear = np.flatnonzero(chdtrc(sample.n_series**2, by_lag) < _STANDS_OUT)
    return tuple(int(lag) + 1 for lag in (clear if len(clear) else [by_lag.argmax()]))


def next_model(fit: Fit, finding: Finding) -> AnySpec | None:
    """The smallest step that addresses the finding, if a family here offers one."""
    if isinstance(fit.spec, SystemSpec):
        return _next_system(fit.spec, finding)
    spec = fit.spec
    ar = fit.sample.dynamic_terms - spec.ma
    if finding.part == MEAN:
        order = max(ar + 1, finding.lags[0] if finding.lags[0] <= 5 else 0)
        return replace(spec, ar=order) if order <= MAX_ORDER else None
    if finding.part == NONLINEAR:
        return SystemSpec("SETAR", max(ar, 1))
    if finding.part == VOLATILITY:
        if spec.q and spec.variance != "FIGARCH":
            return replace(spec, p=spec.p + 1, o=None) if spec.p < 3 else None
        return replace(spec, variance=spec.variance if spec.asymmetric_terms else "GARCH", p=1, q=1, o=None)
    if not spec.asymmetric_terms:
        return replace(spec, variance="GJR", p=1, q=1, o=None, power=2.0)
    following = {"GJR": "EGARCH", "EGARCH": "APARCH"}.get(spec.variance)
    return replace(spec, variance=following, q=1, o=None, power=2.0) if following and not spec.ma else None


def _next_system(spec: SystemSpec, finding: Finding) -> AnySpec | None:
    if finding.part == MEAN and spec.lags < MAX_ORDER:
        return replace(spec, lags=spec.lags + 1)
    if finding.part == NONLINEAR and not spec.has_regimes and spec.rank == 1:
        return replace(spec, kind=f"T{spec.kind}")
    if spec.kind == "SETAR" and finding.part != NONLINEAR:
        return Spec(ar=spec.lags, variance="GJR" if finding.part == ASYMMETRY else "GARCH", p=1, q=1)
    return None
