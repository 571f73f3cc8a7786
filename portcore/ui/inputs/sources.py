"""The sidebar's data controls: which columns of a source are modelled, over what dates, and how transformed."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
import streamlit as st

from portcore.checking.opening import observed, prepared_for, with_variance_columns
from portcore.data import exchanges, kinds, sources, vocabulary
from portcore.data.prepare import FREQUENCIES, WEEKDAYS, Prepared, Recipe
from portcore.data.samples import SAMPLES
from portcore.data.transforms import TO_CHANGES, TRANSFORMS
from portcore.data.units import UNITS
from portcore.errors import PortcoreError, counted, listing
from portcore.models.observations import MAX_SERIES, Observations
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting
from portcore.ui.frame.states import CheckState, OfTheData, Sampling
from portcore.ui.inputs import origins
from portcore.ui.inputs.origins import Source

# Weights go by position, so they would pass to other series.
_NEW_WEIGHTS = {f"weight{place}": None for place in range(1, MAX_SERIES + 1)}


@dataclass(frozen=True, eq=False)
class Loaded:
    title: str
    source: Source
    prepared: Prepared
    data: Observations
    loading: dict[str, Any] | None
    dropped: pd.DataFrame = field(repr=False)

    @property
    def notes(self) -> list[str]:
        return [*self.source.table.notes, *self.prepared.notes]

    @property
    def in_levels(self) -> bool:
        """Whether it is one series whose level, and not its changes, is modelled."""
        return self.data.n_series == 1 and self.prepared.transform not in TO_CHANGES and self.prepared.kind != "return"


def _columns(controls: Controls[CheckState], source: Source, joint: bool) -> tuple[list[str], list[str]]:
    """The chosen columns and tickers."""
    table = source.table
    chosen = list(source.tickers)
    if len(table.tickers) > 1 and not chosen:
        if joint:
            chosen = controls.several("Tickers", "name", table.tickers, table.tickers[:2], also=_NEW_WEIGHTS)
        else:
            chosen = [controls.choice("Which", "name", table.tickers)]
    if joint and len(table.tickers) > 1 and len(chosen) < 2:
        raise Waiting("Choose at least two tickers in the sidebar.")
    frame = table.frame(chosen[0] if chosen else None)
    ranked = table.ranked(frame)
    if joint and len(chosen) < 2:
        # One asset's open, high, low and close are not several series.
        is_one_asset = not table.kind and {"high", "low"} <= {vocabulary.plain(name) for name in frame}
        usual = ranked[: 1 if is_one_asset else 2]
        columns = (
            ranked if source.design else controls.several("Series", "column", list(frame), usual, also=_NEW_WEIGHTS)
        )
        if len(columns) < 2:
            raise Waiting(
                f"Choose two or more series of {source.title} in the sidebar, or other data. For one: Check models."
            )
        return columns, chosen
    if source.tickers:  # a download's high and low only accompany its prices
        frame = frame.drop(columns=["High", "Low"], errors="ignore")
    # An index's open, high and low are seldom wanted, so for those the choice is left to files and tickers.
    fixed = len(ranked) == 1 or bool(source.sample and SAMPLES[source.sample].in_arch)
    return [ranked[0] if fixed else controls.choice("Column", "column", list(frame), ranked[0])], chosen


def sampling(
    controls: Controls[Sampling], dated: bool, frequency: str, span: Sequence[date | None] = (None, None)
) -> Recipe:
    """Draw the controls for the dates, the frequency and the transform. `frequency` and `span` are the defaults."""
    chosen: dict[str, Any] = {}
    if dated:
        days = {"start": controls.day("From", "start", span[0]), "end": controls.day("To", "end", span[1])}
        chosen = {name: day.isoformat() if day else None for name, day in days.items()}
        chosen["frequency"] = controls.choice("Frequency", "frequency", FREQUENCIES, frequency, also={"future": None})
        if chosen["frequency"] == "weekly":
            chosen["weekday"] = controls.choice("Week ends on", "weekday", WEEKDAYS, "Fri")
    hint = "Automatic takes log returns of prices and differences of rates, unless the models need the levels."
    transforms = {"auto": "Automatic"} | TRANSFORMS
    return Recipe(**chosen, transform=controls.choice("Transform", "transform", transforms, help=hint))


def units(controls: Controls[OfTheData]) -> str | None:
    """Ask what a column of returns is measured in."""
    hint = "Choose one if the column holds returns. The value at risk depends on it."
    return controls.choice("Units of returns", "units", {"": "As the data says"} | UNITS, help=hint) or None


def _calendar(controls: Controls[OfTheData]) -> str | None:
    hint = "The exchange whose holidays a forecast skips."
    calendars = {"": "As the data shows"} | {code: code for code in dict.fromkeys(("weekdays", *exchanges.codes()))}
    return controls.choice("Calendar", "calendar", calendars, help=hint) or None


@st.cache_resource(max_entries=64, ttl="2h", show_spinner=False)
def _prepared(identity: tuple[Any, ...], _chosen: sources.Chosen, steps: Recipe, models: tuple[str, ...]) -> Prepared:
    return prepared_for(_chosen, steps, models)


@st.cache_resource(max_entries=64, ttl="2h", show_spinner=False)
def _observed(
    key: tuple[Any, ...], transform: str, _prepared: Prepared, _variance: pd.DataFrame | None
) -> Observations:
    return with_variance_columns(observed(_prepared), _variance)


@dataclass(frozen=True, eq=False)
class Selection:
    """What the sidebar has chosen. The automatic transform still depends on the models."""

    source: Source
    columns: list[str]
    names: list[str]
    chosen: sources.Chosen
    steps: Recipe
    variance_columns: pd.DataFrame | None = None

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        chosen = self.chosen
        frames = [
            frame
            for frame in (chosen.frame, chosen.regressors, self.variance_columns, *chosen.bars.values())
            if frame is not None
        ]
        hashes = [(int(pd.util.hash_pandas_object(frame).sum()), *frame, repr(frame.attrs)) for frame in frames]
        return chosen.kind, *hashes

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for equal choices of data."""
        return self._identity, self.steps

    def fresh_start(self) -> Prepared:
        return _prepared(self._identity, self.chosen, self.steps, ())

    def load(self, models: Sequence[str]) -> Loaded:
        """The series for these models, which must all parse."""
        source, table, columns, names = self.source, self.source.table, self.columns, self.names
        is_single = self.chosen.frame.shape[1] == 1
        prepared = _prepared(self._identity, self.chosen, self.steps, tuple(models))
        data = _observed(self.key, f"{prepared.kind} {prepared.transform}", prepared, self.variance_columns)
        loading = source.loading and source.loading | {"column": columns, "ticker": names or None}
        if loading:
            steps = {name: value for name, value in asdict(self.steps).items() if name != "reads"}
            loading |= steps | {"transform": prepared.transform, "drop_bad_prices": steps["drop_bad_prices"] or None}
        ticker = names[0] if names else None
        dropped = table.dropped_rows(table.column(columns[0], ticker) if is_single else None, ticker)
        several_on_offer = len(table.frames) > 1 or table.frame().shape[1] > 1
        detail = ", ".join(names if len(table.tickers) > 1 and not source.tickers else columns)
        is_usual = columns == ["Adj Close"] and not table.lines
        plain = source.design or source.tickers or not several_on_offer or is_usual
        title = source.title if plain else f"{source.title}: {detail}"
        return Loaded(title, source, prepared, data, loading, dropped)


