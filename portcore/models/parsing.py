"""Text such as "AR(1)-GARCH(1,1)-t" → a spec. Case and spaces are ignored."""

import math
import re
from dataclasses import dataclass, replace

from portcore.errors import SpecError
from portcore.models.spec import DEFAULT_TRIM, AnySpec, Spec, SystemSpec

MAX_ORDER = 40

# Name → how many orders it takes, and its options.
_MEANS = {"constant": 0, "zero": 0, "ar": 1, "ma": 1, "arma": 2}
_VARIANCES = {
    "arch": (1, {"power"}),
    "garch": (2, {"power"}),
    "gjr": (2, {"o", "power"}),
    "egarch": (2, {"o"}),
    "aparch": (2, {"o"}),
    "figarch": (2, set()),
}
_SYSTEMS = {
    "var": set(),
    "vecm": {"beta", "rank"},
    "setar": {"threshold", "trim", "delay"},
    "tvar": {"threshold", "trim", "delay"},
    "tvecm": {"beta", "threshold", "trim"},
}
_ERRORS = ("normal", "t", "skewt", "ged")
_SYNONYMS = {"gjr-garch": "gjr", "gjrgarch": "gjr", "skew-t": "skewt", "student-t": "t", "−": "-"}
_TERM = re.compile(r"([a-z]+)(?:\(([^()]*)\))?")
_HOW = (
    "Write mean-variance-errors, such as AR(1), GARCH(1,1) or ARMA(1,1)-GJR(1,1)-t, "
    "or one of SETAR(1), VAR(1), VECM(1), TVAR(1), TVECM(1)."
)


class _Mistake(Exception):
    """What is wrong with a spec, before the spec itself is quoted."""


@dataclass(frozen=True)
class _Term:
    name: str
    positional: list[str]
    options: dict[str, float]

    def orders(self, count: int, allowed: set[str]) -> list[int]:
        if unknown := set(self.options) - allowed - {"const"}:
            raise _Mistake(f"{self.name.upper()} has no option {unknown.pop()!r}")
        if len(self.positional) != count or not all(re.fullmatch("[0-9]{1,6}", p) for p in self.positional):
            wanted = ("no order", "one whole-number order", "two whole-number orders")[count]
            raise _Mistake(f"{self.name.upper()} takes {wanted}")
        orders = [int(order) for order in self.positional]
        if any(order > MAX_ORDER for order in orders):
            raise _Mistake(f"orders go up to {MAX_ORDER}")
        return orders

    def whole(self, option: str, default: int, low: int, high: int) -> int:
        value = self.options.get(option, default)
        if value != int(value) or not low <= value <= high:
            raise _Mistake(f"{option} must be a whole number from {low} to {high}")
        return int(value)


def parse(text: str | AnySpec) -> AnySpec:
    if isinstance(text, AnySpec):
        return text
    if not isinstance(text, str):
        raise SpecError(f"A model is given as text, not as {type(text).__name__}. {_HOW}")
    try:
        terms = _terms(text)
        if any(term.name in _SYSTEMS for term in terms):
            return _system(terms)
        return _single(terms)
    except _Mistake as mistake:
        raise SpecError(f"Unknown model {text[:80]!r}: {mistake}. {_HOW}") from None


def _terms(text: str) -> list[_Term]:
    text = "".join(text.lower().split())
    for synonym, name in _SYNONYMS.items():
        text = text.replace(synonym, name)
    terms = []
    for part in re.split(r"[-+](?![^(]*\))", text):
        match = _TERM.fullmatch(part)
        if not match:
            raise _Mistake("it is not a name followed by orders in brackets")
        arguments = match[2].split(",") if match[2] else []
        options = dict(_option(argument) for argument in arguments if "=" in argument)
        terms.append(_Term(match[1], [a for a in arguments if "=" not in a], options))
    return terms


def _option(argument: str) -> tuple[str, float]:
    name, _, text = argument.partition("=")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _Mistake(f"{name} must be a number")
    return name, value


def _single(terms: list[_Term]) -> Spec:
    spec = Spec(const=all(term.whole("const", 1, 0, 1) and term.name != "zero" for term in terms))
    rest = list(terms)
    if rest[0].name in _MEANS:
        spec = _with_mean(spec, rest.pop(0))
    if rest and rest[0].name in _VARIANCES:
        spec = _with_variance(spec, rest.pop(0))
    elif rest and rest[0].name == "constant":
        rest.pop(0).orders(0, set())
    if rest and rest[0].name in _ERRORS:
        rest[0].orders(0, set())
        spec = replace(spec, errors=rest.pop(0).name)
    if rest:
        known = rest[0].name in (*_MEANS, *_VARIANCES, *_ERRORS)
        raise _Mistake(f"{rest[0].name.upper()} is {'out of place' if known else 'not a known name'}")
    return spec


def _with_mean(spec: Spec, term: _Term) -> Spec:
    if term.name == "ar" and term.positional == ["bic"]:
        replace(term, positional=[]).orders(0, set())
        return replace(spec, ar=None)
    orders = term.orders(_MEANS[term.name], set())
    ar = orders[0] if term.name in ("ar", "arma") else 0
    return replace(spec, ar=ar, ma=orders[-1] if term.name in ("ma", "arma") else 0)


def _with_variance(spec: Spec, term: _Term) -> Spec:
    p, q = [*term.orders(*_VARIANCES[term.name]), 0][:2]
    if term.name == "figarch" and max(p, q) > 1:
        raise _Mistake("FIGARCH orders are 0 or 1")
    if term.name != "figarch" and not p:
        raise _Mistake("a variance model needs at least one ARCH term")
    o = term.whole("o", p, 0, p if term.name == "aparch" else MAX_ORDER)
    power = term.options.get("power", 2.0)
    if not 0.25 <= power <= 4:
        raise _Mistake("power must lie between 0.25 and 4")
    variance = "GARCH" if term.name == "arch" else term.name.upper()
    return replace(spec, variance=variance, p=p, q=q, o=None if o == p else o, power=power)


def _system(terms: list[_Term]) -> SystemSpec:
    if len(terms) > 1:
        raise _Mistake("VAR, VECM and threshold models are fitted by least squares and take no further part")
    term = terms[0]
    (lags,) = term.orders(1, _SYSTEMS[term.name])
    trim = term.options.get("trim", DEFAULT_TRIM)
    if not 0 < trim < 0.5:
        raise _Mistake("trim is the smallest share of a regime, between 0 and 0.5")
    const = bool(term.whole("const", 1, 0, 1))
    if not lags and not const and "vecm" not in term.name:
        raise _Mistake("with no lags and no constant there is nothing to fit")
    return SystemSpec(
        kind=term.name.upper(),
        lags=lags,
        const=const,
        beta=term.options.get("beta"),
        threshold=term.options.get("threshold"),
        trim=trim,
        rank=term.whole("rank", 1, 1, MAX_ORDER),
        delay=term.whole("delay", 1, 1, MAX_ORDER),
    )
