"""What a model is, and its canonical spelling."""

from dataclasses import dataclass, field

from portcore.models.errors.law import ErrorLaw
from portcore.models.errors.registry import DEFAULT_ERRORS
from portcore.models.means.mean import Mean
from portcore.models.terms import number_text
from portcore.models.variances.law import VarianceLaw
from portcore.models.variances.registry import DEFAULT_VARIANCE

DEFAULT_TRIM = 0.05


@dataclass(frozen=True)
class Spec:
    """A mean, a variance law and an error law for one series."""

    mean: Mean = field(default_factory=Mean)
    variance: VarianceLaw = DEFAULT_VARIANCE
    errors: ErrorLaw = DEFAULT_ERRORS

    def __post_init__(self) -> None:
        object.__setattr__(self, "variance", self.variance.given(self.errors))

    @property
    def is_exact(self) -> bool:
        return self.mean.is_arima and not self.variance.moves

    def __str__(self) -> str:
        mean, variance = str(self.mean), str(self.variance) if self.variance.moves else ""
        errors = "" if self.errors == DEFAULT_ERRORS else str(self.errors)
        parts = "" if variance and mean == str(Mean()) else mean, variance, self.mean.premium_text, errors
        return "-".join(filter(None, parts))


@dataclass(frozen=True)
class SystemSpec:
    """A least-squares system with one or two regimes. `beta` and `threshold` are estimated when None."""

    kind: str  # VAR, VECM, SETAR, TVAR or TVECM
    lags: int
    const: bool = True
    beta: float | None = None
    threshold: float | None = None
    trim: float = DEFAULT_TRIM
    rank: int = 1
    delay: int = 1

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
            for name in ("beta", "threshold", "trim", "rank", "delay", "const")
            if getattr(self, name) != getattr(plain, name)
        ]
        return f"{self.kind}({self.lags}{''.join(options)})"


AnySpec = Spec | SystemSpec
