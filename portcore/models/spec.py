"""What a model is, and its canonical spelling."""

from dataclasses import dataclass

DEFAULT_TRIM = 0.05


@dataclass(frozen=True)
class Spec:
    """A mean, a variance and an error law for one series."""

    ar: int | None = 0  # None: chosen by BIC
    ma: int = 0
    const: bool = True
    variance: str = "constant"  # or GARCH, GJR, EGARCH, APARCH, FIGARCH
    p: int = 0  # ARCH terms
    q: int = 0  # lagged variances
    o: int | None = None  # asymmetric terms, where they differ from the family's own p
    power: float = 2.0
    errors: str = "normal"  # or t, skewt, ged

    @property
    def asymmetric_terms(self) -> int:
        if self.o is not None:
            return self.o
        return self.p if self.variance in ("GJR", "EGARCH", "APARCH") else 0

    def __str__(self) -> str:
        parts = [self._mean_text(), self._variance_text(), "" if self.errors == "normal" else self.errors]
        if not parts[0] and not parts[1]:
            parts[0] = "constant"
        return "-".join(part for part in parts if part)

    def _mean_text(self) -> str:
        option = "" if self.const else ", const=0"
        if self.ar is None:
            return f"AR(bic{option})"
        if self.ar and self.ma:
            return f"ARMA({self.ar},{self.ma}{option})"
        if self.ar or self.ma:
            return f"{'AR' if self.ar else 'MA'}({self.ar or self.ma}{option})"
        return "" if self.const else "constant(const=0)"

    def _variance_text(self) -> str:
        if self.variance == "constant":
            return ""
        options = "" if self.o is None else f", o={self.o}"
        options += "" if self.power == 2 else f", power={_number(self.power)}"
        if self.variance == "GARCH" and not self.q:
            return f"ARCH({self.p}{options})"
        return f"{self.variance}({self.p},{self.q}{options})"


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
            f", {name}={_number(getattr(self, name))}"
            for name in ("beta", "threshold", "trim", "rank", "delay", "const")
            if getattr(self, name) != getattr(plain, name)
        ]
        return f"{self.kind}({self.lags}{''.join(options)})"


AnySpec = Spec | SystemSpec


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")
