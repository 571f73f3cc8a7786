"""Interest-rate case study: De Gooijer's §7, computed live."""

import streamlit as st

from portcore.checking.settings import Settings
from portcore.data.samples import sample
from portcore.figures import series
from portcore.figures.canvas import default_slots
from portcore.models.observations import observations
from portcore.models.system.family import systems_among
from portcore.report import comparisons
from portcore.studies import rates
from portcore.ui.background import live
from portcore.ui.frame import parts, shell
from portcore.ui.frame.controls import Controls, open_page
from portcore.ui.inputs import choices, thresholds
from portcore.ui.results import systems
from portcore.ui.results.board import Board


def page() -> None:
    yields = sample("us-rates").frame()
    data = observations(yields)
    st.title("Interest-rate case study")
    with Controls("rates") as controls, st.sidebar:
        labels = {name: label for name, (label, _) in rates.PRESETS.items()}
        preset = controls.choice("β and the threshold", "preset", labels, widget=st.radio)
        model = thresholds.by_hand(controls, data, rates.PRESETS[preset][1])
        lag, level = choices.lag(controls, rates.LARGEST_LAG, 2), choices.level(controls)
        models = [rates.LINEAR, model, *map(rates.with_volatility, (rates.LINEAR, model))]
        if st.button("Open in Several series", width="stretch", icon=":material/arrow_forward:"):
            open_page("several", source="sample", sample="us-rates", model=models, lag=str(lag), level=str(level))
    st.markdown("De Gooijer fits a threshold VECM to two US yields and asks what is left in its residuals.")

    st.header("1. Two yields that move together")
    parts.chart(series.series(yields, 170), "yields")
    parts.say(rates.about_cointegration(yields))

    st.header("2. One regime or two?")
    linear, threshold = systems_among(live.fitted(data, each) for each in models[:2])
    st.markdown(
        "A VECM pulls the yields back together at one speed. A threshold VECM has two, and switches on the gap w."
    )
    parts.say(rates.about_fits(linear, threshold))
    systems.describe(threshold)

    st.header("3. His equation (35) beside ours")
    parts.table(comparisons.rates_coefficients(threshold), "Equation and regime")
    parts.remark("Ours, with its robust standard error, then the published coefficient.")

    tables = st.container()
    st.header("6. Are two regimes needed?")
    view = choices.View(Settings(rates.LARGEST_LAG, rates.TESTS, level=level), lag, False, controls.key("lag"))
    results = live.check_all(data, models, view.settings)
    one_regime, two_regimes, _, with_volatility = results.by_model.values()
    with tables:
        st.header("4. His Table 4 beside ours")
        for place, letter in zip(st.columns(2, gap="large"), "sq", strict=True):
            with place:
                title = "One lag" if letter == "s" else "Lags up to"
                parts.table(comparisons.rates_table(two_regimes, letter, level), title)
        parts.remark("Our asymptotic p-value, with the published one in brackets. ✗ marks where ours rejects.")
        st.header("5. Where we differ")
        st.markdown("\n".join(f"- {line}" for line in rates.about_differences(threshold, two_regimes, level)))
    if not live.is_final(results):
        return
    parts.say(rates.about_threshold(one_regime, level))

    st.header("7. Model the volatility too")
    parts.say(rates.about_volatility(two_regimes, with_volatility, level))
    systems.volatilities(with_volatility.fit)
    board = Board("rates", results, view, default_slots(results.by_model))
    board.comparison()
    board.panels()
    board.connect()

    st.header("8. What is left")
    parts.say(rates.ending(results))


shell.show(page)
