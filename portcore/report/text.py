"""Results as plain text, for a terminal."""

from collections.abc import Iterable, Sequence

from portcore.checking.results import CheckResults
from portcore.report import grid, tables, words
from portcore.statistics.catalogue import headline_tests, lookup
from portcore.statistics.entries import Test


def _aligned(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """The first `left` columns are flush left. A row of one cell is a heading, and takes no part."""
    widths = [max(map(len, column)) for column in zip(*(row for row in rows if len(row) > 1), strict=True)]
    return [
        "  ".join(cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in rows
    ]


def comparison(results: CheckResults) -> list[str]:
    """Lay out the grid of models and questions."""
    header = ["Model", *map(grid.heading, grid.columns(results))]
    rows = [
        [model, *(cell.text for cell in grid.row(results, each).values())] for model, each in results.by_model.items()
    ]
    return [*_aligned([header, *rows], 1), words.grid_key(results)]


def remarks(results: CheckResults) -> list[str]:
    """Spell out each mark of the grid, and the cautions."""
    level = results.settings.level
    lines = []
    for model, result in results.by_model.items():
        cells = grid.row(results, result)
        cause = [fault.question.name for fault in result.faults(level)]
        marked = dict.fromkeys([*cause, *[grid.DISTRIBUTION] * (cells[grid.DISTRIBUTION].state == grid.MARKED)])
        said = [f"{grid.heading(column)}: {cells[column].hint}" for column in marked]
        said += [f"Note: {remark}" for remark in result.remarks(level)]
        lines += [model, *(f"  {line}" for line in said)] if said else []
    return lines + [f"{model}: not checked. {reason}" for model, reason in results.failures.items()]


def _by_what_they_detect(tests: Iterable[Test]) -> dict[str, list[Test]]:
    groups: dict[str, list[Test]] = {}
    for test in tests:
        groups.setdefault(test.kind_detected, []).append(test)
    return groups


def p_values(results: CheckResults, lag: int, all_tests: bool) -> list[str]:
    """Unless `all_tests`, the headline ones stand for a full set."""
    level, headline = results.settings.level, headline_tests(results.data.n_series)
    abridged = not all_tests and results.settings.tests is None and set(headline) <= set(results.tests)
    shown = headline if abridged else results.tests
    rows = [["", "", *(f"{model} " for model in results.by_model)]]
    for detected, tests in _by_what_they_detect(map(lookup, shown)).items():
        rows.append([detected[0].upper() + detected[1:]])
        for test in tests:
            found = [result.p_values[test.id][lag - 1] for result in results.by_model.values()]
            rows.append([f"  {test.label}", test.id, *(words.p_text(p) + ("*" if p <= level else " ") for p in found)])
    among = f", for {len(shown)} of {len(results.tests)} tests" if abridged else ""
    heading = f"p-values at lag {lag}{among} (* at or below {level:g}). Each is for one test; the grid allows for all."
    return [heading, *_aligned(rows, 2), "", *tables.notes(results, lag, shown)]
