"""One step of the lesson: its slider, its series with the live charts, and its mystery."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from portcore.checking.bootstrap import PLAIN, RANKS
from portcore.checking.results import CheckResults
from portcore.checking.settings import DEFAULT_MAX_LAG
from portcore.figures import correlograms, pvalues, series
from portcore.figures.canvas import Display
from portcore.figures.palette import default_slots
from portcore.studies import lesson
from portcore.studies.lab import Outcome
from portcore.studies.lesson import STEPS, Step
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.address import open_page
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import LessonState

_WAITING = "The first use of a kind of model compiles its code, which takes some seconds, once."


class _FourAcross(Display):
    """Puts each test's panel under the correlogram that it sums."""

    def columns(self, usual: int) -> int:
        return 2 if self.narrow else 4


@st.cache_resource(max_entries=64, show_spinner=_WAITING)
def _example(step_id: str, value: float | None, number: int, lags: int) -> tuple[pd.DataFrame, CheckResults]:
    # The errors depend on the number alone, so the slider changes the fault and nothing else.
    values = STEPS[step_id].process.series(lesson.LENGTH, value=value, seed=number)
    return values, lesson.checked(STEPS[step_id], values, lags)


@st.cache_resource(max_entries=64, show_spinner=_WAITING)
def _mystery(step_id: str, number: int) -> tuple[lesson.Suspect, pd.DataFrame, CheckResults]:
    suspect, values = lesson.mystery(STEPS[step_id], number)
    return suspect, values, lesson.checked(STEPS[step_id], values)


@st.cache_resource(show_spinner="Checking the right model on many series…")
def _true_models() -> Outcome:
    return lesson.true_models()


def _charts(step: Step, results: CheckResults, on_ranks: bool, key: str) -> None:
    """Draw the correlograms, each above its test."""
    slots, display = default_slots(results.by_model), _FourAcross(width=bridge.width())
    parts.chart(correlograms.four_kinds(results, slots, RANKS if on_ranks else PLAIN, display), f"{key}-correlograms")
    shown = replace(results, tests=lesson.RANK_TESTS if on_ranks else lesson.PLAIN_TESTS)
    figure = pvalues.panels(shown, None if step.varies_lags else lesson.LAG, slots, display=display)
    parts.chart(figure.update_layout(showlegend=False), f"{key}-panels")


def _series_number(controls: Controls[LessonState], label: str, name: str, default: int) -> int:
    return int(controls.number(label, name, 1, 999_999, default, st.number_input, width=130))


def demonstrate(controls: Controls[LessonState], step: Step) -> None:
    parts.say(step.idea)
    left, right = st.columns([2, 3], gap="medium", vertical_alignment="center")
    value, lags = None, lesson.LAGS_SHOWN
    with left, st.container(horizontal=True, gap="medium", vertical_alignment="bottom"):
        if varied := step.process.parameter:
            limits = varied.low, varied.high, varied.default
            value = float(controls.number(step.slider, "value", *limits, step=step.increment, format="%g"))
        else:
            lags = int(controls.number(step.slider, "lags", 2, DEFAULT_MAX_LAG, DEFAULT_MAX_LAG))
        number = _series_number(controls, "Series number", "draw", lesson.FIRST_SERIES)
        on_ranks = step.with_ranks and controls.toggle("On ranks", "ranks")
    values, results = _example(step.id, value, number, lags)
    with right:
        parts.chart(series.series(values, 70), "lesson-series")
    (result,) = results.by_model.values()
    found = (
        lesson.false_alarms(result, _true_models(), lags) if step.varies_lags else lesson.finding(step, value, result)
    )
    parts.inform(found)
    _charts(step, results, on_ranks, "lesson")
    parts.remark(
        f"Above, the correlations left in the residuals of the model “{result.model}”: a solid bar leaves the band of "
        "chance. Below, the asymptotic p-value of the bars up to each lag: a line in the shaded zone rejects the model."
    )


def quiz(controls: Controls[LessonState], step: Step) -> None:
    """The answer is not sent to the browser until the student has guessed."""
    st.header("Your turn: a mystery series")
    left, right = st.columns([2, 3], gap="medium", vertical_alignment="center")
    with left:
        with st.container(horizontal=True, gap="medium", vertical_alignment="bottom"):
            number = _series_number(controls, "Mystery number", "mystery", 1)
            on_ranks = step.with_ranks and controls.toggle("Mystery on ranks", "mystery_ranks")
        answers = [suspect.answer for suspect in step.suspects]
        guess = st.pills("What does the model miss?", answers, key=f"lesson-guess-{step.id}-{number}")
    truth, values, results = _mystery(step.id, number)
    with right:
        parts.chart(series.series(values, 70), "mystery-series")
    # The slot is always there, so that the charts below keep their place.
    with st.container():
        if guess == truth.answer:
            st.success(f"Right. {truth.clue}", icon=":material/check:")
        elif guess:
            st.warning(f"No: the answer is “{truth.answer}”. {truth.clue}", icon=":material/close:")
    _charts(step, results, on_ranks, "mystery")


def onward(step: Step) -> None:
    """Offer the same experiment over many series, and real data."""
    with st.container(horizontal=True):
        if st.button("Repeat this on many series in the lab", icon=":material/arrow_forward:"):
            open_page("lab", design=step.design, n=lesson.LENGTH)
        if st.button("See it on real data, in the study of Aon plc", icon=":material/arrow_forward:"):
            open_page("aon")
