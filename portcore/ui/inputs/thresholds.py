"""Sliders for β and the threshold."""

from dataclasses import replace

import numpy as np

from portcore.errors import PortcoreError
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse
from portcore.models.system.family import systems_among
from portcore.ui.background import fitting
from portcore.ui.frame.controls import Controls


def _slider(controls: Controls, label: str, name: str, span: np.ndarray, default: float, scope: str) -> float:
    digits = int(2 - np.floor(np.log10(max(np.ptp(span), 1e-12))))
    low, high = (round(float(end), digits) for end in (min(span.min(), default), max(span.max(), default)))
    step, shown = 10.0**-digits, f"%.{max(digits, 0)}f"
    return round(
        controls.number(label, name, low, high, round(default, digits), scope, step=step, format=shown), digits
    )


def by_hand(controls: Controls, data: Observations, model: str) -> str:
    """The model, with β and the threshold taken from sliders if the user fixes them."""
    (fit,) = systems_among([fitting.fitted(data, model)])
    spec, scope = fit.spec, data.fingerprint[:8] + model
    if spec.has_band:
        return model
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
            if parse(model).has_regimes:
                return list(dict.fromkeys([*models[:i], by_hand(controls, data, model), *models[i + 1 :]]))
        except PortcoreError:
            continue  # its line in the comparison gives the reason
    return models
