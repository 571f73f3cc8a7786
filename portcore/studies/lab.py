"""Monte Carlo experiments: how often each test rejects on simulated series."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from portcore.checking import asymptotic
from portcore.checking.calibration import Calibration, Request
from portcore.checking.results import chosen_tests
from portcore.checking.settings import Settings
from portcore.errors import DataError, FitError, SpecError, require_whole
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.families import fit
from portcore.models.observations import MIN_VALUES
from portcore.models.residuals import Residuals
from portcore.models.specs.parsing import parse
from portcore.models.timing import Timing
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import evaluate, require_lags
from portcore.studies import designs
from portcore.studies.design import MAX_LENGTH, Design
from portcore.studies.errorlaws import error_law
from portcore.studies.parallel import in_order
from portcore.verdict import evidence

VERDICT = "verdict"
OVERFLOW = "The simulated series overflowed."
MAX_SERIES = 100_000
MOST_SIZE_DISTORTION = 3  # times the level: the verdict on a true model stays far below that (benchmarks/size.py)


@dataclass(frozen=True)
class Experiment:
    design: Design
    model: str
    n: int = 300
    errors: str = "normal"
    value: float | None = None  # of the design's parameter
    series: int = 1000
    settings: Settings = field(default_factory=lambda: Settings(max_lag=10, method="asymptotic"))
    diagnose: bool = False

    def __post_init__(self) -> None:
        require_whole("The length n", self.n, MIN_VALUES, MAX_LENGTH)
        require_whole("The number of series", self.series, 1, MAX_SERIES)
        if self.value is not None and not self.design.parameter:
            raise SpecError(f"Design {self.design.id} has no parameter to set.")
        if self.value is not None and not (isinstance(self.value, Real) and np.isfinite(self.value)):
            raise SpecError(f"The design's parameter must be a number, such as 0.4, not {self.value!r}.")
        # Each raises on a bad choice, now and not in a worker.
        require_lags(self.settings.tests)
        parse(self.model), error_law(self.errors), self.tests, self.lags

    @property
    def tests(self) -> tuple[str, ...]:
        return chosen_tests(self.settings, self.design.n_series)

    @property
    def lags(self) -> int:
        return self.settings.lags_for(self.n)

    def under_null(self) -> "Experiment | None":
        """The same experiment on the design for which the paper's fitted model is true."""
        return replace(self, design=designs.lookup(self.design.null), value=None) if self.design.null else None

    def sweep(self, points: int = 6) -> list["Experiment"]:
        parameter = self.design.parameter
        if not parameter:
            return []
        return [replace(self, value=round(float(v), 6)) for v in np.linspace(parameter.low, parameter.high, points)]


@dataclass
class Outcome:
    """Rows are series, in order, with those that failed left out and counted by cause."""

    experiment: Experiment
    statistics: dict[str, Array] = field(default_factory=dict)  # series × lag
    p_values: dict[str, Array] = field(default_factory=dict)
    asymptotic: dict[str, Array] = field(default_factory=dict)
    verdicts: list[float] = field(default_factory=list)
    diagnoses: list[str] = field(default_factory=list)  # the part blamed most; empty if not rejected
    dynamic_terms: list[int] = field(default_factory=list)
    failures: Counter[str] = field(default_factory=Counter)

    @property
    def finished(self) -> int:
        return len(self.verdicts) + self.failures.total()

    def extend(self, later: "Outcome") -> None:
        for name in ("statistics", "p_values", "asymptotic"):
            mine = getattr(self, name)
            for test, rows in getattr(later, name).items():
                mine[test] = np.concatenate([mine[test], rows]) if test in mine else rows
        self.verdicts += later.verdicts
        self.diagnoses += later.diagnoses
        self.dynamic_terms += later.dynamic_terms
        self.failures += later.failures

    def rates(self, null: "Outcome | None" = None) -> pd.DataFrame:
        """Rejection rates with their Monte Carlo errors; the verdict's row has lag 0.

        Given the outcome under the null, also the power at the critical values that have exact size there.
        """
        level = self.experiment.settings.level
        if null:
            null.require_a_true_model()
        frames = []
        for test, p in (self.p_values | {VERDICT: np.array(self.verdicts)[:, None]}).items():
            usable = np.isfinite(p).sum(axis=0)
            rate = (p <= level).sum(axis=0) / np.where(usable, usable, np.nan)
            lags = [0] if test == VERDICT else np.arange(1, p.shape[1] + 1)
            error = np.sqrt(rate * (1 - rate) / np.maximum(usable, 1))
            frame = pd.DataFrame({"test": test, "lag": lags, "rate": rate, "error": error, "series": usable})
            if null and test in null.statistics:
                frame["size_adjusted"] = self._adjusted(test, null)
            frames.append(frame)
        return pd.concat(frames, ignore_index=True)

    def require_a_true_model(self) -> None:
        """Refuse to take critical values from these series if the fitted model is plainly false on them too."""
        experiment = self.experiment
        rejected = sum(p <= experiment.settings.level for p in self.verdicts)
        chance = bdtrc(rejected - 1, len(self.verdicts), min(MOST_SIZE_DISTORTION * experiment.settings.level, 1.0))
        if rejected and chance < 0.001:
            raise SpecError(
                f"{experiment.model} is false under the null ({experiment.design.label}) too: it is rejected on "
                f"{rejected / len(self.verdicts):.0%} of those series. So there is no size to adjust for. Fit "
                f"{experiment.design.fitted}, or read the power without the adjustment."
            )

    def _adjusted(self, test: str, null: "Outcome") -> Array:
        critical = pd.DataFrame(null.statistics[test]).quantile(1 - self.experiment.settings.level).to_numpy()
        return np.where(np.isnan(critical), np.nan, (self.statistics[test] > critical).mean(axis=0))


