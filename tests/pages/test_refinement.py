"""A page's bootstrap settles its verdict first, and ends with the library's numbers."""

import time

import portcore
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.ui.background import turns
from portcore.ui.background.refinement import Refinement
from portcore.ui.background.turns import Priority


def test_the_stages_come_in_order_and_end_with_the_librarys_numbers(returns):
    request = Request(tests=("ljung_box",), lags=20, in_full=True)
    refinement = Refinement(Calibration(portcore.fit(returns, "ARCH(1)"), Settings()), request, 0.05)
    seen = {}
    while not refinement.job.done:
        refinement.job.keep_going()
        seen.setdefault(refinement.ready, refinement.job.priority)
        time.sleep(0.001)
    first, *settled = seen
    assert (first.method, seen[first]) == ("asymptotic", Priority.VERDICT)
    assert min(each.replicates for each in settled) < 199
    assert (refinement.ready, refinement.job.priority) == (request, Priority.DIGITS)
    expected = portcore.check(returns, "ARCH(1)", tests="ljung_box").table["p_value"]
    assert list(refinement.calibration.result(request).p_values["ljung_box"]) == list(expected)


def test_a_long_verdict_goes_before_short_digits(monkeypatch):
    served = []

    class Waiting:
        begun = 0.0

        def __init__(self, priority, seconds_left):
            self.priority, self.seconds_left = priority, seconds_left

        def take_a_turn(self, on_a_quick_thread):
            served.append(self)

    queue = turns._ShortestFirst()
    queue._waiting = [
        digits := Waiting(Priority.DIGITS, 0.1),
        marks := Waiting(Priority.MARKS, 1),
        verdict := Waiting(Priority.VERDICT, 9),
    ]
    for _ in range(3):
        queue._serve()
    assert served == [verdict, marks, digits]
