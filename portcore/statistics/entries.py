"""What the catalogue knows of a test. Each family's entries are beside its formulas."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.limiting import Law, Tail

ONE, SEVERAL, ANY = "one series", "several series", "one or several series"
MEAN, VOLATILITY = "autocorrelation left in the mean", "volatility clustering"
NONLINEAR = "a nonlinear mean: past squares move the mean"
ASYMMETRY = "asymmetry: past residuals move volatility (leverage)"
BOTH, ALL_FOUR = "mean and volatility together", "any of the four kinds of dependence"

SQUARES, MOVING = "correlation left in the squares, of either sign", "correlations that move"
ONE_LAG = ", at this lag alone"

MAHDI = "Mahdi, “New Mixed Portmanteau Tests for Time Series Models”"
MAHDI_FISHER = "Mahdi and Fisher, “Bootstrapping a Powerful Mixed Portmanteau Test for Time Series”"
PSARADAKIS = "Psaradakis and Vávra, “Portmanteau Tests for Linearity of Stationary Time Series”"
VELASCO = "Velasco and Wang, “A Joint Portmanteau Test for Conditional Mean and Variance Time Series Models”"
GOOIJER = "De Gooijer, “On portmanteau-type tests for nonlinear multivariate time series”"

TOO_MANY_MOMENTS = "More moments than the sample can support: use a smaller lag or fewer series."


@dataclass(frozen=True)
class Entry:
    id: str
    label: str
    detects: str
    formula: str  # LaTeX
    source: str
    _: KW_ONLY
    scope: str = ONE
    short: str = ""  # a label that fits above a small panel
    caution: str = ""  # about its asymptotic p-value
    undefined: str = "The statistic is undefined: the squared residuals do not vary."

    @property
    def short_label(self) -> str:
        return self.short or self.label

    @property
    def law_latex(self) -> str:
        return r"\text{none that is free of the data: it is simulated}"

    @property
    def kind_detected(self) -> str:
        """Without the remarks that tell one test of a kind from another."""
        kinds = (MEAN, VOLATILITY, NONLINEAR, ASYMMETRY, BOTH, ALL_FOUR)
        return next((kind for kind in kinds if self.detects.startswith(kind)), self.detects.removesuffix(ONE_LAG))

    def applies_to(self, n_series: int) -> bool:
        return self.scope in (ANY, ONE if n_series == 1 else SEVERAL)


@dataclass(frozen=True)
class Test(Entry):
    """Its statistic is fit × lag."""

    statistic: Callable[[ResidualBatch], Array]
    law: Law
    on_request: bool = False  # left out of "all tests"
    remarks: Callable[[ResidualBatch], Array] | None = None  # by lag, on the data's statistic

    @property
    def law_latex(self) -> str:
        return self.law.latex


@dataclass(frozen=True)
class LaglessTest(Entry):
    """A test without a lag. Its statistic is one number for each fit."""

    statistic: Callable[[ResidualBatch], Array]
    law: Tail
    of_law: bool = False  # it tests the distribution, which resampled residuals cannot calibrate
    suits: Callable[[ResidualBatch], bool] = lambda _: True

    @property
    def law_latex(self) -> str:
        return self.law.latex
