"""Tables as HTML that suits a light or a dark page. All text is escaped here."""

from collections.abc import Iterable
from html import escape

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures.palette import COLOURS, GLYPHS, Slots
from portcore.models.base import Fit
from portcore.report import overview
from portcore.report.words import p_text
from portcore.statistics.catalogue import LAGLESS, lookup

STYLE = """<style>
.pc-scroll {overflow-x: auto}
.pc-table {border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; font-size: .95rem}
.pc-table th, .pc-table td {padding: .3rem .55rem; text-align: right; border-bottom: 1px solid #8884}
.pc-table td {white-space: nowrap}
.pc-lines :is(td, th) {text-align: left; white-space: normal; padding: .15rem .4rem}
.pc-lines td:nth-child(n+4) {white-space: nowrap}
.pc-findings td:nth-child(2) {white-space: normal}
.pc-table th {font-weight: 600}
.pc-table tr > :first-child {text-align: left}
.pc-table small {display: block; opacity: .75; font-weight: 400; font-size: .8rem}
.pc-p-values tr > :first-child {min-width: 11rem}
.pc-table .pc-reject {background: #d55e0026; font-weight: 700}
.pc-table .pc-differs {outline: 2px dashed #d55e00; outline-offset: -3px}
</style>"""


def _table(header: Iterable[str], rows: Iterable[Iterable[str]], kind: str = "") -> str:
    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    # A few columns stay close to their labels, however wide the screen.
    width = f"max-width: {16 + 11 * head.count('<th')}rem"
    table = (
        f'<table class="pc-table {kind}" style="{width}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )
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
    header = [model_label(m, slots[m]) + "<small>asymptotic</small>" * (m in provisional) for m in results.by_model]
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
    return _table([escape(str(name)) for name in (corner, *frame.columns)], rows, kind)


def estimates(fit: Fit) -> str:
    columns = {"Estimate": fit.params, fit.std_error_label[0].upper() + fit.std_error_label[1:]: fit.std_errors}
    return plain(pd.DataFrame(columns).map(lambda x: "–" if np.isnan(x) else f"{x:.4g}"), "Parameter")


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
    rows = {f.part.capitalize(): [f.where, f"{f.size:.2f}", marked(f.p_value, level)] for f in result.findings}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["Strongest at", "Correlation", "p-value"])
    return plain(table, "Part", "pc-findings")


def criteria(table: pd.DataFrame) -> str:
    """From `CheckResults.criteria`."""
    shown = {"Differencing": table["group"].replace("", "none")} if table["group"].nunique() > 1 else {}
    shown |= {"Values compared": table["nobs"].map("{:,}".format), "Parameters": table["n_params"]}
    for name, label in (("loglik", "Log-likelihood"), ("aic", "AIC"), ("bic", "BIC")):
        shown[label] = table[name].map(lambda x: "–" if np.isnan(x) else f"{x:,.1f}")
    return plain(pd.DataFrame(shown), "Model")


def comparison(results: CheckResults, slots: Slots) -> str:
    """The models in a line each, for a page without buttons."""
    header = ["Model", "Verdict", "Main fault", "Volatility off", "Mean off", "Errors", "BIC"]
    rows = []
    for line in overview.lines(results):
        cells = (
            f"{line.verdict}, {line.p_value}",
            line.fault,
            line.volatility_error,
            line.mean_error,
            line.errors,
            line.bic,
        )
        name = f'<th scope="row">{model_label(line.model, slots[line.model])}</th>'
        rows.append([name, *(f"<td>{escape(cell)}</td>" for cell in cells)])
    return _table(header, rows, "pc-lines")
