"""A sentence is made from the result beside it, with its level, its series and its horizon."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import portcore
from portcore.report import forecast_words

pytestmark = pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")


def test_the_backtests_words_use_the_level_of_its_table():
    rng = np.random.default_rng(0)
    earlier = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    probabilities = np.r_[np.linspace(0.01, 0.049, 34), np.linspace(0.06, 0.999, 466)]  # where 25 are expected
    y = np.r_[rng.permutation(earlier), rng.permutation(stats.norm.ppf(probabilities))]
    table = portcore.backtest(y, "constant", 500, 0.05, replicates=19, units="percent")
    assert 0.05 < table["kupiec"].iloc[0] < 0.1
    for significance, is_rejected in ((0.05, False), (0.1, True)):
        assert ("too many for chance" in table.to_text(significance)) == is_rejected
        assert ("✗" in table.breach_table(significance).iloc[0, 2]) == is_rejected
        report = portcore.check(y, "constant", method="asymptotic", level=significance)
        assert ("too many for chance" in report.to_html(backtest=table)) == is_rejected


def test_the_backtests_words_and_tables_follow_the_series_on_show():
    table = portcore.backtest("stocks", "VAR(0)", 250, 0.01, column=["KO", "GE"], start="2018-01-01", replicates=19)
    assert "portfolio" in table.answer
    shown = table.of_series("GE")
    assert shown.answer == table.answer_at(series="GE", model="VAR(0)")
    assert "of GE" in shown.answer
    assert "portfolio" not in shown.answer
    assert list(shown.error_table().index) == ["VAR(0)", "naive"]
    np.testing.assert_allclose(shown.figure().data[0].y, table.predictions["VAR(0)"]["GE"]["value"], rtol=1e-4)
    with pytest.raises(portcore.PortcoreError, match="no series 'PEP'"):
        table.answer_at(series="PEP")


@pytest.mark.parametrize(
    ("spacing", "word"),
    [("h", "hour"), ("B", "day"), ("W", "week"), ("MS", "month"), ("QS", "quarter"), ("YS", "year"), (None, "step")],
)
def test_a_horizon_is_told_in_the_users_word_and_one_to_a_sentence(spacing, word):
    index = spacing and pd.date_range("1900", periods=150, freq=spacing)
    y = pd.Series(np.random.default_rng(0).standard_normal(150), index)
    made = portcore.forecast(y, 4, "ARCH(1)", units="percent", replicates=19)
    row = made.risk.query("steps == 4").iloc[0]
    assert forecast_words.headline(made.outlook) == (
        f"Over the next 4 {word}s, the 1% value at risk is {row['value_at_risk']:.2f}%, "
        f"and the volatility is {row['volatility']:.2f}%."
    )
    assert list(forecast_words.risk_table(made.outlook).index) == [f"Next {word}", f"Next 4 {word}s"]
    assert f"The volatility is that of the values, one {word} at a time." in made.notes
    tested = portcore.backtest((y + 50).to_frame("sales"), "constant", steps=4, replicates=19)
    assert f"4 {word}s ahead" in tested.answer
    assert spacing is None or "step" not in made.to_text() + tested.to_text()
