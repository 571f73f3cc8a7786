"""CSV and LaTeX, in which users' text stays text."""

import re

import pandas as pd

from portcore.checking.results import CheckResults
from portcore.report.words import method_text, p_text
from portcore.statistics.catalogue import lookup

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "–": "--",
    "Ċ": r"\.{C}",
    "\n": " ",
}


def _inert(value: object) -> object:
    """A leading apostrophe stops a spreadsheet from running the text as a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def to_csv(frame: pd.DataFrame) -> str:
    worded = frame.select_dtypes(exclude=["number", "datetime", "bool"]).columns
    safe = frame.assign(**{name: frame[name].map(_inert) for name in worded}).rename(columns=_inert)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def residuals_csv(results: CheckResults) -> str:
    """Standardised residuals, one column for each model and series; empty where a model has none."""
    data, columns = results.data, {}
    for model, result in results.by_model.items():
        for name, z in zip(data.names, result.fit.standardised.z[0], strict=True):
            columns[model if data.n_series == 1 else f"{name}: {model}"] = pd.Series(z, data.places[result.fit.rows])
    frame = pd.DataFrame(columns)
    frame = frame.reindex(range(frame.index.min(), len(data.calendar)))
    frame.insert(0, "date" if isinstance(data.index, pd.DatetimeIndex) else "row", data.calendar[-len(frame) :])
    return to_csv(frame)


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def p_values_latex(results: CheckResults, lag: int, title: str) -> str:
    """The table at one lag with the verdicts, rejections in bold. It needs no package."""
    level, assessed = results.settings.level, list(results.by_model.values())

    def row(label: str, p_values: list[float]) -> str:
        cells = [rf"\textbf{{{latex(p_text(p))}}}" if p <= level else latex(p_text(p)) for p in p_values]
        return " & ".join([latex(label), *cells]) + r" \\"

    caption = f"{title}: p-values at lag {lag}, in bold at or below {level:g}. {method_text(assessed)}"
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{latex(caption)}}}",
        r"\small\setlength{\tabcolsep}{4pt}",  # so that the default table fits an article's page
        rf"\begin{{tabular}}{{l{'r' * len(assessed)}}}",
        r"\hline",
        " & ".join(["Test", *(latex(result.model) for result in assessed)]) + r" \\ \hline",
        *(row(lookup(test).label, [a.p_values[test][lag - 1] for a in assessed]) for test in results.tests),
        r"\hline",
        row("Verdict, over all questions", [result.verdict for result in assessed]),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
