"""Tables as HTML that suits a light or a dark page. All text is escaped here."""

import re
from collections.abc import Callable, Iterable, Sequence
from html import escape
from itertools import groupby, zip_longest

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures.palette import COLOURS, GLYPHS, Slots
from portcore.models.base import AT_ITS_CAP, Fit
from portcore.report import grid
from portcore.report.words import p_text
from portcore.statistics.catalogue import LAGLESS, lookup

STYLE = """<style>
.pc-scroll {overflow-x: auto}
.pc-table {border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; font-size: .95rem}
.pc-table th, .pc-table td {padding: .3rem .55rem; text-align: right; border-bottom: 1px solid #8884}
.pc-table td {white-space: nowrap}
.pc-grid :is(td, th) {text-align: center; padding: .15rem .4rem}
.pc-table .pc-group {text-align: center; border-bottom: none}
.pc-paper :is(td, th) {text-align: center; padding: .08rem .3rem; font-size: .9rem}
.pc-table .pc-follows {background: #d55e0010}
.pc-findings td:nth-child(2) {white-space: normal}
.pc-table th {font-weight: 600}
.pc-table tr > :first-child {text-align: left}
.pc-table small {display: block; opacity: .75; font-weight: 400; font-size: .8rem}
.pc-p-values tr > :first-child {min-width: 11rem}
.pc-table :is(.pc-reject, .pc-marked) {background: #d55e0026; font-weight: 700}
.pc-table .pc-differs {outline: 2px dashed #d55e00; outline-offset: -3px}
@media screen and (max-width: 640px) {
  .pc-folds :is(thead, colgroup) {display: none}
  .pc-folds tr {display: grid; grid-template-columns: repeat(auto-fill, minmax(4.6rem, 1fr)); align-items: end}
  .pc-folds tr {border-bottom: 1px solid #8884; padding: .2rem 0}
  table.pc-folds :is(th, td) {border: none; padding: .1rem; text-align: center; white-space: normal}
  .pc-folds :is(tbody th, td[colspan]) {grid-column: 1 / -1}
  .pc-folds td[data-name]::before {content: attr(data-name); display: block; font-size: .72rem; font-weight: 400}
}
</style>"""
MOST_ON_A_PHONE = 3  # columns


def _table(header: Sequence[str], rows: Iterable[Iterable[str]], kind: str = "", groups: Sequence[str] = ()) -> str:
    """`groups` has a second heading for each column, above the first, and neighbours share one that is the same."""
    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    above = "".join(f'<th class="pc-group" colspan="{len(list(run))}">{name}</th>' for name, run in groupby(groups))
    headings = "".join(f"<tr>{row}</tr>" for row in (above, head) if row)
    # On a phone a wide table folds, and each cell then shows its own heading.
    names = [re.sub("<.*?>", " ", " ".join(parts)).strip() for parts in zip_longest(groups, header, fillvalue="")]
    labelled = (
        [cell.replace("<td", f'<td data-name="{name}"', 1) for cell, name in zip(row, names, strict=True)]
        for row in rows
    )
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in labelled)
    kinds = f"pc-table {kind} pc-folds" if len(header) > MOST_ON_A_PHONE else f"pc-table {kind}"
    # A few columns stay close to their labels, however wide the screen.
    width = f"max-width: {16 + 11 * len(header)}rem"
    table = f'<table class="{kinds}" style="{width}"><thead>{headings}</thead><tbody>{body}</tbody></table>'
    return f'<div class="pc-scroll">{table}</div>'


def breakable(spec: str) -> str:
    """Escaped, and with leave to wrap between its parts."""
    return escape(spec).replace("+", "<wbr>+").replace(")(", ")<wbr>(")


def model_label(model: str, slot: int) -> str:
    return f'<span style="color:{COLOURS[slot]}">{GLYPHS[slot]}</span>&nbsp;{breakable(model)}'


def marked(p: float, level: float) -> str:
    return p_text(p) + " ✗" * bool(p <= level)


def _p_cell(result: ModelResult, test: str, lag: int, level: float, with_asymptotic: bool) -> str:
    p, textbook = result.p_values[test][lag - 1], result.asymptotic[test][lag - 1]
    content, classes = escape(marked(p, level)), ["pc-reject"] * bool(p <= level)
    if with_asymptotic and result.method != "asymptotic":
        differs = bool(np.isfinite(p + textbook) and (p <= level) != (textbook <= level))
        content += f"<small>{'≠ ' * differs}({escape(p_text(textbook))})</small>"
        classes += ["pc-differs"] * differs
    hint = result.notes[test][lag - 1] or f"statistic {result.statistics[test][lag - 1]:.2f}"
    return f'<td class="{" ".join(classes)}" title="{escape(hint)}">{content}</td>'


