"""Fits, shared by all visitors. A quick one is made while the page is drawn, and a slow one in the background."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from portcore.errors import FitError, SpecError
from portcore.models import stopping
from portcore.models.base import Fit
from portcore.models.families import fit, model_name
from portcore.models.observations import Observations
from portcore.ui.background.jobs import Job, attend, kept, shelved, wait_for
from portcore.ui.frame import attention

BY_CONTENT: dict[Any, Any] = {Observations: lambda data: data.fingerprint}
WAITING = "Fitting… The first use of a kind of model compiles its code, which takes some seconds, once."
STILL_FITTING = "Still being fitted…"
_MAY_HOLD_UP = 1.5  # seconds for which a fit may hold up the page
_BESIDE_A_SLOW_FIT = 0.25  # the same, while another of the page's fits is in the background
_LONGEST_STRETCH = 0.15  # seconds between checkpoints. Any more was spent compiling, or on other visitors
_SLOW_FITS = "slow fits"  # a visitor's shelf, by data and model, from which others cannot evict them
_MOST_KEPT = 8


class StillFittingError(FitError):
    """The fit goes on in the background, for as long as somebody attends to its `job`."""

    def __init__(self, job: Job) -> None:
        super().__init__(STILL_FITTING)
        self.job = job


def _impatient(seconds: float) -> Callable[[], None]:
    """A watcher that stops a fit once it has had so long."""
    last, spent = time.monotonic(), 0.0

    def watcher() -> None:
        nonlocal last, spent
        attention.end_if_replaced()
        spent += min(time.monotonic() - last, _LONGEST_STRETCH)
        last = time.monotonic()
        if spent > seconds:
            raise stopping.Stopped

    return watcher


@dataclass(frozen=True)
class _Attempt:
    """How the page's own attempt at a fit ended: in just one of these."""

    fit: Fit | None = None
    failure: str = ""
    job: Job | None = None


@st.cache_resource(max_entries=128, ttl="2h", show_spinner=False, hash_funcs=BY_CONTENT)
def _attempt(data: Observations, model: str, _seconds: float) -> _Attempt:
    """The underscore keeps the time allowed out of the cache's key."""
    try:
        with stopping.watched_by(_impatient(_seconds)):
            return _Attempt(fit=fit(data, model))
    except stopping.Stopped:
        return _Attempt(job=Job([partial(fit, data, model)], is_lost_if_paused=True))
    except FitError as error:
        return _Attempt(failure=str(error))


def _fit_from(job: Job) -> Fit:
    if not job.done:
        attend(job)
        raise StillFittingError(job)
    if job.error:
        raise FitError(job.error)
    result: Fit = job.results()[0]
    return result


def fitted_if_ready(data: Observations, model: str) -> Fit:
    """Raises `StillFittingError` for a slow fit that has not ended, and `FitError` for one that failed."""
    name, slow_fits = model_name(model), shelved(_SLOW_FITS)
    job = slow_fits.get((data.fingerprint, name))
    if not job:
        another_is_slow = any(each.is_wanted and not each.done for each in slow_fits.values())
        attempt = _attempt(data, name, _BESIDE_A_SLOW_FIT if another_is_slow else _MAY_HOLD_UP)
        if attempt.fit:
            return attempt.fit
        if not attempt.job:
            raise FitError(attempt.failure)
        job = attempt.job
    return _fit_from(kept((data.fingerprint, name), lambda: job, _SLOW_FITS, _MOST_KEPT))


def keep_fitting(data: Observations, models: Sequence[str]) -> None:
    """Ask again for the slow fits among these, before other work on a page that is drawn anew lets them lapse."""
    for model in models:
        with suppress(SpecError):
            job = shelved(_SLOW_FITS).get((data.fingerprint, model_name(model)))
            if job and not job.done:
                attend(job)


def fitted(data: Observations, model: str) -> Fit:
    """For a page that has nothing to show without this fit, and so waits however long it takes."""
    with st.spinner(WAITING, show_time=True):
        try:
            return fitted_if_ready(data, model)
        except StillFittingError as slow:
            wait_for(slow.job)
            return _fit_from(slow.job)
