"""The Screen page's controls, background work and heat map."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from portcore.checking.settings import DEFAULT_MAX_LAG, USUAL_TOLERANCE, Settings
from portcore.data import tickers
from portcore.data.prepare import FRESH_START, Recipe, prepare
from portcore.data.samples import sample
from portcore.data.table import ranked_columns
from portcore.errors import DataError, PortcoreError, counted
from portcore.models.observations import MAX_SERIES
from portcore.models.specs import presets
from portcore.report import exports
from portcore.report.tables import marked
from portcore.statistics.catalogue import lookup
from portcore.studies import aon, published, screen
from portcore.studies.screen import Row
from portcore.ui.background.jobs import Job, kept, watch
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls, open_page
from portcore.ui.frame.shell import Waiting, literal
from portcore.ui.inputs import choices, sharing, sources

_SOURCES = {
    "sample": "20 bundled stocks",
    "papers": "The papers' companies",
    "ticker": "A list of tickers",
    "file": "File",
    "paste": "Paste",
}
_MAX_TICKERS = 200


@dataclass(frozen=True, eq=False)
class Universe:
    panel: pd.DataFrame
    kind: str | None
    recipe: Recipe
    link: dict[str, str]  # Check models' parameters for this source
    names_go_in: str  # the parameter that takes a series' name
    missing: Sequence[Row] = ()
    notes: Sequence[str] = ()
    is_papers: bool = False
    bars: screen.Bars = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    model: str
    settings: Settings
    control_fdr: bool
    early: bool


def _downloads(symbols: list[str], until: str | None) -> screen.Downloads:
    arrivals, key = [], ("downloads", *symbols, until)

    def fetch() -> screen.Downloads:
        bar = st.progress(0.0)
        for item in screen.download(symbols, until):
            arrivals.append(item)
            bar.progress(len(arrivals) / len(symbols), f"Downloading: {len(arrivals)} of {len(symbols)}")
        bar.empty()
        return screen.gather(arrivals)

    attempt = st.session_state.setdefault("screen.attempt", 0)
    downloads = kept((*key, attempt), fetch)
    if downloads.failures:
        st.button("Try the downloads again", on_click=st.session_state.update, args=({"screen.attempt": attempt + 1},))
    return downloads


def choose_universe(controls: Controls) -> Universe:
    sharing.take_up(controls, _SOURCES, ["stocks"])
    kind = controls.choice("Series", "source", _SOURCES)
    if kind == "sample":
        sharing.offer(controls, None, source=kind, sample="stocks")
    table, symbols, scope = sample("stocks"), tickers.symbols(published.COMPANIES), kind
    link, names_go_in, column = {"source": "sample", "sample": "stocks"}, "column", None
    if kind == "ticker":
        symbols = tickers.symbols(controls.text("Symbols", "ticker", widget=st.text_area, placeholder="AAPL, KO, XOM"))
        if not 0 < len(symbols) <= _MAX_TICKERS:
            raise Waiting(f"Type 1 to {_MAX_TICKERS} symbols in the sidebar, then press Ctrl+Enter.")
        sharing.offer(controls, None, source=kind, ticker=" ".join(symbols))
    if kind in ("file", "paste"):
        source = sources.own_data(controls, kind)
        table, scope, link = source.table, source.scope, {"source": kind}
        if len(table.tickers) > 1:
            first = table.frame(table.tickers[0])
            column = controls.choice("Column", "column", list(first), ranked_columns(first)[0], scope)
            link, names_go_in = link | {"column": column}, "name"
    panel = table.panel(column)
    study = [date.fromisoformat(day) for day in (published.STUDY_START, published.STUDY_END)]
    with st.expander("Dates, frequency, transform"):
        dated, frequency = isinstance(panel.index, pd.DatetimeIndex), "as-is" if kind in ("file", "paste") else "weekly"
        steps = sources.recipe(controls, scope, dated, frequency, study if kind == "papers" else (None, None))
        recipe = Recipe(**steps, transform=sources.transform(controls, scope))
    if kind in ("sample", "file", "paste"):
        notes = [*table.notes, *table.doubtful_losses()]
        return Universe(panel, table.kind, recipe, link, names_go_in, notes=notes, bars=table.panel_bars(column))
    panel, missing, bars = _downloads(symbols, steps["end"])
    return Universe(
        panel, "price", recipe, {"source": "ticker"}, "ticker", missing, is_papers=kind == "papers", bars=bars
    )


def _suited(universe: Universe | None) -> str:
    """The papers' model for their companies, and otherwise one that suits the first series that can be read."""
    if universe and not universe.is_papers:
        for name in universe.panel.columns[:5]:
            with suppress(PortcoreError):
                recipe = replace(universe.recipe, reads=FRESH_START)
                return presets.for_a_screen(prepare(universe.panel[[name]], recipe, universe.kind, bars=universe.bars))
    return screen.DEFAULT_MODEL


