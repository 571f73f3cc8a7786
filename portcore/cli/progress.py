"""On a terminal, how long a slow check has taken and will take."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from portcore.checking.results import Runner
from portcore.checking.workers import results_in_order, run_all
from portcore.models import stopping

_QUIET_SECONDS = 3.0  # a check that is over by then shows nothing


@contextmanager
def shown() -> Iterator[Runner]:
    """Count the seconds of the fitting within this. It gives a runner that shows the bootstrap's time left."""
    if not sys.stderr.isatty():
        yield run_all
        return
    from tqdm import tqdm

    options = {"leave": False, "delay": _QUIET_SECONDS, "miniters": 0}
    fitting = tqdm(bar_format="Fitting: {elapsed}", **options)

    def run(tasks: Sequence[Callable[[], None]]) -> None:
        fitting.close()
        layout = "Bootstrap: {percentage:.0f}% in {elapsed}, {remaining} left"
        bar = tqdm(total=len(tasks), bar_format=layout, smoothing=0, **options)
        with bar, stopping.watched_by(lambda: bar.update(0)):
            for _ in results_in_order(tasks):
                bar.update()

    with fitting, stopping.watched_by(lambda: fitting.update(0)):
        yield run
