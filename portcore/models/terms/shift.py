"""A lasting step in the level of the values, or in that of their variance."""

from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.terms.dated import DatedTerm

_FEWEST_FOR_A_VARIANCE = 3


class Shift(DatedTerm):
    name, example, summary = "shift", "shift(1899)", "A lasting step from that date on"

    def columns(self, data: Observations) -> dict[str, Array]:
        _, later = self.rows(data)
        fewest = _FEWEST_FOR_A_VARIANCE if self.in_variance else 1
        if not fewest <= later.sum() <= len(later) - fewest:
            raise self.outside(data, f"leaves too few values {'before' if later.mean() > 0.5 else 'after'} it")
        return {str(self): later.astype(float)}
