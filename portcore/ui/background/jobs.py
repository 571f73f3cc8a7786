"""Work that runs in the background, outlives a rerun, and pauses when nobody is waiting for it."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar
from weakref import WeakSet

import streamlit as st

from portcore.checking.workers import small_matrices
from portcore.cores import worker_count
from portcore.errors import PortcoreError
from portcore.models import stopping
from portcore.ui.background.turns import Priority, queue, right_of_way
from portcore.ui.frame import address, attention

_SLOWEST_POLL = 1.0  # seconds, unless many are waiting
_POLLS_A_WAIT = 8
_AWAITED = 2.0  # seconds for which a long task holds up the page
_OUTCOMES_KEPT = 4
_QUICK = 0.6  # seconds that a task may keep others waiting
_Thing = TypeVar("_Thing")
Task = Callable[[], Any]


@cache
def _hold_for_good() -> Any:
    setting = small_matrices()
    setting.__enter__()
    return setting


class Job:
    """Tasks that take turns on shared threads with those of other models and visitors.

    An urgent job is one whose result somebody is waiting to read. It goes before the others for as long as its
    tasks prove quick.

    A pause loses the task in hand. So a job that is one long task says that it `is_lost_if_paused`, and is then not
    paused merely because its page is late in asking for it.
    """

    def __init__(self, tasks: Sequence[Task], is_urgent: bool = False, is_lost_if_paused: bool = False) -> None:
        self.priority = Priority.VERDICT
        self.begun = time.monotonic()
        self._rounds: Iterator[Sequence[Task]] | None = None
        self._is_urgent = self.is_quick = is_urgent
        self.task_seconds = 0.0  # what the latest task took, or more if a running one has taken that already
        self.seconds_in_hand = 0.0  # since the running task last began, with its waits for others
        self.is_lost_if_paused = is_lost_if_paused
        self.total, self.error = len(tasks), ""
        self._waiting = deque(enumerate(tasks))
        self._results: dict[int, Any] = {}
        self._lock, self._runners = threading.Lock(), 0
        self._wanted_until: dict[Hashable, float] = {}  # by visitor

    @property
    def done(self) -> bool:
        return bool(self.error) or (len(self._results) == self.total and self._rounds is None)

    def results(self) -> list[Any]:
        """Those finished so far, in the tasks' order."""
        with self._lock:
            return [self._results[index] for index in sorted(self._results)]

    def keep_going(self, visitor: Hashable = None, seconds: float = 3.0) -> None:
        """For so long, on behalf of this visitor."""
        _hold_for_good()
        with self._lock:
            now = time.monotonic()
            still_waiting = {other: until for other, until in self._wanted_until.items() if until > now}
            self._wanted_until = still_waiting | {visitor: now + seconds}
            self._take_on_runners()

    def _take_on_runners(self) -> None:
        while self._runners < min(worker_count(), len(self._waiting)):
            self._runners += 1
            queue(self, self.is_quick)

    def _finish(self, index: int, result: Any) -> None:
        with self._lock:
            self._results[index] = result
            is_the_last = len(self._results) == self.total
        if is_the_last and self._rounds:
            self.go_on_with(self._rounds)

    def go_on_with(self, rounds: Iterator[Sequence[Task]]) -> None:
        """Take tasks in rounds. The next round is asked for when one has ended, so it may depend on the results."""
        tasks = next(rounds, ())
        with self._lock:
            self._waiting.extend(enumerate(tasks, self.total))
            self.total += len(tasks)
            self._rounds = rounds if tasks else None
            if self.is_wanted:
                self._take_on_runners()

    def lapse(self, visitor: Hashable = None, seconds: float = 0.0) -> None:
        """Pause within so long, unless this visitor asks again or another wants it too."""
        with self._lock:
            if visitor in self._wanted_until:
                self._wanted_until[visitor] = min(self._wanted_until[visitor], time.monotonic() + seconds)

    @property
    def is_wanted(self) -> bool:
        return time.monotonic() < max(list(self._wanted_until.values()), default=0.0)

    @property
    def seconds_left(self) -> float:
        return self.seconds_for(self.total - len(self._results))

    def seconds_for(self, tasks: int) -> float:
        """Estimate the time that so many more of its tasks would take."""
        return self.task_seconds * tasks / worker_count()

    def _timed(self, task: Callable[[], Any], on_a_quick_thread: bool) -> Any:
        """Run a task. One that overstays among the quick ones is stopped, and begins again among the long ones."""
        began, waited = time.monotonic(), 0.0

        def watcher() -> None:
            nonlocal waited
            spent = time.monotonic() - began - waited
            self.task_seconds = max(self.task_seconds, spent)
            self.seconds_in_hand = time.monotonic() - began
            if on_a_quick_thread and spent > _QUICK:
                self.is_quick = False
                raise stopping.Stopped
            if on_a_quick_thread:
                right_of_way.claim()
            else:
                right_of_way.give_way(lambda: self.is_wanted)
            waited = time.monotonic() - began - spent
            if not self.is_wanted:
                raise stopping.Stopped

        with stopping.watched_by(watcher):
            result = task()
        self.task_seconds = time.monotonic() - began - waited
        self.is_quick = self._is_urgent and self.task_seconds < _QUICK
        return result

    def take_a_turn(self, on_a_quick_thread: bool) -> None:
        """Run one task, on a quick or a long thread, and queue again."""
        with self._lock:
            if not self._waiting or self.error or not self.is_wanted:
                self._runners -= 1
                return
            if on_a_quick_thread != self.is_quick:
                queue(self, self.is_quick)
                return
            index, task = self._waiting.popleft()
        try:
            self._finish(index, self._timed(task, on_a_quick_thread))
        except stopping.Stopped:
            self.seconds_in_hand = 0.0
            self._waiting.appendleft((index, task))
        except PortcoreError as error:
            self.error = str(error)
        except Exception as error:  # nobody waits on this thread, so the page must be told
            logging.getLogger(__name__).exception("A background task failed")
            self.error = f"The computation failed unexpectedly ({type(error).__name__}). Try another model."
        queue(self, self.is_quick)