def p_values(results: CheckResults, lag: int, slots: Slots, with_asymptotic: bool = False) -> str:
    """Tests × models at one lag."""
    level, rows = results.settings.level, []
    for test in map(lookup, results.tests):
        label = f"{escape(test.label)}<small>{escape(test.detects)}</small>"
        name = f'<th scope="row" title="{escape(test.source)}">{label}</th>'
        rows.append([name, *(_p_cell(a, test.id, lag, level, with_asymptotic) for a in results.by_model.values())])
    provisional = {m for m, a in results.by_model.items() if a.method != results.settings.method}
    header = [
        model_label(results.labels[m], slots[m]) + "<small>asymptotic</small>" * (m in provisional)
        for m in results.by_model
    ]
    return _table(["Test, and what it detects", *header], rows, "pc-p-values")


def notes(results: CheckResults, lag: int, tests: Iterable[str] = ()) -> list[str]:
    """Why a cell of that table is empty or should be read with care."""
    found: dict[str, dict[str, None]] = {}
    for test in tests or results.tests:
        for result in results.by_model.values():
            if note := result.notes[test][lag - 1]:
                found.setdefault(note, {})[lookup(test).label] = None
    return [f"{', '.join(labels)}: {note}" for note, labels in found.items()]


def plain(frame: pd.DataFrame, corner: str = "", kind: str = "") -> str:
    """A frame of texts. A cell that ends in ✗ is shaded as a rejection."""
    rows = [
        [f'<th scope="row">{escape(str(label))}</th>']
        + [f'<td class="{"pc-reject" * str(cell).endswith("✗")}">{escape(str(cell))}</td>' for cell in cells]
        for label, cells in zip(frame.index, frame.to_numpy(), strict=True)
    ]
    header = [escape(str(name)) for name in (corner, *frame.columns.get_level_values(-1))]
    groups = ["", *map(escape, frame.columns.get_level_values(0))] if frame.columns.nlevels > 1 else []
    return _table(header, rows, kind, groups)


def description(values: pd.DataFrame) -> str:
    summary = values.agg(["mean", "std", "min", "max", "skew", "kurt"]).T.map("{:.4g}".format)
    summary.columns = ["Mean", "Standard deviation", "Least", "Greatest", "Skewness", "Excess kurtosis"]
    return plain(summary, "Series")


def estimates(fit: Fit) -> str:
    columns = {"Estimate": fit.params, fit.std_error_label[0].upper() + fit.std_error_label[1:]: fit.std_errors}
    shown = pd.DataFrame(columns).map(lambda x: "–" if np.isnan(x) else f"{x:.4g}")
    shown.loc[fit.capped, shown.columns[-1]] = AT_ITS_CAP
    return plain(shown, "Parameter")


def checks(result: ModelResult, level: float) -> str:
    rows = {
        LAGLESS[name].label + (" (asymptotic)" if check.method == "asymptotic" != result.method else ""): [
            "–" if np.isnan(check.statistic) else f"{check.statistic:.2f}",
            marked(check.p_value, level),
        ]
        for name, check in result.checks.items()
    }
    return plain(pd.DataFrame.from_dict(rows, orient="index", columns=["Statistic", "p-value"]), "Test without a lag")


def findings(result: ModelResult, level: float) -> str:
    rows = {
        f.pattern.name.capitalize(): [f.where, f"{f.size:.2f}", marked(f.p_value, level)]
        for f in result.findings(level)
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["Strongest at", "Correlation", "p-value"])
    return plain(table, "Pattern", "pc-findings")


def criteria(table: pd.DataFrame) -> str:
    """From `CheckResults.criteria`."""
    shown = {"Differencing": table["group"].replace("", "none")} if table["group"].nunique() > 1 else {}
    shown |= {"Values compared": table["nobs"].map("{:,}".format), "Parameters": table["n_params"]}
    for name, label in (("loglik", "Log-likelihood"), ("aic", "AIC"), ("bic", "BIC")):
        shown[label] = table[name].map(lambda x: "–" if np.isnan(x) else f"{x:,.1f}")
    return plain(pd.DataFrame(shown), "Model")


def comparison(results: CheckResults, slots: Slots, name: Callable[[str], str] = str) -> str:
    """The grid of models and questions, for a page without buttons."""
    rows = [
        [
            f'<th scope="row">{model_label(name(model), slots[model])}</th>',
            *(
                f'<td class="pc-{cell.state}" title="{escape(cell.hint)}">{escape(cell.text)}</td>'
                for cell in grid.row(results, result).values()
            ),
        ]
        for model, result in results.by_model.items()
    ]
    return _table(["Model", *map(grid.heading, grid.columns(results))], rows, "pc-grid")
