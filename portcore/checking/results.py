"""Checking several models on one data set, and the tables of the outcome."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from portcore.checking import random_weights
from portcore.checking.calibration import Calibration, LagTooLargeError
from portcore.checking.criteria import criteria
from portcore.checking.model_result import ModelResult
from portcore.checking.recommendation import recommend
from portcore.checking.settings import SHORT, Settings
from portcore.checking.workers import run_all, small_matrices
from portcore.data.prepare import LEVELS
from portcore.errors import FitError, PortcoreError, SpecError
from portcore.models.base import Fit
from portcore.models.families import as_fit, model_name
from portcore.models.observations import Observations, observations
from portcore.statistics.catalogue import select
from portcore.verdict.evidence import SEASONALITY
from portcore.verdict.recurring import RECURRING_WARNING

Calibrator = Callable[[Observations, Any, tuple[str, ...], int, Settings], Calibration]
Runner = Callable[[Sequence[Callable[[], None]]], None]


@dataclass(frozen=True, eq=False)
class CheckResults:
    data: Observations
    settings: Settings
    tests: tuple[str, ...]
    max_lag: int
    by_model: dict[str, ModelResult]
    failures: dict[str, str]  # model → why it could not be checked

    @property
    def period(self) -> int:
        return self.settings.period or self.data.period

    @property
    def marked_period(self) -> int:
        """The season to mark in charts. For daily returns the week is only clutter, unless it is at fault."""
        faults = (fault.part for a in self.by_model.values() for fault in a.faults(self.settings.level))
        is_modelled = any(a.fit.spec.reads == LEVELS for a in self.by_model.values())
        matters = self.settings.period or self.period in (4, 12) or is_modelled or SEASONALITY in faults
        return self.period if matters else 1

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each model, test and lag. Where there is no p-value, `note` says why."""
        cells = [(a, test) for a in self.by_model.values() for test in self.tests]
        lags = self.max_lag

        def column(field: str) -> list[Any]:
            return [value for a, test in cells for value in getattr(a, field)[test][:lags]]

        return pd.DataFrame(
            {
                "model": np.repeat([a.model for a, _ in cells], lags),
                "test": np.repeat([test for _, test in cells], lags),
                "lag": np.tile(np.arange(1, lags + 1), len(cells)),
                "statistic": column("statistics"),
                "p_value": column("p_values"),
                "method": np.repeat([a.method for a, _ in cells], lags),
                "p_asymptotic": column("asymptotic"),
                "df": column("degrees"),
                "note": column("notes"),
            }
        )

    @property
    def names(self) -> list[str]:
        """Of all the models, whether they could be checked or not."""
        return [*self.by_model, *self.failures]

    @cached_property
    def recommended(self) -> str | None:
        """The model to use, if any will do."""
        chosen = recommend(self.by_model.values(), self.settings)
        return chosen.model if chosen else None

    @cached_property
    def criteria(self) -> pd.DataFrame:
        return criteria(a.fit for a in self.by_model.values())

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """One row for each model. A model that could not be checked has the reason as its diagnosis."""
        level = self.settings.level
        rows = {
            model: {
                "p_value": a.verdict,
                "diagnosis": a.diagnosis(level),
                "rejected": a.rejected(level),
                "next_model": a.suggestion(level) or "",
                "replicates": a.replicates,
                "failed_refits": a.failed_refits,
                "aic": self.criteria.at[model, "aic"],
                "bic": self.criteria.at[model, "bic"],
                "warnings": " ".join([*a.remarks(level), *([RECURRING_WARNING] if a.recurs else [])]),
                "fault": a.findings[0].part if a.rejected(level) else "",
                "size": a.findings[0].size,
                "law_p_value": a.law_p_value,
                "differencing": a.fit.spec.differencing_text,
                "severity": a.findings[0].severity if a.rejected(level) else "",
                "grade": a.grade(self.settings),
                "volatility_error": a.cost.volatility.typical,
                "volatility_error_bound": a.cost.volatility.bound,
                "mean_error": a.cost.mean.typical,
                "mean_error_bound": a.cost.mean.bound,
                "recurring_p_value": a.recurrence.p_value if a.recurrence else np.nan,
            }
            for model, a in self.by_model.items()
        }
        blank = {"rejected": False, "next_model": "", "replicates": 0, "failed_refits": 0}
        blank |= dict.fromkeys(("warnings", "fault", "severity", "differencing", "grade"), "")
        rows |= {m: {"diagnosis": f"not checked: {why}", **blank} for m, why in self.failures.items()}
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"))

    @cached_property
    def findings(self) -> pd.DataFrame:
        """Every part judged, for each model in the order of blame."""
        rows = [
            (model, finding.part, finding.p_value, finding.size, finding.where, finding.severity)
            for model, a in self.by_model.items()
            for finding in a.findings
        ]
        return pd.DataFrame(rows, columns=["model", "part", "p_value", "size", "where", "severity"])

    @cached_property
    def checks(self) -> pd.DataFrame:
        """One row for each model and test that has no lag."""
        cells = [(model, *check) for model, a in self.by_model.items() for check in a.checks.items()]
        return pd.DataFrame([{"model": model, "test": test, **asdict(result)} for model, test, result in cells])


