"""Interest-rate case study: De Gooijer's §7, computed live."""

import streamlit as st

from portcore.data.samples import sample
from portcore.figures import series
from portcore.figures.canvas import default_slots
from portcore.inference.settings import Settings
from portcore.models.observations import observations
from portcore.models.system.family import SystemFit
from portcore.report import comparisons
from portcore.studies import rates
from portcore.ui import cards, choices, live, parts, sections, shell, thresholds
from portcore.ui.controls import Controls


def page() -> None:
    yields = sample("us-rates").frame()
    data = observations(yields)
    st.title("Interest-rate case study")
    with Controls("rates") as controls, st.sidebar:
        labels = {name: label for name, (label, _) in rates.PRESETS.items()}
        preset = controls.choice("β and the threshold", "preset", labels, widget=st.radio)
        model = thresholds.by_hand(controls, data, rates.PRESETS[preset][1])
        lag, level = choices.lag(controls, rates.LARGEST_LAG, 2), choices.level(controls)
    st.markdown("De Gooijer fits a threshold VECM to two US yields and asks what is left in its residuals.")

    st.header("1. Two yields that move together")
    parts.chart(series.series(yields, 170), "yields")
    parts.say(rates.about_cointegration(yields))

    st.header("2. One regime or two?")
    linear, threshold = live.fitted(data, rates.LINEAR), live.fitted(data, model)
    assert isinstance(linear, SystemFit) and isinstance(threshold, SystemFit)
    st.markdown(
        "A VECM pulls the yields back together at one speed. A threshold VECM has two, and switches on the gap w."
    )
    parts.say(rates.about_fits(linear, threshold))
    thresholds.describe(threshold)

    st.header("3. His equation (35) beside ours")
    parts.table(comparisons.rates_coefficients(threshold), "Equation and regime")
    parts.remark("Ours, with its robust standard error, then the published coefficient.")

    tables, view = st.container(), choices.View(Settings(rates.LARGEST_LAG, rates.TESTS, level=level), lag, False)
    st.header("5. What the bootstrap makes of it")
    results, slots = live.check_all(data, [rates.LINEAR, model], view.settings), default_slots([rates.LINEAR, model])
    cards.show(results, slots)
    sections.panels(results, view, slots, heading="")
    with tables:
        st.header("4. His Table 4 beside ours")
        for place, letter in zip(st.columns(2, gap="large"), "sq", strict=True):
            with place:
                title = "One lag" if letter == "s" else "Lags up to"
                parts.table(comparisons.rates_table(results.assessments[model], letter, level), title)
        parts.remark("Our asymptotic p-value, with the published one in brackets. ✗ marks where ours rejects.")

    st.header("6. Where we differ")
    st.markdown(
        "\n".join(f"- {line}" for line in rates.about_differences(threshold, results.assessments[model], level))
    )


shell.show(page)
