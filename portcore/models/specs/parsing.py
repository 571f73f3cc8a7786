"""Text such as "AR(1)-GARCH(1,1)-t" → a spec. Case and spaces are ignored."""

import difflib
import math
import re
from dataclasses import replace

from portcore.errors import SpecError
from portcore.models.distributions.registry import DEFAULT_ERRORS, ERROR_LAWS, HEAVY_TAILED
from portcore.models.means import mean as means
from portcore.models.means.mean import Mean
from portcore.models.specs.spec import DEFAULT_TRIM, AnySpec, ResidualsSpec, Spec, SystemSpec
from portcore.models.syntax import MAX_ORDER, SpecMistake, SpecPart
from portcore.models.terms.dated import DatedTerm
from portcore.models.terms.registry import TERMS
from portcore.models.terms.term import Term
from portcore.models.variances.law import VarianceLaw
from portcore.models.variances.registry import USUAL_VARIANCE, VARIANCE_LAWS

_VARIANCES = {law.name.lower(): law for law in VARIANCE_LAWS}
_ERRORS = {law.name: law for law in ERROR_LAWS}
_SYSTEMS = {
    "var": {"trend"},
    "vecm": {"beta", "rank", "trend", "restricted"},
    "setar": {"threshold", "upper", "regimes", "trim", "delay"},
    "tvar": {"trend", "threshold", "upper", "regimes", "trim", "delay"},
    "tvecm": {"trend", "beta", "threshold", "upper", "regimes", "trim"},
}
_SYNONYMS = {"−": "-", "sarima": "arima"} | {
    synonym: name for name, law in (_VARIANCES | _ERRORS).items() for synonym in law.synonyms
}
_TERM = re.compile(r"([a-z]+)(?:\(([^()]*)\))?(?:\(([^()]*)\)(?:\[([0-9]{1,6})])?)?")
_COMMA = re.compile(r",(?![^\[]*])")  # not one within a list of lags
_ADDED = {term.name: term for term in TERMS}
_ADDED_TERM = re.compile(rf"[-+]?({'|'.join(_ADDED)})\(([^()]*)\)")
_HOW = (
    "Write mean-variance-errors, such as AR(1), ARIMA(0,1,1)(0,1,1)[12] or ARMA(1,1)-GJR(1,1)-t, "
    "or one of SETAR(1), VAR(1), VECM(1), TVAR(1), TVECM(1), residuals."
)


def parse(text: str | AnySpec) -> AnySpec:
    if isinstance(text, AnySpec):
        return text
    if not isinstance(text, str):
        raise SpecError(f"A model is given as text, not as {type(text).__name__}. {_HOW}")
    try:
        rest, added = _without_added_terms(text)
        terms = _terms(rest)
        if added:
            return _with_added(terms, added)
        if terms[0].name == "residuals":
            return _residuals(terms)
        if any(term.name in _SYSTEMS for term in terms):
            return _system(terms)
        return _single(terms)
    except SpecMistake as mistake:
        raise SpecError(f"Unknown model {text[:80]!r}: {mistake}. {_HOW}") from None


def _volatility_model(part: SpecPart) -> VarianceLaw:
    """Read one. Without orders, as a short name has it, a model that is usually of orders (1,1) is of those."""
    law = _VARIANCES[part.name]
    is_short = not part.positional and str(law()).endswith("(1,1)")
    return law.read(replace(part, positional=["1", "1"]) if is_short else part)


def _without_added_terms(text: str) -> tuple[str, tuple[Term, ...]]:
    """Take out the likes of +outlier(1955-04). In a link typed by hand the plus sign arrives as a space."""
    text = "".join(text.lower().split())
    added = [_ADDED[name].read(arguments.split(",")) for name, arguments in _ADDED_TERM.findall(text)]
    rest = _ADDED_TERM.sub("", text)
    return (rest.lstrip("+-") or "constant" if added else rest), tuple(dict.fromkeys(added))


def _with_added(parts: list[SpecPart], added: tuple[Term, ...]) -> AnySpec:
    if parts[0].name in ("residuals", "setar"):
        raise SpecMistake(f"{added[0]} needs a model such as AR(1)+{added[0]}")
    if any(part.name in _SYSTEMS for part in parts):
        system = _system(parts)
        for term in added:
            if term.in_variance:
                raise SpecMistake(f"{term} needs a model for one series, since a system takes terms only in its mean")
            if system.has_regimes and isinstance(term, DatedTerm):
                raise SpecMistake(f"{term} would switch with the regimes, so it needs VAR or VECM")
        return replace(system, terms=added)
    spec = _single(parts)
    return replace(spec, mean=replace(spec.mean, terms=added))


def _terms(text: str) -> list[SpecPart]:
    text = "".join(text.lower().split())
    for synonym, name in _SYNONYMS.items():
        text = text.replace(synonym, name)
    terms = []
    for part in re.split(r"[-+](?![^(]*\))", text):
        match = _TERM.fullmatch(part)
        if not match or (match[3] is not None and match[1] != "arima"):
            raise SpecMistake("it is not a name followed by orders in brackets")
        first, second = (_COMMA.split(group) if group else [] for group in (match[2], match[3]))
        options = dict(_option(argument) for argument in first + second if "=" in argument)
        orders, season = ([argument for argument in group if "=" not in argument] for group in (first, second))
        terms.append(SpecPart(match[1], orders, options, season, int(match[4]) if match[4] else None))
    return terms


def _option(argument: str) -> tuple[str, float]:
    name, _, text = argument.partition("=")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise SpecMistake(f"{name} must be a number")
    return name, value