def shelved(shelf: str) -> dict[Any, Any]:
    """What this visitor has `kept` there."""
    store: dict[Any, Any] = st.session_state.setdefault(f"kept.{shelf}", {})
    return store


def kept(key: Hashable, make: Callable[[], _Thing], shelf: str, room: int) -> _Thing:
    """Return a thing of this visitor's, making it if need be. Each shelf holds the last used of one kind of thing."""
    store = shelved(shelf)
    store[key] = store.pop(key) if key in store else make()
    for stale in list(store)[:-room]:
        del store[stale]
    thing: _Thing = store[key]
    return thing


def _stopped() -> WeakSet[Job]:
    jobs: WeakSet[Job] = st.session_state.setdefault("jobs.stopped", WeakSet())
    return jobs


def attend(job: Job) -> None:
    """Keep it going for as long as this visitor's page asks for it, unless they have stopped it."""
    attention.end_if_replaced()  # or an old run would ask for what the new one has given up
    if job not in _stopped():
        attention.of_this_visitor().attend(job)


def drop(job: Job) -> None:
    attention.of_this_visitor().drop(job)


def wait_for(job: Job, at_most: float = math.inf) -> None:
    """Hold up the page until the job is done, or for so many seconds. Streamlit's Stop, or a newer run, ends that."""
    visitor, deadline = attention.of_this_visitor(), time.monotonic() + at_most
    try:
        while not job.done and job not in _stopped() and time.monotonic() < deadline:
            attend(job)
            time.sleep(0.03)
    finally:
        visitor.release(job)


def _seconds_left(jobs: Sequence[Job]) -> float:
    return sum(job.seconds_left for job in jobs if not job.done)


def watch(
    running: Sequence[Job],
    draw: Callable[[], object],
    is_outdated: Callable[[], bool] = lambda: False,
    every: float = 0.0,
) -> None:
    """Call `draw` now and, while jobs are unfinished, at intervals. Redraw the page when they end, or it `is_outdated`.

    `running` are the jobs that the page was drawn without. One may have finished since, and must still count.
    `every` is the least number of seconds between calls.
    """
    # Each poll costs the browser some work, on what may be the same cores, so a long wait has fewer.
    interval = max(attention.poll_seconds(), every, min(_seconds_left(running) / _POLLS_A_WAIT, _SLOWEST_POLL))

    @st.fragment(run_every=interval if running else None)
    def poll() -> None:
        if running and (all(job.done for job in running) or is_outdated()):
            address.redraw()
        for job in running:
            attend(job)
        draw()

    poll()


def watch_or_stop(
    running: Sequence[Job],
    name: str,
    progress: Callable[[], tuple[float, str]],
    is_outdated: Callable[[], bool] = lambda: False,
    every: float = 0.0,
    then: Callable[[], object] = lambda: None,
) -> None:
    """Show a progress bar with a Stop, which pauses the jobs until the user resumes them.

    `progress` gives the share that is done and a label, as Markdown. A page's bars differ in their `name`.
    `then` draws whatever fills in beneath the bar.
    """
    stopped = _stopped()
    going = [job for job in running if job not in stopped]
    for job in set(running) - set(going):
        drop(job)

    def bar() -> None:
        with st.container(horizontal=True, vertical_alignment="center", key=f"progress-{name}"):
            share, label = progress()
            st.progress(min(share, 1.0), label if going else f"Stopped. {label}")
            # Two buttons, not a toggle: a click that coincides with a poll is delivered twice.
            if going and st.button("Stop", key=f"stop-{name}"):
                stopped.update(going)
                address.redraw()
            if not going and st.button("Resume", key=f"resume-{name}"):
                stopped.difference_update(running)
                address.redraw()

    def draw() -> None:
        with st.container():
            if running:
                bar()
        then()

    watch(going, draw, is_outdated, every)


def outcome(key: Hashable, task: Callable[[], _Thing], shelf: str, doing: str) -> _Thing | None:
    """Return what one long task gives. While it runs in the background, show that with a Stop, and return None."""
    job = kept(key, lambda: Job([task], is_lost_if_paused=True), shelf, _OUTCOMES_KEPT)
    for other in shelved(shelf).values():
        if other is not job:
            drop(other)
    with st.spinner(f"{doing}…"):
        wait_for(job, _AWAITED)
    if not job.done:
        watch_or_stop([job], shelf, lambda: (0.0, f"{doing}: {job.seconds_in_hand:.0f} s so far."), every=1.0)
        return None
    if job.error:
        raise PortcoreError(job.error)
    thing: _Thing = job.results()[0]
    return thing


def hold(shelf: str) -> None:
    """Keep its jobs going while the page is drawn as far as their view, or they would lapse and begin again."""
    for job in shelved(shelf).values():
        if job.is_wanted and not job.done:
            attention.of_this_visitor().hold(job)


def wait_text(seconds: float, is_measured: bool) -> str:
    """Until a task has ended, only the least that the work will take is known."""
    if seconds < 3:
        return ""
    length = f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
    return f", {'about' if is_measured else 'at least'} {length} left"
