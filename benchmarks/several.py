"""The size of De Gooijer's tests on his DGP-0: `python -m benchmarks.several`."""

import pandas as pd

from benchmarks.calibration import HIGH, LOW, REPLICATES, SERIES
from benchmarks.recording import record
from portcore.checking.settings import Settings
from portcore.statistics.catalogue import headline_tests
from portcore.studies import lab
from portcore.studies.designs import DESIGNS

RUNS = (
    ("Gaussian", "gooijer-0", "bootstrap"),
    ("Gaussian", "gooijer-0", "asymptotic"),
    ("ARCH", "gooijer-0-arch", "asymptotic"),
    ("weak white noise", "gooijer-0-weak", "asymptotic"),
    ("ARCH", "gooijer-0-arch", "bootstrap"),
    ("weak white noise", "gooijer-0-weak", "bootstrap"),
)


def span(rates: pd.Series) -> str:
    outside = (~rates.between(LOW, HIGH)).sum()
    return f"{100 * rates.min():.1f}–{100 * rates.max():.1f}" + f" ({outside} !)" * bool(outside)


def main() -> None:
    rows = []
    for seed, (errors, name, method) in enumerate(RUNS):
        # Under the other two laws the squares really are correlated, so only the residual tests have a size.
        tests = headline_tests(2) if errors == "Gaussian" else ("gooijer_q1", "gooijer_s1")
        design, settings = DESIGNS[name], Settings(10, tests, method, REPLICATES, seed)
        rates = lab.run(lab.Experiment(design, design.fitted, 500, series=SERIES, settings=settings)).rates()
        spans = {f"`{test.removeprefix('gooijer_')}`": span(rates["rate"][rates["test"] == test]) for test in tests}
        rows.append({"Errors": errors, "p-values": method} | spans)
    record("benchmarks.md", "several", pd.DataFrame(rows).fillna(""))


if __name__ == "__main__":
    main()
