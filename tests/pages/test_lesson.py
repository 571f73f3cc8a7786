"""The lesson: each step makes its point on most series, and its page follows the link."""

import numpy as np
import pytest

import portcore
from portcore.statistics.catalogue import lookup
from portcore.studies import lesson
from portcore.studies.lesson import STEPS
from tests.pages.test_pages import control, said, visit


@pytest.mark.parametrize(
    ("step", "sees", "blind"),
    [
        ("autocorrelation", "ljung_box", ["q12", "q21"]),
        ("clustering", "mcleod_li", ["ljung_box"]),
        ("leverage", "q21", ["ljung_box", "mcleod_li", "q12"]),
        ("nonlinear", "q12", ["ljung_box", "mcleod_li", "q21"]),
        ("huge-day", "rank_mcleod_li", ["mcleod_li"]),
    ],
)
def test_each_point_holds_over_many_series_and_goes_with_the_slider(step, sees, blind):
    def rates(**change):
        table = portcore.simulate(STEPS[step].design, n=lesson.LENGTH, series=100, tests=[sees, *blind], **change)
        return table[table["lag"] == lesson.LAG].set_index("test")["rate"]

    strong, absent = rates(), rates(value=0.0)
    assert strong[sees] > 0.8
    assert strong[blind].max() < 0.3
    assert absent["mcleod_li"] > 0.8 if step == "huge-day" else absent.max() < 0.15


@pytest.mark.parametrize("step", STEPS)
def test_each_step_has_a_link_one_slider_and_a_mystery(step):
    app = visit("lesson", step=step, mystery="3")
    assert (said(app.title), len(app.slider), len(app.get("plotly_chart"))) == (STEPS[step].title, 1, 6)
    assert not [*app.success, *app.warning]
    truth = lesson.mystery(STEPS[step], 3)[0]
    for suspect in STEPS[step].suspects:
        app.session_state[f"lesson-guess-{step}-3"] = suspect.answer
        app.run()
        assert truth.clue in said(app.success if suspect == truth else app.warning)


def test_the_finding_is_that_of_the_series_in_the_link():
    y = STEPS["nonlinear"].process.series(1000, value=0.1, seed=7)
    p = portcore.check(y, "constant", 5, ["q12"], "asymptotic").p_values(5).iloc[0, 0]
    app = visit("lesson", step="nonlinear", value="0.1", draw="7")
    assert f"Q12 {'finds' if p <= 0.05 else 'misses'} the nonlinearity (p = {p:.3f})" in said(app.info)
    assert f"{p:.3f}".removeprefix("0") in app.get("plotly_chart")[2].proto.spec


@pytest.mark.parametrize("step", [step for step in STEPS.values() if step.test], ids=lambda step: step.id)
@pytest.mark.parametrize("end", ["low", "high"])
def test_the_text_is_true_at_both_ends_of_the_slider(step, end):
    value = getattr(step.process.parameter, end)
    for seed in range(1, 9):
        (result,) = lesson.checked(step, step.process.series(1000, value=value, seed=seed)).by_model.values()
        text = lesson.finding(step, value, result)
        rejects = {test: p[lesson.LAG - 1] <= 0.05 for test, p in result.p_values.items()}
        if value == 0 and not step.with_ranks:
            assert "finds" not in text
            assert ("false alarm" in text) == any(rejects.values()) != ("no test rejects" in text)
            continue
        assert (f"{lookup(step.test).short_label} finds" in text) == rejects[step.test]
        if not step.with_ranks:
            assert ("see nothing" in text) == (sum(rejects.values()) == rejects[step.test])


def test_false_alarms_grow_with_the_lags_and_are_counted_rightly():
    step, many = STEPS["many-tests"], lesson.true_models()
    y = step.process.series(1000, seed=2)
    (result,) = lesson.checked(step, y, 20).by_model.values()
    small = (portcore.check(y, "constant", 20, lesson.PLAIN_TESTS, "asymptotic").table["p_value"] <= 0.05).sum()
    assert f"Here {small} of 80" in lesson.false_alarms(result, many, 20)
    # At one lag the four tests are independent.
    share = int(lesson.false_alarms(result, many, 1).split("series, ")[1].split("%")[0])
    assert share == pytest.approx(100 * (1 - 0.95**4), abs=6)
    assert int(lesson.false_alarms(result, many, 20).split("series, ")[1].split("%")[0]) > 2 * share


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_mysteries_use_every_suspect_and_repeat_by_number(step):
    assert {lesson.mystery(step, number)[0] for number in range(1, 25)} == set(step.suspects)
    np.testing.assert_array_equal(lesson.mystery(step, 5)[1], lesson.mystery(step, 5)[1])


def test_a_bad_link_falls_back_with_a_note():
    app = visit("lesson", step="nonsense", value="99")
    assert all(part in said(app.warning) for part in ("step=nonsense", "value=99"))


@pytest.mark.parametrize(("design", "n"), [("mahdi-a1", 300), ("mf-arch", 500), ("gooijer-0", 500), ("crash", 1000)])
def test_the_lab_opens_each_design_at_its_usual_length_and_lists_the_telling_ones_first(design, n):
    app = visit("lab", design=design, series="100")
    assert control(app, "lab-n").value == n
    assert control(app, "lab-design").options[0].startswith("Leverage")
