"""What a system's equations know in advance: a trend, the calendar terms and the regressors."""

from dataclasses import dataclass

import numpy as np

from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.specs.spec import SystemSpec
from portcore.models.terms import registry
from portcore.models.terms.seasons import SeasonalDummies

_POWERS = ("const", "trend", "trend²")


@dataclass(frozen=True)
class Known:
    """The arrays are term × time, over all the data. An unrestricted constant is not among them."""

    inside: Array  # of a VECM's cointegrating relations
    outside: Array  # in every equation, with coefficients of its own
    inside_names: list[str]
    outside_names: list[str]

    @classmethod
    def of(cls, spec: SystemSpec, data: Observations) -> "Known":
        inside, trends = (
            spec.restricted_powers,
            [p for p in range(1, spec.trend + 1) if p not in spec.restricted_powers],
        )
        names, terms = registry.regressors(spec.terms, data)
        if spec.corrects_errors:
            # Centred, as Johansen has them, so that they add no drift to the levels.
            for term in spec.terms:
                if isinstance(term, SeasonalDummies):
                    terms[np.isin(names, list(term.columns(data)))] -= 1 / term.period
        # Time counts from 1, and a relation is that of the period before.
        time = data.places + 1.0
        outside = np.vstack([time ** np.array(trends)[:, None], terms, data.exog.T])
        names = [*(_POWERS[power] for power in trends), *names]
        names += [f"x[{name}]" if name in (*names, "const") else name for name in data.exog_names]
        return cls((time - 1) ** np.array(inside)[:, None], outside, [_POWERS[power] for power in inside], names)

    @property
    def varies(self) -> bool:
        """Whether there is more than a constant, so that the system has no steady state to simulate from."""
        return bool(self.outside_names) or "trend" in self.inside_names

    def last(self, count: int) -> Array:
        """For the last so many periods, in the order of `Dynamics.weights`: a constant, those inside, the others."""
        every = np.vstack([np.ones(self.inside.shape[1]), self.inside, self.outside])
        return every[:, -count:] if self.varies else np.tile(every[:, -1:], count)
