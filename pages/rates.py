"""Interest-rate case study: De Gooijer's §7, computed live."""

from dataclasses import replace

import streamlit as st

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.data.samples import sample
from portcore.figures import pvalues, series
from portcore.figures.canvas import Display
from portcore.figures.palette import default_slots
from portcore.models.observations import observations
from portcore.models.system.family import SystemFit, systems_among
from portcore.report import comparisons
from portcore.report.answer import answer
from portcore.studies import rates
from portcore.ui.background import fitting, live
from portcore.ui.frame import bridge, parts, shell
from portcore.ui.frame.controls import Controls, open_page
from portcore.ui.inputs import choices, thresholds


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
    st.markdown(
        "When short rates climb above long ones, do they snap back faster? A threshold model says so. "
        "De Gooijer's tests ask what that model leaves out."
    )

    st.header("1. Two yields that never part for long")
    parts.say(rates.about_cointegration(yields))

    st.header("2. One speed of return, or two?")
    linear, threshold = systems_among(fitting.fitted(data, each) for each in models[:2])
    st.markdown(
        "A VECM pulls the yields together at one speed. A threshold VECM has two, and switches on the gap "
        "w = long − β × short."
    )
    parts.say(rates.about_regimes(threshold))
    parts.chart(series.regimes(threshold), "regimes")

    results = live.check_all(data, models, Settings(rates.LARGEST_LAG, rates.TESTS, level=level))
    if live.is_final(results):
        checks(results, lag)
    with st.expander("The replication: De Gooijer's coefficients and p-values beside ours", key="replication"):
        replication(linear, threshold, results.by_model[threshold.model], level)
    bridge.report_width("rates")


def checks(results: CheckResults, lag: int) -> None:
    one_regime, two_regimes, one_moving, two_moving = results.by_model.values()
    level, slots, display = results.settings.level, default_slots(results.by_model), Display(width=bridge.width())

    def panels(key: str, *shown: ModelResult) -> None:
        chosen = replace(results, by_model={result.model: result for result in shown}, tests=rates.STORY_TESTS)
        parts.chart(pvalues.panels(chosen, lag, slots, display=display), key)

    parts.say(rates.about_threshold(one_regime, level))

    st.header("3. What the threshold model leaves behind")
    parts.say(rates.about_residuals(two_regimes, lag, level))
    panels("panels-before", one_regime, two_regimes)
    parts.remark("Bootstrap p-values by lag. A line in the shaded zone rejects that model at that lag.")

    st.header("4. Let the volatility move")
    parts.say(rates.about_volatility(two_regimes, two_moving, level))
    if (correlations := two_moving.fit.correlations) is not None:
        parts.chart(series.volatilities(two_moving.fit, correlations, display.narrow), "volatilities")
    panels("panels", one_moving, two_moving)

    st.header("5. Were two regimes needed after all?")
    parts.say(rates.ending(results))
    parts.table(comparisons.evidence_table(results), "Model")
    parts.inform(str(answer(results)))


def replication(linear: SystemFit, threshold: SystemFit, result: ModelResult, level: float) -> None:
    parts.say(rates.about_fits(linear, threshold))
    parts.chart(series.search_surface(threshold), "surface")
    st.subheader("His equation (35)")
    parts.table(comparisons.rates_coefficients(threshold), "Equation and regime")
    parts.remark("Ours, with its robust standard error, then the published coefficient.")
    st.subheader("His Table 4")
    for place, letter in zip(st.columns(2, gap="large"), "sq", strict=True):
        with place:
            parts.table(comparisons.rates_table(result, letter, level), "One lag" if letter == "s" else "Lags up to")
    parts.remark("Our asymptotic p-value, with the published one in brackets. ✗ marks where ours rejects.")
    st.subheader("Where we differ")
    st.markdown("\n".join(f"- {line}" for line in rates.about_differences(threshold, result, level)))


shell.show(page)
