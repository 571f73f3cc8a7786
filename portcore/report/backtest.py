"""What `portcore.backtest` returns."""

from numbers import Real
from typing import ClassVar

import pandas as pd
import plotly.graph_objects as go  # only a list of names, until one is used

from portcore.errors import PortcoreError, SpecError, listing
from portcore.figures.palette import Slots, default_slots
from portcore.forecasting import accuracy
from portcore.forecasting.holdout import BacktestResults
from portcore.report import backtest_words


class Backtest(pd.DataFrame):
    """The outcome of `backtest`: a DataFrame with a row for each model and level, and the predictions behind it.

    Its columns count the `breaches` of the value at risk against those `expected`; give the p-values `kupiec` for
    their number, `independence` for their clustering, `christoffersen` for both at once and `shortfall` for their
    depth; judge the hold-out's standardised errors in `verdict`, `fault`, `ljung_box`, `mcleod_li`, `q12` and `q21`;
    and give the mean `log_score` and its `score_gap` from the best model's, each with a standard error. With several
    series there are rows for each and for any portfolio, named in `series`. A copy, a pickle or a choice of rows keeps
    the attributes and methods.

    Attributes
    ----------
    answer : str
        The outcome in a sentence or two.
    predictions : dict of DataFrame
        By model, for each value of the hold-out: its predicted mean, volatility, value at risk and log score. For
        several series the columns have two levels, so ``predictions[model]["portfolio"]`` is the portfolio's.
    errors : DataFrame
        For each `model`, `series` and number of `steps` ahead, in the user's units: `mae`, `rmse`, the `naive_mae`,
        their ratio `relative_mae`, and how many `forecasts` were scored.
    found : str or None
        The model that a search of the earlier values chose.
    path : list of str
        How that search went.
    failures : dict of str
        By model, why it was not tested.
    cautions : list of str
        What casts doubt on the predictions, such as a fit that did not converge. The column `warnings` has the same.

    Examples
    --------
    >>> table = portcore.backtest(portcore.load("dem-gbp"), "GARCH(1,1)-t", holdout=500, replicates=99)
    >>> table[["level", "expected"]].to_numpy().tolist()
    [[0.01, 5.0], [0.05, 25.0]]
    >>> len(table.predictions["GARCH(1,1)-t"])
    500
    >>> figure = table.figure(0.05)
    """

    _metadata: ClassVar[list[str]] = ["_outcome"]
    _outcome: BacktestResults | None = None

    @property
    def _constructor(self) -> type["Backtest"]:
        """Makes pandas carry the predictions over to a copy."""
        return Backtest

    @classmethod
    def of(cls, outcome: BacktestResults) -> "Backtest":
        table = cls(outcome.table())
        table._outcome = outcome
        return table

    @property
    def outcome(self) -> BacktestResults:
        if self._outcome is None:
            raise PortcoreError("This table was made from a backtest, and has no predictions. Use the backtest itself.")
        return self._outcome

    @property
    def predictions(self) -> dict[str, pd.DataFrame]:
        """By model, for each value of the hold-out: its predicted mean, volatility, value at risk and score."""
        return self.outcome.predictions

    @property
    def answer(self) -> str:
        return self.answer_at()

    def answer_at(self, significance: float = 0.05, *, series: str | None = None, model: str | None = None) -> str:
        """Say what `answer` does, at another significance level, or of one series or one model."""
        rows = self._whole.of_series(series)
        return backtest_words.answer(
            rows if model is None else rows[rows["model"] == model], self.outcome, significance
        )

    def of_series(self, series: str | None = None) -> "Backtest":
        """Return one series' rows, whose words and tables are then about it alone. None keeps them all."""
        if series is not None and series not in self.outcome.subjects:
            raise SpecError(f"The backtest has no series {series!r}. Choose from {listing(self.outcome.subjects)}.")
        return self[self["series"] == series] if series is not None and "series" in self else self

    @property
    def errors(self) -> pd.DataFrame:
        errors = self.outcome.errors
        return pd.DataFrame(columns=list(accuracy.COLUMNS)) if errors is None else errors.table

    @property
    def found(self) -> str | None:
        return self.outcome.found or None

    @property
    def path(self) -> list[str]:
        return self.outcome.path

    @property
    def _whole(self) -> "Backtest":
        if lost := [name for name in self.outcome.table() if name not in self.columns]:
            raise PortcoreError(f"This table has lost the columns {listing(lost)}. Use the whole backtest.")
        return self

    @property
    def failures(self) -> dict[str, str]:
        return self.outcome.failures

    @property
    def cautions(self) -> list[str]:
        """What casts doubt on the predictions, each under its model's name."""
        return [f"{model}: {caution}" for model, own in self.outcome.cautions.items() for caution in own]

    def figure(
        self, level: float | None = None, slots: Slots | None = None, *, series: str | None = None
    ) -> "go.Figure":
        """Draw the hold-out with each model's value at risk and its breaches.

        Parameters
        ----------
        level : float, optional
            One of the levels that were tested. By default it is the first.
        slots : dict, optional
            Each model's place among the colours.
        series : str, optional
            Which of several to draw. By default it is the portfolio, or else the first.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from portcore.figures import forecasts

        levels = self.outcome.trial.levels
        level = level or levels[0]
        tested = [f"{each:g}" for each in levels]
        if not isinstance(level, Real) or f"{level:g}" not in tested:
            raise SpecError(
                f"The backtest has no value at risk at {level!r}. Choose from {listing(tested)}, or run it again with "
                "that among its levels."
            )
        shown = list(self.of_series(series).get("series", ()))
        subject = series or next(iter(shown), self.outcome.subjects[0])
        return forecasts.value_at_risk(self.outcome.of(subject), level, slots or default_slots(self.predictions))

    def breach_table(self, significance: float = 0.05) -> pd.DataFrame:
        """As text."""
        return backtest_words.breach_table(self, significance)

    def score_table(self, significance: float = 0.05) -> pd.DataFrame:
        """As text."""
        return backtest_words.score_table(self, significance)

    def error_table(self) -> pd.DataFrame:
        """As text."""
        errors = self.errors[self.errors["model"].isin(self["model"])]
        if "series" in self:
            errors = errors[errors["series"].isin(self["series"])]
        return backtest_words.error_table(errors, self.outcome.step_name)

    @property
    def summary(self) -> str:
        """How the backtest was run, and how to read its tables."""
        outcome = self.outcome
        parts = backtest_words.method(outcome), backtest_words.P_VALUES, backtest_words.errors_caption(outcome)
        return " ".join(filter(None, parts))

    def to_text(self, significance: float = 0.05) -> str:
        """Write the answer, the breaches, the scores and the errors as plain text.

        Parameters
        ----------
        significance : float, default 0.05
            A p-value at or below this is marked, and counts as a rejection in the answer.

        Returns
        -------
        str
        """
        answer = self.answer_at(significance)
        tables = self.breach_table(significance), self.score_table(significance), self.error_table()
        failures = [f"{model}: not tested. {reason}" for model, reason in self.failures.items()]
        notes = "\n".join([*failures, *self.cautions, self.summary])
        return "\n\n".join([answer, *(table.to_string() for table in tables if len(table)), notes])
