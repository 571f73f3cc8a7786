"""What `portcore.backtest` returns, and its words."""

from typing import ClassVar

import pandas as pd
import plotly.graph_objects as go

from portcore.figures import forecasts
from portcore.figures.canvas import Slots, default_slots
from portcore.forecasting.holdout import BacktestResults
from portcore.report.tables import marked


class Backtest(pd.DataFrame):
    """A DataFrame with a row for each model and level, which also keeps the predictions behind it."""

    _metadata: ClassVar[list[str]] = ["outcome"]
    outcome: BacktestResults

    @classmethod
    def of(cls, outcome: BacktestResults) -> "Backtest":
        table = cls(outcome.table())
        table.outcome = outcome
        return table

    @property
    def predictions(self) -> dict[str, pd.DataFrame]:
        """By model, for each value of the hold-out: its predicted mean, volatility, value at risk and score."""
        return self.outcome.predictions

    @property
    def failures(self) -> dict[str, str]:
        return self.outcome.failures

    def figure(self, level: float | None = None, slots: Slots | None = None) -> go.Figure:
        level = level or self.outcome.trial.levels[0]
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
        tables = (table.to_string() for table in (self.breach_table(significance), self.score_table(significance)))
        failures = [f"{model}: not tested. {reason}" for model, reason in self.failures.items()]
        return "\n\n".join([*tables, "\n".join([*failures, self.summary])])
