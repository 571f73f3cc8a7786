"""Aon case study: Mahdi's §5.2, computed live."""

from dataclasses import replace

import streamlit as st

from portcore.checking.settings import DEFAULT_MAX_LAG, Settings
from portcore.data.prepare import WEEKDAYS, prepare
from portcore.figures import pvalues, series
from portcore.figures.canvas import default_slots
from portcore.models.observations import observations
from portcore.report import comparisons
from portcore.studies import aon
from portcore.ui.background import live
from portcore.ui.frame import parts, shell
from portcore.ui.frame.controls import Controls
from portcore.ui.inputs import aon_prices, choices
from portcore.ui.results import sections
from portcore.ui.results.board import Board


def page() -> None:
    with Controls("aon") as controls, st.sidebar:
        prices = aon_prices.choose(controls)
        lag, level = choices.lag(controls, DEFAULT_MAX_LAG, aon.PAPER_LAG), choices.level(controls)
        errors = controls.choice("Error law", "errors", {"t": "Student's t, as in the paper", "normal": "Normal"})
        weekday = controls.choice("Week ends on", "weekday", WEEKDAYS[:5], "Fri")
        opening = st.button("Open in Check models", width="stretch", icon=":material/arrow_forward:")
    st.title("Aon case study" if prices.is_aon else shell.literal(f"Aon case study, run on {prices.company}"))
    (parts.remark if prices.is_aon else parts.inform)(prices.note)
    st.markdown("Mahdi asks whether his mixed test C\\* can reject volatility models that older tests let through.")

    prepared = prepare(prices.column.to_frame(), aon.recipe(weekday), prices.kind)
    data, returns = observations(prepared.values), prepared.values.iloc[:, 0]
    st.header("1. Prices and returns")
    parts.warn(prepared.cautions)
    parts.chart(series.prices_and_returns(prepared.source.iloc[:, 0], returns), "prices")
    parts.say(aon.about_returns(returns))

    st.header("2. Is a linear model enough?")
    view = choices.View(Settings(None, aon.LINEARITY_TESTS, "asymptotic", level=level), lag, False, controls.key("lag"))
    linear = live.check_all(data, [aon.LINEAR], view.settings)
    parts.say(aon.about_linearity(linear.by_model[aon.LINEAR], lag, level))
    parts.table(comparisons.one_row(linear, lag), f"Asymptotic, lag {lag}")

    models = [aon.with_errors(model, errors) for model in (*aon.MODELS, aon.ASYMMETRIC)]
    slots, story = default_slots(models), st.container()
    st.header("5. What the bootstrap makes of it")
    view = replace(view, settings=Settings(None, aon.TABLE_TESTS, level=level))
    results = live.check_all(data, models, view.settings)
    *four, asymmetric = results.by_model.values()
    papers_models = replace(results, by_model={result.model: result for result in four})
    board = Board("aon", papers_models, view, slots)
    if opening:
        aon_prices.open_in_workbench(prices, weekday, model=models[:-1], lag=str(lag), level=str(level))
    with story:
        st.header(f"3. Four volatility models with {errors} errors")
        parts.say(aon.about_table(four, lag, level))
        parts.table(comparisons.aon_table(four, lag, level, prices.is_aon), f"Asymptotic, lag {lag}")
        if prices.is_aon:
            parts.remark(aon.about_comparison(lag, errors, weekday))
        st.header("4. Which correlation drives it?")
        parts.say(aon.about_driver(four, lag, level))
        parts.chart(pvalues.contributions(aon.contributions(four, lag), lag, slots), "contributions")
        board.correlograms()
    board.comparison()
    board.panels()
    board.connect()
    if not live.is_final(results):
        return
    parts.say(aon.about_bootstrap(four, lag, level))
    sections.p_value_table(papers_models, replace(view, with_asymptotic=True), slots)

    st.header("6. What a GJR model adds")
    st.markdown("GJR lets a fall raise volatility more than a rise of the same size does.")
    parts.say(aon.about_asymmetry(four[-1], asymmetric, level))
    pair = {result.model: result for result in (four[-1], asymmetric)}
    parts.chart(
        pvalues.panels(replace(results, by_model=pair, tests=("q21", "mcleod_li", "c_star")), lag, slots), "gjr"
    )


shell.show(page)
