"""Results that are there at once and improve: asymptotic first, then calibrated as replicates arrive."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import streamlit as st

from portcore.checking.calibration import Calibration
from portcore.checking.results import CheckResults, CheckRun, calibrate
from portcore.checking.settings import METHODS, Settings
from portcore.errors import FitError
from portcore.models.families import model_name
from portcore.models.observations import Observations
from portcore.statistics.catalogue import first_screen_tests, select
from portcore.ui.background.fitting import (
    BY_CONTENT,
    STILL_FITTING,
    WAITING,
    StillFittingError,
    fitted_if_ready,
    keep_fitting,
)
from portcore.ui.background.jobs import Job, attend, kept, wait_text, watch
from portcore.ui.background.turns import right_of_way
from portcore.ui.frame import attention
from portcore.ui.frame.shell import Waiting, literal

_BRIEFLY, _EARLY_END = 0.9, 3.0  # seconds for which new work is awaited, which spares drawing the page twice
_SLOW = 60  # seconds


@dataclass
class _Work:
    calibration: Calibration
    jobs: dict[tuple[str, int], Job] = field(default_factory=dict)


@st.cache_resource(max_entries=48, ttl="2h", show_spinner=False, hash_funcs=BY_CONTENT)
def _shared_work(data: Observations, model: str, tests: tuple[str, ...], lags: int, seed: int, period: int) -> _Work:
    right_of_way.claim()
    return _Work(calibrate(data, fitted_if_ready(data, model), tests, lags, Settings(seed=seed, period=period)))


def _work(data: Observations, model: str, tests: tuple[str, ...], lags: int, settings: Settings) -> _Work:
    # What is on show comes first. Once more is wanted, all the usual tests ride on one set of replicates.
    usual = first_screen_tests(data.n_series)
    if not set(tests) <= set(usual):
        usual = select(None, data.n_series)
    computed = (*usual, *sorted(set(tests) - set(usual)))
    arguments = model, computed, lags, settings.seed, settings.period or data.period
    return kept((data.fingerprint, *arguments), lambda: _shared_work(data, *arguments))


def check(data: Observations, models: Sequence[str], settings: Settings, at_once: bool = False) -> CheckResults:
    """The best results so far. Draws a progress bar here, and reruns the page as each model finishes.

    Unless `at_once`, new work is awaited for a moment.
    """
    keep_fitting(data, models)
    wanted = settings.method, settings.replicates
    jobs: dict[str, Job] = {}
    started = []

    def calibrator(data: Observations, text: str, tests: tuple[str, ...], lags: int, settings: Settings) -> Calibration:
        attention.end_if_replaced()
        model = model_name(text)
        work = _work(data, model, tests, lags, settings)
        if wanted not in work.jobs:
            work.jobs[wanted] = Job(work.calibration.pending(*wanted), is_urgent=True)
            started.append(work.jobs[wanted])
        jobs[model] = work.jobs[wanted]
        attend(jobs[model])
        return work.calibration

    # The slot is always there, so that what follows keeps its place and is not redrawn from scratch.
    with st.container():
        with st.spinner(WAITING, show_time=True):
            checking = CheckRun(data, models, settings, calibrator)
        slow_fits = {model: why.job for model, why in checking.errors.items() if isinstance(why, StillFittingError)}
        _await_briefly([] if at_once else started)
        running = {model: job for model, job in jobs.items() if not job.done}
        checking.errors |= {model: FitError(job.error) for model, job in jobs.items() if job.error}

        def draw_progress() -> None:
            for model, job in slow_fits.items():
                _fitting_progress(model, job, settings)
            if running:
                _progress([checking.calibrations[model] for model in running], running, settings)

        if running or slow_fits:
            watch([*running.values(), *slow_fits.values()], draw_progress, rerun_on_each=True)
    return checking.results(running)


def _await_briefly(jobs: Sequence[Job]) -> None:
    """Wait a moment, and on for as long as the pace so far promises an early end."""
    began, total = time.monotonic(), sum(job.total for job in jobs)
    while not all(job.done for job in jobs):
        waited, share_done = time.monotonic() - began, sum(len(job.results()) for job in jobs) / total
        if waited > max(_BRIEFLY, share_done * _EARLY_END):
            return
        time.sleep(0.02)


def _progress(calibrations: Sequence[Calibration], jobs: Mapping[str, Job], settings: Settings) -> None:
    running = list(filter(None, (calibration.resampling(settings.method) for calibration in calibrations)))
    done, total = sum(each.completed(settings.replicates) for each in running), len(running) * settings.replicates
    seconds = {model: job.seconds_left for model, job in jobs.items()}
    slowest = max(seconds, key=seconds.__getitem__)
    wait = wait_text(sum(seconds.values()), is_measured=bool(jobs[slowest].results()))
    if seconds[slowest] > _SLOW:
        wait += f". {literal(slowest)} is slow: fewer replicates, or asymptotic p-values, are quicker."
    label = f"Asymptotic p-values for now. {METHODS[settings.method].capitalize()}: {done:,} of {total:,}{wait}"
    st.progress(done / total, label)


def _fitting_progress(model: str, job: Job, settings: Settings) -> None:
    """How many iterations a fit needs cannot be told, so this gives the time so far and what is to come."""
    to_come = ""
    if settings.method == "bootstrap":
        to_come = f" Its bootstrap then refits it {settings.replicates:,} times; asymptotic p-values need no refits."
    st.progress(0, f"{literal(model)} is slow to fit: {job.seconds_in_hand:.0f} s so far.{to_come} Remove it to stop.")


def is_fitting(results: CheckResults) -> bool:
    return STILL_FITTING in results.failures.values()


def is_final(results: CheckResults) -> bool:
    are_calibrated = all(result.method == results.settings.method for result in results.by_model.values())
    return are_calibrated and not is_fitting(results)


def check_all(data: Observations, models: Sequence[str], settings: Settings) -> CheckResults:
    """For a page whose story needs every model."""
    results = check(data, models, settings)
    if is_fitting(results):
        raise Waiting("The rest follows once the models are fitted.")
    for reason in results.failures.values():
        raise FitError(reason)
    return results
