"""A step from one volatility model to another, or to SETAR, is offered only once it has been tried."""

import pytest

import portcore
from portcore.checking.advice import next_step
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.studies.designs import DESIGNS

SETTINGS = Settings(1, ("q21",), replicates=199)


def step_from(y, model, checked=()):
    return next_step(check_models(y, [model], SETTINGS).by_model[model], SETTINGS, checked)


@pytest.mark.parametrize("model", ["AR(1)", "AR(1)-GARCH(1,1)"])
def test_a_nonlinear_mean_gets_a_threshold_model_that_passes(model):
    steps = [step_from(DESIGNS["pv-m3"].series(600, seed=seed), model) for seed in range(6)]
    assert sum(bool(step and step.model == "SETAR(1)" and not step.tried.rejected(0.05)) for step in steps) >= 5


def test_a_step_that_is_said_to_pass_does_so_when_it_is_checked():
    y = DESIGNS["leverage"].series(2000)
    step = step_from(y, "GARCH(1,1)")
    assert not step.tried.rejected(0.05)
    assert not portcore.check(y, step.model, 1, "q21", replicates=199).verdicts["rejected"].any()


def test_a_model_that_is_checked_already_is_not_offered():
    y = DESIGNS["leverage"].series(2000)
    first = step_from(y, "GARCH(1,1)")
    second = step_from(y, "GARCH(1,1)", [first.model])
    assert second is None or second.model != first.model


def test_a_clear_threshold_is_named_beside_a_model_that_passes():
    report = portcore.check(portcore.load("lynx", transform="log"), "AR(2)", 1, "q21")
    assert report.recommended == "AR(2)"
    assert "threshold in the mean" in report.answer
    assert "threshold" not in portcore.check(DESIGNS["mahdi-a1"].series(400), "AR(1)", 1, "q21").answer
