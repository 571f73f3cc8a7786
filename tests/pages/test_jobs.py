import time

from streamlit.testing.v1 import AppTest

from portcore.errors import FitError
from portcore.ui.jobs import Job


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

        from portcore.ui.jobs import Job, watch

        st.session_state["runs"] = st.session_state.get("runs", 0) + 1
        if st.session_state["runs"] == 1:
            watch([Job([])], lambda: None)

    assert AppTest.from_function(page, default_timeout=30).run().session_state["runs"] == 2
