"""A panel that dips under a question that passes is explained, and by its true cause."""

import numpy as np

from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.report.words import about_a_dip


def explained(values):
    (result,) = check_models(values, ["residuals"], Settings(method="asymptotic")).by_model.values()
    return result, about_a_dip(result, 0.05)


def test_two_large_values_in_a_row_are_named_and_noise_without_a_dip_gets_no_word():
    named = 0
    for seed in range(10):
        values = np.random.default_rng(seed).standard_normal(600)
        result, said = explained(values)
        tests = (
            "ljung_box",
            "mcleod_li",
            "q12",
            "q21",
            "rank_mean",
            "rank_volatility",
            "rank_nonlinear",
            "rank_asymmetry",
        )
        assert not said or min(result.p_values[test].min() for test in tests) <= 0.01
        values[[300, 301]] = 5.5, -5.5
        named += "McLeod–Li comes from one pair of values (row 300, row 301)" in explained(values)[1]
    assert named >= 7
