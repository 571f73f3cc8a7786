"""Streamlit pieces that the pages share. No other part of Portcore imports Streamlit."""
