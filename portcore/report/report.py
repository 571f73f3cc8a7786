"""What `portcore.check` returns."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, Protocol

import pandas as pd
import plotly.graph_objects as go  # only a list of names, until one is used

from portcore.checking.opening import Opened
from portcore.checking.results import CheckResults
from portcore.data.calendar import describe_span
from portcore.data.prepare import Prepared
from portcore.errors import PortcoreError, SpecError, listing, require_whole
from portcore.figures.palette import Slots, default_slots
from portcore.forecasting.outlook import Outlook, outlook, usual_steps
from portcore.models.base import Fit
from portcore.report import backtest_words, exports, forecast_words, tables, text, words
from portcore.report.answer import answer, subject
from portcore.report.backtest import Backtest
from portcore.selection.search import OPTIMISTIC

DEFAULT_LAG = 6
PROVISIONAL = "The bootstrap stopped early: the verdicts are settled, and the p-values are provisional."


class HasOutlook(Protocol):
    outlook: Outlook
    report: "Report"


@cache
def _template() -> Any:
    import jinja2

    source = Path(__file__).with_name("template.html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)


def _with_short_names(labels: Mapping[str, str], text: str) -> str:
    """Put each model's short name in place of its spec, unless that is only a part of a longer spec."""
    specs = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    return re.sub(rf"(?<![\w-])({specs})(?![\w(+-])", lambda found: labels[found[0]], text)


