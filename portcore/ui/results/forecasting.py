"""The Forecast view: the selected model's forecast in the user's units, with the risk of a position."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from portcore.checking.model_result import ModelResult
from portcore.data import calendar
from portcore.data.units import UNITS
from portcore.errors import PortcoreError, SpecError
from portcore.figures import forecasts
from portcore.forecasting import risk
from portcore.forecasting.outlook import Outlook, outlook, usual_steps
from portcore.models.predicting import MOST_STEPS
from portcore.report import forecast_words, words
from portcore.ui.background import jobs
from portcore.ui.frame import address, bridge, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import literal
from portcore.ui.frame.states import CheckState
from portcore.ui.inputs.sources import Loaded
from portcore.ui.results.board import Board

SHELF = "forecast"
LARGEST_AMOUNT = 1e15
Future = dict[str, list[float]]  # by regressor, its next values; NaN where none is given yet


@dataclass(frozen=True, eq=False)
class Asked:
    """The forecast that the page's state asks for. The names are those of `outlook`."""

    steps: int
    weights: list[float] | None
    position: float | None
    exog: pd.DataFrame | None
    variance_exog: pd.DataFrame | None

    def forecast(self, loaded: Loaded, result: ModelResult, level: float) -> Callable[[], Outlook]:
        return partial(_forecast, self, loaded, result, level)


def _forecast(asked: Asked, loaded: Loaded, result: ModelResult, level: float) -> Outlook:
    tables = [table for table in (asked.exog, asked.variance_exog) if table is not None]
    if missing := [name for table in tables for name in table if table[name].isna().any()]:
        raise SpecError(
            f"The forecast needs the next {asked.steps} values of {', '.join(missing)}. Type them in the Forecast view."
        )
    return outlook(loaded.prepared, result, level=level, levels=risk.WITH_BASEL, **asdict(asked))


def _is_an_amount(value: float) -> bool:
    return abs(value) <= LARGEST_AMOUNT


def weights(controls: Controls[CheckState], loaded: Loaded) -> list[float] | None:
    """Return the holdings of several prices or returns, as shares or amounts. The Backtest view has the same."""
    count = loaded.data.n_series
    if count == 1 or not loaded.prepared.has_risk:
        return None
    return [controls.value(f"weight{place}", round(1 / count, 4), _is_an_amount) for place in range(1, count + 1)]


def weight_boxes(controls: Controls[CheckState], loaded: Loaded) -> None:
    hint = "A share or an amount: only the proportions count. Negative if short."
    settings: dict[str, Any] = {"widget": st.number_input, "width": 130, "format": "%g", "help": hint}
    for place, (name, held) in enumerate(zip(loaded.data.names, weights(controls, loaded) or (), strict=False), 1):
        limits = -LARGEST_AMOUNT, LARGEST_AMOUNT
        controls.number(literal(f"Weight of {name}"), f"weight{place}", *limits, held, **settings)


def _typed(controls: Controls[CheckState]) -> Future:
    typed = {}
    for entry in controls.state.future or ():
        name, _, values = entry.rpartition("=")
        try:
            typed[name] = [float(value or "nan") for value in values.split(",")]
        except ValueError:
            controls.refuse("future")
    return typed


def _next_values(known: pd.DataFrame | None, loaded: Loaded, steps: int, typed: Future) -> pd.DataFrame | None:
    """Return the regressors' next values: as typed, or else as the source has them, or none for a marker of days."""
    if known is None:
        return None
    dates = loaded.prepared.coming(steps)
    source = loaded.prepared.regressor_source
    running_on = (pd.DataFrame() if source is None else source).reindex(index=dates, columns=known.columns)
    table = pd.DataFrame(running_on.to_numpy(float), dates, known.columns)
    for name in known:
        given = pd.Series(typed.get(name, [])[:steps], dtype=float).reindex(range(steps)).set_axis(dates)
        table[name] = given.fillna(table[name]).fillna(0.0 if known[name].isin([0, 1]).all() else np.nan)
    return table