def choose(controls: Controls[CheckState], joint: bool = False) -> Selection:
    """Draw all the data controls."""
    source = origins.choose(controls, joint)
    table = source.table
    columns, names = _columns(controls, source, joint)
    frame = sources.select(table, columns, names)
    steps = Recipe(transform="none")
    in_mean: list[str] = []
    in_variance: list[str] = []
    offered = [] if joint else [name for name in table.frame(names[0] if names else None) if name not in columns]
    if not source.design:
        with st.expander("Dates, transform…"):
            is_dated = isinstance(frame.index, pd.DatetimeIndex)
            steps = sampling(controls, is_dated, source.frequency)
            steps = replace(steps, units=units(controls) if table.lines else None)
            steps = replace(steps, calendar=_calendar(controls) if is_dated else None)
            if offered:
                hint = "Other columns, in the mean of every model. The bootstrap holds them fixed."
                in_mean = controls.several("Regressors", "exog", offered, (), help=hint)
                hint = "Other columns, in the variance of every model: such as 1 on the days of earnings."
                in_variance = controls.several("Of the variance", "variance_exog", offered, (), help=hint)
    chosen = sources.choose(table, columns, names, in_mean)
    selection = Selection(source, columns, names, chosen, steps, sources.regressors(table, in_variance, names, frame))
    return _with_the_offer_to_drop(controls, selection)


def _with_the_offer_to_drop(controls: Controls[CheckState], selection: Selection) -> Selection:
    """A box to leave bad prices out, which only a series that has some gets."""
    without = replace(selection, steps=replace(selection.steps, drop_bad_prices=True))
    bad = _bad_prices(selection)
    if bad is None:  # a zero price stops the loading
        bad = _bad_prices(without)
    if not bad:
        return selection
    label, hint = f"Leave out {counted(len(bad), 'bad price')}", f"At {listing(bad)}."
    is_ticked = controls.toggle(label, "drop_bad_prices", widget=st.checkbox, help=hint)
    return without if is_ticked else selection


def _bad_prices(selection: Selection) -> tuple[str, ...] | None:
    try:
        return selection.fresh_start().bad_prices
    except PortcoreError:
        return None


def describe(loaded: Loaded) -> str:
    """Say in a line what is modelled and, of the visitor's own data, what it was taken for."""
    prepared = loaded.prepared
    if loaded.source.design:
        return f"{len(prepared.values):,} simulated values"
    if not loaded.source.table.lines:
        return prepared.summary
    column = ", ".join(map(repr, prepared.source))
    return f"{prepared.summary}. {column} taken as {kinds.KINDS[prepared.kind]}"
