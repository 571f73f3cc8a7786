"""One model's bootstrap in the background: its verdict is settled first, then its other marks, then the digits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from portcore.checking import early_stopping
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Stopping
from portcore.ui.background.jobs import Job, Task
from portcore.ui.background.turns import Priority


class Refinement:
    """`ready` is the best request that can be answered at once. It ends as the full one, with the library's numbers.

    Work that `can_wait` has no verdict to settle, and goes after everyone else's.
    """

    def __init__(self, calibration: Calibration, request: Request, level: float, can_wait: bool = False) -> None:
        self.calibration = calibration
        self.request = request
        self._level = level
        self.ready = replace(request, method="asymptotic")
        self.job = Job([], is_urgent=True)
        has_stages = request.method == "bootstrap" and not can_wait and calibration.pending(request)
        self.job.priority = Priority.DIGITS if can_wait else Priority.VERDICT
        self.job.go_on_with(self._in_stages() if has_stages else self._to_the_end())

    @property
    def is_settled(self) -> bool:
        """Whether the verdict's decision is known."""
        return self.ready.method == self.request.method

    @property
    def seconds_left(self) -> float:
        """An estimate of the time to the last replicate, from the pace so far."""
        return self.job.seconds_for(len(self.calibration.pending(self.request)))

    def _next_look(self) -> Request:
        return self.calibration.next_look(self.request, self._level, Stopping.WHEN_SETTLED)

    def _in_stages(self) -> Iterator[Sequence[Task]]:
        look = self._next_look()
        while tasks := self.calibration.pending(look):
            yield tasks
            look = self._next_look()
        self.ready = look
        self.job.priority = Priority.MARKS
        for look in self.calibration.looks(self.request, self._level):
            if look.replicates <= self.ready.replicates:
                continue
            if self._are_marks_settled():
                break
            if tasks := self.calibration.pending(look):
                yield tasks
            self.ready = look
        self.job.priority = Priority.DIGITS
        yield from self._to_the_end()

    def _are_marks_settled(self) -> bool:
        result = self.calibration.result(self.ready)
        p_values = list(result.evidence.p_values.values())
        return early_stopping.are_settled(p_values, result.replicates, self.request.replicates, self._level)

    def _to_the_end(self) -> Iterator[Sequence[Task]]:
        if tasks := self.calibration.pending(self.request):
            yield tasks
        self.ready = self.request
