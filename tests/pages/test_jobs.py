import threading
import time

import pytest
from streamlit.testing.v1 import AppTest

import portcore
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.errors import FitError
from portcore.models import stopping
from portcore.models.estimation import refits
from portcore.ui.background.jobs import Job
from portcore.ui.frame import attention


def finish(job):
    deadline = time.monotonic() + 30
    while not job.done and time.monotonic() < deadline:
        job.keep_going()
        time.sleep(0.01)
    return job


def test_results_keep_the_order_of_the_tasks():
    assert finish(Job([lambda: time.sleep(0.05) or 1, lambda: 2, lambda: 3])).results() == [1, 2, 3]


def test_a_failing_task_ends_its_job_with_the_reason():
    def fail():
        raise FitError("no good")

    assert finish(Job([fail])).error == "no good"


def test_a_job_that_finishes_while_the_page_is_drawn_still_refreshes_it():
    def page():
        import streamlit as st

        from portcore.ui.background.jobs import Job, watch

        st.session_state["runs"] = st.session_state.get("runs", 0) + 1
        if st.session_state["runs"] == 1:
            watch([Job([])], lambda: None)

    assert AppTest.from_function(page, default_timeout=30).run().session_state["runs"] == 2


def test_a_quick_job_never_queues_behind_long_tasks():
    release = threading.Event()
    long = Job([release.wait] * 50)
    long.keep_going()
    try:
        assert finish(Job([lambda: 1], is_urgent=True)).results() == [1]
    finally:
        release.set()


def test_a_paused_bootstrap_gives_up_its_thread_and_resumes_with_the_same_numbers(returns):
    fit, stopped = portcore.fit(returns, "AR(1)"), []

    def task():
        calibration = Calibration(fit, Settings())
        if not stopped:
            job.lapse()
            stopped.append(True)
        return calibration.result(Request(replicates=99)).verdict

    job = Job([task])
    verdict = portcore.check(fit, max_lag=1, tests=["q21"], replicates=99).verdicts["p_value"].iloc[0]
    job.keep_going()
    time.sleep(1)
    assert not job.done
    assert finish(job).results() == [verdict]


def test_an_urgent_job_whose_tasks_prove_slow_makes_way_for_another():
    release = threading.Event()

    def slow():
        while not release.wait(0.02):
            stopping.checkpoint()

    hog = Job([slow] * 50, is_urgent=True)
    hog.keep_going()
    try:
        # The hog stays wanted, so only its cost can move it out of the way.
        other = Job([lambda: hog.keep_going() or 1], is_urgent=True)
        for _ in range(3000):
            hog.keep_going(), other.keep_going()
            if other.done:
                break
            time.sleep(0.01)
        assert other.results() == [1]
        assert hog.seconds_left > 0
    finally:
        release.set()


def test_a_job_stops_when_its_last_visitor_leaves():
    inside, stopped = threading.Event(), threading.Event()

    def task():
        inside.set()
        try:
            while True:
                stopping.checkpoint()
                time.sleep(0.01)
        finally:
            stopped.set()

    job = Job([task])
    job.keep_going("ann"), job.keep_going("bob")
    inside.wait(30)
    job.lapse("ann")
    assert not stopped.wait(0.2)
    job.lapse("bob")
    assert stopped.wait(30)


def test_a_fit_can_be_stopped_within_one_iteration(monkeypatch):
    y, iterations, looks = portcore.load("sp500"), [], []
    fit_some = refits._fit_some
    monkeypatch.setattr(stopping, "_BETWEEN_LOOKS", 1e-4)
    monkeypatch.setattr(refits, "_fit_some", lambda *given: iterations.append(given[0]) or fit_some(*given))

    def watcher():
        if iterations:
            looks.append(len(iterations))
            raise stopping.Stopped

    with stopping.watched_by(watcher), pytest.raises(stopping.Stopped):
        portcore.fit(y, "ARIMA(5,0,5)(3,0,3)[366]")
    assert iterations[-1].stop[0] == 1
    assert looks == [1]


def test_the_job_with_least_left_goes_before_many_quick_ones():
    order = []

    def tasks(name, count):
        return [lambda: time.sleep(0.01) or order.append(name)] * count

    crowd = [Job(tasks("crowd", 1000), is_urgent=True) for _ in range(8)]
    for job in crowd:
        job.keep_going(seconds=60)
    while not all(job.results() for job in crowd):
        time.sleep(0.01)
    finish(Job(tasks("own", 40), is_urgent=True))
    for job in crowd:
        job.lapse()
    first, last = order.index("own"), len(order) - order[::-1].index("own")
    # Taking equal turns, eight in nine of these would be the crowd's.
    assert order[first:last].count("crowd") <= 40


def test_work_lapses_unless_the_new_page_asks_for_it_again(monkeypatch):
    monkeypatch.setattr(attention, "_TO_RENEW", 0.0)
    visitor, kept_on, left = attention.Attention(), Job([]), Job([])
    visitor.attend(kept_on), visitor.attend(left)
    visitor.look_afresh()
    visitor.attend(kept_on)
    assert (kept_on.is_wanted, left.is_wanted) == (True, False)
    visitor.leave()
    assert not kept_on.is_wanted


def test_polls_thin_out_in_a_crowd():
    job, visitors = Job([]), [attention.Attention() for _ in range(60)]
    for visitor in visitors:
        visitor.attend(job)
    assert attention.is_crowded()
    assert attention.poll_seconds() >= 5


def test_only_work_that_a_pause_would_lose_outlasts_a_late_poll(monkeypatch):
    monkeypatch.setattr(attention, "_LATE_POLL", 0.0)
    monkeypatch.setattr(attention, "poll_seconds", lambda: 0.0)
    visitor, batches, whole = attention.Attention(), Job([]), Job([], is_lost_if_paused=True)
    visitor.attend(batches), visitor.attend(whole)
    assert (batches.is_wanted, whole.is_wanted) == (False, True)
    visitor.leave()
    assert not whole.is_wanted
