"""On a first run, compile the statistics in a second process while the first compiles the estimators."""

import subprocess
import sys

import numpy as np

from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.checking.workers import worker_count
from portcore.kernels import cache
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse_single
from portcore.models.specs.spec import ResidualsSpec
from portcore.statistics import scores
from portcore.statistics.catalogue import first_screen_tests


def start_if_needed() -> subprocess.Popen[bytes] | None:
    folder = cache.folder(scores.__name__, scores.__file__)
    if worker_count() < 2 or not folder or any(folder.rglob("*.nbc")):
        return None
    # Should it fail, the app compiles the same code itself and reports what goes wrong.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def compile_ahead() -> None:
    noise = np.random.default_rng(0).standard_normal(200)
    check_models(noise, [str(ResidualsSpec())], Settings(tests=first_screen_tests(1), method="asymptotic", period=4))
    for model in presets.FOR_RETURNS:
        spec = parse_single(model)
        for routine in (spec.variance.simulate, spec.errors.density, spec.errors.scores):
            routine.compile()


if __name__ == "__main__":
    compile_ahead()
