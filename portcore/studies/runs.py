"""A whole screen or simulation, from its arguments to its results. The commands and the library both run these."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from portcore.checking.settings import Settings
from portcore.data import sources, tickers
from portcore.data.prepare import Recipe
from portcore.data.reader.options import ReadOptions
from portcore.data.samples import SAMPLES
from portcore.errors import DataError, FitError, SpecError
from portcore.models.specs.parsing import parse
from portcore.studies import lab, published, screen
from portcore.studies.parallel import in_order


def _unwatched(items: Iterable[Any], activity: str, total: int) -> Iterable[Any]:
    return items


@dataclass(frozen=True)
class Runner:
    """Where the work is done, and who hears of it. Without a `scheduler` it is done on this machine."""

    tell: Callable[[Iterable[str]], None]
    scheduler: str | None = None
    progress: Callable[[Iterable[Any], str, int], Iterable[Any]] = _unwatched
    note: Callable[[Iterable[str]], None] = lambda _: None  # hears how a file was read, which is no cause for alarm

    def screen(
        self,
        source: str | Path | pd.DataFrame,
        model: str,
        recipe: Recipe,
        settings: Settings,
        *,
        column: str | None,
        options: ReadOptions,
        with_risk: bool = False,
    ) -> list[screen.Row]:
        """Check every series of a file, a sample, a list of tickers or a frame. The model may be `screen.SEARCH`."""
        rows: list[screen.Row] = []
        bars: screen.Bars = {}
        if isinstance(source, pd.DataFrame):
            panel, kind = source, None
        elif sources.names_a_file(source) or source in SAMPLES:
            table = sources.open_source(source, options)
            self.note(table.notes)
            self.tell(table.doubtful_losses())
            panel, kind, bars = table.panel(column), table.kind, table.panel_bars(column)
        else:
            symbols = tickers.symbols(published.COMPANIES if source == "papers" else str(source))
            needs_ranges = model != screen.SEARCH and parse(model).reads_ranges
            arrivals = screen.download(symbols, recipe.end, needs_ranges)
            panel, rows, bars = screen.gather(self.progress(arrivals, "Downloading", len(symbols)))
            kind = "price"
        tasks = screen.tasks(panel, recipe, kind, model, settings, bars, with_risk)
        rows += self.progress(in_order(tasks, self.scheduler), "Checking", len(tasks))
        if not rows:
            raise DataError("No series.")
        if all(row.failure for row in rows):
            raise DataError(f"No series could be checked. {rows[0].series}: {rows[0].failure}")
        self.tell([f"{row.series}: not checked. {row.failure}" for row in rows if row.failure])
        self.tell([f"{row.series}: {caution}" for row in rows for caution in row.cautions])
        return rows

    def simulate(self, experiment: lab.Experiment, size_adjusted: bool) -> tuple[lab.Outcome, pd.DataFrame]:
        """Give the outcome, and its rejection rates with any published ones beside them."""
        null = experiment.under_null() if size_adjusted else None
        if size_adjusted and not null:
            raise SpecError(f"{experiment.design.id} is itself a null design, so there is no power to adjust.")
        outcome = self._outcome(experiment)
        rates = outcome.rates(self._outcome(null) if null else None)
        return outcome, published.with_published(experiment, rates)

    def _outcome(self, experiment: lab.Experiment) -> lab.Outcome:
        batches = lab.batches(experiment)
        parts = self.progress(in_order(batches, self.scheduler), "Simulating", len(batches))
        outcome = lab.combine(experiment, list(parts))
        if not outcome.verdicts:
            raise FitError(f"No series could be checked. {outcome.failures.most_common(1)[0][0]}")
        self.tell([f"Left out {count:,} series. {reason}" for reason, count in outcome.failures.most_common(5)])
        return outcome
