"""One data set for all the working pages: data that is chosen on one is taken up by the others."""

from collections.abc import Collection, Hashable

import streamlit as st

from portcore.ui.frame.controls import Controls

_SHARED = "data.shared"


def take_up(controls: Controls, sources: Collection[str], samples: Collection[str]) -> None:
    """Before the page's data controls: follow a choice made on another page, if this one can use it."""
    shared, seen = st.session_state.get(_SHARED), f"{controls.page}.data-seen"
    if not shared or st.session_state.get(seen) is shared:
        return
    st.session_state[seen] = shared
    if shared["source"] in sources and shared.get("sample", "") in ("", *samples):
        controls.unless_linked(shared)


def offer(controls: Controls, identity: Hashable, **choice: str) -> None:
    """After them: pass on the choice, if the user has changed it here or came with a link to their own data."""
    last = f"{controls.page}.data-chosen"
    before, st.session_state[last] = st.session_state.get(last), (choice, identity)
    is_the_users = choice["source"] in ("file", "paste", "ticker")
    if before != (choice, identity) and (before or is_the_users):
        st.session_state[_SHARED] = st.session_state[f"{controls.page}.data-seen"] = choice
