"""Controls and figures for β and the threshold."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import streamlit as st

from portcore.errors import PortcoreError
from portcore.figures import series
from portcore.models.base import Fit
from portcore.models.observations import Observations
from portcore.models.parsing import parse
from portcore.models.system.family import SystemFit
from portcore.ui import live, parts
from portcore.ui.controls import Controls


def _slider(controls: Controls, label: str, name: str, span: np.ndarray, default: float, scope: str) -> float:
    digits = int(2 - np.floor(np.log10(max(np.ptp(span), 1e-12))))
    low, high = (round(float(end), digits) for end in (min(span.min(), default), max(span.max(), default)))
    step, shown = 10.0**-digits, f"%.{max(digits, 0)}f"
    return round(
        controls.number(label, name, low, high, round(default, digits), scope, step=step, format=shown), digits
    )


def by_hand(controls: Controls, data: Observations, model: str) -> str:
    """The model, with β and the threshold taken from sliders if the user fixes them."""
    fit = live.fitted(data, model)
    assert isinstance(fit, SystemFit)
    spec, scope = fit.spec, data.fingerprint[:8] + model
    has_beta = spec.kind == "TVECM" and data.n_series == 2
    label = "Set β and the threshold by hand" if has_beta else "Set the threshold by hand"
    if not controls.toggle(label, "by_hand", help=f"For {model}. Otherwise they stay as estimated or written."):
        return model
    if has_beta:
        spec = replace(spec, beta=_slider(controls, "β", "beta", fit.surface.betas, fit.beta, scope))
    threshold = _slider(controls, "Threshold", "threshold", fit.surface.thresholds, fit.threshold, scope)
    return str(replace(spec, threshold=threshold))


def adjust_first(controls: Controls, data: Observations, models: list[str]) -> list[str]:
    """Offer the sliders for the first threshold model that can be fitted."""
    for i, model in enumerate(models):
        try:
            if getattr(parse(model), "has_regimes", False):
                return list(dict.fromkeys([*models[:i], by_hand(controls, data, model), *models[i + 1 :]]))
        except PortcoreError:
            continue  # its card gives the reason
    return models


def show(fits: Iterable[Fit]) -> None:
    """The regimes, the error-correction term and the search, for the models that have them."""
    systems = [fit for fit in fits if isinstance(fit, SystemFit) and fit.spec.kind != "VAR"]
    by_name = {fit.model: fit for fit in sorted(systems, key=lambda fit: not fit.spec.has_regimes)}
    if not by_name:
        return
    st.header("Regimes" if any(fit.spec.has_regimes for fit in systems) else "Error correction")
    fit = by_name[st.selectbox("Model", list(by_name), width=340)] if len(by_name) > 1 else systems[0]
    describe(fit)


def describe(fit: SystemFit) -> None:
    facts = []
    if fit.spec.corrects_errors and fit.data.n_series == 2:
        facts.append(f"w = {fit.data.names[0]} − {fit.beta:.4g} × {fit.data.names[1]}.")
    elif fit.spec.kind == "TVECM":
        facts.append("With more than two series, w is Johansen's first relation.")
    if counts := fit.regime_counts:
        shares = " and ".join(f"{count:,} ({count / fit.nobs:.1%}) in the {name}" for name, count in counts.items())
        facts.append(f"The threshold {fit.threshold:.4g} puts {shares} regime.")
    parts.remarks([" ".join(facts)] * bool(facts))
    if not fit.spec.has_regimes:
        parts.chart(series.regimes(fit), "regimes")
        return
    left, right = st.columns([3, 2])
    with left:
        parts.chart(series.regimes(fit), "regimes")
    with right:
        parts.chart(series.search_surface(fit), "surface")
