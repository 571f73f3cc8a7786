"""The models offered before the user writes any."""

from portcore.models.errors.registry import HEAVY_TAILED
from portcore.models.variances.law import Need
from portcore.models.variances.registry import VARIANCE_LAWS

USUAL_VARIANCE = next(law for law in VARIANCE_LAWS if Need.CLUSTERING in law.meets)()
DEFAULT_MODELS = ("ARCH(1)", "AR(1)-ARCH(1)", "ARCH(2)", "GARCH(1,1)")
_EVERY_LAW = [f"{law()}{errors}" for law in VARIANCE_LAWS if law.moves for errors in ("", f"-{HEAVY_TAILED}")]
MODELS = (
    *dict.fromkeys([*DEFAULT_MODELS, *_EVERY_LAW]),
    f"AR(1)-{USUAL_VARIANCE}",
    "constant",
    "AR(1)",
    "AR(bic)",
    "MA(1)",
    "ARMA(1,1)",
    "SETAR(1)",
)
DEFAULT_SYSTEMS = ("VECM(1)", "TVECM(1)")
SYSTEMS = (*DEFAULT_SYSTEMS, "VECM(2)", "TVECM(2)", "VAR(1)", "VAR(2)", "TVAR(1)")
