"""The Simulation lab's controls, and experiments whose results fill in as they come."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from portcore.checking.settings import DEFAULT_MAX_LAG, Settings, lag_limit
from portcore.data.prepare import Recipe, prepare
from portcore.data.samples import sample
from portcore.errors import SpecError
from portcore.figures import lab as figures
from portcore.models.observations import observations
from portcore.models.specs import presets
from portcore.models.specs.parsing import parse
from portcore.report import comparisons, exports
from portcore.statistics.catalogue import headline_tests, lookup
from portcore.studies import designs, lab, published
from portcore.studies.design import Design
from portcore.studies.designs import DESIGNS
from portcore.studies.lab import Experiment, Outcome
from portcore.ui.background import fitting
from portcore.ui.background.jobs import Job, kept, watch_or_stop
from portcore.ui.frame import parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import LabState
from portcore.ui.inputs import choices, simulated

_OWN = "own"
# The designs whose result is plainest to see head the list.
_TELLING = ("only-leverage", "only-nonlinear", "only-clustering", "only-autocorrelation", "crash", "mf-arch", "pv-m3")
_USUAL_LENGTH = 500  # of a paper's lengths, the lab opens with the largest up to this
_OF_THE_DESIGN = dict.fromkeys(("value", "model", "test", "truth"))  # choices that mean nothing for another
_EXPERIMENTS_KEPT = 24  # enough for the points of a few power curves
_CHART_SECONDS = 2.0  # a chart blinks whenever its figure changes, so it follows less closely than the progress bar


@st.cache_resource(max_entries=16, show_spinner=False)
def _own_design(model: str) -> Design:
    """The model at its estimates on bundled data: weekly S&P 500 returns, or the interest rates."""
    joint = parse(model).is_joint
    if parse(model).reads_ranges:
        raise SpecError(f"The lab simulates returns without their highs and lows, which {model} needs. Choose another.")
    weekly = prepare(sample("sp500").column().to_frame(), Recipe(frequency="weekly"), "price").values
    fit = fitting.fitted(observations(sample("us-rates").frame() if joint else weekly), model)
    estimates = ", ".join(f"{name} = {value:.3g}" for name, value in fit.params.items() if name != "nu")
    where = "the US interest rates" if joint else "weekly S&P 500 returns"
    return replace(
        designs.from_fit(fit),
        id=f"{_OWN}-{model}",
        equation=f"As estimated on {where}: {estimates}. The distribution is the sidebar's.",
    )


def choose(controls: Controls[LabState]) -> tuple[Experiment, int]:
    """Return the experiment, and the lag for the views that show a single one."""
    options = {name: DESIGNS[name].label for name in _TELLING} | {_OWN: "Any model that the app can fit"}
    options |= {name: design.label for name, design in DESIGNS.items()}
    name = controls.choice("True process", "design", options, "mf-arch", also=_OF_THE_DESIGN)
    if name == _OWN:
        design = _own_design(controls.model("True model", "truth", (*presets.MODELS, *presets.SYSTEMS), "GJR(1,1)"))
        usual_model = "GARCH(1,1)" if design.n_series == 1 else "VECM(1)"
    else:
        design = DESIGNS[name]
        usual_model = design.fitted
    value = simulated.parameter(controls, design)
    offered = presets.MODELS if design.n_series == 1 else presets.SYSTEMS
    model = controls.model("Fitted model", "model", offered, usual_model)
    left, right = st.columns(2, gap="xsmall")
    papers = [study for study in published.STUDIES if study.design == design.id]
    usual_length = max((study.n for study in papers if study.n <= _USUAL_LENGTH), default=design.usual_length)
    with left:
        n = controls.number("Length, n", "n", 30, 20_000, usual_length, st.number_input, step=50)
    with right:
        series = controls.choice("Series", "series", (100, 200, 500, 1000, 2000, 5000, 10_000), 1000)
    errors = simulated.distribution(controls)
    largest = min(DEFAULT_MAX_LAG, lag_limit(n))
    lag = choices.lag(controls, largest, 5)
    with st.expander("Settings"):
        level = choices.level(controls, papers[0].level if papers else 0.05)
        method = choices.method(controls, ("asymptotic", "bootstrap", "rwb")[: 3 if design.n_series == 1 else 2])
        usual = list(dict.fromkeys(test for test, _ in papers[0].rates)) if papers else design.usual_tests
        tests = choices.tests(controls, design.n_series, method, usual or headline_tests(design.n_series))
        settings = Settings(largest, tests, method, choices.replicates(controls, 199), choices.seed(controls), level)
    return Experiment(design, model, n, errors, value, series, settings), lag


def introduce(experiment: Experiment) -> None:
    design = experiment.design
    parts.say(f"{design.label}. We fit {experiment.model} to {experiment.series:,} series of {experiment.n:,} values.")
    if design.id.startswith(_OWN):
        parts.remark(design.equation)
    else:
        simulated.show_equation(design, experiment.value)
    if any(study.size_adjusted and study.design == design.id for study in published.STUDIES):
        parts.remark(
            "De Gooijer's Table 3 is under Size-adjusted power, at n = 250 and 500. The list of true processes has "
            "his alternative twice, with and without refitting; his figures are much nearer to those without."
        )


def _job(experiment: Experiment) -> Job:
    # Neither the level nor which object stands for the design changes what is simulated.
    what = experiment.design.id, experiment.model, experiment.n, experiment.errors, experiment.value, experiment.series
    key = *what, replace(experiment.settings, level=0.05)
    return kept(key, lambda: Job(lab.batches(experiment)), "experiments", _EXPERIMENTS_KEPT)


def _live(experiments: Sequence[Experiment], draw: Callable[[list[Outcome]], None]) -> None:
    jobs = [_job(experiment) for experiment in experiments]
    shown: list[Outcome] = []
    shown_until = 0.0

    def so_far() -> list[Outcome]:
        return [lab.combine(experiment, job.results()) for experiment, job in zip(experiments, jobs, strict=True)]

    def progress() -> tuple[float, str]:
        finished = sum(outcome.finished for outcome in so_far())
        total = sum(experiment.series for experiment in experiments)
        return finished / total, f"Simulated {finished:,} of {total:,} series"

    def redraw() -> None:
        nonlocal shown, shown_until
        outcomes = so_far()
        failures = sum((outcome.failures for outcome in outcomes[1:]), outcomes[0].failures)
        left_out = [f"Left out {n:,} series. {why}" for why, n in failures.most_common(2)]
        # The slot is always there, so that the chart keeps its place when a warning arrives.
        with st.container():
            parts.warn([*(job.error for job in jobs if job.error), *left_out])
        if time.monotonic() > shown_until and any(outcome.verdicts for outcome in outcomes):
            shown, shown_until = outcomes, time.monotonic() + _CHART_SECONDS
        try:
            if shown:
                draw(shown)
        except SpecError as refusal:
            parts.warn([str(refusal)])

    watch_or_stop([job for job in jobs if not job.done], "lab", progress, then=redraw)


def by_lag(experiment: Experiment) -> None:
    def draw(outcomes: list[Outcome]) -> None:
        rates, level = outcomes[0].rates(), experiment.settings.level
        compared = _published(experiment, rates, size_adjusted=False)
        parts.chart(figures.rejection_rates(compared, experiment.tests, "lag", "lag", level), "by-lag")
        overall = rates.iloc[-1]
        parts.remark(
            f"Bands are 95% Monte Carlo intervals. If the fitted model is true, a good test stays on the dashed line; "
            f"if not, higher is better. The verdict rejects {overall['rate']:.1%} ± {1.96 * overall['error']:.1%}."
        )
        _published_table(experiment, rates, size_adjusted=False)
        st.download_button(
            "Download as CSV",
            exports.to_csv(rates),
            "portcore-rates.csv",
            on_click="ignore",
            icon=":material/download:",
        )

    _live([experiment], draw)


def by_parameter(experiment: Experiment, lag: int) -> None:
    parameter, points = experiment.design.parameter, experiment.sweep()
    if not parameter:
        parts.inform("This design has no parameter to vary. Mahdi's B1, B2 and B3, among others, have one.")
        return

    def draw(outcomes: list[Outcome]) -> None:
        rates = pd.concat([o.rates().assign(value=o.experiment.value) for o in outcomes if o.verdicts])
        figure = figures.rejection_rates(
            rates[rates["lag"] == lag], experiment.tests, "value", parameter.symbol, experiment.settings.level
        )
        parts.chart(figure, "by-parameter")
        parts.remark(f"At lag {lag}, with 95% Monte Carlo bands.")

    _live(points, draw)


def histograms(experiment: Experiment, lag: int) -> None:
    parts.remark(f"At lag {lag}. If the fitted model is true, the bars should be level with the dashed line.")
    _live([experiment], lambda outcomes: parts.chart(figures.p_value_histograms(outcomes[0], lag), "histograms"))


def limiting_laws(experiment: Experiment, lag: int) -> None:
    parts.remark(f"At lag {lag}. The curve is the null distribution that the asymptotic p-values assume.")
    _live([experiment], lambda outcomes: parts.chart(figures.against_limiting_laws(outcomes[0], lag), "laws"))


def size_adjusted(experiment: Experiment) -> None:
    if not (null := experiment.under_null()):
        parts.inform("This design is a null: there is a size to measure, but no power. Choose an alternative.")
        return

    def draw(outcomes: list[Outcome]) -> None:
        if all(outcome.verdicts for outcome in outcomes):
            rates = outcomes[0].rates(outcomes[1])
            compared, level = _published(experiment, rates, size_adjusted=True), experiment.settings.level
            parts.chart(
                figures.rejection_rates(compared, experiment.tests, "lag", "lag", level, "size_adjusted"), "adjusted"
            )
            _published_table(experiment, rates, size_adjusted=True)

    parts.remark(f"Critical values are simulated under “{null.design.label}”, so no test gains by rejecting too often.")
    _live([experiment, null], draw)


def _published(experiment: Experiment, rates: pd.DataFrame, size_adjusted: bool) -> pd.DataFrame:
    both = published.comparison(experiment, rates, size_adjusted)
    return rates if both.empty else rates.merge(both[["test", "lag", "published"]], how="left")


def _published_table(experiment: Experiment, rates: pd.DataFrame, size_adjusted: bool) -> None:
    both = published.comparison(experiment, rates, size_adjusted)
    if both.empty:
        parts.remarks(filter(None, [published.differences(experiment, size_adjusted)]))
        return
    both["cell"] = comparisons.rate_cells(both)
    table = both.pivot(index="test", columns="lag", values="cell").reindex(both["test"].unique()).fillna("")
    table = table.rename(index=lambda test: lookup(test).label, columns="lag {}".format)
    parts.table(table, f"Ours, % (published: {'; '.join(both['table'].unique())})")
    if not both["agrees"].all():
        parts.remark("≠ marks a gap of more than three Monte Carlo standard errors. See docs/reproduction.md.")
