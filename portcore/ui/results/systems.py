"""What a system has that one series has not: regimes, error correction, and moving correlations."""

from collections.abc import Sequence

import streamlit as st

from portcore.figures import series
from portcore.models.base import Fit
from portcore.models.system.family import SystemFit, systems_among
from portcore.ui.frame import bridge, parts


def _pick(fits: Sequence[SystemFit], key: str) -> SystemFit:
    by_name = {fit.model: fit for fit in fits}
    return by_name[st.selectbox("Model", list(by_name), key=key, width=340)] if len(fits) > 1 else fits[0]


def show(fits: Sequence[Fit]) -> None:
    systems = systems_among(fits)
    if moving := sorted((fit for fit in systems if fit.spec.correlation), key=lambda fit: not fit.spec.is_dynamic):
        st.header("Volatilities and correlations")
        volatilities(_pick(moving, "correlated-model"))
    if linked := sorted((fit for fit in systems if fit.spec.kind != "VAR"), key=lambda fit: not fit.spec.has_regimes):
        st.header("Regimes" if linked[0].spec.has_regimes else "Error correction")
        describe(_pick(linked, "regimes-model"))


def volatilities(fit: Fit) -> None:
    if (correlations := fit.correlations) is not None:
        parts.chart(series.volatilities(fit, correlations, bridge.width() == "narrow"), "volatilities")


def describe(fit: SystemFit) -> None:
    facts = []
    if fit.spec.corrects_errors and fit.data.n_series == 2:
        facts.append(f"w = {fit.data.names[0]} − {fit.beta:.4g} × {fit.data.names[1]}.")
    elif fit.spec.kind == "TVECM":
        facts.append("With more than two series, w is Johansen's first relation.")
    if counts := fit.regime_counts:
        shares = " and ".join(f"{count:,} ({count / fit.nobs:.1%}) in the {name}" for name, count in counts.items())
        edges = " and ".join(f"{threshold:.4g}" for threshold in fit.solution.thresholds)
        facts.append(
            f"The {f'thresholds {edges} put' if fit.spec.has_band else f'threshold {edges} puts'} {shares} regime."
        )
    parts.remarks([" ".join(facts)] * bool(facts))
    if fit.spec.regimes != 2:
        parts.chart(series.regimes(fit), "regimes")
        return
    left, right = st.columns([3, 2])
    with left:
        parts.chart(series.regimes(fit), "regimes")
    with right:
        parts.chart(series.search_surface(fit), "surface")
