"""Find a model, in the background, with progress and a way to stop."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.errors import counted
from portcore.models.observations import Observations
from portcore.selection.search import FIRST_REPLICATES, Search
from portcore.ui.background.jobs import Job, attend, drop, watch
from portcore.ui.frame.shell import literal


@dataclass(eq=False)
class Searching:
    data: Observations
    settings: Settings
    origin: Hashable  # the sidebar's choice of data; `data` itself also depends on the models, through the transform
    step: str = "Starting"
    path: list[str] = field(default_factory=list)  # filled at the end
    is_stopped: bool = False
    is_fully_checked: bool = False  # the page has had every test of the best few

    def __post_init__(self) -> None:
        self.search, self.job = Search(self.data, self.settings), Job([self._run])

    def _run(self) -> None:
        for step in self.search.steps(answering_early=True):
            self.step = step

    def early_verdicts(self, models: Sequence[str], settings: Settings) -> CheckResults | None:
        """The search's own, for as long as they answer the page's question and it has nothing better."""
        if not self.path or self.is_fully_checked or settings != self.settings:
            return None
        return self.search.verdicts if list(models) == [fit.model for fit in self.search.best_few] else None

    def stop(self) -> None:
        self.is_stopped = True
        drop(self.job)


def start(page: str, data: Observations, settings: Settings, origin: Hashable) -> None:
    searching = st.session_state[f"{page}.search"] = Searching(data, settings, origin)
    attend(searching.job)


def current(page: str, data: Observations) -> Searching | None:
    searching: Searching | None = st.session_state.get(f"{page}.search")
    return searching if searching and searching.data.fingerprint == data.fingerprint else None


def collect(page: str, origin: Hashable) -> list[str]:
    """Hand over the best few of a search that has just ended. That happens once.

    A search of other data keeps its result until the user returns to that data.
    """
    searching: Searching | None = st.session_state.get(f"{page}.search")
    if not searching or searching.origin != origin:
        return []
    if searching.path or not (searching.job.done or searching.is_stopped):
        return []
    search = searching.search
    searching.path = list(filter(None, [*search.path, searching.job.error]))
    if not searching.job.done:
        by = f"by {FIRST_REPLICATES} replicates" if search.first_verdicts else "by BIC"
        searching.path.append(f"Stopped after {len(search.tried)} fits. These are the best so far {by}.")
    return [fit.model for fit in search.best_few] if any(search.tried.values()) else []


def show_progress(searching: Searching, show_first_answer: Callable[[CheckResults], None]) -> None:
    """`show_first_answer` is called once a few replicates have given one."""

    def draw() -> None:
        search = searching.search
        with st.container(horizontal=True, vertical_alignment="center", key="searching"):
            st.progress(search.share_done, literal(f"{searching.step} ({counted(len(search.tried), 'model')} fitted)"))
            if st.button("Stop", key="stop-search"):
                searching.stop()
                st.rerun()
        if search.first_verdicts:
            show_first_answer(search.first_verdicts)

    watch([searching.job], draw, every=0.3)
