"""The one-off compilation, with progress. Later starts load it from numba's cache in a moment."""

import threading

import numpy as np
import streamlit as st

from portcore.inference.analysis import Analysis
from portcore.models.families import fit
from portcore.statistics.catalogue import headline_tests

_COMPILING, _READY = threading.Lock(), threading.Event()
_TEXT = "Preparing the fast code: {}. The first start compiles it, which takes up to a minute; later ones do not."


def ensure_compiled() -> None:
    if _READY.is_set():
        return
    bar = st.progress(0.05, _TEXT.format("estimators"))
    with _COMPILING:
        if not _READY.is_set():
            fitted = fit(np.random.default_rng(0).standard_normal(60), "GARCH(1,1)")
            bar.progress(0.5, _TEXT.format("statistics"))
            analysis = Analysis(fitted, headline_tests(1), 2, 0)
            bar.progress(0.85, _TEXT.format("bootstrap"))
            analysis.assessment("bootstrap", 1)
            _READY.set()
    bar.empty()
