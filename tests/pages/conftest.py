import sys

import pytest
import streamlit as st

from portcore.ui.background import jobs
from portcore.ui.frame import visitor


@pytest.fixture(autouse=True)
def fresh_streamlit(monkeypatch):
    st.cache_resource.clear()
    monkeypatch.setattr(jobs, "_AWAITED", 120)  # AppTest does not poll
    monkeypatch.setattr(visitor, "uploads", visitor.Store())
    # AppTest leaves its script as __main__, which processes started by later tests would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
