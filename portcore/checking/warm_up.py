"""Small made-up checks whose only purpose is to fill the cache of compiled code.

As a program, this is the second process of `precompiling`. It works backwards, to meet the first halfway.
"""

import sys

import numpy as np

from portcore import importing
from portcore.checking import precompiling
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.kernels import Array
from portcore.models.estimation import refits
from portcore.models.estimation.arma import run_forward
from portcore.models.families import fit
from portcore.models.observations import observations
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse_single
from portcore.models.specs.spec import ResidualsSpec
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import evaluate, evaluate_checks
from portcore.verdict.questions import first_screen_tests

_SYSTEMS = (*presets.FOR_SEVERAL_RETURNS, "TVAR(1)")
# Between them, these use all the compiled code.
MODELS = (*presets.MODELS, "GARCH(1,1)-ged", "GARCH(1,1)-M", "AR(1)+shift(150,variance)", *_SYSTEMS)


def _noise(*shape: int) -> Array:
    return np.random.default_rng(0).standard_normal(shape)


def first_screen() -> None:
    """Compile the optimiser, and then the rest of the first screen in the reverse of the order of need."""
    refits.compile_ahead()
    for spec in map(parse_single, reversed(presets.FOR_RETURNS)):
        spec.variance.simulated(np.array(next(spec.variance.starts(1.0))), _noise(1, 9), 1.0)
    run_forward(np.empty(0), np.empty(0), 0.0, np.zeros(9), _noise(1, 9), _noise(1, 9))
    errors = parse_single(presets.FOR_RETURNS[-1]).errors
    errors.density.compile()
    errors.scores.compile()
    batch = ResidualBatch(fit(observations(_noise(200)), ResidualsSpec()).standardised, 6)
    evaluate(batch, reversed(first_screen_tests(1)))
    evaluate_checks(batch)
    check_models(_noise(200), [str(ResidualsSpec())], Settings(tests=first_screen_tests(1), method="asymptotic"))


def compile_model(model: str) -> None:
    """Compile whatever a check of one of MODELS needs, with every test."""
    if model in _SYSTEMS:
        data = observations(_noise(300, 2))
    else:
        data = observations(_noise(300), ranges=np.exp(_noise(301)[1:]))
    check_models(data, [model], Settings(replicates=19))


if __name__ == "__main__":
    importing.spare_the_collector()
    first_screen()
    if sys.argv[1] == precompiling.EVERY_MODEL:
        for each in reversed(MODELS):
            compile_model(each)
