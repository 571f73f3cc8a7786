"""The Screen page: its settings, its background work, and its table of series and questions."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from portcore.checking.settings import DEFAULT_MAX_LAG, Settings
from portcore.errors import DataError, counted
from portcore.models.observations import MAX_SERIES
from portcore.models.specs import presets
from portcore.report import exports, words
from portcore.statistics.catalogue import lookup
from portcore.studies import aon, published, screen
from portcore.studies.screen import Row
from portcore.ui.background.jobs import Job, kept, watch_or_stop
from portcore.ui.frame import address, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import literal
from portcore.ui.frame.states import ScreenState
from portcore.ui.inputs import choices
from portcore.ui.inputs.universe import Universe
from portcore.verdict.questions import QUESTIONS

SCREENS_KEPT = 12  # for each visitor, on a shelf that checks and simulations do not share
VIEWS = {"questions": "Questions", "tests": "The papers' tests"}
TALLEST = 17  # rows of the table, beyond which it scrolls


@dataclass(frozen=True)
class Plan:
    model: str
    settings: Settings
    control_fdr: bool
    early: bool

    @property
    def lag(self) -> int:
        return self.settings.max_lag or 1


def choose_plan(controls: Controls[ScreenState], universe: Universe) -> Plan:
    model = controls.model("Model", "model", presets.MODELS, universe.suited_model)
    if controls.toggle("Find a model for each", "search", help="Some seconds for each series."):
        model = screen.SEARCH
    hint = "Among many series some are rejected by chance. This adjusts for that by Benjamini and Hochberg's rule."
    control_fdr = controls.toggle("Control false discoveries", "fdr", help=hint)
    lag = choices.lag(controls, DEFAULT_MAX_LAG)
    with st.expander("Settings"):
        level = choices.level(controls)
        method = choices.method(controls, ("bootstrap", "asymptotic"))
        tests = choices.tests(controls, 1, method, aon.LINEARITY_TESTS)
        replicates = choices.replicates(controls)
        settings = Settings(
            lag, tests, method, replicates, choices.seed(controls), level, None, choices.tolerance(controls)
        )
        hint = "Leave off once the verdicts are settled, and do not refine the digits."
        early = controls.toggle("Stop early", "early", help=hint)
    return Plan(model, settings, control_fdr, early)


def _stages(plan: Plan) -> dict[str, Settings]:
    """Return the screens to run, each better than the last, by what to say while it runs."""
    settings = replace(plan.settings, max_lag=None)  # the lag only picks among the results
    settled = replace(settings, stopping=screen.early_stopping(True, plan.control_fdr))
    if settings.method == "asymptotic" or plan.model == screen.SEARCH:
        return {"Fitting": settled if plan.early else settings}
    stages = {"Fitting": replace(settings, method="asymptotic"), "Asymptotic p-values for now. Bootstrap": settled}
    return stages if plan.early else stages | {"The verdicts are settled. Refining the digits": settings}


def _job(universe: Universe, model: str, settings: Settings) -> Job:
    panel = universe.panel
    content = [int(pd.util.hash_pandas_object(each).sum()) for each in (panel, *universe.bars.values())]

    def start() -> Job:
        return Job(screen.tasks(panel, universe.recipe, universe.kind, model, settings, universe.bars))

    return kept((*content, *panel, universe.recipe, model, settings), start, "screens", SCREENS_KEPT)


def show(controls: Controls[ScreenState], universe: Universe, plan: Plan) -> None:
    """Each stage's rows replace the last's all at once, so a column never mixes two methods."""
    if universe.panel.empty:
        _failures(universe.missing, is_all=True)
        raise DataError("None of these tickers could be downloaded. The bundled stocks and files work offline.")
    stages = _stages(plan)
    jobs = [_job(universe, plan.model, settings) for settings in stages.values()]
    # Read once: a job may finish while the page is being drawn.
    reached = max((place for place, job in enumerate(jobs) if job.done), default=-1)
    if reached >= 0 and jobs[reached].error:
        raise DataError(jobs[reached].error)
    lead = st.container()
    bar = st.container(horizontal=True, vertical_alignment="center", key="views")
    with bar:
        view = controls.choice(
            "View", "view", VIEWS, widget=st.segmented_control, required=True, label_visibility="collapsed"
        )
        with st.container():
            if reached + 1 < len(jobs):
                _progress(jobs[reached + 1], list(stages)[reached + 1])
    if reached < 0:
        return
    rows = [*jobs[reached].results(), *universe.missing]
    verdicts = screen.verdict_table(rows, plan.settings.level, plan.control_fdr)
    if not all(row.failure for row in rows):
        with lead:
            mostly_fails = plan.model != screen.SEARCH and (verdicts["outcome"] == "rejected").mean() > 0.5
            step = " To do better, switch on “Find a model for each”, or open a series." if mostly_fails else ""
            parts.conclusion(words.about_a_screen(verdicts, plan.model, plan.control_fdr) + step)
        _results(universe, plan, rows, verdicts, view, bar)
        with bar:
            _export(universe, plan, rows, verdicts, list(stages.values())[reached])
    _failures([row for row in rows if row.failure], is_all=all(row.failure for row in rows))


def _progress(job: Job, stage: str) -> None:
    def progress() -> tuple[float, str]:
        count = len(job.results())
        return count / job.total, f"{stage}: {count} of {job.total} series"

    watch_or_stop([job], "screen", progress)


def _results(universe: Universe, plan: Plan, rows: list[Row], verdicts: pd.DataFrame, view: str, bar: Any) -> None:
    checked = [row for row in rows if not row.failure]
    verdicts = verdicts[[not row.failure for row in rows]].reset_index(drop=True)
    matrix = screen.p_value_matrix(rows, plan.lag, plan.control_fdr)
    labels = {screen.VERDICT: "Overall", screen.Q_STAR: "Q12 or Q21"}
    labels |= {test: lookup(test).short_label for test in plan.settings.tests or ()}
    adjusted = "Adjusted for false discoveries. " if plan.control_fdr else ""
    if view == "tests":
        p_values = matrix.rename(columns=labels).reset_index(drop=True)
        key = f"{adjusted}Each test is at lag {plan.lag} alone, so its ✗ need not be the verdict's."
    else:
        asked = [question.name for question in QUESTIONS if question.name in verdicts]
        p_values = verdicts[asked].rename(columns=str.capitalize).assign(Overall=matrix[screen.VERDICT].to_numpy())
        key = f"{adjusted}✗ marks a fault, and Overall is the least p-value in its row."
    if verdicts["value_at_risk"].notna().any() and view != "tests":
        key += " VaR is the loss that the next value exceeds with a chance of 1%."
    parts.small(f"{screen.describe(rows)} {key}")
    _table(universe, plan, verdicts, p_values, with_risk=view != "tests", bar=bar)
    _shares(universe, plan, screen.rejection_shares(matrix, plan.settings.level).rename(labels), len(matrix))
    parts.remarks(universe.notes)
    if cautions := [f"{row.series}: {caution}" for row in checked for caution in row.cautions]:
        with st.expander(f"{counted(len(cautions), 'caution')} about the data or the fits"):
            parts.remarks(cautions[:300])


def _remark(verdict: Any) -> str:
    unsound = "⚠ unsound fit" if verdict.reason else ""
    return ", ".join(filter(None, [unsound, f"⚠ ended {verdict.last_date}" if verdict.stale else ""]))


def _table(
    universe: Universe, plan: Plan, verdicts: pd.DataFrame, p_values: pd.DataFrame, with_risk: bool, bar: Any
) -> None:
    level = plan.settings.level

    def cell(p: float) -> str:
        return f"✗ {words.short_p(p)}" if p <= level else words.short_p(p)

    shown = pd.DataFrame({"Series": verdicts["series"], "Open": "Open"})
    if plan.model == screen.SEARCH:
        shown["Model"] = verdicts["model"]
    shown = pd.concat([shown, p_values], axis=1)
    risks = {"Next volatility": "volatility_next", "1% VaR": "value_at_risk"}
    risks = {label: name for label, name in risks.items() if with_risk and verdicts[name].notna().any()}
    shown = shown.assign(**{label: verdicts[name] for label, name in risks.items()})
    if any(remarks := list(map(_remark, verdicts.itertuples()))):
        shown["Remark"] = remarks
    styled = shown.style.map(lambda p: "background-color: rgba(213, 94, 0, 0.18)" if p <= level else "", list(p_values))
    picked = st.dataframe(
        styled.format(cell, list(p_values)).format("{:.1f}%", list(risks)),
        hide_index=True,
        height="content" if len(shown) <= TALLEST else 28 * TALLEST + 38,
        row_height=28,
        placeholder="–",
        column_config={"Open": st.column_config.ButtonColumn("", width=56, type="tertiary", key="screen-open")},
        on_select="rerun",
        selection_mode="multi-row",
        # The ticks are kept by position, so they belong to this list of series.
        key="heat-map-" + hashlib.sha256(repr(list(verdicts["series"])).encode()).hexdigest()[:8],
    )
    ticked = [str(verdicts.at[row, "series"]) for row in picked.selection.rows]
    can_join = 2 <= len(ticked) <= MAX_SERIES
    hint = literal(", ".join(ticked)) if can_join else f"Tick 2 to {MAX_SERIES} rows."
    if bar.button("Model these together", disabled=not can_join, help=hint):
        names = ", ".join(ticked) if universe.names_go_in == "ticker" else ticked
        address.open_page("several", **_link(universe, plan) | {universe.names_go_in: names})
    if clicked := st.session_state.get("screen-open"):
        row = verdicts.loc[clicked.row]
        found = row["model"] if plan.model == screen.SEARCH else None
        chosen = {universe.names_go_in: row["series"], "model": found or plan.model, "found": found}
        address.open_page("check", **_link(universe, plan) | chosen)


def _shares(universe: Universe, plan: Plan, shares: pd.Series, count: int) -> None:
    level = plan.settings.level
    ours = f"These {count} series" if count > 1 else "This series"
    summary = {ours: shares.map(lambda share: "–" if np.isnan(share) else f"{share:.0%}")}
    if universe.is_papers and (plan.model, plan.lag, level) == (screen.DEFAULT_MODEL, aon.PAPER_LAG, 0.05):
        names = {
            test: "Q12 or Q21" if test == screen.Q_STAR else lookup(test).short_label for test in published.STOCK_SHARES
        }
        summary["Published: Mahdi's 92, asymptotic"] = (
            pd.Series(published.STOCK_SHARES).rename(names).map("{:.0%}".format)
        )
    parts.table(pd.DataFrame(summary, shares.index).fillna("").T, f"Rejected at {level:.0%}, lag {plan.lag}")


def _export(universe: Universe, plan: Plan, rows: list[Row], verdicts: pd.DataFrame, settings: Settings) -> None:
    """`settings` are those of the stage on show."""
    files = {
        "Verdicts and risk (CSV)": ("verdicts", verdicts),
        "Tests (CSV)": ("tests", screen.long_table(rows, plan.lag, plan.control_fdr, with_verdicts=True)),
    }
    with st.popover("Export", icon=":material/download:"):
        for label, (name, table) in files.items():
            recorded = exports.with_screen_record(table, rows, universe.title, settings)
            if settings.method != plan.settings.method:  # asymptotic p-values stand in for now
                recorded = recorded.replace({"status": {"final": "provisional"}})
            st.download_button(label, exports.to_csv(recorded), f"screen-{name}.csv", on_click="ignore")


def _link(universe: Universe, plan: Plan) -> dict[str, Any]:
    """Return the parameters that give another page this data and these settings."""
    sampling = ("start", "end", "frequency", "weekday", "transform", "units")
    testing = ("level", "method", "replicates", "seed", "tolerance")
    link = universe.link | {name: getattr(universe.recipe, name) for name in sampling}
    return link | {name: getattr(plan.settings, name) for name in testing} | {"lag": plan.lag}


def _failures(rows: Sequence[Row], is_all: bool) -> None:
    by_reason: dict[str, list[str]] = {}
    for row in rows:
        by_reason.setdefault(row.failure, []).append(row.series)
    if by_reason:
        with st.expander(f"{len(rows)} series not checked", icon=":material/warning:", expanded=is_all):
            parts.remarks(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items())