def chosen_tests(settings: Settings, n_series: int) -> tuple[str, ...]:
    if settings.method == "rwb" and settings.tests is None and n_series == 1:
        return tuple(random_weights.TESTS)
    return select(settings.tests, n_series)


def calibrate(
    data: Observations, model: str | Fit, tests: tuple[str, ...], lags: int, settings: Settings
) -> Calibration:
    return Calibration(as_fit(data, model), tests, lags, settings.seed, settings.period)


class CheckRun:
    """The one path from data to results. Whoever makes it runs `tasks`, now or in the background.

    `calibrator` may be given in place of `calibrate`, to reuse earlier work. A model that fails is only listed.
    """

    def __init__(
        self, data: Observations, models: Iterable[str | Fit], settings: Settings, calibrator: Calibrator = calibrate
    ) -> None:
        self._data, self._settings = data, settings
        self._tests, self._lags = chosen_tests(settings, data.n_series), settings.lags_for(len(data.values))
        self.calibrations: dict[str, Calibration] = {}
        self.errors: dict[str, PortcoreError] = {}
        listed = list(models)
        room = self._calibrate(listed, calibrator)
        # Differencing can use up half of a short series. Fewer lags for all are then better than a model refused.
        if room < self._lags and len(data.values) < 2 * SHORT:
            self._lags, self.calibrations, self.errors = room, {}, {}
            self._calibrate(listed, calibrator)

    def _calibrate(self, models: list[str | Fit], calibrator: Calibrator) -> int:
        """Set up each model, and return the largest lag that suits them all."""
        room = self._lags
        for model in models:
            name = str(model)
            try:
                name = model_name(model)
                if name not in self.calibrations:
                    calibration = calibrator(self._data, model, self._tests, self._lags, self._settings)
                    calibration.resampling(self._settings.method)
                    self.calibrations[name] = calibration
            except LagTooLargeError as error:
                self.errors[name], room = error, min(room, max(error.largest, 1))
            except (FitError, SpecError) as error:
                self.errors[name] = error
        return room

    @property
    def tasks(self) -> list[partial[None]]:
        wanted = self._settings.method, self._settings.replicates
        return [task for calibration in self.calibrations.values() for task in calibration.pending(*wanted)]

    def results(self, unfinished: Container[str] = ()) -> CheckResults:
        """The models in `unfinished` get asymptotic p-values for now."""
        settings = self._settings
        by_model = {
            name: calibration.result("asymptotic" if name in unfinished else settings.method, settings.replicates)
            for name, calibration in self.calibrations.items()
            if name not in self.errors
        }
        failures = {name: str(error) for name, error in self.errors.items()}
        return CheckResults(self._data, settings, self._tests, self._lags, by_model, failures)


def check_models(y: Any, models: Iterable[str | Fit], settings: Settings, run: Runner = run_all) -> CheckResults:
    """Fit and check each model. A mistake in a spec is raised, and so is the first error if no model can be fitted.

    `run` may be given to show the bootstrap's progress.
    """
    data, named = observations(y), {model_name(model): model for model in models}
    if not named:
        raise SpecError("No model is given. Name at least one, such as GARCH(1,1).")
    with small_matrices():
        checking = CheckRun(data, named.values(), settings)
        for error in checking.errors.values():
            if not checking.calibrations or isinstance(error, SpecError):
                raise error
        run(checking.tasks)
        return checking.results()