def asked(controls: Controls[CheckState], loaded: Loaded) -> Asked:
    """Read the forecast's settings from the state, whether or not its view is on show."""
    steps = controls.value("steps", usual_steps(loaded.prepared), lambda steps: 1 <= steps <= MOST_STEPS)
    position = controls.value("position", None, _is_an_amount) if loaded.prepared.has_risk else None
    typed = _typed(controls)
    in_mean = _next_values(loaded.data.regressors, loaded, steps, typed)
    in_variance = _next_values(loaded.data.variance_regressors, loaded, steps, typed)
    return Asked(steps, weights(controls, loaded), position or None, in_mean, in_variance)


def _future_editor(controls: Controls[CheckState], table: pd.DataFrame, name: str) -> None:
    key = controls.key(f"{name}-{len(table)}-{address.jumps()}")

    def keep() -> None:
        typed = _typed(controls)
        for row, cells in st.session_state[key]["edited_rows"].items():
            for column, value in cells.items():
                values = typed.setdefault(column, [])
                values += [np.nan] * (int(row) + 1 - len(values))
                values[int(row)] = np.nan if value is None else float(value)
        texts = {column: ",".join("" if np.isnan(x) else repr(x) for x in values) for column, values in typed.items()}
        controls.change(future=[f"{column}={text}" for column, text in texts.items()])

    with st.expander("The regressors' next values, in their own units", expanded=True):
        st.data_editor(table.set_axis(list(map(calendar.label, table.index))), key=key, height=200, on_change=keep)


def _ask_for_units(controls: Controls[CheckState]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("What are these returns?", width="content")
        for name, label in UNITS.items():
            st.button(label.capitalize(), on_click=partial(controls.change, units=name))


def show(controls: Controls[CheckState], loaded: Loaded, board: Board) -> None:
    prepared = loaded.prepared
    result = board.selected
    level = board.results.settings.level
    wanted = asked(controls, loaded)
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        label = f"{calendar.step_name(prepared.source.index).capitalize()}s ahead"
        controls.number(label, "steps", 1, MOST_STEPS, wanted.steps, st.number_input, width=125)
        if prepared.has_risk:
            settings: dict[str, Any] = {"width": 140, "format": "%.0f", "placeholder": "None"}
            settings["help"] = "In money, and negative if short."
            controls.number("Position", "position", -LARGEST_AMOUNT, LARGEST_AMOUNT, None, st.number_input, **settings)
        weight_boxes(controls, loaded)
    for name, table in (("future", wanted.exog), ("future-variance", wanted.variance_exog)):
        if table is not None:
            _future_editor(controls, table, name)
    if prepared.has_risk and prepared.units and prepared.units.doubt:
        _ask_for_units(controls)
    key = result, level, loaded.prepared, wanted.steps, wanted.position, str(wanted.weights), controls.state.future
    try:
        ahead = jobs.outcome(key, wanted.forecast(loaded, result, level), SHELF, "Simulating the paths")
    except PortcoreError as error:
        parts.warn([str(error)])
        return
    if ahead:
        name = f'<span class="pc-forecast-model">{escape(board.results.labels[result.model])}</span>'
        headline = f'<div class="pc-forecast"><b>{escape(forecast_words.headline(ahead))}</b> From {name}.</div>'
        (st if wanted.weights else row).html(headline)
        parts.cautions(filter(None, [words.rejection_caution(result, level), *ahead.cautions]))
        _results(ahead, board.slots[result.model])


def _results(ahead: Outlook, slot: int) -> None:
    parts.chart(forecasts.fan(ahead, slot, 170, bridge.width() == "narrow"), "fan")
    if ahead.risk is not None:
        parts.table(forecast_words.risk_table(ahead))
        parts.remark(forecast_words.risk_caption(ahead))
    parts.remark(" ".join(ahead.notes))
    for name, table in ahead.tables.items():
        parts.table(forecast_words.shown_table(table), name)
