"""The models offered before the user writes any."""

from portcore.data import calendar, kinds
from portcore.data.prepare import Prepared
from portcore.models.distributions.registry import HEAVY_TAILED
from portcore.models.variances.registry import USUAL_VARIANCE, VARIANCE_LAWS

# The command line keeps its first defaults, on which scripts rely.
DEFAULT_MODELS = ("ARCH(1)", "AR(1)-ARCH(1)", "ARCH(2)", "GARCH(1,1)")
FOR_RETURNS = ("ARCH(1)", "GARCH(1,1)", "GJR(1,1)-skewt")
FOR_RESIDUALS = ("residuals",)
FOR_BARS = ("GARCH(1,1)", "GJR(1,1)-skewt", "AR(1)-RangeEGARCH(1,1)-t")
_EVERY_LAW = [f"{law()}{errors}" for law in VARIANCE_LAWS if law.moves for errors in ("", f"-{HEAVY_TAILED}")]
MODELS = (
    *dict.fromkeys([*DEFAULT_MODELS, *FOR_RETURNS, *_EVERY_LAW]),
    f"AR(1)-{USUAL_VARIANCE}",
    "constant",
    "AR(1)",
    "AR(bic)",
    "MA(1)",
    "ARMA(1,1)",
    "SETAR(1)",
    "ARIMA(0,1,1)",
    "ARIMA(1,1,1)",
    "residuals",
)
DEFAULT_SYSTEMS = ("VECM(1)", "TVECM(1)")
FOR_SEVERAL_LEVELS = (*DEFAULT_SYSTEMS, "VECM(1)-DCC-t")
FOR_SEVERAL_RETURNS = ("VAR(0)", "VAR(0)-CCC-t", "VAR(0)-DCC-t")
FOR_TRENDS = ("ARIMA(0,0,0, trend=1)", "ARIMA(1,0,0, trend=1)", "ARIMA(2,0,0, trend=1)")
SYSTEMS = (
    *FOR_SEVERAL_LEVELS,
    *FOR_SEVERAL_RETURNS,
    "VAR(0)-DCC",
    "TVECM(1)-DCC-t",
    "TVECM(1, regimes=3)",
    "VECM(2)",
    "TVECM(2)",
    "VAR(1)",
    "VAR(2)",
    "TVAR(1)",
)


def defaults(prepared: Prepared, for_scripts: bool = False) -> tuple[str, ...]:
    """A first set for this kind of data: some that are likely to fail, and one that may hold."""
    if prepared.are_residuals and prepared.regressors is None:
        return FOR_RESIDUALS
    values = prepared.values
    if values.shape[1] > 1:
        if for_scripts:
            return DEFAULT_SYSTEMS
        return FOR_SEVERAL_LEVELS if kinds.wanders(values.iloc[:, 0]) else FOR_SEVERAL_RETURNS
    if not prepared.is_in_levels:
        has_ranges = prepared.ranges is not None and calendar.frequency(values.index) in ("daily", "weekly")
        return DEFAULT_MODELS if for_scripts else FOR_BARS if has_ranges else FOR_RETURNS
    if not kinds.is_seasonal(values.iloc[:, 0]):
        return FOR_TRENDS
    period = calendar.period(values.index)
    return "ARIMA(1,1,1)", f"ARIMA(0,1,1)(0,1,0)[{period}]", f"ARIMA(0,1,1)(0,1,1)[{period}]"


def for_a_screen(prepared: Prepared) -> str:
    """One model that is likely to hold for many series like this one."""
    if prepared.are_residuals:
        return FOR_RESIDUALS[0]
    if prepared.kind not in ("price", "return") or prepared.is_in_levels:
        return defaults(prepared)[-1] if prepared.is_in_levels else "AR(bic)"
    if calendar.frequency(prepared.values.index) != "daily":
        return "GJR(1,1)-t"
    return "BetaEGARCH(1,1)-t" if prepared.ranges is None else FOR_BARS[-1]
