"""Sliders for β and the threshold."""

from dataclasses import replace
from typing import Any

import numpy as np

from portcore.errors import PortcoreError
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse
from portcore.models.system.family import systems_among
from portcore.ui.background import fitting
from portcore.ui.frame.controls import Controls


def _slider(controls: Controls[Any], label: str, name: str, span: np.ndarray, default: float, **settings: Any) -> float:
    """Draw a slider whose ends, rounded, stay within the span."""
    digits = int(2 - np.floor(np.log10(max(np.ptp(span), 1e-12))))
    step = 10.0**-digits
    low = round(float(np.ceil(span.min() / step) * step), digits)
    high = max(round(float(np.floor(span.max() / step) * step), digits), low + step)
    start = min(max(round(default, digits), low), high)
    chosen = controls.number(label, name, low, high, start, step=step, format=f"%.{max(digits, 0)}f", **settings)
    return round(float(chosen), digits)


def by_hand(controls: Controls[Any], data: Observations, model: str) -> str:
    """Return the model, with β and the threshold taken from sliders if the user fixes them."""
    (fit,) = systems_among([fitting.fitted(data, model)])
    spec = fit.spec
    if spec.has_band:
        return model
    has_beta = spec.kind == "TVECM" and data.n_series == 2
    label = "Set β and the threshold by hand" if has_beta else "Set the threshold by hand"
    if not controls.toggle(label, "by_hand", help=f"For {model}. Otherwise they stay as estimated or written."):
        return model
    if has_beta:
        beta = _slider(controls, "β", "beta", np.append(fit.surface.betas, fit.beta), fit.beta)
        spec = replace(spec, beta=beta)
    # The thresholds that leave both regimes enough values move with β.
    (free,) = systems_among([fitting.fitted(data, str(replace(spec, threshold=None)))])
    return str(
        replace(spec, threshold=_slider(controls, "Threshold", "threshold", free.threshold_range, fit.threshold))
    )


def adjust_first(controls: Controls[Any], data: Observations, models: list[str]) -> list[str]:
    """Offer the sliders for the first threshold model that can be fitted."""
    for i, model in enumerate(models):
        try:
            if parse(model).has_regimes:
                return list(dict.fromkeys([*models[:i], by_hand(controls, data, model), *models[i + 1 :]]))
        except PortcoreError:
            continue  # its line in the grid gives the reason
    return models
