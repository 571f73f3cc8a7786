import sys

import pytest
import streamlit as st


@pytest.fixture(autouse=True)
def fresh_streamlit(monkeypatch):
    st.cache_resource.clear()
    # AppTest leaves its script as __main__, which processes started by later tests would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
