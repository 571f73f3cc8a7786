"""Lesson: what each test sees and misses, in six steps."""

from typing import Any

import streamlit as st

from portcore.studies.lesson import STEPS
from portcore.ui.frame import bridge, shell
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import LessonState
from portcore.ui.views import teaching


def page() -> None:
    with Controls("lesson", LessonState) as controls:
        names = {step.id: f"{number}\\. {step.name}" for number, step in enumerate(STEPS.values(), 1)}
        bar: dict[str, Any] = {"widget": st.segmented_control, "required": True, "label_visibility": "collapsed"}
        step = STEPS[controls.choice("Step", "step", names, also={"value": None}, **bar)]
        st.title(step.title)
        teaching.demonstrate(controls, step)
        teaching.quiz(controls, step)
    teaching.onward(step)
    bridge.Bridge("lesson").connect()


shell.show(page)
