import threading
import time

from streamlit.testing.v1 import AppTest

import portcore
from portcore.checking.calibration import Calibration
from portcore.errors import FitError
from portcore.ui.background.jobs import Job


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
        assert finish(Job([lambda: 1], is_quick=True)).results() == [1]
    finally:
        release.set()


def test_a_paused_bootstrap_gives_up_its_thread_and_resumes_with_the_same_numbers(returns):
    fit, stopped = portcore.fit(returns, "AR(1)"), []

    def task():
        calibration = Calibration(fit, ("q21",), 1, 0, whole=False)
        if not stopped:
            job.pause()
            stopped.append(True)
        return calibration.result("bootstrap", 99).verdict

    job = Job([task])
    verdict = portcore.check(fit, max_lag=1, tests=["q21"], replicates=99).verdicts["p_value"].iloc[0]
    job.keep_going()
    time.sleep(1)
    assert not job.done
    assert finish(job).results() == [verdict]
