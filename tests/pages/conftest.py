import sys

import pytest
import streamlit as st

from portcore.ui.results import backtesting


@pytest.fixture(autouse=True)
def fresh_streamlit(monkeypatch):
    st.cache_resource.clear()
    monkeypatch.setattr(backtesting, "_AWAITED", 120)  # AppTest does not poll
    # AppTest leaves its script as __main__, which processes started by later tests would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
