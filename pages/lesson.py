"""Lesson: what each test sees and misses, in six steps."""

import streamlit as st

from portcore.studies.lesson import STEPS
from portcore.ui.frame import shell
from portcore.ui.frame.controls import Controls
from portcore.ui.views import teaching


def page() -> None:
    with Controls("lesson") as controls:
        names = {step.id: f"{number}\\. {step.name}" for number, step in enumerate(STEPS.values(), 1)}
        looks = {"widget": st.segmented_control, "required": True, "label_visibility": "collapsed"}
        step = STEPS[controls.choice("Step", "step", names, **looks)]
        st.title(step.title)
        teaching.demonstrate(controls, step)
        teaching.quiz(controls, step)
    teaching.onward(step)


shell.show(page)
