"""Results that are there at once and improve: asymptotic first, then with settled verdicts, and then final."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import streamlit as st

from portcore.checking import advice
from portcore.checking.calibration import Calibration, Request
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults, CheckRun
from portcore.checking.settings import Settings
from portcore.errors import FitError
from portcore.models.families import model_name
from portcore.models.observations import Observations
from portcore.ui.background.fitting import (
    BY_CONTENT,
    STILL_FITTING,
    WAITING,
    StillFittingError,
    fitted_if_ready,
    keep_fitting,
)
from portcore.ui.background.jobs import Job, attend, kept, wait_text, watch, watch_or_stop
from portcore.ui.background.refinement import Refinement
from portcore.ui.background.turns import right_of_way
from portcore.ui.frame import attention
from portcore.ui.frame.shell import Waiting, literal

# New work is awaited for a moment, which spares drawing the page twice: this long, or longer if its end is near.
BRIEF_WAIT = 0.9  # seconds
LONGEST_WAIT = 2.0
WAIT_IN_A_CROWD = 60.0
SLOW = 60  # seconds from which the bar says what would be quicker
VERDICTS = "check"  # the name of the check that has a page's verdicts
MODELS_KEPT = 24  # for each visitor: three lists of eight


@dataclass
class _Work:
    calibration: Calibration
    refinements: dict[tuple[Request, float], Refinement] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)  # so that a class does each thing once

    def refinement(self, request: Request, level: float, can_wait: bool) -> Refinement:
        with self.lock:
            if (request, level) not in self.refinements:
                self.refinements[request, level] = Refinement(self.calibration, request, level, can_wait)
            return self.refinements[request, level]


@st.cache_resource(max_entries=48, ttl="2h", show_spinner=False, hash_funcs=BY_CONTENT)
def _shared_work(data: Observations, model: str, seed: int, period: int, _begun: Calibration | None) -> _Work:
    right_of_way.claim()
    return _Work(_begun or Calibration(fitted_if_ready(data, model), Settings(seed=seed, period=period)))


def _work(data: Observations, model: str, settings: Settings, begun: Calibration | None = None) -> _Work:
    key = model_name(model), settings.seed, settings.period or data.period
    return kept((data.fingerprint, *key), lambda: _shared_work(data, *key, begun), "checks", MODELS_KEPT)


def adopt(data: Observations, calibration: Calibration, settings: Settings) -> None:
    """Have a later check of this model go on from the replicates that a search has drawn."""
    _work(data, calibration.fit.model, settings, calibration)


def check(data: Observations, models: Sequence[str], settings: Settings, name: str = VERDICTS) -> CheckResults:
    """Return the best results so far. Draws a progress bar here, and redraws the page as they improve.

    A page's first check has the verdicts. Any with another `name` adds tests to it, and waits for others' verdicts.
    """
    keep_fitting(data, models)
    works: dict[str, _Work] = {}

    def calibrator(data: Observations, model: str, settings: Settings) -> Calibration:
        attention.end_if_replaced()
        works[model_name(model)] = _work(data, model, settings)
        return works[model_name(model)].calibration

    # The slot is always there, so that what follows keeps its place and is not redrawn from scratch.
    with st.container():
        with st.spinner(WAITING, show_time=True):
            run = CheckRun(data, models, settings, calibrator)
        key = run.request, settings.level
        new = [model for model in run.calibrations if key not in works[model].refinements]
        refinements = {model: works[model].refinement(*key, can_wait=name != VERDICTS) for model in run.calibrations}
        for each in refinements.values():
            attend(each.job)
        _await_briefly([refinements[model] for model in new])
        if name == VERDICTS:
            _await_in_a_crowd(list(refinements.values()))
        run.errors |= {model: FitError(each.job.error) for model, each in refinements.items() if each.job.error}
        shown = {model: each.ready for model, each in refinements.items()}
        running = {model: each for model, each in refinements.items() if shown[model] != run.request}
        slow_fits = {model: why.job for model, why in run.errors.items() if isinstance(why, StillFittingError)}
        _show_progress({m: each for m, each in running.items() if not each.job.error}, shown, slow_fits, name)
    for model in shown.keys() - run.errors.keys():
        with works[model].lock:
            works[model].calibration.result(shown[model]).suggestions(settings.level)
    return run.results(shown)


def _await_briefly(refinements: Sequence[Refinement]) -> None:
    began = time.monotonic()
    while not all(each.job.done for each in refinements):
        waited = time.monotonic() - began
        if waited > BRIEF_WAIT and waited + sum(each.seconds_left for each in refinements) > LONGEST_WAIT:
            return
        time.sleep(0.02)


def _await_in_a_crowd(refinements: Sequence[Refinement]) -> None:
    """Wait for the verdicts. Asymptotic results and polls for a whole class would take the time that those need."""
    deadline = time.monotonic() + WAIT_IN_A_CROWD

    def awaited() -> list[Job]:
        unsettled = [each.job for each in refinements if not each.is_settled and not each.job.done]
        return [job for job in unsettled if job.is_wanted and job.is_quick]

    if not awaited() or not attention.is_crowded():
        return
    with st.spinner("The server is busy with other visitors. Your verdicts are on their way."):
        while awaited() and time.monotonic() < deadline:
            for each in refinements:
                attend(each.job)
            time.sleep(0.3)


def _show_progress(
    running: dict[str, Refinement], shown: dict[str, Request], slow_fits: dict[str, Job], name: str
) -> None:
    if not running and not slow_fits:
        return
    unsettled = [each for model, each in running.items() if shown[model].method != each.request.method]

    def is_outdated() -> bool:
        settled = [each.is_settled for each in unsettled]
        has_ended = [job.done for job in (*slow_fits.values(), *(each.job for each in running.values()))]
        if attention.is_crowded():  # drawing the page is costly, so a class gets it once with all its verdicts
            return bool(settled) and all(settled)
        is_long = bool(slow_fits) or sum(each.seconds_left for each in running.values()) > LONGEST_WAIT
        return is_long and any([*settled, *has_ended])

    def progress() -> tuple[float, str]:
        # How many iterations a fit needs cannot be told, so it gives the time so far.
        fitting = [f"{literal(m)} is slow to fit: {job.seconds_in_hand:.0f} s so far." for m, job in slow_fits.items()]
        if not running:
            return 0.0, " ".join(fitting)
        share, label = _replicates_so_far(running, bool(unsettled))
        return share, " ".join([*fitting, label])

    watch_or_stop([*slow_fits.values(), *(each.job for each in running.values())], name, progress, is_outdated)


def _replicates_so_far(running: dict[str, Refinement], is_unsettled: bool) -> tuple[float, str]:
    done = sum(each.calibration.completed(each.request) for each in running.values())
    total = sum(each.request.replicates for each in running.values())
    seconds = {model: each.seconds_left for model, each in running.items()}
    slowest = max(seconds, key=seconds.__getitem__)
    wait = wait_text(sum(seconds.values()), is_measured=bool(running[slowest].job.results()))
    if seconds[slowest] > SLOW:
        wait += f". {literal(slowest)} is slow: asymptotic p-values, under Settings, need no refits."
    stage = "Asymptotic p-values for now" if is_unsettled else "The verdicts are settled, and the digits provisional"
    return done / total, f"{stage}. Bootstrap: {done:,} of {total:,}{wait}"


def is_fitting(results: CheckResults) -> bool:
    return STILL_FITTING in results.failures.values()


def is_settled(results: CheckResults) -> bool:
    """Whether every verdict is known, though its digits may yet change."""
    are_calibrated = all(result.method == results.settings.method for result in results.by_model.values())
    return are_calibrated and not is_fitting(results)


def check_all(data: Observations, models: Sequence[str], settings: Settings, name: str = VERDICTS) -> CheckResults:
    """As `check`, for a page whose story needs every model."""
    results = check(data, models, settings, name)
    if is_fitting(results):
        raise Waiting("The rest follows once the models are fitted.", icon="hourglass_top")
    for reason in results.failures.values():
        raise FitError(reason)
    return results


def has_tried_a_step(results: CheckResults, result: ModelResult) -> bool:
    """Whether `advice.next_step` can answer at once for this model. If not, its fits go on in the background."""
    if not advice.needs_a_trial(result, results.settings.level):
        return True
    if not results.is_final:
        return False
    settings = replace(results.settings, tests=None)
    job = kept((result, settings), lambda: Job([lambda: advice.next_step(result, settings)]), "steps", MODELS_KEPT)
    if not job.done:
        watch([job], lambda: st.html('<div class="pc-small pc-busy">Looking for a model that does better…</div>'))
        return False
    return not job.error
