"""The Forecast view: the selected model's forecast in the user's units, with the risk of a position."""

from collections.abc import Callable
from functools import partial
from html import escape

import numpy as np
import pandas as pd
import streamlit as st

from portcore.checking.model_result import ModelResult
from portcore.checking.settings import Settings
from portcore.data import calendar
from portcore.errors import PortcoreError, SpecError
from portcore.figures import forecasts
from portcore.forecasting import risk
from portcore.forecasting.outlook import Outlook, outlook, usual_steps
from portcore.models.predicting import MOST_STEPS
from portcore.report import exports, forecast_words
from portcore.ui.background.jobs import kept
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import literal
from portcore.ui.inputs.sources import Loaded


def _asked(page: str) -> str:
    return f"{page}.forecast"


def as_last_asked(page: str, loaded: Loaded, result: ModelResult, level: float) -> Callable[[], Outlook]:
    """For the report: the forecast with the view's horizon and weights, or else the usual ones."""
    fingerprint, choices = st.session_state.get(_asked(page), ("", {}))
    if fingerprint != loaded.data.fingerprint:
        choices = {"steps": usual_steps(loaded.prepared)}
    return partial(outlook, loaded.prepared, result, level=level, **choices)


def portfolio_weights(controls: Controls, loaded: Loaded) -> list[float] | None:
    """A box for each of several prices or returns. The Backtest view shares them."""
    names = loaded.data.names
    if len(names) == 1 or not risk.has_risk(loaded.prepared):
        return None
    settings = {"widget": st.number_input, "step": 0.05, "width": 130, "format": "%.2f"}
    usual, scope = round(1 / len(names), 4), loaded.data.fingerprint[:12]
    return [
        controls.number(literal(f"Weight of {name}"), f"weight{i + 1}", -100.0, 100.0, usual, scope, **settings)
        for i, name in enumerate(names)
    ]


def _future_values(known: pd.DataFrame | None, loaded: Loaded, steps: int, key: str) -> pd.DataFrame | None:
    """A table for the regressors' next values. Only a column that marks days has a sensible default: none."""
    if known is None:
        return None
    dates = [calendar.label(when) for when in calendar.following(loaded.prepared.source.index, steps)]
    blank = pd.DataFrame({name: 0.0 if known[name].isin([0, 1]).all() else np.nan for name in known}, dates)
    with st.expander("The regressors' next values, in their own units", expanded=True):
        given = st.data_editor(blank, key=f"{key}-{loaded.data.fingerprint[:12]}-{steps}", height=200)
    if missing := [name for name in given if given[name].isna().any()]:
        raise SpecError(
            f"The forecast needs the next {steps} values of {', '.join(missing)}. Type or paste them above."
        )
    return given


def show(controls: Controls, loaded: Loaded, result: ModelResult, slot: int, judged_by: Settings) -> None:
    level = judged_by.level
    row = st.container(horizontal=True, vertical_alignment="bottom")
    with row:
        usual = usual_steps(loaded.prepared)
        settings = {"widget": st.number_input, "width": 130}
        steps = int(controls.number("Steps ahead", "steps", 1, MOST_STEPS, usual, str(usual), **settings))
        weights = portfolio_weights(controls, loaded)
    try:
        future = {
            "exog": _future_values(loaded.data.regressors, loaded, steps, "future"),
            "variance_exog": _future_values(loaded.data.variance_regressors, loaded, steps, "future-variance"),
        }
        choices = {"steps": steps, "weights": weights, **future}
        key = result, level, steps, str(weights), *(each.to_csv() for each in future.values() if each is not None)
        ahead = kept(key, lambda: outlook(loaded.prepared, result, level=level, **choices), "forecast", 2)  # type: ignore[arg-type]
    except PortcoreError as error:
        parts.warn([str(error)])
        return
    st.session_state[_asked(controls.page)] = loaded.data.fingerprint, choices
    table = exports.to_csv(forecast_words.long_table(ahead))
    row.download_button("Forecast (CSV)", table, "portcore-forecast.csv", on_click="ignore", icon=":material/download:")
    model = f'<span class="pc-forecast-model">{escape(result.model)}</span>, {result.grade(judged_by) or "no verdict"}'
    headline = f"<b>{escape(forecast_words.headline(ahead))}</b> From {model}."
    (st if weights else row).html(headline)
    parts.cautions(ahead.cautions)
    if ahead.risk is not None:
        parts.table(forecast_words.risk_table(ahead))
    height = 180 if ahead.risk is not None else 250
    parts.chart(forecasts.fan(ahead, slot, height, bridge.width() == "narrow"), "fan")
    parts.remarks([*([forecast_words.risk_caption(ahead)] if ahead.risk is not None else []), " ".join(ahead.notes)])
    for name, each in ahead.tables.items():
        parts.table(forecast_words.shown_table(each), name)
