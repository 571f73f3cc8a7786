"""What `portcore.backtest` returns, and its words."""

from numbers import Real
from typing import ClassVar

import pandas as pd
import plotly.graph_objects as go

from portcore.errors import PortcoreError, SpecError, listing
from portcore.figures import forecasts
from portcore.figures.canvas import Slots, default_slots
from portcore.forecasting.holdout import BacktestResults
from portcore.report.tables import marked


class Backtest(pd.DataFrame):
    """The outcome of `backtest`: a DataFrame with a row for each model and level, and the predictions behind it.

    Its columns count the `breaches` of the value at risk against those `expected`; give the p-values `kupiec`,
    `christoffersen` and `shortfall`; judge the hold-out's standardised errors in `verdict`, `fault`, `ljung_box`,
    `mcleod_li`, `q12` and `q21`; and give the mean `log_score` and its `score_gap` from the best model's, each with
    a standard error. A copy, a pickle or a choice of rows keeps the attributes and methods.

    Attributes
    ----------
    predictions : dict of DataFrame
        By model, for each value of the hold-out: its predicted mean, volatility, value at risk and log score.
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
    def failures(self) -> dict[str, str]:
        return self.outcome.failures

    @property
    def cautions(self) -> list[str]:
        """What casts doubt on the predictions, each under its model's name."""
        return [f"{model}: {caution}" for model, own in self.outcome.cautions.items() for caution in own]

    def figure(self, level: float | None = None, slots: Slots | None = None) -> go.Figure:
        """Draw the hold-out with each model's value at risk and its breaches.

        Parameters
        ----------
        level : float, optional
            One of the levels that were tested. By default it is the first.
        slots : dict, optional
            Each model's place among the colours.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        levels = self.outcome.trial.levels
        level = level or levels[0]
        tested = [f"{each:g}" for each in levels]
        if not isinstance(level, Real) or f"{level:g}" not in tested:
            raise SpecError(
                f"The backtest has no value at risk at {level!r}. Choose from {listing(tested)}, or run it again with "
                "that among its levels."
            )
        return forecasts.value_at_risk(self.predictions, level, slots or default_slots(self.predictions))

    def breach_table(self, significance: float = 0.05) -> pd.DataFrame:
        """As text."""
        tests = {"kupiec": "Kupiec", "christoffersen": "Christoffersen", "shortfall": "Shortfall"}
        columns = {
            "Value at risk": [f"{100 * level:g}%" for level in self["level"]],
            "Breaches": [f"{row.breaches} ({row.expected:.3g} expected)" for row in self.itertuples()],
            **{label: [marked(p, significance) for p in self[test]] for test, label in tests.items()},
        }
        return pd.DataFrame(columns, self["model"].to_numpy())

    def score_table(self, significance: float = 0.05) -> pd.DataFrame:
        """As text."""
        rows = list(self.drop_duplicates("model").itertuples())
        columns = {
            "Log score": [f"{row.log_score:.3f} ± {row.score_error:.3f}" for row in rows],
            "Against the best": [f"{r.score_gap:.3f} ± {r.gap_error:.3f}" if r.score_gap else "best" for r in rows],
            "Ljung–Box": [marked(row.ljung_box, significance) for row in rows],
            "McLeod–Li": [marked(row.mcleod_li, significance) for row in rows],
            "Verdict": [marked(row.verdict, significance) for row in rows],
            "Fault": [row.fault for row in rows],
        }
        return pd.DataFrame(columns, [row.model for row in rows])

    @property
    def summary(self) -> str:
        trial = self.outcome.trial
        refits = f"refitted every {trial.refit_every:,}" if trial.refit_every else "fitted once, to the values before"
        return (
            f"The last {trial.holdout:,} values, each predicted one step ahead; {refits}. Kupiec tests how many "
            "breaches there are, Christoffersen also whether they cluster, and shortfall how deep they go. A higher "
            "log score is better, and ± is one standard error."
        )

    def to_text(self, significance: float = 0.05) -> str:
        """Write the breaches and the scores as plain text.

        Parameters
        ----------
        significance : float, default 0.05
            A p-value at or below this is marked.

        Returns
        -------
        str
        """
        if lost := [name for name in self.outcome.table() if name not in self.columns]:
            raise PortcoreError(f"This table has lost the columns {listing(lost)}. Use the whole backtest.")
        tables = (table.to_string() for table in (self.breach_table(significance), self.score_table(significance)))
        failures = [f"{model}: not tested. {reason}" for model, reason in self.failures.items()]
        return "\n\n".join([*tables, "\n".join([*failures, *self.cautions, self.summary])])
