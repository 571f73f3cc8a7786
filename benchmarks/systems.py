"""Size and power for CCC, DCC and the threshold tests: `python -m benchmarks.systems`."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import portcore
from benchmarks.calibration import percent
from benchmarks.recording import record
from portcore.checking.settings import Settings
from portcore.statistics.catalogue import lookup
from portcore.statistics.lagless.threshold import threshold_test
from portcore.studies import lab
from portcore.studies.designs import DESIGNS
from portcore.studies.parallel import in_order
from portcore.verdict.questions import CORRELATION

SERIES, LENGTH, REPLICATES, LAG, SEED = 500, 500, 99, 6, 13_000
TESTS = ("engle_sheppard", "ling_li", "ling_li_corrected")
TRUE = (
    ("ccc", "VAR(0)-CCC", "normal"),
    ("ccc", "VAR(0)-CCC-t", "t5"),
    ("dcc", "VAR(0)-DCC", "normal"),
    ("dcc", "VAR(0)-DCC-t", "t5"),
)
WRONG = (("dcc", "VAR(0)-CCC", "normal"), ("dcc", "VAR(0)-CCC-t", "t5"))


def correlated() -> pd.DataFrame:
    rows = []
    for seed, (design, model, errors) in enumerate((*TRUE, *WRONG), SEED):
        is_true = (design, model, errors) in TRUE
        n, series = (LENGTH, SERIES) if is_true else (1000, 150)
        settings = Settings(LAG, TESTS, "bootstrap", REPLICATES, seed)
        outcome = lab.run(lab.Experiment(DESIGNS[design], model, n, errors, None, series, settings, diagnose=True))
        text = percent if is_true else lambda rate: f"{100 * rate:.0f}"
        row = {"Design": f"`{design}`, {errors}, n = {n:,}", "Fitted": model}
        row["Verdict"] = text(np.mean(np.array(outcome.verdicts) <= 0.05))
        for test in TESTS:
            calibrated, textbook = (np.mean(p[test][:, -1] <= 0.05) for p in (outcome.p_values, outcome.asymptotic))
            row[lookup(test).label] = f"{text(calibrated)} ({100 * textbook:.1f})"
        blamed = list(filter(None, outcome.diagnoses))
        rows.append(
            row | {"Named `correlation`": "" if is_true else f"{blamed.count(CORRELATION.name) / len(blamed):.0%}"}
        )
    return pd.DataFrame(rows)


def _threshold_p_value(model: str, errors: str, seed: int) -> float:
    rng = np.random.default_rng([SEED, seed])
    e = DESIGNS["ccc"].paths(rng, 1, LENGTH, errors, None)[0]
    y = lfilter([1], [1, -0.5], e, axis=0)
    if model == "VECM(1)":
        trend = e[:, 0].cumsum()
        y = np.c_[trend + y[:, 1], trend]
    mean = portcore.fit(y[:, 0] if model == "AR(1)" else y, model).linear_mean
    tested = threshold_test(mean, rng, 199) if mean else None
    assert tested
    return tested[1]


def thresholds() -> pd.DataFrame:
    rows = []
    for model in ("AR(1)", "VAR(1)", "VECM(1)"):
        row = {"True model": model}
        for errors in ("normal", "t5"):
            p = np.array(list(in_order([partial(_threshold_p_value, model, errors, seed) for seed in range(1000)])))
            row[f"GARCH errors, {errors}"] = percent(np.mean(p <= 0.05))
        rows.append(row)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    record("benchmarks.md", "thresholds", thresholds())
    record("benchmarks.md", "correlated", correlated())
