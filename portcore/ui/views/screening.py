"""The Screen page's controls, background work and heat map."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from portcore.checking.settings import DEFAULT_MAX_LAG, Settings
from portcore.data import tickers
from portcore.data.prepare import Recipe
from portcore.data.samples import sample
from portcore.data.table import ranked_columns
from portcore.errors import DataError, counted
from portcore.models.specs import presets
from portcore.report import exports
from portcore.report.tables import marked
from portcore.statistics.catalogue import lookup
from portcore.studies import aon, published, screen
from portcore.studies.screen import Row
from portcore.ui.background.jobs import Job, kept, watch
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls, open_page
from portcore.ui.frame.shell import Waiting
from portcore.ui.inputs import choices, sources, uploads

_SOURCES = {
    "sample": "20 bundled stocks",
    "papers": "The papers' companies",
    "ticker": "A list of tickers",
    "file": "File",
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
    kind = controls.choice("Series", "source", _SOURCES)
    table, symbols, scope = sample("stocks"), tickers.symbols(published.COMPANIES), kind
    link, names_go_in, column = {"source": "sample", "sample": "stocks"}, "column", None
    if kind == "ticker":
        symbols = tickers.symbols(controls.text("Symbols", "ticker", widget=st.text_area, placeholder="AAPL, KO, XOM"))
        if not 0 < len(symbols) <= _MAX_TICKERS:
            raise Waiting(f"Type 1 to {_MAX_TICKERS} symbols in the sidebar, then press Ctrl+Enter.")
    if kind == "file":
        source = sources.from_reading(uploads.file(controls))
        table, scope, link = source.table, source.scope, {"source": "file"}
        if len(table.tickers) > 1:
            first = table.frame(table.tickers[0])
            column = controls.choice("Column", "column", list(first), ranked_columns(first)[0], scope)
            link, names_go_in = link | {"column": column}, "name"
    panel = table.panel(column)
    study = [date.fromisoformat(day) for day in (published.STUDY_START, published.STUDY_END)]
    with st.expander("Dates, frequency, transform"):
        dated, frequency = isinstance(panel.index, pd.DatetimeIndex), "as-is" if kind == "file" else "weekly"
        steps = sources.recipe(controls, scope, dated, frequency, study if kind == "papers" else (None, None))
        recipe = Recipe(**steps, transform=sources.transform(controls, scope))
    if kind in ("sample", "file"):
        notes = [*table.notes, *table.doubtful_losses()]
        return Universe(panel, table.kind, recipe, link, names_go_in, notes=notes, bars=table.panel_bars(column))
    panel, missing, bars = _downloads(symbols, steps["end"])
    return Universe(
        panel, "price", recipe, {"source": "ticker"}, "ticker", missing, is_papers=kind == "papers", bars=bars
    )


def choose_plan(controls: Controls) -> Plan:
    model = controls.model("Model", "model", presets.MODELS, screen.DEFAULT_MODEL)
    if controls.toggle("Find a model for each instead", "search", help="Some seconds for each series."):
        model = screen.SEARCH
    lag = choices.lag(controls, DEFAULT_MAX_LAG)
    level, method = choices.level_and_method(controls, ("bootstrap", "asymptotic"))
    hint = "Among many series some are rejected by chance. This adjusts each column by Benjamini and Hochberg's rule."
    control_fdr = controls.toggle("Control false discoveries", "fdr", help=hint)
    with st.expander("Tests and accuracy"):
        tests = choices.tests(controls, 1, method, aon.LINEARITY_TESTS)
        settings = Settings(lag, tests, method, choices.replicates(controls), choices.seed(controls), level)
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
        _failures(universe.missing)
        raise DataError("None of these tickers could be downloaded. The bundled stocks and files work offline.")
    searches = plan.model == screen.SEARCH
    # The lag only picks among the results, and the level only colours them unless it decides something.
    decides = searches or plan.early
    shared = replace(plan.settings, max_lag=None, level=plan.settings.level if decides else 0.05)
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
    _failures([row for row in rows if row.failure])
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
    parts.table(pd.DataFrame(summary, shares.index).fillna("").rename(labels).T, f"Rejected at {settings.level:.0%}")
    fitted = "the models found, and so optimistic," if plan.model == screen.SEARCH else plan.model
    parts.remark(
        f"{'Adjusted ' * plan.control_fdr}p-values for {fitted} at lag {lag}; ✗ and a darker cell mark "
        "a rejection. Click a heading to sort, or Open to see a series in Check models."
    )
    _heat_map(universe, plan, matrix.rename(columns=labels), {row.series: row for row in rows})
    parts.remarks([screen.describe(rows), *universe.notes])
    if cautions := [f"{row.series}: {caution}" for row in rows for caution in row.cautions]:
        with st.expander(f"{counted(len(cautions), 'caution')} about the data or the fits"):
            parts.remarks(cautions[:300])
    content = exports.to_csv(screen.long_table(rows, lag, plan.control_fdr, with_verdicts=True))
    st.download_button(
        "Download as CSV", content, "portcore-screen.csv", disabled=not is_final, icon=":material/download:"
    )


def _heat_map(universe: Universe, plan: Plan, matrix: pd.DataFrame, rows: dict[str, Row]) -> None:
    level = plan.settings.level

    def shade(p: float) -> str:
        depth = (
            0 if np.isnan(p) or p > level else 0.15 + 0.3 * min(np.log(max(p, 1e-9) / level) / np.log(0.001 / level), 1)
        )
        return f"background-color: rgba(213, 94, 0, {depth:.2f})" if depth else ""

    tests = list(matrix)
    shown = matrix.rename_axis("Series").reset_index()
    shown.insert(1, "Open", "Open")
    if plan.model == screen.SEARCH:
        shown.insert(2, "Model", [rows[name].model for name in matrix.index])
    shown["Main fault"] = [rows[name].main_fault(level) for name in matrix.index]
    shown["Size"] = [f"{rows[name].size:.2f}" if rows[name].main_fault(level) else "" for name in matrix.index]
    styled = shown.style.map(shade, tests).format(lambda p: marked(p, level), tests)
    opener = st.column_config.ButtonColumn("", width=64, type="tertiary", key="screen-open")
    height: Any = "content" if len(shown) <= 24 else 740
    st.dataframe(styled, hide_index=True, height=height, column_config={"Open": opener}, key="heat-map")
    if clicked := st.session_state.get("screen-open"):
        recipe, settings = universe.recipe, plan.settings
        steps = {
            name: str(getattr(recipe, name) or "") for name in ("start", "end", "frequency", "weekday", "transform")
        }
        testing = {name: str(getattr(settings, name)) for name in ("level", "method", "replicates", "seed")}
        name = matrix.index[clicked.row]
        model = rows[name].model if plan.model == screen.SEARCH else plan.model
        chosen = {universe.names_go_in: name, "model": model, "lag": str(settings.max_lag)}
        open_page("check", **universe.link, **steps, **testing, **chosen)


def _failures(rows: Sequence[Row]) -> None:
    by_reason: dict[str, list[str]] = {}
    for row in rows:
        by_reason.setdefault(row.failure, []).append(row.series)
    if by_reason:
        with st.expander(f"{len(rows)} series not checked", icon=":material/warning:", expanded=len(by_reason) <= 3):
            parts.remarks(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items())
