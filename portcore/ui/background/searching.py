"""Find a model, in the background, with progress and a way to stop."""

from dataclasses import dataclass

import streamlit as st

from portcore.checking.settings import Settings
from portcore.errors import counted
from portcore.models.observations import Observations
from portcore.selection.search import Search
from portcore.ui.background import live
from portcore.ui.background.jobs import Job, attend, drop, watch
from portcore.ui.frame import address
from portcore.ui.frame.shell import literal


@dataclass(eq=False)
class Searching:
    """A visitor's latest search on a page."""

    data: Observations
    settings: Settings
    step: str = "Starting"
    is_collected: bool = False

    def __post_init__(self) -> None:
        self.search = Search(self.data, self.settings)
        self.job = Job([self._run])

    def _run(self) -> None:
        for step in self.search.steps():
            self.step = step

    @property
    def path(self) -> list[str]:
        """The way that it went, once it has ended."""
        return list(filter(None, [*self.search.path, self.job.error])) if self.is_collected else []

    @property
    def best_few(self) -> list[str]:
        has_found_any = self.is_collected and not self.job.error and any(self.search.tried.values())
        return [fit.model for fit in self.search.best_few] if has_found_any else []

    def collect(self) -> str | None:
        """Hand over the best model of a search that has just ended. That happens once."""
        if self.is_collected or not self.job.done:
            return None
        self.is_collected = True
        if not self.best_few:
            return None
        for calibration in self.search.calibrations:
            live.adopt(self.data, calibration, self.settings)
        return self.best_few[0]


def start(page: str, data: Observations, settings: Settings) -> None:
    searching = st.session_state[f"{page}.search"] = Searching(data, settings)
    attend(searching.job)


def current(page: str, data: Observations) -> Searching | None:
    """Return the search of these data. One of other data waits until the user returns to them."""
    searching: Searching | None = st.session_state.get(f"{page}.search")
    return searching if searching and searching.data.fingerprint == data.fingerprint else None


def show_progress(page: str, searching: Searching) -> None:
    """Draw the bar and its Stop, which gives the search up and leaves the models as they were."""

    def draw() -> None:
        search = searching.search
        with st.container(horizontal=True, vertical_alignment="center", key="searching"):
            st.progress(search.share_done, literal(f"{searching.step} ({counted(len(search.tried), 'model')} fitted)"))
            if st.button("Stop", key="stop-search"):
                drop(searching.job)
                st.session_state.pop(f"{page}.search", None)
                address.redraw()

    watch([searching.job], draw, every=0.3)
