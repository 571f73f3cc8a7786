"""From a source to the series that is modelled. The library, the commands and the app all choose here."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from portcore.data import sources
from portcore.data.prepare import CHANGES, FRESH_START, LEVELS, Prepared, Recipe, reading_for
from portcore.data.reader.options import ReadOptions
from portcore.data.sources import Chosen, Source
from portcore.data.table import Table, dropped_summary
from portcore.data.transforms import RANGE, transform_words
from portcore.errors import PortcoreError, joined
from portcore.models.observations import Observations, observations
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse
from portcore.models.specs.spec import AnySpec


@dataclass(frozen=True, eq=False)
class Opened:
    """A source, ready to model."""

    title: str
    prepared: Prepared
    data: Observations
    models: tuple[str, ...]  # those that were asked for, or else a first set that suits the series
    notes: list[str]  # all that was assumed, dropped or doubted; the first says what is modelled
    cautions: list[str]  # those of the notes on which the result may depend
    variance_columns: pd.DataFrame | None = None  # as the source has them, with any rows after the series


def open_series(
    source: Source,
    recipe: Recipe | None = None,
    options: ReadOptions | None = None,
    *,
    columns: Sequence[str] = (),
    tickers: Sequence[str] = (),
    regressors: Sequence[str] | pd.DataFrame = (),
    variance_regressors: Sequence[str] = (),
    models: Sequence[str] = (),
    for_scripts: bool = False,
) -> Opened:
    """Read a file, a sample, tickers or a pandas object in the user's units, and choose its transform.

    `columns`, `tickers` and both kinds of regressors are names in the source; those of the mean may also be dated
    values. With `for_scripts`, the models that stand in for none are those of the `check` command.
    """
    recipe = recipe or Recipe()
    jointly = any(parse(model).is_joint for model in models)
    needs_ranges = recipe.transform == RANGE or any(parse(model).reads_ranges for model in models)
    table = sources.open_source(source, options or ReadOptions(), recipe.end, needs_ranges)
    if not tickers and (jointly or sources.names_tickers(source)) and len(table.tickers) > 1:
        tickers = table.tickers
    named = () if isinstance(regressors, pd.DataFrame) else regressors
    columns = columns or _usual_columns(table, tickers, [*named, *variance_regressors], jointly)
    chosen = sources.choose(table, columns, tickers, regressors)
    if not models:
        models = presets.defaults(prepared_for(chosen, recipe), for_scripts)
        # The commands' first systems describe levels, whatever a fresh start would model.
        prepared = prepared_for(chosen, recipe, models if for_scripts and chosen.frame.shape[1] > 1 else ())
    else:
        prepared = prepared_for(chosen, recipe, models)
    doubts = [*prepared.cautions, *filter(None, [prepared.doubt])]
    dropped = table.dropped_rows()
    if prepared.source.isna().any(axis=None):  # the rows without a value are back, and have a note of their own
        dropped = dropped[dropped["reason"] != "has no value"]
    notes = [prepared.summary, *table.notes, *dropped_summary(dropped), *prepared.notes, *doubts]
    title = ", ".join(chosen.frame)
    if isinstance(source, str | Path):
        title = f"{Path(source).name}: {title}"
    in_variance = sources.regressors(table, variance_regressors, tickers, chosen.frame)
    data = with_variance_columns(observed(prepared), in_variance)
    return Opened(title, prepared, data, tuple(models), notes, [*table.doubtful_losses(), *doubts], in_variance)


def _usual_columns(table: Table, tickers: Sequence[str], regressors: Sequence[str], jointly: bool) -> list[str]:
    """With no column chosen: the likeliest that is not a regressor, or for a joint model every one."""
    if regressors:
        return sources.beside(table, regressors, tickers[0] if tickers else None)
    return list(table.frame()) if jointly and not tickers else []


def prepared_for(chosen: Chosen, recipe: Recipe, models: Sequence[str] = ()) -> Prepared:
    """Return the series under the transform that suits these models, or that suits a search if there are none.

    All models share one series. If some would have had another by themselves, a caution names them.
    """
    specs = [parse(model) for model in models]
    prepared = _prepared_for(chosen, recipe, specs)
    by_reading: dict[str, list[AnySpec]] = {}
    for spec in specs:
        by_reading.setdefault(spec.reads, []).append(spec)
    cautions = []
    for alike in by_reading.values() if len(by_reading) > 1 else ():
        with suppress(PortcoreError):  # that other transform may be impossible here
            if (own := _prepared_for(chosen, recipe, alike).transform) != prepared.transform:
                cautions.append(
                    f"Alone, {joined(map(str, alike))} would be fitted to {transform_words(own)}. All models share one "
                    f"series, and here it is {transform_words(prepared.transform)}. Set the transform to change that."
                )
    return replace(prepared, cautions=(*prepared.cautions, *cautions)) if cautions else prepared


def _prepared_for(chosen: Chosen, recipe: Recipe, specs: Sequence[AnySpec]) -> Prepared:
    reads = reading_for(spec.reads for spec in specs)
    if reads != CHANGES and any(spec.reads == CHANGES and spec.variance_moves for spec in specs):
        # A volatility model is at home in changes alone, so another model cannot take it to the levels. The data can.
        reads = FRESH_START
    if reads in (CHANGES, LEVELS) and chosen.frame.shape[1] == 1:
        # A series that a search models in levels stays so for the models that the search finds. But if it could
        # also be a price or a rate, and only volatility is asked about, then that is what it is.
        fresh = chosen.prepared(replace(recipe, reads=FRESH_START))
        is_settled_by_models = fresh.or_else and reads == CHANGES and all(spec.variance_moves for spec in specs)
        if fresh.is_in_levels and not is_settled_by_models:
            return fresh
    return chosen.prepared(replace(recipe, reads=reads))


def observed(prepared: Prepared) -> Observations:
    """What the models are given."""
    return replace(
        observations(prepared.values, prepared.regressors, ranges=prepared.ranges), exchange=prepared.exchange
    )


def with_variance_columns(data: Observations, columns: pd.DataFrame | None) -> Observations:
    """Add columns of the source as regressors of the variance, as they are.

    A column that only marks days, with 1 on them and 0 or nothing elsewhere, marks the first value on or after each.
    So it serves weekly returns too.
    """
    if columns is None:
        return data
    aligned = columns.reindex(data.index)
    for name in columns:
        marks = columns[name].dropna()
        if marks.isin([0, 1]).all():
            days = marks.index[(marks == 1) & (marks.index >= data.index[0]) & (marks.index <= data.index[-1])]
            aligned[name] = data.index.isin(data.index[data.index.searchsorted(days)]).astype(float)
    return observations(data, variance_exog=aligned)
