"""Results as plain text, for a terminal."""

from collections.abc import Iterable, Sequence

from portcore.checking.results import CheckResults
from portcore.report import overview, tables, words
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
    header = ["Model", "Verdict", "Main fault", "Volatility off", "Mean off", "Errors", "BIC"]
    rows = [
        [
            each.model,
            f"{each.verdict}, {each.p_value}",
            each.fault,
            each.volatility_error,
            each.mean_error,
            each.errors,
            each.bic,
        ]
        for each in overview.lines(results)
    ]
    return [*_aligned([header, *rows], len(header)), words.COVERAGE]


def remarks(results: CheckResults) -> list[str]:
    level, lines = results.settings.level, []
    for model, result in results.by_model.items():
        said = [f"{title}: {explanation}" for title, explanation in words.reasons(result, level)]
        said += [*words.asides(result, level), *(f"Note: {remark}" for remark in result.remarks(level))]
        if next_model := result.suggestion(level):
            said.append(f"Try next: {next_model}")
        lines += [f"{model}: {words.headline(result, results.settings).lower()}", *(f"  {line}" for line in said)]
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
    heading = f"p-values at lag {lag}{among} (* at or below {level:g})"
    return [heading, *_aligned(rows, 2), "", *tables.notes(results, lag, shown)]
