"""The models offered before the user writes any."""

DEFAULT_MODELS = ("ARCH(1)", "AR(1)-ARCH(1)", "ARCH(2)", "GARCH(1,1)")
MODELS = (
    *DEFAULT_MODELS,
    "GARCH(1,1)-t",
    "GJR(1,1)",
    "GJR(1,1)-t",
    "AR(1)-GARCH(1,1)",
    "EGARCH(1,1)",
    "APARCH(1,1)",
    "FIGARCH(1,1)",
    "constant",
    "AR(1)",
    "AR(bic)",
    "MA(1)",
    "ARMA(1,1)",
    "SETAR(1)",
)
DEFAULT_SYSTEMS = ("VECM(1)", "TVECM(1)")
SYSTEMS = (*DEFAULT_SYSTEMS, "VECM(2)", "TVECM(2)", "VAR(1)", "VAR(2)", "TVAR(1)")