def choose_plan(controls: Controls, universe: Universe | None) -> Plan:
    suited = _suited(universe)
    model = controls.model("Model", "model", presets.MODELS, suited, re.sub(r"\W", "", suited))
    if controls.toggle("Find a model for each instead", "search", help="Some seconds for each series."):
        model = screen.SEARCH
    lag = choices.lag(controls, DEFAULT_MAX_LAG)
    level, method = choices.level_and_method(controls, ("bootstrap", "asymptotic"))
    hint = "Among many series some are rejected by chance. This adjusts each column by Benjamini and Hochberg's rule."
    control_fdr = controls.toggle("Control false discoveries", "fdr", help=hint)
    with st.expander("Tests and accuracy"):
        tests = choices.tests(controls, 1, method, aon.LINEARITY_TESTS)
        settings = Settings(
            lag,
            tests,
            method,
            choices.replicates(controls),
            choices.seed(controls),
            level,
            None,
            choices.tolerance(controls),
        )
        hint = "A series gets fewer replicates once its verdict is clear, so its p-values are coarser."
        early = controls.toggle("Stop early", "early", help=hint)
    return Plan(model, settings, control_fdr, early)


def _job(universe: Universe, model: str, settings: Settings, early: bool = False) -> Job:
    panel = universe.panel
    content = (
        tuple(int(pd.util.hash_pandas_object(each).sum()) for each in (panel, *universe.bars.values())),
        tuple(panel),
    )
    key = "screen", content, universe.recipe, model, settings, early
    return kept(
        key, lambda: Job(screen.tasks(panel, universe.recipe, universe.kind, model, settings, early, universe.bars))
    )


def show(universe: Universe, plan: Plan) -> None:
    """Asymptotic rows arrive first; the bootstrap's replace them all at once, so a column never mixes the two."""
    if universe.panel.empty:
        _failures(universe.missing, is_all=True)
        raise DataError("None of these tickers could be downloaded. The bundled stocks and files work offline.")
    searches = plan.model == screen.SEARCH
    # The lag only picks among the results, and the level only colours them unless it decides something.
    decides = searches or plan.early
    shared = replace(
        plan.settings,
        max_lag=None,
        level=plan.settings.level if decides else 0.05,
        tolerance=plan.settings.tolerance if searches else USUAL_TOLERANCE,
    )
    final = _job(universe, plan.model, shared, plan.early)
    first = final if searches else _job(universe, plan.model, replace(shared, method="asymptotic"), plan.early)
    # Read once: either job may finish while the page is being drawn.
    has_final, has_first = final.done, first.done
    current = final if has_first else first

    def progress() -> None:
        count = len(current.results())
        stage = "Fitting" if current is first else "Asymptotic p-values for now. Refit bootstrap"
        st.progress(count / current.total, f"{stage}: {count} of {current.total} series")

    if current.error:
        raise DataError(current.error)
    with st.container(key="progress"):
        if not (has_first and has_final):
            watch([current], progress)
    if has_first:
        _results(universe, plan, [*(final if has_final else first).results(), *universe.missing], has_final)


def _results(universe: Universe, plan: Plan, rows: list[Row], is_final: bool) -> None:
    settings, lag = plan.settings, plan.settings.max_lag or 1
    matrix = screen.p_value_matrix(rows, lag, plan.control_fdr)
    _failures([row for row in rows if row.failure], is_all=matrix.empty)
    if matrix.empty:
        return
    shares = screen.rejection_shares(matrix, settings.level)
    labels = {screen.VERDICT: "Verdict", screen.Q_STAR: "Q12 or Q21"} | {
        t: lookup(t).label for t in settings.tests or ()
    }
    ours = f"These {len(matrix)} series" if len(matrix) > 1 else "This series"
    summary = {ours: shares.map(lambda share: "–" if np.isnan(share) else f"{share:.0%}")}
    as_published = (plan.model, lag, settings.level) == (screen.DEFAULT_MODEL, 6, 0.05) and universe.is_papers
    if as_published:
        summary["Published: Mahdi's 92, asymptotic"] = pd.Series(published.STOCK_SHARES).map("{:.0%}".format)
    fitted = "the models found, and so optimistic," if plan.model == screen.SEARCH else plan.model
    parts.remark(
        f"{'Adjusted ' * plan.control_fdr}p-values for {fitted} at lag {lag}; ✗ and a darker cell mark "
        "a rejection. The risk is the next step's. Click a heading to sort, or Open to see a series in Check models."
    )
    _heat_map(universe, plan, matrix.rename(columns=labels), {row.series: row for row in rows})
    parts.table(pd.DataFrame(summary, shares.index).fillna("").rename(labels).T, f"Rejected at {settings.level:.0%}")
    parts.remarks([screen.describe(rows), *universe.notes])
    if cautions := [f"{row.series}: {caution}" for row in rows for caution in row.cautions]:
        with st.expander(f"{counted(len(cautions), 'caution')} about the data or the fits"):
            parts.remarks(cautions[:300])
    content = exports.to_csv(screen.long_table(rows, lag, plan.control_fdr, with_verdicts=True))
    st.download_button(
        "Download as CSV", content, "portcore-screen.csv", disabled=not is_final, icon=":material/download:"
    )


