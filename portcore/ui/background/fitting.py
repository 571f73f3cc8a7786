"""Fits, shared by all visitors. A quick one is made while the page is drawn, and a slow one in the background."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from portcore.errors import FitError
from portcore.models import stopping
from portcore.models.base import Fit
from portcore.models.families import fit, model_name
from portcore.models.observations import Observations
from portcore.ui.background.jobs import Job, attend
from portcore.ui.frame import attention

BY_CONTENT: dict[Any, Any] = {Observations: lambda data: data.fingerprint}
WAITING = "Fitting… The first use of a kind of model compiles its code, which takes some seconds, once."
STILL_FITTING = "It is still being fitted."
_PATIENCE = 1.5  # seconds for which a fit may hold up the page
_LONGEST_STRETCH = 0.15  # seconds between checkpoints. Any more was spent compiling, or on other visitors


class StillFittingError(FitError):
    """The fit goes on in the background, for as long as somebody attends to its `job`."""

    def __init__(self, job: Job) -> None:
        super().__init__(STILL_FITTING)
        self.job = job


def _impatient() -> Callable[[], None]:
    """A watcher that stops a fit once it has had its share of time."""
    last, spent = time.monotonic(), 0.0

    def watcher() -> None:
        nonlocal last, spent
        spent += min(time.monotonic() - last, _LONGEST_STRETCH)
        last = time.monotonic()
        if spent > _PATIENCE:
            raise stopping.Stopped

    return watcher


@st.cache_resource(max_entries=128, ttl="2h", show_spinner=False, hash_funcs=BY_CONTENT)
def _outcome(data: Observations, model: str) -> Fit | Job | str:
    """The fit, the job that is to make it, or why there is none."""
    try:
        with stopping.watched_by(_impatient()):
            return fit(data, model)
    except stopping.Stopped:
        return Job([partial(fit, data, model)])
    except FitError as error:
        return str(error)


def fitted_if_ready(data: Observations, model: str) -> Fit:
    """Raises `StillFittingError` for a slow fit that has not ended, and `FitError` for one that failed."""
    outcome = _outcome(data, model_name(model))
    if isinstance(outcome, Job):
        if not outcome.done:
            raise StillFittingError(outcome)
        outcome = outcome.error or outcome.results()[0]
    if isinstance(outcome, str):
        raise FitError(outcome)
    return outcome


def fitted(data: Observations, model: str) -> Fit:
    """For a page that has nothing to show without this fit, and so waits however long it takes."""
    with st.spinner(WAITING, show_time=True):
        while True:
            try:
                return fitted_if_ready(data, model)
            except StillFittingError as slow:
                attend(slow.job)
                attention.end_if_replaced()
                time.sleep(0.1)