def _batch_size(experiment: Experiment) -> int:
    if experiment.settings.method != "asymptotic":
        return 5
    return int(np.clip(20_000 // (experiment.n * experiment.design.n_series), 1, 50))


def _run_batch(experiment: Experiment, index: int, count: int) -> Outcome:
    rng = np.random.default_rng([experiment.settings.seed, index])
    paths = experiment.design.paths(rng, _batch_size(experiment), experiment.n, experiment.errors, experiment.value)
    outcome, spec, fits = Outcome(experiment), parse(experiment.model), []
    for path in paths[:count]:
        try:
            if np.isnan(path).any():
                raise DataError(OVERFLOW)
            fitted = fit(path, spec)
            if experiment.settings.method == "asymptotic":
                fits.append(fitted)
            else:
                outcome.extend(_resampled(experiment, fitted, int(rng.integers(2**62))))
        except (DataError, FitError) as error:
            outcome.failures[str(error)] += 1
    by_shape = defaultdict(list)
    for fitted in fits:
        by_shape[fitted.standardised.shape].append(fitted.standardised)
    for batch in by_shape.values():
        outcome.extend(_asymptotic(experiment, Residuals.stack(batch)))
    return outcome


def _asymptotic(experiment: Experiment, residuals: Residuals) -> Outcome:
    """Many fits in one pass, which is what makes a thousand series quick."""
    batch = ResidualBatch(residuals, experiment.lags, Timing(experiment.settings.period or 1))
    statistics = evaluate(batch, experiment.tests)
    p_values = {test: asymptotic.p_values(test, batch, rows) for test, rows in statistics.items()}
    verdicts, terms = evidence.bonferroni_p_values(batch).min(axis=1).tolist(), [residuals.dynamic_terms] * batch.count
    return Outcome(experiment, statistics, p_values, dict(p_values), verdicts, [], terms)


def _resampled(experiment: Experiment, fitted: Fit, seed: int) -> Outcome:
    settings = experiment.settings
    request = Request(settings.method, settings.replicates, experiment.tests, experiment.lags)
    result = Calibration(fitted, replace(settings, seed=seed)).result(request)
    return Outcome(
        experiment,
        _trimmed(experiment, result.statistics),
        _trimmed(experiment, result.p_values),
        _trimmed(experiment, result.asymptotic),
        [result.verdict],
        [result.faults(settings.level)[0].pattern.name if result.rejected(settings.level) else ""]
        if experiment.diagnose
        else [],
        [fitted.standardised.dynamic_terms],
    )


def _trimmed(experiment: Experiment, by_test: dict[str, Array]) -> dict[str, Array]:
    return {test: np.atleast_2d(by_test[test])[:, : experiment.lags] for test in experiment.tests}


def batches(experiment: Experiment) -> list[partial[Outcome]]:
    size = _batch_size(experiment)
    starts = enumerate(range(0, experiment.series, size))
    return [partial(_run_batch, experiment, i, min(size, experiment.series - start)) for i, start in starts]


def combine(experiment: Experiment, parts: Sequence[Outcome]) -> Outcome:
    outcome = Outcome(experiment)
    for part in parts:
        outcome.extend(part)
    return outcome


def run(experiment: Experiment) -> Outcome:
    return combine(experiment, list(in_order(batches(experiment))))
