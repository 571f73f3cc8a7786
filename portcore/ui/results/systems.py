"""What a system has that one series has not: regimes, error correction, and moving correlations."""

import streamlit as st

from portcore.figures import series
from portcore.models.base import Fit
from portcore.models.system.family import SystemFit, systems_among
from portcore.ui.frame import bridge, parts


def show(fit: Fit) -> None:
    for system in systems_among([fit]):
        if system.spec.correlation:
            st.header("Volatilities and correlations", anchor=False)
            volatilities(system)
        if system.spec.kind != "VAR":
            st.header("Regimes" if system.spec.has_regimes else "Error correction", anchor=False)
            describe(system)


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
