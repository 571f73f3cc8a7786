"""The honest check, on the page: the candidates on values that they were not fitted to."""

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.errors import PortcoreError
from portcore.figures.canvas import Slots
from portcore.forecasting.holdout import FEWEST_VALUES, BacktestResults, BacktestSettings, run_backtest, usual_holdout
from portcore.models import stopping
from portcore.models.observations import Observations
from portcore.report.backtest import Backtest
from portcore.ui.background.live import BY_CONTENT
from portcore.ui.frame import parts

_REFITS = {None: "Never", 250: "Every 250 values", 50: "Every 50 values", 20: "Every 20 values"}


@st.cache_resource(max_entries=16, ttl="2h", show_spinner="Predicting the hold-out…", hash_funcs=BY_CONTENT)
def _outcome(
    data: Observations, models: tuple[str, ...], trial: BacktestSettings, replicates: int, seed: int
) -> BacktestResults:
    with stopping.watched_by(lambda: "fitting" in st.session_state):
        return run_backtest(data, models, trial, Settings(replicates=replicates, seed=seed))


def show(results: CheckResults, slots: Slots) -> Backtest | None:
    data, settings, n = results.data, results.settings, len(results.data.values)
    if n <= 2 * FEWEST_VALUES:
        parts.remark(f"A backtest needs more than {2 * FEWEST_VALUES} values.")
        return None
    with st.container(horizontal=True):
        holdout = st.number_input("Values held out", FEWEST_VALUES, n - FEWEST_VALUES, usual_holdout(n), 50, width=170)
        refit_every = st.selectbox("Refit", list(_REFITS), format_func=_REFITS.__getitem__, width=190)
        drawn = st.selectbox("Value at risk to draw", BacktestSettings.levels, format_func="{:.0%}".format, width=170)
    try:
        trial = BacktestSettings(int(holdout), refit_every=refit_every)
        backtest = Backtest.of(_outcome(data, tuple(results.by_model), trial, settings.replicates, settings.seed))
    except PortcoreError as error:
        parts.warn([str(error)])
        return None
    parts.warn(f"{model} was not tested. {reason}" for model, reason in backtest.failures.items())
    parts.warn(backtest.cautions)
    parts.chart(backtest.figure(drawn, slots), "value-at-risk")
    parts.table(backtest.breach_table(settings.level), "Model")
    parts.table(backtest.score_table(settings.level), "Model")
    parts.remark(f"{backtest.summary} The check is honest only if these values played no part in choosing the models.")
    return backtest
