"""Interest rates: De Gooijer's §7, computed live."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.data.samples import sample
from portcore.figures import series
from portcore.models.observations import observations
from portcore.models.system.family import SystemFit, systems_among
from portcore.report import comparisons
from portcore.report.answer import subject
from portcore.studies import rates
from portcore.ui.background import live
from portcore.ui.frame import address, parts, shell
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import RatesState
from portcore.ui.inputs import choices, thresholds
from portcore.ui.results import case_study, systems

MODELS = {
    "linear": "VECM: one regime",
    "threshold": "TVECM: two, as in the paper",
    "linear-dcc": "VECM-DCC-t: volatility moves",
    "threshold-dcc": "TVECM-DCC-t",
}


def page() -> None:
    yields = sample("us-rates").frame()
    data = observations(yields)
    with Controls("rates", RatesState) as controls:
        first_screen = st.container(gap="xxsmall", key="first-screen")
        first_screen.title("Interest rates: what does a threshold model leave behind?", anchor=False)
        with st.sidebar:
            picked = case_study.pick(controls, MODELS, "threshold")
            lag = choices.lag(controls, rates.LARGEST_LAG, 2)
            labels = {name: label for name, (label, _) in rates.PRESETS.items()}
            preset = controls.choice("β and the threshold", "preset", labels, also={"beta": None, "threshold": None})
            model = thresholds.by_hand(controls, data, rates.PRESETS[preset][1])
            with st.expander("Settings"):
                level = choices.level(controls)
                method = case_study.method(controls)
            models = [rates.LINEAR, model, *map(rates.with_volatility, (rates.LINEAR, model))]
            if st.button("Open in Several series", width="stretch", icon=":material/arrow_forward:"):
                address.open_page("several", source="sample", sample="us-rates", model=models, lag=lag, level=level)

        settings = Settings(rates.LARGEST_LAG, rates.TESTS, level=level)
        with first_screen:
            parts.small("De Gooijer's Table 4: a threshold VECM of the US ten-year and one-year yields, monthly.")
            textbook = live.check_all(data, models, replace(settings, method="asymptotic"))
            by_name = dict(zip(MODELS, textbook.by_model.values(), strict=True))
            lead = st.empty()
            with lead:
                parts.conclusion(rates.conclusion(by_name["threshold"], level))
            parts.table(comparisons.rates_table(by_name["threshold"], level), "p-values", "pc-paper")
            shown = textbook if method == "asymptotic" else live.check_all(data, models, settings, "panels")
            board = case_study.panels(controls, shown, rates.STORY_TESTS, by_name[picked].model, lag)
        board.connect()

        st.header("Which model to use", anchor=False)
        results = live.check_all(data, models, settings)
        with st.container():
            if live.is_settled(results):
                with lead:
                    parts.conclusion(
                        f"{rates.conclusion(by_name['threshold'], level)} {rates.advice(results, subject(results))}"
                    )
                under_the_bootstrap(results, lag)
        linear, threshold = systems_among(by_name[name].fit for name in ("linear", "threshold"))
        replication(yields, linear, threshold)


def under_the_bootstrap(results: CheckResults, lag: int) -> None:
    one_regime, two_regimes, _, two_moving = results.by_model.values()
    level = results.settings.level
    case_study.verdicts(results)
    parts.say(f"By the bootstrap, for the threshold model: {rates.about_residuals(two_regimes, lag, level)}")
    parts.say(rates.about_volatility(two_regimes, two_moving, level))
    parts.say(f"{rates.about_threshold(one_regime, level)} {rates.ending(results, subject(results))}")
    systems.volatilities(two_moving.fit)


def replication(yields: pd.DataFrame, linear: SystemFit, threshold: SystemFit) -> None:
    st.header("One speed of return, or two?", anchor=False)
    parts.say(
        f"{rates.about_cointegration(yields)} A VECM pulls the yields together at one speed. A threshold VECM has two, "
        f"and switches on the gap w = long − β × short. {rates.about_regimes(threshold)}"
    )
    parts.chart(series.regimes(threshold), "regimes")
    st.header("His equation (35), beside ours", anchor=False)
    parts.table(comparisons.rates_coefficients(threshold), "Equation and regime")
    parts.remark("Ours, with its robust standard error, then the published coefficient.")
    parts.say(rates.about_fits(linear, threshold))
    parts.chart(series.search_surface(threshold), "surface")
    st.header("Where we differ", anchor=False)
    st.markdown("\n".join(f"- {line}" for line in rates.about_differences(threshold)))


shell.show(page)
