"""The top of a working page: what it is for, what is being modelled, and any doubt about the data."""

from html import escape

import streamlit as st

from portcore.data.transforms import transform_words
from portcore.errors import counted
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import CheckState
from portcore.ui.inputs import simulated, sources
from portcore.ui.inputs.sources import Loaded


def purpose(joint: bool) -> None:
    model = "a joint model" if joint else "a model"
    st.title(f"Does {model} leave any pattern in its residuals?", anchor=False, width="content")


def subject(loaded: Loaded) -> None:
    """Name the data. How it was read and sampled is told in the Series view."""
    has_dropped = loaded.source.table.lines and len(loaded.dropped)
    dropped = f". {counted(len(loaded.dropped), 'row')} dropped: see Series" if has_dropped else ""
    st.html(f'<div class="pc-data"><b>{escape(loaded.title)}</b>: {escape(sources.describe(loaded))}{dropped}</div>')


def doubts(controls: Controls[CheckState], loaded: Loaded) -> None:
    """Show whatever about the data may change the answer."""
    prepared = loaded.prepared
    table = loaded.source.table
    # The slot is always there, so that the charts below keep their place.
    with st.container(gap="xxsmall"):
        # The notes on a sample are ours, and change nothing. Those on the visitor's data say what was assumed.
        if not loaded.source.sample and (notes := prepared.notes if table.lines else loaded.notes):
            parts.small(" ".join(notes))
        parts.cautions([*prepared.cautions, *table.doubtful_losses()])
        if prepared.or_else:
            with st.container(horizontal=True, vertical_alignment="center"):
                parts.cautions([prepared.doubt])
                label = f"Use {transform_words(prepared.or_else)}"
                st.button(label, on_click=lambda: controls.change(transform=prepared.or_else))
        if loaded.source.design:
            simulated.show_truth(loaded.source.design)
