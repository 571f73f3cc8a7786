"""Keeping the hold-out out of the choice of a transform, as it is kept out of the search."""

from collections.abc import Callable
from dataclasses import replace

from portcore.checking.opening import Opened
from portcore.data.prepare import LEVELS, Recipe, prepare
from portcore.forecasting.holdout import BacktestSettings, require_room, usual_holdout


def opened_for_backtest(
    opened_by: Callable[[Recipe], Opened], recipe: Recipe, holdout: int | None, searches: bool
) -> Opened:
    """Before a search, whether a series in levels is taken in logs is settled on the earlier values alone."""
    opened = opened_by(recipe)
    prepared, data = opened.prepared, opened.data
    if not (searches and recipe.transform == "auto" and prepared.is_in_levels) or (prepared.source <= 0).any(axis=None):
        return opened
    trial = BacktestSettings(usual_holdout(len(data.values)) if holdout is None else holdout)
    require_room(len(data.values), trial)
    earlier = prepare(prepared.source.iloc[: data.skipped + data.places[-trial.holdout]], Recipe(reads=LEVELS))
    transform = "natural-log" if earlier.kind == "growing" else "none"
    if transform == prepared.transform:
        return opened
    again = opened_by(replace(recipe, transform=transform))
    # A transform that is named makes a wandering series pass for a price, which this one is not.
    return replace(again, prepared=replace(again.prepared, kind=prepared.kind), cautions=opened.cautions)
