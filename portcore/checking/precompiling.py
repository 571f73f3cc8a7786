"""Compiling in a second process: on a first run what is needed at once, and for the app what may be needed next."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

import numpy as np

from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.checking.workers import worker_count
from portcore.kernels import cache
from portcore.models.families import fit
from portcore.models.observations import observations
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse_single
from portcore.models.specs.spec import ResidualsSpec
from portcore.statistics import scores
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import evaluate, first_screen_tests

FIRST_SCREEN, THE_REST = "first-screen", "the-rest"
_MODULE = "portcore.checking.precompiling"


def _start(what: str, priority: int = 0) -> subprocess.Popen[bytes] | None:
    """Should it fail, this process compiles the same code itself and reports what goes wrong."""
    command, nowhere = [sys.executable, "-P", "-m", _MODULE, what], subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, creationflags=priority)
    except OSError:
        return None
    atexit.register(process.kill)
    return process


def start_if_needed() -> subprocess.Popen[bytes] | None:
    """The statistics, while this process compiles the estimators."""
    folder = cache.folder(scores.__name__, scores.__file__)
    if worker_count() < 2 or not folder or any(folder.rglob("*.nbc")):
        return None
    return _start(FIRST_SCREEN)


def start_the_rest() -> subprocess.Popen[bytes] | None:
    """Every other law and test, at the lowest priority, unless that has been done."""
    folder = cache.folder(_MODULE, __file__)
    if not folder or (folder / THE_REST).exists():
        return None
    return _start(THE_REST, priority=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0))


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)


def _statistics(tests: tuple[str, ...]) -> None:
    # From the last test backwards, so as to meet the first process halfway.
    residuals = fit(observations(_noise(200)), ResidualsSpec()).standardised
    evaluate(ResidualBatch(residuals, 6), tests[::-1])
    check_models(_noise(200), [str(ResidualsSpec())], Settings(tests=tests, method="asymptotic", period=4))
    for model in presets.FOR_RETURNS:
        spec = parse_single(model)
        for routine in (spec.variance.simulate, spec.errors.density, spec.errors.scores):
            routine.compile()


def _the_rest() -> None:
    with suppress(AttributeError):  # Windows has no nice
        os.nice(19)
    one = observations(_noise(300), ranges=np.exp(_noise(301)[1:]))
    ahead = [(one, model) for model in (*presets.MODELS, "ARIMA(0,1,1)", "GARCH(1,1)-ged")]
    ahead += [(observations(_noise(300, 2)), model) for model in (*presets.FOR_SEVERAL_RETURNS, "TVAR(1)")]
    for data, model in ahead:
        with suppress(ValueError):
            check_models(data, [model], Settings(replicates=19))
    if folder := cache.folder(_MODULE, __file__):
        (folder / THE_REST).touch()


if __name__ == "__main__":
    if sys.argv[1] == THE_REST:
        _the_rest()
    else:
        _statistics(first_screen_tests(1))