def _heat_map(universe: Universe, plan: Plan, matrix: pd.DataFrame, rows: dict[str, Row]) -> None:
    level, listed = plan.settings.level, [rows[name] for name in matrix.index]

    def shade(p: float) -> str:
        if np.isnan(p) or p > level:
            return ""
        depth = 0.15 + 0.3 * min(np.log(max(p, 1e-9) / level) / np.log(0.0005 / level), 1)
        return f"background-color: rgba(213, 94, 0, {depth:.2f})"

    shown = pd.DataFrame({"Series": list(matrix.index), "Open": "Open"})
    if plan.model == screen.SEARCH:
        shown["Model"] = [row.model for row in listed]
    shown["Grade"] = [
        row.grade(p, plan.settings).capitalize() for row, p in zip(listed, matrix["Verdict"], strict=True)
    ]
    shown["Main fault"] = [row.main_fault(level) for row in listed]
    shares = {"Volatility off": [100 * row.cost.volatility.typical if row.cost else np.nan for row in listed]}
    if any(np.isfinite(row.volatility) for row in listed):
        shares |= {"Volatility": [row.volatility for row in listed], "1% VaR": [row.value_at_risk for row in listed]}
    tests, shown = list(matrix), pd.concat([shown.assign(**shares), matrix.reset_index(drop=True)], axis=1)
    styled = shown.style.map(shade, tests).format(lambda p: marked(p, level), tests).format("{:.1f}%", list(shares))
    together = st.container(horizontal=True, vertical_alignment="center")
    picked = st.dataframe(
        styled,
        hide_index=True,
        height="content" if len(shown) <= 12 else 480,
        row_height=28,
        placeholder="–",
        column_config={"Open": st.column_config.ButtonColumn("", width=56, type="tertiary", key="screen-open")},
        on_select="rerun",
        selection_mode="multi-row",
        # The ticks are kept by position, so they belong to this list of series.
        key="heat-map-" + hashlib.sha256(repr(list(matrix.index)).encode()).hexdigest()[:8],
    )
    ticked = [str(matrix.index[row]) for row in picked.selection.rows]
    if together.button("Model these together", type="primary", disabled=not 2 <= len(ticked) <= MAX_SERIES):
        names = ", ".join(ticked) if universe.names_go_in == "ticker" else ticked
        open_page("several", **_link(universe, plan), **{universe.names_go_in: names}, view="tests")
    together.caption(literal(", ".join(ticked)) if 2 <= len(ticked) <= MAX_SERIES else f"Tick 2 to {MAX_SERIES} rows.")
    if clicked := st.session_state.get("screen-open"):
        row = listed[clicked.row]
        model = row.model if plan.model == screen.SEARCH else plan.model
        open_page("check", **_link(universe, plan), **{universe.names_go_in: row.series}, model=model, view="tests")


def _link(universe: Universe, plan: Plan) -> dict[str, Any]:
    """The parameters that give another page this data and these settings."""
    recipe, settings = universe.recipe, plan.settings
    steps = {name: str(getattr(recipe, name) or "") for name in ("start", "end", "frequency", "weekday", "transform")}
    testing = {name: str(getattr(settings, name)) for name in ("level", "method", "replicates", "seed", "tolerance")}
    return universe.link | steps | testing | {"lag": str(settings.max_lag)}


def _failures(rows: Sequence[Row], is_all: bool) -> None:
    by_reason: dict[str, list[str]] = {}
    for row in rows:
        by_reason.setdefault(row.failure, []).append(row.series)
    if by_reason:
        with st.expander(f"{len(rows)} series not checked", icon=":material/warning:", expanded=is_all):
            parts.remarks(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items())
