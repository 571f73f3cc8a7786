import threading
import time

import pytest

from portcore.checking.workers import results_in_order
from portcore.models import stopping


@pytest.fixture(autouse=True)
def two_workers(monkeypatch):
    monkeypatch.setenv("PORTCORE_WORKERS", "2")


def endless(inside):
    def task():
        inside.set()
        while True:
            stopping.checkpoint()
            time.sleep(0.005)

    return task


def test_results_come_in_order_though_the_tasks_overlap():
    second_is_done = threading.Event()
    assert list(results_in_order([lambda: second_is_done.wait(30), lambda: second_is_done.set()])) == [True, None]


def test_closing_stops_the_task_that_is_running_and_starts_no_other():
    inside, also_inside, started = threading.Event(), threading.Event(), []
    results = results_in_order([lambda: 1, endless(inside), endless(also_inside), lambda: started.append("last")])
    assert next(results) == 1
    assert inside.wait(30) and also_inside.wait(30)
    results.close()
    assert not started


def test_the_callers_watcher_reaches_the_other_threads():
    inside = threading.Event()

    def watcher():
        raise stopping.Stopped

    with stopping.watched_by(watcher), pytest.raises(stopping.Stopped):
        list(results_in_order([endless(inside), endless(inside)]))


def test_a_task_does_not_start_threads_of_its_own():
    def threads_used():
        return set(results_in_order([threading.get_ident] * 4)) == {threading.get_ident()}

    assert list(results_in_order([threads_used] * 2)) == [True, True]
    assert not threads_used()


def test_long_compiled_calls_take_turns_in_the_order_that_they_came():
    order, stop = [], threading.Event()

    def fit(name):
        while not stop.is_set():
            stopping.watching(lambda: order.append(name) or time.sleep(0.05), stop=lambda: None)

    threads = [threading.Thread(target=fit, args=(name,)) for name in "abc"]
    for thread in threads:
        thread.start()
    while len(order) < 30:
        time.sleep(0.02)
    stop.set()
    for thread in threads:
        thread.join()
    assert min(map(order.count, "abc")) >= 5
