"""What a model is, and its canonical spelling."""

from dataclasses import dataclass, field, replace

from portcore.data.prepare import AS_GIVEN, CHANGES, LEVELS
from portcore.errors import counted
from portcore.models.distributions.law import ErrorLaw
from portcore.models.distributions.registry import DEFAULT_ERRORS
from portcore.models.means.mean import Mean
from portcore.models.syntax import number_text, written
from portcore.models.terms.term import Term
from portcore.models.variances.law import VarianceLaw
from portcore.models.variances.registry import DEFAULT_VARIANCE, USUAL_VARIANCE

DEFAULT_TRIM = 0.05


@dataclass(frozen=True)
class Spec:
    """A mean, a volatility model and a distribution for one series."""

    mean: Mean = field(default_factory=Mean)
    variance: VarianceLaw = DEFAULT_VARIANCE
    errors: ErrorLaw = DEFAULT_ERRORS

    takes_regressors, is_joint, has_regimes = True, False, False

    def __post_init__(self) -> None:
        object.__setattr__(self, "variance", self.variance.given(self.errors))

    @property
    def reads(self) -> str:
        return LEVELS if self.mean.integration or self.mean.trend else CHANGES

    @property
    def reads_ranges(self) -> bool:
        return self.variance.reads_ranges

    @property
    def differencing_text(self) -> str:
        """Likelihoods compare only between models for which this is the same."""
        mean = self.mean
        seasonal = f"D={mean.seasonal[1]} at {mean.period}" if mean.seasonal[1] else ""
        return ", ".join(filter(None, [f"d={mean.differences}" if mean.differences else "", seasonal]))

    @property
    def variance_moves(self) -> bool:
        return self.variance.moves

    @property
    def is_exact(self) -> bool:
        return self.mean.is_arima and not self.variance.moves

    def __str__(self) -> str:
        mean, variance = str(self.mean), str(self.variance) if self.variance.moves else ""
        errors = "" if self.errors == DEFAULT_ERRORS else str(self.errors)
        parts = "" if variance and mean == str(Mean()) else mean, variance, self.mean.premium_text, errors
        return "+".join(["-".join(filter(None, parts)), *map(str, self.mean.terms)])

    @property
    def short_name(self) -> str:
        """The spec without the usual orders of its volatility model, and with its terms only counted."""
        variance = str(self.variance)
        return _with_terms_counted(str(self.with_terms()).replace(variance, variance.removesuffix("(1,1)")), self.terms)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.mean.terms

    @property
    def chosen_parameters(self) -> int:
        """What a search should charge for the dates in its terms, and for a lag picked from among many."""
        return sum(term.chosen_parameters for term in self.terms) + int(bool(self.mean.lags))

    def with_terms(self, *terms: Term) -> "Spec":
        """With these terms in place of its own."""
        return replace(self, mean=replace(self.mean, terms=terms))


@dataclass(frozen=True)
class SystemSpec:
    """A least-squares system with up to three regimes. `beta` and the thresholds are estimated when None."""

    kind: str  # VAR, VECM, SETAR, TVAR or TVECM
    lags: int
    const: bool = True
    beta: float | None = None
    threshold: float | None = None
    trim: float = DEFAULT_TRIM
    rank: int = 1
    delay: int = 1
    has_band: bool = False  # a third regime, from `threshold` to `upper`
    upper: float | None = None
    correlation: str = ""  # CCC or DCC; without either the covariance is constant
    variance: VarianceLaw = DEFAULT_VARIANCE
    errors: ErrorLaw = DEFAULT_ERRORS
    trend: int = 0  # the highest power of time in each equation
    restricted: int = 0  # how many of the trend and then the constant lie inside a VECM's relations
    terms: tuple[Term, ...] = ()

    reads_ranges = False
    differencing_text = ""  # a VECM's likelihood is that of the levels too

    @property
    def reads(self) -> str:
        return LEVELS if self.corrects_errors or self.trend else CHANGES

    def __post_init__(self) -> None:
        object.__setattr__(self, "variance", self.variance.given(self.errors))

    @property
    def is_joint(self) -> bool:
        return self.kind != "SETAR"

    @property
    def takes_regressors(self) -> bool:
        return self.is_joint

    @property
    def chosen_parameters(self) -> int:
        return sum(term.chosen_parameters for term in self.terms)

    @property
    def short_name(self) -> str:
        """The spec without the values that it fixes, and with its terms only counted."""
        return _with_terms_counted(str(replace(self, beta=None, threshold=None, upper=None, terms=())), self.terms)

    @property
    def restricted_powers(self) -> list[int]:
        """The powers of time that lie inside the cointegrating relations, where 0 is the constant."""
        powers = list(range(0 if self.const else 1, self.trend + 1))
        return powers[len(powers) - self.restricted :]

    @property
    def has_intercept(self) -> bool:
        """Whether each equation has a constant of its own."""
        return self.const and 0 not in self.restricted_powers

    @property
    def variance_moves(self) -> bool:
        return self.variance.moves

    @property
    def is_dynamic(self) -> bool:
        return self.correlation == "DCC"

    @property
    def regimes(self) -> int:
        return 1 + self.has_regimes + self.has_band

    @property
    def has_regimes(self) -> bool:
        return self.kind in ("SETAR", "TVAR", "TVECM")

    @property
    def corrects_errors(self) -> bool:
        return self.kind in ("VECM", "TVECM")

    def __str__(self) -> str:
        plain = SystemSpec(self.kind, self.lags)
        options = [
            f", {name}={number_text(getattr(self, name))}"
            for name in ("beta", "threshold", "upper", "trim", "rank", "delay", "const", "trend", "restricted")
            if getattr(self, name) != getattr(plain, name)
        ]
        mean = f"{self.kind}({self.lags}{', regimes=3' if self.has_band else ''}{''.join(options)})"
        variance = "" if self.variance in (USUAL_VARIANCE, DEFAULT_VARIANCE) else str(self.variance)
        errors = "" if self.errors == DEFAULT_ERRORS else str(self.errors)
        return "+".join(["-".join(filter(None, [mean, variance, self.correlation, errors])), *map(str, self.terms)])


@dataclass(frozen=True)
class ResidualsSpec:
    """No model: the values are residuals, of which the first `burn` are dropped."""

    fitted: int = 0
    burn: int = 0

    takes_regressors, reads, differencing_text = False, AS_GIVEN, "no model"
    is_joint = has_regimes = reads_ranges = variance_moves = False
    terms, chosen_parameters = (), 0

    def __str__(self) -> str:
        return written("residuals", fitted=self.fitted or None, burn=self.burn or None)

    @property
    def short_name(self) -> str:
        return str(self)


def _with_terms_counted(name: str, terms: tuple[Term, ...]) -> str:
    return f"{name} + {counted(len(terms), 'term')}" if terms else name


AnySpec = Spec | SystemSpec | ResidualsSpec
