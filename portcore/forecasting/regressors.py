"""The regressors' future values: from the user's units to what the model reads."""

from typing import Any

import numpy as np
import pandas as pd

from portcore.data import calendar
from portcore.data.prepare import Prepared
from portcore.data.transforms import TO_CHANGES, transformed
from portcore.errors import DataError, SpecError, listing
from portcore.kernels import Array
from portcore.models.observations import marked_days
from portcore.models.predicting import future_rows


def running_on(regressors: Any, prepared: Prepared, steps: int) -> pd.DataFrame | None:
    """The rows of dated regressors that cover the horizon, if they do. A list of dates always does."""
    coming = calendar.following(prepared.source.index, steps)
    if regressors is None or coming.name == "step":
        return None
    marked = marked_days(regressors, prepared.source.index[-1:].append(coming))
    if not isinstance(marked, pd.Series | pd.DataFrame) or not marked.index.is_unique:
        return None
    rows = pd.DataFrame(marked).reindex(coming)
    return rows if rows.notna().all(axis=None) else None


def as_modelled(
    known: pd.DataFrame | None, future: Any, steps: int, behind: int, keyword: str, prepared: Prepared | None = None
) -> Array | None:
    """Step × regressor, under whatever transform `prepared` gave each on loading.

    The `behind` periods that are missing at the end of the data come first, with the regressors at their means.
    """
    if known is None:
        if future is not None:
            raise SpecError(f"The model has no regressors for {keyword}, so leave {keyword} out.")
        return None
    names = list(known)
    if future is None:
        raise SpecError(
            f"The forecast needs the next {steps} values of {listing(names)}. Give them as {keyword}, or "
            "leave that regressor out."
        )
    given = pd.DataFrame(future_rows(future, names, steps, keyword), pd.RangeIndex(1, steps + 1), names)
    rows = given.apply(pd.to_numeric, errors="coerce").astype(float)
    if unusable := [repr(name) for name in names if not np.isfinite(rows[name]).all()]:
        raise DataError(f"The future values of {listing(unusable)} are not all numbers. Give one for every step.")
    if prepared is not None and prepared.regressor_source is not None:
        for name in names:
            if (how := prepared.regressor_transforms.get(name, "none")) in TO_CHANGES:
                last = prepared.regressor_source[name].dropna().iloc[-1]
                rows[name] = transformed(pd.DataFrame({name: np.r_[last, rows[name]]}), how)[name]
    return np.vstack([np.tile(known.mean().to_numpy(), (behind, 1)), rows.to_numpy()])
