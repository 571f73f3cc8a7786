"""Portcore's entry point: `streamlit run app.py`."""

from portcore.ui.frame.shell import run_app

run_app()
