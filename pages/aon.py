"""Aon plc: Mahdi's §5.2, computed live."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from portcore.checking.results import CheckResults, check_models
from portcore.checking.settings import Settings, usual_lags
from portcore.data.prepare import WEEKDAYS, prepare
from portcore.figures import pvalues, series
from portcore.figures.palette import default_slots
from portcore.models.observations import Observations, observations
from portcore.report import comparisons
from portcore.studies import aon
from portcore.ui.background import fitting, live
from portcore.ui.frame import parts, shell
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import AonState
from portcore.ui.inputs import aon_prices, choices
from portcore.ui.results import case_study

DISTRIBUTIONS = {"t": "Student's t, as in the paper", "normal": "Normal"}


def page() -> None:
    with Controls("aon", AonState) as controls:
        first_screen = st.container(gap="xxsmall", key="first-screen")
        first_screen.title("Aon plc: can a wrong volatility model pass the usual tests?", anchor=False)
        with st.sidebar:
            prices = aon_prices.choose(controls)
            picked = case_study.pick(controls, {model: model for model in aon.MODELS}, aon.MODELS[0])
            lag_slot = st.container()
            with st.expander("Settings"):
                level = choices.level(controls)
                method = case_study.method(controls)
                errors = controls.choice("Distribution", "errors", DISTRIBUTIONS)
                weekday = controls.choice("Week ends on", "weekday", WEEKDAYS[:5], "Fri")
            prepared = prepare(prices.column.to_frame(), aon.recipe(weekday), prices.kind)
            with lag_slot:
                lag = choices.lag(controls, usual_lags(len(prepared.values)), aon.PAPER_LAG)
            models = [aon.with_errors(model, errors) for model in aon.MODELS]
            if st.button("Open in Check models", width="stretch", icon=":material/arrow_forward:"):
                aon_prices.open_in_check_models(prices, weekday, model=models, lag=lag, level=level)

        data = observations(prepared.values)
        returns = prepared.values.iloc[:, 0]
        settings = Settings(None, aon.TABLE_TESTS + aon.SINGLE_TESTS, level=level)
        with first_screen:
            parts.small(f"Mahdi's Table 4, on weekly returns. {prices.note}")
            parts.cautions([*aon.differences(returns, lag, errors, weekday), *prepared.cautions])
            textbook = live.check_all(data, models, replace(settings, method="asymptotic"))
            lag = min(lag, textbook.max_lag)
            four = list(textbook.by_model.values())
            conclusion = aon.conclusion(four, lag, level, prices.company)
            lead = st.empty()
            with lead:
                parts.conclusion(conclusion)
            parts.table(comparisons.aon_table(four, lag, level, prices.company), f"p-values, lag {lag}", "pc-paper")
            shown = textbook if method == "asymptotic" else live.check_all(data, models, settings, "panels")
            board = case_study.panels(controls, shown, aon.TABLE_TESTS, aon.with_errors(picked, errors), lag)
        board.connect()

        st.header("How firm is that?", anchor=False)
        results = live.check_all(data, [*models, aon.with_errors(aon.ASYMMETRIC, errors)], settings)
        with st.container():
            if live.is_settled(results):
                reservation = aon.reservation([results.by_model[model] for model in models], lag, level)
                with lead:
                    parts.conclusion(f"{conclusion} {reservation}")
                under_the_bootstrap(results, lag)
        st.header("What C\\* looks at", anchor=False)
        parts.say(aon.about_driver(four, lag, level))
        parts.chart(pvalues.contributions(aon.contributions(four, lag), lag, default_slots(models)), "contributions")
        the_returns(data, prepared.source.iloc[:, 0], returns, lag, level)


def under_the_bootstrap(results: CheckResults, lag: int) -> None:
    *four, asymmetric = results.by_model.values()
    level = results.settings.level
    parts.say(aon.about_bootstrap(four, lag, level))
    parts.table(comparisons.two_p_values(results, "c_star", lag), f"C*, lag {lag}")
    parts.say(aon.about_verdicts(four, lag, level))
    about_gjr = "GJR, which is not in the paper, lets a fall raise volatility more than a rise of the same size does."
    parts.say(f"{about_gjr} {aon.about_asymmetry(four[-1], asymmetric)}")
    case_study.verdicts(results)


def the_returns(data: Observations, prices: pd.Series, returns: pd.Series, lag: int, level: float) -> None:
    st.header("The returns, and the rest of the replication", anchor=False)
    parts.chart(series.prices_and_returns(prices, returns), "prices")
    linear = live.check_all(data, [aon.LINEAR], Settings(None, aon.LINEARITY_TESTS, "asymptotic", level=level))
    parts.say(f"{aon.about_returns(returns)} {aon.about_linearity(linear.by_model[aon.LINEAR], lag, level)}")
    parts.table(comparisons.one_row(linear, lag), f"Linearity, asymptotic, lag {lag}")
    parts.say(as_printed(data, lag, level))
    parts.remark(
        "His prices are not public, and his 781 weeks do not fit his dates: expect his conclusions, not his digits."
    )


@st.cache_data(max_entries=32, show_spinner=False, hash_funcs=fitting.BY_CONTENT)
def as_printed(data: Observations, lag: int, level: float) -> str:
    settings = Settings(lag, ("c21", "c21_printed"), "asymptotic")
    (result,) = check_models(data, [fitting.fitted(data, aon.REVERSED)], settings).by_model.values()
    return aon.about_printed(result, lag, level)


shell.show(page)
