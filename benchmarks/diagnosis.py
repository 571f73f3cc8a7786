"""Which part the diagnosis blames when one defect is known: `python -m benchmarks.diagnosis`."""

from itertools import product

import pandas as pd

from benchmarks.recording import record
from portcore.inference.diagnosis import ASYMMETRY, EXPLANATIONS, MEAN, NONLINEAR, VOLATILITY
from portcore.inference.settings import Settings
from portcore.studies import lab
from portcore.studies.designs import DESIGNS

DEFECTS = (
    ("Missing AR term", "vw-m1", "AR(1)-ARCH(1)", MEAN),
    ("Missing ARCH", "mf-arch", "AR(1)", VOLATILITY),
    ("Missing leverage", "pv-m8", "AR(1)-GARCH(1,1)", ASYMMETRY),
    ("Missing leverage, mild", "leverage", "GARCH(1,1)", ASYMMETRY),
    ("Threshold mean", "pv-m3", "AR(1)", NONLINEAR),
)
SERIES, TARGET = 400, 0.8


def main() -> None:
    rows = []
    for seed, ((defect, design, model, right), errors) in enumerate(product(DEFECTS, ("normal", "t5"))):
        settings = Settings(1, ("q21",), "bootstrap", 199, seed)
        outcome = lab.run(lab.Experiment(DESIGNS[design], model, 1000, errors, None, SERIES, settings, diagnose=True))
        blamed = list(filter(None, outcome.diagnoses))
        shares = {part: blamed.count(part) / len(blamed) for part in EXPLANATIONS}
        cells = {part: f"{share:.0%}" for part, share in shares.items()}
        cells[right] = f"__{cells[right]}__{' !' * (shares[right] < TARGET)}"
        rows.append(
            {"Defect": defect, "Design, fitted as": f"`{design}`, {model}", "Errors": errors, "Rejected": len(blamed)}
            | cells
        )
    record("benchmarks.md", "diagnosis", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
