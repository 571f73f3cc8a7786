"""Results that are there at once and improve: asymptotic first, then calibrated as replicates arrive."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from portcore.errors import FitError, SpecError
from portcore.inference.analysis import Analysis
from portcore.inference.bootstrap import Resampling
from portcore.inference.results import Results, chosen_tests
from portcore.inference.settings import METHODS, Settings
from portcore.inference.workers import worker_count
from portcore.models import stopping
from portcore.models.base import Fit
from portcore.models.families import fit
from portcore.models.observations import Observations
from portcore.models.parsing import parse
from portcore.statistics.catalogue import select
from portcore.ui.compiling import ensure_compiled
from portcore.ui.jobs import Job, kept, wait_text, watch

_BY_CONTENT: dict[Any, Any] = {Observations: lambda data: data.fingerprint}


@dataclass
class _Work:
    analysis: Analysis
    jobs: dict[tuple[str, int], Job] = field(default_factory=dict)


@st.cache_resource(max_entries=64, ttl="2h", show_spinner="Fitting…", hash_funcs=_BY_CONTENT)
def _fit_or_reason(data: Observations, model: str) -> Fit | str:
    try:
        # Reading the session's state lets Streamlit end a run that a newer one has replaced.
        with stopping.watched_by(lambda: "fitting" in st.session_state):
            return fit(data, model)
    except FitError as error:
        return str(error)


def fitted(data: Observations, model: str) -> Fit:
    ensure_compiled()
    outcome = _fit_or_reason(data, str(parse(model)))
    if isinstance(outcome, str):
        raise FitError(outcome)
    return outcome


@st.cache_resource(max_entries=48, ttl="2h", show_spinner=False, hash_funcs=_BY_CONTENT)
def _shared_work(data: Observations, model: str, tests: tuple[str, ...], lags: int, seed: int, period: int) -> _Work:
    return _Work(Analysis(fitted(data, model), tests, lags, seed, period))


def _work(data: Observations, model: str, tests: tuple[str, ...], lags: int, settings: Settings) -> _Work:
    fitted(data, model)
    # All the usual tests ride on one set of replicates, so ticking another is a look-up too.
    usual = select(None, data.n_series)
    everything = (*usual, *sorted(set(tests) - set(usual)))
    arguments = model, everything, lags, settings.seed, settings.period or data.period
    return kept((data.fingerprint, *arguments), lambda: _shared_work(data, *arguments))


def check(data: Observations, models: Sequence[str], settings: Settings) -> Results:
    """The best results so far. Draws a progress bar here, and reruns the page as each model finishes."""
    tests, lags = chosen_tests(settings, data.n_series), settings.lags_for(len(data.values))
    wanted = settings.method, settings.replicates
    assessments, failures, running = {}, {}, []
    for text in models:
        model = text
        try:
            model = str(parse(text))
            work = _work(data, model, tests, lags, settings)
            if resampling := work.analysis.resampling(settings.method):
                if wanted not in work.jobs:
                    work.jobs[wanted] = Job(work.analysis.pending(*wanted))
                job = work.jobs[wanted]
                if job.error:
                    raise FitError(job.error)
                if not job.done:
                    running.append((job, resampling))
                    assessments[model] = work.analysis.assessment("asymptotic", 0)
                    continue
            assessments[model] = work.analysis.assessment(*wanted)
        except (FitError, SpecError) as error:
            failures[model] = str(error)
    _show_progress(running, settings)
    return Results(data, settings, tests, lags, assessments, failures)


def _show_progress(running: list[tuple[Job, Resampling]], settings: Settings) -> None:
    def draw() -> None:
        done = sum(resampling.completed(settings.replicates) for _, resampling in running)
        total = len(running) * settings.replicates
        wait = wait_text(sum(r.seconds_left(settings.replicates) for _, r in running) / worker_count())
        label = f"Asymptotic p-values for now. {METHODS[settings.method].capitalize()}: {done:,} of {total:,}{wait}"
        st.progress(done / total, label)

    # The slot is always there, so that what follows keeps its place and is not redrawn from scratch.
    with st.container():
        if running:
            watch([job for job, _ in running], draw, rerun_on_each=True)


def is_final(results: Results) -> bool:
    return all(result.method == results.settings.method for result in results.assessments.values())


def check_all(data: Observations, models: Sequence[str], settings: Settings) -> Results:
    """For a page whose story needs every model."""
    results = check(data, models, settings)
    for reason in results.failures.values():
        raise FitError(reason)
    return results