class Report:
    """The outcome of `check` or `search`: a verdict on each model, and the evidence for it.

    It prints as text, shows as a table in a notebook, and pickles. Where a method takes `lag`, that is 6 by default,
    or the largest lag if that is less.

    Attributes
    ----------
    recommended : str or None
        The spec to use, or None if no model passes or is good enough.
    answer : str
        The model that we would use, what it misses, and a step that is known to help.
    questions : DataFrame
        By model and question: `p_value`, whether it is `rejected`, the question that it may follow from, and `where`.
    verdicts : DataFrame
        By model: the least of its questions' p-values, the grade, how far off its volatility and its mean are,
        the diagnosis, the next model to try, AIC and BIC.
    findings : DataFrame
        Every pattern of each model that was judged, in the order of blame.
    table : DataFrame
        The statistic and the p-value for each model, test and lag.
    checks : DataFrame
        The same for the tests that have no lag.
    correlograms : DataFrame
        By model, kind and lag: the `correlation`, and the `lower` and `upper` limits of its band.
    settings : dict
        The `data`, `transform`, `method`, `replicates`, `seed`, `level` and `version`, and the `status`: "final", or
        "provisional" if the bootstrap stopped early.
    fits : dict of Fit
        By model.
    failures : dict of str
        By model, why it could not be checked.
    path : list of str
        How a search found these models. It is empty after `check`.

    Examples
    --------
    >>> report = portcore.check(portcore.load("dem-gbp"), ["constant", "GARCH(1,1)"], method="asymptotic")
    >>> (report.p_values(lag=10).loc["mcleod_li"] < 0.05).to_dict()
    {'constant': True, 'GARCH(1,1)': False}
    >>> figure = report.figures()["Correlograms"]
    >>> page = report.to_html()
    """

    def __init__(
        self,
        results: CheckResults,
        title: str = "",
        notes: Sequence[str] = (),
        slots: Slots | None = None,
        with_asymptotic: bool = False,
        path: Sequence[str] = (),
        forecast: Callable[[], Outlook] | None = None,
        transform: str = "none",
        appendix: Literal["closed", "open"] | None = "closed",
    ) -> None:
        self.path = list(path)  # how a search found these models
        self._results, self._notes, self._with_asymptotic = results, notes, with_asymptotic
        self._forecast = forecast  # for the first page of the HTML, which makes it only when it is written
        self._transform = transform  # from the source to the values that were modelled
        self._appendix = appendix  # of the HTML
        self._title = title or ", ".join(results.data.names)
        self._slots = slots or default_slots(results.by_model)

    @property
    def recommended(self) -> str | None:
        """The spec to use: the best of the sound fits that pass or are good enough. None if there is none."""
        return self._results.recommended

    @property
    def answer(self) -> str:
        """The model that we would use, what it misses, and a step that is known to help."""
        return str(answer(self._results))

    @property
    def table(self) -> pd.DataFrame:
        """One row for each model, test and lag. Where `p_value` is missing, `note` says why."""
        return self._results.table

    @property
    def verdicts(self) -> pd.DataFrame:
        """Indexed by model: the least of its questions' p-values, and the diagnosis."""
        return self._results.verdicts

    @property
    def questions(self) -> pd.DataFrame:
        """One row for each model and question. A model is rejected exactly when one of its questions is."""
        return self._results.questions

    @property
    def findings(self) -> pd.DataFrame:
        """Every pattern judged: its p-value, its size as a correlation, and where it lies."""
        return self._results.findings

    @property
    def checks(self) -> pd.DataFrame:
        """The tests that have no lag."""
        return self._results.checks

    @property
    def correlograms(self) -> pd.DataFrame:
        """The correlograms' values and bands, plain and on ranks. Of several series, `kind` names the pair too."""
        return exports.correlograms(self._results)

    @property
    def settings(self) -> dict[str, Any]:
        """What it takes to cite these results, or to make them again."""
        results = self._results
        status = "final" if results.is_final else "provisional"
        return exports.record(f"{self._title}, {self._summary}", self._transform, results.settings, status)

    @property
    def fits(self) -> dict[str, Fit]:
        return {model: result.fit for model, result in self._results.by_model.items()}

    @property
    def failures(self) -> dict[str, str]:
        """The models that could not be checked, with the reason."""
        return dict(self._results.failures)

    @property
    def _path_lines(self) -> list[str]:
        return [*self.path, OPTIMISTIC] if self.path else []

    def _lag(self, lag: int | None) -> int:
        if lag is None:
            return min(DEFAULT_LAG, self._results.max_lag)
        require_whole("The lag", lag, 1, self._results.max_lag)
        return lag

    def _with_only(self, tests: str | Iterable[str] | None) -> CheckResults:
        if tests is None:
            return self._results
        chosen = tuple(dict.fromkeys([tests] if isinstance(tests, str) else tests))
        if not chosen:
            raise SpecError("No test is chosen. Name at least one, or leave the choice out to get them all.")
        if absent := [repr(test) for test in chosen if test not in self._results.tests]:
            raise SpecError(
                f"This report has no p-values by lag for {listing(absent)}. Choose from "
                f"{listing(self._results.tests)}, or check again with other tests. Those without a lag are in checks."
            )
        return replace(self._results, tests=chosen)

    def p_values(self, lag: int | None = None) -> pd.DataFrame:
        """Tabulate the p-values at one lag.

        Parameters
        ----------
        lag : int, optional
            Each test covers the lags from 1 to this one.

        Returns
        -------
        DataFrame
            A row for each test and a column for each model.
        """
        results, at = self._results, self._lag(lag) - 1
        by_model = {m: [a.p_values[test][at] for test in results.tests] for m, a in results.by_model.items()}
        return pd.DataFrame(by_model, pd.Index(results.tests, name="test"))

    def figures(self, lag: int | None = None, *, tests: str | Iterable[str] | None = None) -> dict[str, "go.Figure"]:
        """Draw the series, the p-values, the correlograms and each fit, on white.

        Parameters
        ----------
        lag : int, optional
            The lag to mark.
        tests : str or list of str, optional
            The ids of the tests whose p-values are drawn. By default, all that were run.

        Returns
        -------
        dict of plotly.graph_objects.Figure
            By title. With the `kaleido` extra, ``write_image`` saves one as PDF or SVG.
        """
        from portcore.report import charts

        return charts.every_figure(self._with_only(tests), self._slots, self._lag(lag), self._with_asymptotic)

    def to_latex(
        self,
        lag: int | Iterable[int] | None = None,
        *,
        tests: str | Iterable[str] | None = None,
        estimates: bool = False,
    ) -> str:
        """Write the p-values as a LaTeX table.

        Parameters
        ----------
        lag : int or list of int, optional
            The lag of the p-values, or several.
        tests : str or list of str, optional
            The ids of the tests to show, in order. By default, all that were run.
        estimates : bool, default False
            Begin with each model's estimates, standard errors, log-likelihood and number of residuals.

        Returns
        -------
        str
        """
        asked: list[Any] = list(lag) if isinstance(lag, Iterable) and not isinstance(lag, str) else [lag]
        if not asked:
            raise SpecError("No lag is chosen. Name at least one, or leave the choice out.")
        lags = list(dict.fromkeys(map(self._lag, asked)))
        return exports.p_values_latex(self._with_only(tests), lags, estimates, self.settings)

    def to_html(
        self, lag: int | None = None, backtest: Backtest | None = None, *, forecast: HasOutlook | None = None
    ) -> str:
        """Write the whole report as one web page that needs no network.

        The answer, the grid, the evidence, the forecast and any backtest print on two pages at most. The rest is in an
        appendix, which prints only if it is opened.

        Parameters
        ----------
        lag : int, optional
            The lag of the table of p-values.
        backtest : Backtest, optional
            The result of `portcore.backtest`, to add as a section.
        forecast : Forecast, optional
            The result of `portcore.forecast`, to put on the first page.

        Returns
        -------
        str
        """
        from portcore.report import charts

        results = self._results
        ahead, cautions, no_forecast = None, [], ""
        try:
            ahead = forecast.outlook if forecast else self._outlook()
        except PortcoreError as error:
            no_forecast = str(error)
        else:
            # A forecast may be of a model that only its own report has checked.
            judge = forecast.report if forecast and ahead.model not in results.by_model else self
            cautions = forecast_words.cautions(ahead, judge._results.by_model[ahead.model], results)
        short = partial(_with_short_names, results.labels)
        return self._render(
            lag,
            whole_page=True,
            title=self._title,
            notes=self._notes or [self._summary],
            answer=answer(results, short),
            short=short,
            subject=subject(results),
            ahead=ahead,
            ahead_cautions=cautions,
            no_forecast=no_forecast,
            ahead_words=forecast_words,
            backtest=backtest,
            backtest_words=backtest_words,
            front=charts.first_page(results, subject(results), self._slots, self._lag(lag), ahead),
            appendix=self._appendix,
            figures=self.figures(lag) if self._appendix else {},
            charts=charts,
        )

    @property
    def _summary(self) -> str:
        data = self._results.data
        return f"{len(data.values):,} values, {describe_span(data.index)}"

    def _outlook(self) -> Outlook:
        """Without a source, the forecast is in the units of the values as given."""
        if self._forecast:
            return self._forecast()
        frame = self._results.data.frame
        return outlook(Prepared(frame, frame, "values", "none", (), ()), subject(self._results), 12)

    def _render(self, lag: int | None, **more: Any) -> str:
        page = _template().render(
            results=self._results,
            level=self._results.settings.level,
            lag=self._lag(lag),
            slots=self._slots,
            with_asymptotic=self._with_asymptotic,
            path=self._path_lines,
            record=exports.record_text(self.settings),
            tables=tables,
            words=words,
            **more,
        )
        return str(page).strip()

    def _repr_html_(self) -> str:
        return self._render(None, whole_page=False, answer=answer(self._results))

    def to_text(self, lag: int | None = None, all_tests: bool = True) -> str:
        """Write the comparison, the diagnoses and the p-values as plain text.

        Parameters
        ----------
        lag : int, optional
            The lag of the p-values.
        all_tests : bool, default True
            If false, a handful of tests stands for the full set.

        Returns
        -------
        str
        """
        results = self._results
        blocks = (
            [self.answer],
            self._path_lines,
            text.comparison(results),
            text.remarks(results),
            [*text.p_values(results, self._lag(lag), all_tests), words.method_text(list(results.by_model.values()))],
            [] if results.is_final else [PROVISIONAL],
        )
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def __repr__(self) -> str:
        return self.to_text(all_tests=False)


def report_on(opened: Opened, results: CheckResults, path: Sequence[str] = ()) -> Report:
    """The report on a source, whose page has a forecast in the source's own units."""
    prepared, level = opened.prepared, results.settings.level
    forecast = partial(outlook, prepared, subject(results), usual_steps(prepared), level)
    return Report(results, opened.title, opened.notes, path=path, forecast=forecast, transform=prepared.transform)
