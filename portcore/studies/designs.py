"""Every design by its id, and any fitted model as one."""

from dataclasses import replace

import numpy as np

from portcore.errors import SpecError, listing
from portcore.kernels import Array
from portcore.models.base import BURN_IN, Fit
from portcore.studies import everyday_designs, lesson_designs, paper_designs
from portcore.studies.design import Design, Shocks

_GROUPS = (*paper_designs.GROUPS, *everyday_designs.GROUPS, *lesson_designs.GROUPS)
DESIGNS = {design.id: design for group in _GROUPS for design in group()}


def lookup(name: str) -> Design:
    """By id; Mahdi's may go without their prefix, as A7."""
    key = name.strip().lower()
    if design := DESIGNS.get(key) or DESIGNS.get(f"mahdi-{key}"):
        return design
    raise SpecError(f"Unknown design {name!r}. The designs are: {listing(list(DESIGNS), most=len(DESIGNS))}.")


def from_fit(fit: Fit) -> Design:
    """A model at its estimates."""

    def process(shocks: Shocks, _: float) -> Array:
        own_burn_in = replace(shocks, periods=shocks.periods - BURN_IN + fit.burn_in)
        z = np.ascontiguousarray(own_burn_in(fit.data.n_series).transpose(1, 2, 0))
        return fit.in_data_units(fit.simulate(z)).transpose(2, 0, 1)

    return Design("fitted", f"{fit.model}, as estimated", "", process, fit.model, n_series=fit.data.n_series)
