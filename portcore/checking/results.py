"""Checking several models on one data set, and the tables of the outcome."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from portcore.checking import random_weights
from portcore.checking.calibration import Calibration, LagTooLargeError, Request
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
from portcore.verdict.questions import SEASONALITY
from portcore.verdict.recurring import RECURRING_WARNING

Model = str | Fit | Calibration
Calibrator = Callable[[Observations, Any, Settings], Calibration]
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
        faults = (fault.pattern for a in self.by_model.values() for fault in a.faults(self.settings.level))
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
    def labels(self) -> dict[str, str]:
        """By model, a short name. Models whose short names would be the same keep their whole specs."""
        short = {model: result.fit.spec.short_name for model, result in self.by_model.items()}
        taken = list(short.values())
        return {model: name if taken.count(name) == 1 else model for model, name in short.items()}

    @property
    def is_final(self) -> bool:
        """Whether every model has had all its replicates. If not, the results are provisional."""
        settings = self.settings
        planned = 0 if settings.method == "asymptotic" else settings.replicates
        return all(result.replicates + result.failed_refits == planned for result in self.by_model.values())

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
                "fault": a.findings(level)[0].pattern.name if a.rejected(level) else "",
                "size": a.findings(level)[0].size,
                "law_p_value": a.law_p_value,
                "differencing": a.fit.spec.differencing_text,
                "severity": a.findings(level)[0].severity if a.rejected(level) else "",
                "grade": a.grade(self.settings),
                "volatility_error": a.effect_size(level).volatility.typical,
                "volatility_error_bound": a.effect_size(level).volatility.bound,
                "mean_error": a.effect_size(level).mean.typical,
                "mean_error_bound": a.effect_size(level).mean.bound,
                "recurring_p_value": a.recurrence.p_value if a.recurrence else np.nan,
            }
            for model, a in self.by_model.items()
        }
        blank = {"rejected": False, "next_model": "", "replicates": 0, "failed_refits": 0}
        blank |= dict.fromkeys(("warnings", "fault", "severity", "differencing", "grade"), "")
        rows |= {m: {"diagnosis": f"not checked: {why}", **blank} for m, why in self.failures.items()}
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"))

    @cached_property
    def questions(self) -> pd.DataFrame:
        """One row for each model and question. A model's least p-value is its verdict's."""
        rows = [
            (model, question.name, own.p_value, own.rejected, own.cause, own.where)
            for model, result in self.by_model.items()
            for question, own in result.questions(self.settings.level).items()
        ]
        return pd.DataFrame(rows, columns=["model", "question", "p_value", "rejected", "follows_from", "where"])

    @cached_property
    def findings(self) -> pd.DataFrame:
        """Every pattern judged, for each model in the order of blame."""
        rows = [
            (model, finding.pattern.name, finding.p_value, finding.size, finding.where, finding.severity)
            for model, result in self.by_model.items()
            for finding in result.findings(self.settings.level)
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


def calibrate(data: Observations, model: Model, settings: Settings) -> Calibration:
    """Return a model's calibration, fitting it if need be. One that is already under way is kept, with its work."""
    return model if isinstance(model, Calibration) else Calibration(as_fit(data, model), settings)


def _name(model: Model) -> str:
    return model_name(model.fit if isinstance(model, Calibration) else model)


class CheckRun:
    """The one path from data to results. Whoever makes it runs `tasks`, now or in the background.

    `calibrator` may be given in place of `calibrate`, to reuse earlier work. A model that fails is only listed.
    """

    def __init__(
        self, data: Observations, models: Iterable[Model], settings: Settings, calibrator: Calibrator = calibrate
    ) -> None:
        self._data = data
        self._settings = settings
        self.calibrations: dict[str, Calibration] = {}
        self.errors: dict[str, PortcoreError] = {}
        for model in models:
            name = str(model)
            try:
                name = _name(model)
                self.calibrations[name] = self.calibrations.get(name) or calibrator(data, model, settings)
            except (FitError, SpecError) as error:
                self.errors[name] = error
        tests = chosen_tests(settings, data.n_series)
        self.request = Request(settings.method, settings.replicates, tests, settings.lags_for(len(data.values)), True)
        # Differencing can use up half of a short series. Fewer lags for all are then better than a model refused.
        room = [max(error.largest, 1) for error in self._refusals().values() if isinstance(error, LagTooLargeError)]
        if room and len(data.values) < 2 * SHORT:
            self.request = replace(self.request, lags=min(room))
        self.errors |= self._refusals()
        self.calibrations = {name: each for name, each in self.calibrations.items() if name not in self.errors}

    def _refusals(self) -> dict[str, FitError]:
        refusals = {}
        for name, calibration in self.calibrations.items():
            try:
                calibration.validate(self.request)
            except FitError as error:
                refusals[name] = error
        return refusals

    def _look(self, calibration: Calibration) -> Request:
        return calibration.next_look(self.request, self._settings.level, self._settings.stopping)

    @property
    def tasks(self) -> list[partial[None]]:
        """The work that is known to be needed. If the run may stop early, ask again once this is done."""
        return [task for each in self.calibrations.values() for task in each.pending(self._look(each))]

    def results(self, interim: Mapping[str, Request] | None = None) -> CheckResults:
        """Gather the results. For a model in `interim`, those of a lesser request stand in for now."""
        by_model = {
            name: calibration.result((interim or {}).get(name) or self._look(calibration))
            for name, calibration in self.calibrations.items()
            if name not in self.errors
        }
        failures = {name: str(error) for name, error in self.errors.items()}
        return CheckResults(self._data, self._settings, self.request.tests, self.request.lags, by_model, failures)


def check_models(y: Any, models: Iterable[Model], settings: Settings, run: Runner = run_all) -> CheckResults:
    """Fit and check each model. A mistake in a spec is raised, and so is the first error if no model can be fitted.

    `run` may be given to show the bootstrap's progress.
    """
    data = observations(y)
    named = {_name(model): model for model in models}
    if not named:
        raise SpecError("No model is given. Name at least one, such as GARCH(1,1).")
    with small_matrices():
        checking = CheckRun(data, named.values(), settings)
        for error in checking.errors.values():
            if not checking.calibrations or isinstance(error, SpecError):
                raise error
        while tasks := checking.tasks:
            run(tasks)
        return checking.results()
