"""A mean that is a linear regression, for the test of a threshold in it."""

from dataclasses import dataclass

from portcore.kernels import Array

MOST_DELAYS = 4


@dataclass(frozen=True)
class LinearMean:
    """Arrays are row × time."""

    targets: Array
    regressors: Array
    threshold_variables: Array  # the candidates
    corrects_errors: bool = False

    @property
    def trim(self) -> float:
        """The smallest share of a regime, as each test's authors have it."""
        return 0.05 if self.corrects_errors else 0.1
