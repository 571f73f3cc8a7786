"""Aon case study: Mahdi's §5.2, computed live."""

from dataclasses import replace

import streamlit as st

from portcore.checking.results import CheckResults, check_models
from portcore.checking.settings import DEFAULT_MAX_LAG, Settings
from portcore.data.prepare import WEEKDAYS, prepare
from portcore.figures import correlograms, pvalues, series
from portcore.figures.canvas import Display
from portcore.figures.palette import default_slots
from portcore.models.observations import Observations, observations
from portcore.report import comparisons
from portcore.report.answer import answer
from portcore.studies import aon
from portcore.ui.background import fitting, live
from portcore.ui.frame import bridge, parts, shell
from portcore.ui.frame.controls import Controls
from portcore.ui.inputs import aon_prices, choices


def page() -> None:
    with Controls("aon") as controls, st.sidebar:
        prices = aon_prices.choose(controls)
        lag, level = choices.lag(controls, DEFAULT_MAX_LAG, aon.PAPER_LAG), choices.level(controls)
        errors = controls.choice("Error law", "errors", {"t": "Student's t, as in the paper", "normal": "Normal"})
        weekday = controls.choice("Week ends on", "weekday", WEEKDAYS[:5], "Fri")
        models = [aon.with_errors(model, errors) for model in (*aon.MODELS, aon.ASYMMETRIC)]
        if st.button("Open in Check models", width="stretch", icon=":material/arrow_forward:"):
            aon_prices.open_in_workbench(prices, weekday, model=models[:-1], lag=str(lag), level=str(level))
    st.title("Aon case study" if prices.is_aon else shell.literal(f"Aon case study, run on {prices.company}"))
    st.markdown("Can a wrong volatility model pass the usual checks? Mahdi's mixed test C\\* was built to catch it.")
    (parts.remark if prices.is_aon else parts.inform)(prices.note)

    prepared = prepare(prices.column.to_frame(), aon.recipe(weekday), prices.kind)
    data, returns = observations(prepared.values), prepared.values.iloc[:, 0]
    st.header("1. The returns")
    parts.warn(prepared.cautions)
    parts.chart(series.prices_and_returns(prepared.source.iloc[:, 0], returns), "prices")
    linear = live.check_all(data, [aon.LINEAR], Settings(None, aon.LINEARITY_TESTS, "asymptotic", level=level))
    parts.say(f"{aon.about_returns(returns)} {aon.about_linearity(linear.by_model[aon.LINEAR], lag, level)}")

    # The textbook p-values are there at once, so their steps are drawn while the bootstrap runs below them.
    textbook = st.container()
    st.header("4. How firm is that?")
    results = live.check_all(data, models, Settings(None, aon.TABLE_TESTS, level=level))
    with textbook:
        textbook_steps(results, lag)
    if live.is_final(results):
        bootstrap_steps(results, lag)
    with st.expander("The replication: Mahdi's tables, and his formula as printed", key="replication"):
        four = list(results.by_model.values())[:-1]
        parts.table(comparisons.one_row(linear, lag), f"Linearity, asymptotic, lag {lag}")
        if prices.is_aon:
            parts.table(comparisons.aon_table(four, lag, level, with_published=True), f"Asymptotic, lag {lag}")
            parts.remark(aon.about_comparison(lag, errors, weekday))
        parts.say(as_printed(data, lag, level))
    bridge.report_width("aon")


def textbook_steps(results: CheckResults, lag: int) -> None:
    four, level = list(results.by_model.values())[:-1], results.settings.level
    slots = default_slots(results.by_model)
    st.header("2. Four models meet three tests")
    parts.say(aon.about_table(four, lag, level))
    parts.table(comparisons.aon_table(four, lag, level, with_published=False), f"Textbook p-values, lag {lag}")
    st.header("3. What C\\* looks at")
    parts.say(aon.about_driver(four, lag, level))
    parts.chart(pvalues.contributions(aon.contributions(four, lag), lag, slots), "contributions")
    ends = replace(results, by_model={result.model: result for result in (four[0], four[-1])})
    parts.chart(correlograms.four_kinds(ends, slots, display=Display(width=bridge.width())), "correlograms")


def bootstrap_steps(results: CheckResults, lag: int) -> None:
    *four, asymmetric = results.by_model.values()
    level = results.settings.level
    parts.say(aon.about_bootstrap(four, lag, level))
    parts.say(aon.about_verdicts(four, lag, level))
    parts.table(comparisons.evidence_table(results, "c_star", lag), "Model")
    st.header("5. Which model to use")
    st.markdown("GJR, which is not in the paper, lets a fall raise volatility more than a rise of the same size does.")
    parts.say(aon.about_asymmetry(four[-1], asymmetric))
    display = Display(width=bridge.width())
    shown = replace(results, tests=("li_mak_simple", "wong_ling", "c_star"))
    parts.chart(pvalues.panels(shown, lag, default_slots(results.by_model), display=display), "panels")
    parts.remark("Bootstrap p-values by lag. A line in the shaded zone rejects that model at that lag.")
    if advice := answer(results):
        parts.inform(str(advice))
        if not advice.will_do and advice.next_model:
            follow(results, advice.next_model)


def follow(results: CheckResults, model: str) -> None:
    """Check the suggested model too, and say how far that one step gets."""
    st.header("6. Taking that advice")
    further = live.check(results.data, [model], results.settings)
    parts.warn(further.failures.values())
    if further.by_model and live.is_final(further):
        parts.inform(str(answer(further)))
        parts.remark("This model was picked after looking at these data, so its p-value is optimistic.")


@st.cache_data(max_entries=32, show_spinner=False, hash_funcs=fitting.BY_CONTENT)
def as_printed(data: Observations, lag: int, level: float) -> str:
    settings = Settings(lag, ("c21", "c21_printed"), "asymptotic")
    (result,) = check_models(data, [fitting.fitted(data, aon.REVERSED)], settings).by_model.values()
    return aon.about_printed(result, lag, level)


shell.show(page)
