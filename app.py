"""Portcore's entry point: `streamlit run app.py`."""

from portcore import memory
from portcore.ui.frame.shell import run_app

memory.share_one_heap()
run_app()
