"""What `portcore.check` returns."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from portcore.data.quality import describe_span
from portcore.figures import correlograms, details, faults, pvalues, series
from portcore.figures.canvas import Slots, default_slots
from portcore.inference.bootstrap import RANKS
from portcore.inference.results import Results
from portcore.inference.settings import require_whole
from portcore.models.base import Fit
from portcore.models.system.family import SystemFit
from portcore.report import exports, tables, words
from portcore.version import __version__

DEFAULT_LAG = 6


@cache
def _template() -> Any:
    import jinja2

    source = Path(__file__).with_name("template.html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)


class Report:
    """The outcome of checking models. Where a method takes `lag`, it is 6 by default, or the largest."""

    def __init__(
        self,
        results: Results,
        title: str = "",
        notes: Sequence[str] = (),
        slots: Slots | None = None,
        with_asymptotic: bool = False,
    ) -> None:
        self._results, self._notes, self._with_asymptotic = results, notes, with_asymptotic
        self._title = title or ", ".join(results.data.names)
        self._slots = slots or default_slots(results.assessments)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each model, test and lag. Where `p_value` is missing, `note` says why."""
        return self._results.table

    @property
    def verdicts(self) -> pd.DataFrame:
        """Indexed by model: one p-value that allows for all the tests and lags, and the diagnosis."""
        return self._results.verdicts

    @property
    def findings(self) -> pd.DataFrame:
        """Every part judged: its p-value, its size as a correlation, and where it lies."""
        return self._results.findings

    @property
    def checks(self) -> pd.DataFrame:
        """The tests that have no lag."""
        return self._results.checks

    @property
    def fits(self) -> dict[str, Fit]:
        return {model: result.fit for model, result in self._results.assessments.items()}

    @property
    def failures(self) -> dict[str, str]:
        """The models that could not be checked, with the reason."""
        return dict(self._results.failures)

    def _lag(self, lag: int | None) -> int:
        if lag is None:
            return min(DEFAULT_LAG, self._results.max_lag)
        require_whole("The lag", lag, 1, self._results.max_lag)
        return lag

    def p_values(self, lag: int | None = None) -> pd.DataFrame:
        """Tests × models at one lag."""
        results, at = self._results, self._lag(lag) - 1
        by_model = {m: [a.p_values[test][at] for test in results.tests] for m, a in results.assessments.items()}
        return pd.DataFrame(by_model, pd.Index(results.tests, name="test"))

    def figures(self, lag: int | None = None) -> dict[str, go.Figure]:
        """Plotly figures by title."""
        results, slots, data = self._results, self._slots, self._results.data
        figures = {
            "Series": series.series(pd.DataFrame(data.values, data.index, list(data.names)), 160),
            "p-values by lag": pvalues.panels(results, self._lag(lag), slots, self._with_asymptotic),
        }
        if data.n_series == 1:
            figures["Correlograms"] = correlograms.four_kinds(results, slots)
            figures["Correlograms on ranks"] = correlograms.four_kinds(results, slots, RANKS)
        if shown := faults.worth_showing(list(results.assessments.values()), results.settings.level):
            figures["What rejects each model"] = faults.pictures(shown, slots)
        for model, result in results.assessments.items():
            for kind, name in enumerate(("Residual", "Squared-residual") if data.n_series > 1 else ()):
                figure = correlograms.matrix(result, kind, results.max_lag, results.settings.level, slots[model])
                figures[f"{name} correlograms: {model}"] = figure
            if isinstance(result.fit, SystemFit) and result.fit.spec.has_regimes:
                figures[f"Regimes: {model}"] = series.regimes(result.fit)
            figures[f"Fit: {model}"] = details.fit_details(result.fit, slots[model])
        return figures

    def to_latex(self, lag: int | None = None) -> str:
        return exports.p_values_latex(self._results, self._lag(lag), self._title)

    def to_html(self, lag: int | None = None) -> str:
        """One page that needs no network."""
        from plotly.io import templates
        from plotly.offline import get_plotlyjs

        data = self._results.data
        frame = pd.DataFrame(data.values, columns=list(data.names))
        description = frame.agg(["mean", "std", "min", "max", "skew", "kurt"]).T.map("{:.4g}".format)
        description.columns = ["Mean", "Standard deviation", "Least", "Greatest", "Skewness", "Excess kurtosis"]
        figures = {
            name: figure.update_layout(template=templates["plotly_white"]).to_html(
                full_html=False, include_plotlyjs=False, config={"displaylogo": False}, validate=False
            )
            for name, figure in self.figures(lag).items()
        }
        return self._render(
            lag,
            whole_page=True,
            title=self._title,
            summary=f"{len(data.values):,} values, {describe_span(data.index)}",
            notes=self._notes,
            description=description,
            figures=figures,
            fits=list(self.fits.values()),
            plotly_js=get_plotlyjs(),
            version=__version__,
        )

    def _render(self, lag: int | None, **more: Any) -> str:
        context = {"results": self._results, "level": self._results.settings.level, "slots": self._slots}
        helpers = {"tables": tables, "words": words, "with_asymptotic": self._with_asymptotic}
        return str(_template().render(lag=self._lag(lag), **context, **helpers, **more)).strip()

    def _repr_html_(self) -> str:
        return self._render(None, whole_page=False)

    def to_text(self, lag: int | None = None) -> str:
        results, level = self._results, self._results.settings.level
        lines = []
        for model, result in results.assessments.items():
            lines.append(f"{model}: {words.headline(result, level).lower()} ({words.p_phrase(result)})")
            lines += [f"  {title}: {explanation}" for title, explanation in words.reasons(result, level)]
            lines += [f"  {text}" for text in [words.law_text(result, level)] if text]
            lines += [f"  Try next: {suggestion}" for suggestion in [result.suggestion(level)] if suggestion]
            lines += [f"  Note: {warning}" for warning in result.remarks(level)]
        lines += [f"{model}: not checked. {reason}" for model, reason in results.failures.items()]
        table = self.p_values(lag).map(lambda p: words.p_text(p) + ("*" if p <= level else " "))
        lines += [
            "",
            f"p-values at lag {self._lag(lag)} (* at or below {level:g})",
            table.rename_axis(None).to_string(),
        ]
        lines += ["", *tables.notes(results, self._lag(lag)), words.method_text(list(results.assessments.values()))]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.to_text()