def _single(terms: list[SpecPart]) -> Spec:
    rest = list(terms)
    spec = Spec(Mean.read(rest.pop(0))) if rest[0].name in means.NAMES else Spec()
    const = all(term.whole("const", 1, 0, 1) for term in terms) and spec.mean.const
    mean = replace(spec.mean, const=const or spec.mean.integration > 0)
    if rest and rest[0].name in _VARIANCES:
        spec = replace(spec, variance=_volatility_model(rest.pop(0)))
    if premium := next((term for term in rest[:2] if term.name == means.PREMIUM), None):
        rest.remove(premium)
        premium.orders(0, "power")
        mean = replace(mean, premium=premium.number("power", 1.0, 0, 2))
        if not spec.variance.moves or not (mean.premium or (const and not mean.integration)):
            raise SpecMistake("M puts a moving variance in the mean, as in GARCH(1,1)-M, and its log needs a constant")
    if rest and rest[0].name in _ERRORS:
        rest[0].orders(0)
        spec = replace(spec, errors=_ERRORS[rest.pop(0).name])
    if rest:
        known = rest[0].name in (*means.NAMES, means.PREMIUM, *_VARIANCES, *_ERRORS)
        raise SpecMistake(f"{rest[0].name.upper()} is {'out of place' if known else _unknown(rest[0].name)}")
    return replace(spec, mean=mean)


def _unknown(name: str) -> str:
    if name in ("ccc", "dcc"):
        return f"for several series, and follows their mean, as in VAR(0)-{name.upper()}"
    spelt = {each: each.upper() for each in (*means.NAMES, *_SYSTEMS)} | {
        key: law.name for key, law in _VARIANCES.items()
    }
    spelt |= {each: each for each in (*_ERRORS, *_ADDED, "constant", "residuals")}
    close = difflib.get_close_matches(name, spelt, 1)
    return f"not a known name (did you mean {spelt[close[0]]}?)" if close else "not a known name"


def _residuals(terms: list[SpecPart]) -> ResidualsSpec:
    if len(terms) > 1:
        raise SpecMistake("residuals takes no further part")
    terms[0].orders(0, "fitted", "burn")
    return ResidualsSpec(terms[0].whole("fitted", 0, 0, 1000), terms[0].whole("burn", 0, 0, 1_000_000))


def _system(terms: list[SpecPart]) -> SystemSpec:
    if (term := terms[0]).name not in _SYSTEMS:
        raise SpecMistake("a system's mean comes first")
    (lags,) = term.orders(1, *_SYSTEMS[term.name])
    trim = term.options.get("trim", DEFAULT_TRIM)
    if not 0 < trim < 0.5:
        raise SpecMistake("trim is the smallest share of a regime, between 0 and 0.5")
    const = bool(term.whole("const", 1, 0, 1))
    trend, restricted = term.whole("trend", 0, 0, 1 if "vecm" in term.name else 2), term.whole("restricted", 0, 0, 2)
    if restricted > const + trend:
        raise SpecMistake("restricted counts how many of the trend and the constant lie inside the long-run relation")
    if not lags and not const and not trend and "vecm" not in term.name:
        raise SpecMistake("with no lags and no constant there is nothing to fit")
    has_band, lower, upper = (
        term.whole("regimes", 2, 2, 3) == 3,
        term.options.get("threshold"),
        term.options.get("upper"),
    )
    if (upper is not None or (has_band and lower is not None)) and not (
        has_band and lower is not None and upper is not None and lower < upper
    ):
        raise SpecMistake("to fix three regimes, give regimes=3, a threshold and a higher one as upper")
    mean = SystemSpec(
        kind=term.name.upper(),
        lags=lags,
        const=const,
        trend=trend,
        restricted=restricted,
        beta=term.options.get("beta"),
        threshold=lower,
        has_band=has_band,
        upper=upper,
        trim=trim,
        rank=term.whole("rank", 1, 1, MAX_ORDER),
        delay=term.whole("delay", 1, 1, MAX_ORDER),
    )
    return _with_errors(mean, terms[1:]) if terms[1:] else mean


def _with_errors(mean: SystemSpec, terms: list[SpecPart]) -> SystemSpec:
    """CCC or DCC, and in any order a volatility model and a distribution."""
    kinds = [[term for term in terms if term.name in names] for names in (("ccc", "dcc"), _VARIANCES, _ERRORS)]
    correlation, variance, errors = (next(iter(kind), None) for kind in kinds)
    if mean.kind == "SETAR":
        raise SpecMistake("SETAR is fitted by least squares and takes no further part")
    if not correlation or sum(map(bool, kinds)) != len(terms):
        raise SpecMistake(
            "a system takes CCC or DCC, and with it one volatility model and t errors, as in VAR(1)-GJR(1,1)-DCC-t"
        )
    correlation.orders(2 if correlation.positional == ["1", "1"] else 0)
    law = _volatility_model(variance) if variance else USUAL_VARIANCE
    tails = _ERRORS[errors.name] if errors else DEFAULT_ERRORS
    if not law.moves or tails not in (DEFAULT_ERRORS, HEAVY_TAILED):
        raise SpecMistake(f"CCC and DCC take a variance that moves, and {DEFAULT_ERRORS} or {HEAVY_TAILED} errors")
    return replace(mean, correlation=correlation.name.upper(), variance=law, errors=tails)


def parse_single(text: str) -> Spec:
    spec = parse(text)
    if not isinstance(spec, Spec):
        raise SpecError(f"{spec} is not a mean, a variance and a distribution for one series.")
    return spec
