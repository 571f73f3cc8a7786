"""Which pattern the diagnosis blames when one defect is known: `python -m benchmarks.diagnosis`."""

from collections import Counter

import pandas as pd

from benchmarks.recording import record
from portcore.checking.settings import Settings
from portcore.studies import lab
from portcore.studies.designs import DESIGNS
from portcore.verdict.questions import ASYMMETRY, INSTABILITY, MEAN, NONLINEAR, OUTLIERS, SEASONALITY, VOLATILITY

# The pattern at fault, the design, the model, the design's parameter and the period.
DEFECTS = (
    (MEAN, "vw-m1", "AR(1)-ARCH(1)", None, 1),
    (MEAN, "mf-arma", "AR(1)", None, 1),
    (SEASONALITY, "seasonal-ma", "constant", 0.15, 12),
    (SEASONALITY, "season", "constant", None, 24),
    (VOLATILITY, "mf-arch", "AR(1)", None, 1),
    (VOLATILITY, "vw-m2", "AR(1)-ARCH(1)", None, 1),
    (VOLATILITY, "garch", "ARCH(1)", None, 1),
    (ASYMMETRY, "pv-m8", "AR(1)-GARCH(1,1)", None, 1),
    (ASYMMETRY, "leverage", "GARCH(1,1)", None, 1),
    (NONLINEAR, "pv-m3", "AR(1)", None, 1),
    (NONLINEAR, "pv-m6", "AR(1)", None, 1),
    (INSTABILITY, "mean-break", "constant", None, 1),
    (INSTABILITY, "mean-break", "ARMA(1,1)", 2.0, 1),
    (INSTABILITY, "drift", "constant", None, 1),
    (INSTABILITY, "variance-break", "constant", None, 1),
    (INSTABILITY, "variance-break", "GARCH(1,1)", None, 1),
    (OUTLIERS, "outliers", "GARCH(1,1)", None, 1),
)
SERIES, TARGET, SEED = 200, 0.9, 7000


def main() -> None:
    rows = []
    for seed, (pattern, design, model, value, period) in enumerate(DEFECTS, SEED):
        right = pattern.name
        row = {"Fault": right, "Design, fitted as": f"`{design}`, {model}"}
        for errors in ("normal", "t5"):
            settings = Settings(1, ("q21",), "bootstrap", 199, seed, period=period)
            experiment = lab.Experiment(DESIGNS[design], model, 1000, errors, value, SERIES, settings, diagnose=True)
            blamed = Counter(filter(None, lab.run(experiment).diagnoses))
            share, power = blamed[right] / blamed.total(), blamed.total() / SERIES
            other = next((name for name, _ in blamed.most_common() if name != right), "")
            missed = f" ! (else {other})" if power > 0.5 and share < TARGET else ""
            row |= {f"Rejected, {errors}": f"{power:.0%}", f"Named, {errors}": f"{share:.0%}{missed}"}
        rows.append(row)
    record("benchmarks.md", "diagnosis", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
