"""One step of the lesson: its slider, its series with the live charts, and its mystery."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from portcore.checking.bootstrap import PLAIN, RANKS
from portcore.checking.results import CheckResults
from portcore.checking.settings import DEFAULT_MAX_LAG
from portcore.figures import correlograms, pvalues, series
from portcore.figures.canvas import Display, default_slots
from portcore.studies import lesson
from portcore.studies.lesson import STEPS, Step
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.controls import Controls, open_page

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


_true_models = st.cache_resource(lesson.true_models, show_spinner="Checking the right model on many series…")


def _charts(step: Step, results: CheckResults, key: str) -> None:
    """Draw the correlograms, each above its test, and then the same on ranks if the step is about those."""
    slots, display = default_slots(results.by_model), _FourAcross(width=bridge.width())
    rows = {PLAIN: lesson.PLAIN_TESTS, RANKS: lesson.RANK_TESTS} if step.with_ranks else {PLAIN: lesson.PLAIN_TESTS}
    for basis, tests in rows.items():
        if basis == RANKS:
            st.subheader("The same on ranks")
        parts.chart(correlograms.four_kinds(results, slots, basis, display), f"{key}-correlograms-{basis}")
        lag = None if step.varies_lags else lesson.LAG
        figure = pvalues.panels(replace(results, tests=tests), lag, slots, display=display)
        parts.chart(figure.update_layout(showlegend=False), f"{key}-panels-{basis}")


def _series_number(controls: Controls, label: str, name: str, default: int, step: Step) -> int:
    return int(controls.number(label, name, 1, 999_999, default, step.id, st.number_input, width=130))


def demonstrate(controls: Controls, step: Step) -> None:
    parts.say(step.idea)
    left, right = st.columns([2, 3], gap="medium", vertical_alignment="center")
    value, lags = None, lesson.LAGS_SHOWN
    with left, st.container(horizontal=True, gap="medium"):
        if varied := step.process.parameter:
            limits = varied.low, varied.high, varied.default
            value = float(controls.number(step.slider, "value", *limits, step.id, step=step.increment))
        else:
            lags = int(controls.number(step.slider, "lags", 2, DEFAULT_MAX_LAG, DEFAULT_MAX_LAG))
        number = _series_number(controls, "Series number", "draw", lesson.FIRST_SERIES, step)
    values, results = _example(step.id, value, number, lags)
    with right:
        parts.chart(series.series(values, 70), "lesson-series")
    (result,) = results.by_model.values()
    found = lesson.false_alarms(result, _true_models(), lags) if step.varies_lags else lesson.finding(result)
    parts.inform(found)
    _charts(step, results, "lesson")
    parts.remark(
        f"Above, the correlations left in the errors of the model “{result.model}”: a solid bar leaves the band of "
        "chance. Below, the asymptotic p-value of the bars up to each lag: a line in the shaded zone rejects the model."
    )


def quiz(controls: Controls, step: Step) -> None:
    """The answer is not sent to the browser until the student has guessed."""
    st.header("Your turn: a mystery series")
    left, right = st.columns([2, 3], gap="medium", vertical_alignment="center")
    with left:
        number = _series_number(controls, "Mystery number", "mystery", 1, step)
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
    _charts(step, results, "mystery")


def onward(controls: Controls, step: Step) -> None:
    """Offer the next step, and the same experiment over many series."""
    following = list(STEPS.values())[list(STEPS).index(step.id) + 1 :]
    with st.container(horizontal=True):
        if following:
            state = {controls.key("step"): following[0].id}
            st.button(f"Next: {following[0].name}", type="primary", on_click=st.session_state.update, args=[state])
        elif st.button("Next: real data, in the Aon case study", type="primary"):
            open_page("aon")
        if st.button("Repeat this on 1,000 series in the lab", icon=":material/arrow_forward:"):
            open_page("lab", design=step.design, n=str(lesson.LENGTH))
