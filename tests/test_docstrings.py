"""What `help` shows for each public name: every parameter is described, and the examples run."""

import doctest
import inspect
import re

import pytest

import portcore

FUNCTIONS = [name for name in portcore.__all__ if inspect.isfunction(getattr(portcore, name))]
RESULTS = ["Backtest", "Fit", "Forecast", "Report"]


@pytest.mark.parametrize("name", FUNCTIONS + RESULTS)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(portcore, name))
    examples = doctest.DocTestParser().get_doctest(text, {"portcore": portcore}, name, None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_described_and_has_a_type(name):
    function = getattr(portcore, name)
    section = inspect.getdoc(function).split("Parameters\n----------\n")[1].split("\nReturns\n")[0]
    headings = re.findall(r"^(\w[\w, ]*?)(?: :|$)", section.replace("**", ""), re.MULTILINE)
    signature = inspect.signature(function)
    assert sorted(", ".join(headings).split(", ")) == sorted(signature.parameters)
    annotations = [signature.return_annotation, *(each.annotation for each in signature.parameters.values())]
    assert not [each for each in annotations if str(each) in ("typing.Any", str(inspect.Parameter.empty))]


@pytest.mark.parametrize("model", ["GARCH(1,1)", "residuals", "SETAR(1)"])
def test_completion_on_a_fit_offers_what_its_help_describes(returns, model):
    fitted = portcore.fit(returns, model)
    described = re.findall(r"^(\w[\w, ]*) :", inspect.getdoc(portcore.Fit), re.MULTILINE)
    assert dir(fitted) == sorted([*", ".join(described).split(", "), "forecast"])
    assert all(hasattr(fitted, name) for name in dir(fitted))
    assert "Parameters" in inspect.getdoc(fitted.forecast)
