"""The sidebar's data controls: where the series comes from, and how it is turned into what is modelled."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
import streamlit as st

from portcore.checking.opening import observed, prepared_for, with_variance_columns
from portcore.data import kinds, sources, tickers, vocabulary
from portcore.data.prepare import FREQUENCIES, LEVELS, WEEKDAYS, Prepared, Recipe
from portcore.data.samples import SAMPLES, sample
from portcore.data.table import Table
from portcore.data.transforms import TRANSFORMS
from portcore.errors import DownloadError, PortcoreError, counted, listing
from portcore.models.observations import MAX_SERIES, Observations
from portcore.models.specs.parsing import parse
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import Waiting
from portcore.ui.inputs import sharing, simulated, uploads

SOURCES = {"sample": "Sample", "ticker": "Ticker", "file": "File", "paste": "Paste", "design": "Simulated"}


@dataclass(frozen=True, eq=False)
class Source:
    title: str
    table: Table
    scope: str  # tells this data from any other
    loading: dict[str, Any] | None = None  # arguments of portcore.load; None if it cannot fetch this
    frequency: str = "as-is"
    tickers: Sequence[str] = ()  # already chosen
    design: simulated.Simulation | None = None


@dataclass(frozen=True, eq=False)
class Loaded:
    title: str
    source: Source
    prepared: Prepared
    data: Observations
    loading: dict[str, Any] | None
    dropped: pd.DataFrame = field(repr=False)
    transform_key: str
    in_levels: bool  # a series whose level, not its returns, is modelled

    @property
    def notes(self) -> list[str]:
        return [*self.source.table.notes, *self.prepared.notes]


@st.cache_resource(max_entries=32, ttl="10m", show_spinner="Downloading…")
def _prices_or_reason(symbols: tuple[str, ...], until: str | None) -> Table | str:
    try:
        return tickers.several(symbols, until)
    except DownloadError as error:
        return str(error)


def download(symbols: Sequence[str], until: str | None = None) -> Table:
    """Failures are remembered too, or every click would wait for the network again."""
    outcome = _prices_or_reason(tuple(symbols), until)
    if isinstance(outcome, str):
        st.button("Try the download again", on_click=_prices_or_reason.clear, args=(tuple(symbols), until))
        raise DownloadError(outcome)
    return outcome


def from_reading(reading: uploads.Reading, pasted: bool = False) -> Source:
    loading = None if pasted else {"source": f"./{reading.upload.name}", **reading.options}
    return Source(reading.upload.name, reading.table, reading.upload.digest + (reading.options["sheet"] or ""), loading)


def _source(controls: Controls, joint: bool) -> Source:
    names = ("us-rates", "stocks") if joint else tuple(SAMPLES)
    sharing.take_up(controls, SOURCES, names)
    left, right = st.columns(2, gap="xsmall") if not joint else (st.container(), st.container())
    with left:
        kind = controls.choice("Data", "source", SOURCES)
    if kind == "sample":
        with right:
            name = controls.choice("Which", "sample", {name: SAMPLES[name].label for name in names})
        sharing.offer(controls, None, source=kind, sample=name)
        return Source(SAMPLES[name].label, sample(name), name, {"source": name}, SAMPLES[name].frequency)
    if kind == "ticker":
        with right:
            typed = controls.text(
                "Symbols" if joint else "Symbol", "ticker", placeholder="KO, PEP" if joint else "AAPL"
            )
        symbols = tickers.symbols(typed)
        if not symbols:
            wanted = f"2 to {MAX_SERIES} symbols, such as KO, PEP," if joint else "a symbol, such as AAPL or ^GSPC,"
            raise Waiting(f"Type {wanted} in the sidebar and press Enter.")
        for symbol in symbols:
            tickers.cache_path(symbol)  # which says what is wrong with one that is malformed
        sharing.offer(controls, None, source=kind, ticker=typed)
        symbols = _among_typed(controls, symbols, joint)
        title = ", ".join(symbols)
        return Source(title, download(symbols), title, {"source": title}, tickers=symbols)
    if kind == "design":
        simulation = simulated.choose(controls, joint)
        table = Table({"": simulation.values}, kind="return")
        return Source(simulation.title, table, simulation.design.id, design=simulation)
    return own_data(controls, kind)


def _among_typed(controls: Controls, symbols: list[str], joint: bool) -> list[str]:
    """More may have been typed, here or for a screen, than this page takes."""
    scope = hashlib.sha256(" ".join(symbols).encode()).hexdigest()[:8]
    if not joint:
        return symbols if len(symbols) == 1 else [controls.choice("Which", "name", symbols, scope=scope)]
    if len(symbols) > MAX_SERIES:
        symbols = controls.several("Which", "name", symbols, symbols[:2], scope, max_selections=MAX_SERIES)
    if len(symbols) < 2:
        raise Waiting(f"A system takes 2 to {MAX_SERIES} symbols. Add another in the sidebar, or use Check models.")
    return symbols


def own_data(controls: Controls, kind: str) -> Source:
    """The visitor's file or pasted text."""
    source = from_reading(uploads.file(controls)) if kind == "file" else from_reading(uploads.paste(), pasted=True)
    sharing.offer(controls, source.scope, source=kind)
    return source


def _columns(controls: Controls, source: Source, joint: bool) -> tuple[list[str], list[str]]:
    """The chosen columns and tickers."""
    table, scope, chosen = source.table, source.scope, list(source.tickers)
    if len(table.tickers) > 1 and not chosen:
        if joint:
            chosen = controls.several("Tickers", "name", table.tickers, table.tickers[:2], scope)
        else:
            chosen = [controls.choice("Ticker", "name", table.tickers, scope=scope)]
    if joint and len(table.tickers) > 1 and len(chosen) < 2:
        raise Waiting("Choose at least two tickers in the sidebar.")
    frame = table.frame(chosen[0] if chosen else None)
    ranked = table.ranked(frame)
    if joint and len(chosen) < 2:
        # One asset's open, high, low and close are not several series.
        is_one_asset = not table.kind and {"high", "low"} <= {vocabulary.plain(name) for name in frame}
        usual = ranked[: 1 if is_one_asset else 2]
        columns = ranked if source.design else controls.several("Series", "column", list(frame), usual, scope)
        if len(columns) < 2:
            raise Waiting(
                f"Choose two or more series of {source.title} in the sidebar, or other data. For one: Check models."
            )
        return columns, chosen
    if source.tickers:  # a download's high and low only accompany its prices
        frame = frame.drop(columns=["High", "Low"], errors="ignore")
    # An index's open, high and low are seldom wanted, so for those the choice is left to files and tickers.
    fixed = len(ranked) == 1 or (source.scope in SAMPLES and SAMPLES[source.scope].in_arch)
    return [ranked[0] if fixed else controls.choice("Column", "column", list(frame), ranked[0], scope)], chosen


def recipe(
    controls: Controls, scope: str, dated: bool, frequency: str, span: Sequence[date | None] = (None, None)
) -> dict[str, Any]:
    """Controls for the dates and the frequency, as arguments of a `Recipe`."""
    if not dated:
        return {}
    days = {"start": controls.day("From", "start", span[0], scope), "end": controls.day("To", "end", span[1], scope)}
    chosen = {name: day.isoformat() if day else None for name, day in days.items()}
    chosen["frequency"] = controls.choice("Frequency", "frequency", FREQUENCIES, frequency, scope)
    if chosen["frequency"] == "weekly":
        chosen["weekday"] = controls.choice("Week ends on", "weekday", WEEKDAYS, "Fri")
    return chosen


def transform(controls: Controls, scope: str) -> str:
    hint = "Automatic takes log returns of prices and differences of rates, unless a model needs the levels."
    return str(controls.choice("Transform", "transform", {"auto": "Automatic"} | TRANSFORMS, scope=scope, help=hint))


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
    transform_key: str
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
        wants_levels = any(parse(model).reads == LEVELS for model in models)
        in_levels = is_single and (prepared.is_in_levels or wants_levels)
        return Loaded(title, source, prepared, data, loading, dropped, self.transform_key, in_levels)


def choose(controls: Controls, joint: bool = False) -> Selection:
    source = _source(controls, joint)
    columns, names = _columns(controls, source, joint)
    frame, table = sources.select(source.table, columns, names), source.table
    steps, wanted, for_variance = Recipe(transform="none"), [], []
    offered = [] if joint else [name for name in table.frame(names[0] if names else None) if name not in columns]
    if not source.design:
        with st.expander("Dates, transform, regressors" if offered else "Dates, frequency, transform"):
            chosen = recipe(controls, source.scope, isinstance(frame.index, pd.DatetimeIndex), source.frequency)
            steps = Recipe(**chosen, transform=transform(controls, source.scope))
            if offered:
                hint = "Other columns, in the mean of every model. The bootstrap holds them fixed."
                wanted = controls.several("Regressors", "exog", offered, (), source.scope, help=hint)
                hint = "Other columns, in the variance of every model: such as 1 on the days of earnings."
                for_variance = controls.several(
                    "Of the variance", "variance_exog", offered, (), source.scope, help=hint
                )
    key = controls.key("transform", source.scope)
    in_variance = sources.regressors(table, for_variance, names, frame)
    selection = Selection(
        source, columns, names, sources.choose(table, columns, names, wanted), steps, key, in_variance
    )
    return _with_the_offer_to_drop(controls, selection)


def _with_the_offer_to_drop(controls: Controls, selection: Selection) -> Selection:
    """A box to leave bad prices out, which only a series that has some gets."""
    without = replace(selection, steps=replace(selection.steps, drop_bad_prices=True))
    bad = _bad_prices(selection)
    if bad is None:  # a zero price stops the loading
        bad = _bad_prices(without)
    if not bad:
        return selection
    label, hint = f"Leave out {counted(len(bad), 'bad price')}", f"At {listing(bad)}."
    is_ticked = controls.toggle(label, "drop_bad_prices", selection.source.scope, widget=st.checkbox, help=hint)
    return without if is_ticked else selection


def _bad_prices(selection: Selection) -> tuple[str, ...] | None:
    try:
        return selection.fresh_start().bad_prices
    except PortcoreError:
        return None


def describe(loaded: Loaded) -> str:
    """One line on what is being modelled, and why that transform."""
    prepared = loaded.prepared
    if loaded.source.design:
        return f"{len(prepared.values):,} simulated values"
    column = ", ".join(map(repr, prepared.source))
    return f"{prepared.summary}. {column} taken as {kinds.KINDS[prepared.kind]}"
