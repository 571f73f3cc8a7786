"""Numbers and verdicts in plain words, the same in the app, the report and the terminal."""

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.checking.settings import METHODS
from portcore.errors import joined
from portcore.statistics.catalogue import lookup
from portcore.studies.screen import SEARCH
from portcore.verdict import outliers
from portcore.verdict.alternatives import panel_lags
from portcore.verdict.questions import COLUMNS, OUTLIERS, Question
from portcore.verdict.recurring import RECURRING

PANELS_KEY = "A panel's p-values are for one test at one lag; the grid's allow for looking at them all."
DEEP = 0.01  # a panel's p-value that a reader will want explained


def p_text(p: float) -> str:
    if np.isnan(p):
        return "–"
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def short_p(p: float) -> str:
    """Give two decimals, or three where that tells a small p-value from a level."""
    return f"{p:.2f}" if p >= 0.11 else p_text(p)


def p_phrase(result: ModelResult, p: float | None = None) -> str:
    """Word a p-value, by default the verdict's. At the bootstrap's floor it is an upper bound."""
    p = result.verdict if p is None else p
    text = short_p(p)
    if text.startswith("<"):
        return f"p < {text[1:]}"
    return f"p {'≤' if p <= result.floor * 1.001 else '='} {text}"


def effect_text(result: ModelResult, level: float) -> str:
    """Give the size of a rejected model's main fault."""
    direction = result.faults(level)[0].direction
    size = result.effect_size(level)
    if direction.is_of_the_mean and not direction.alternative.is_paired:
        return f"mean off by about {max(size.mean.typical, 0.01):.0%} of the volatility"
    return f"volatility off by about {max(size.volatility.typical, 0.01):.0%}"


def misses(result: ModelResult, level: float) -> str:
    """Say what a rejected model misses, as a predicate."""
    cause = result.faults(level)[0]
    is_dated = cause.positions or cause.direction.cycle
    where = f"{cause.where}; " if is_dated else ""
    verb = "is thrown off by" if cause.pattern is OUTLIERS else "misses"
    return f"{verb} {cause.pattern.noun} ({where}{effect_text(result, level)})"


def about_question(result: ModelResult, question: Question, level: float) -> str:
    """Say what one cell of the grid means."""
    own = result.questions(level)[question]
    p = p_phrase(result, own.p_value)
    if not own.rejected:
        return f"No sign of {own.finding.pattern.noun} ({p})."
    said = f"{own.finding.pattern.explanation.capitalize()} ({own.finding.where}; {p})"
    if own.follows_from:
        return f"{said}. This may follow from {own.follows_from.name}."
    return f"{said}: {effect_text(result, level)}."


def about_model(result: ModelResult, level: float) -> str:
    """Say what the overall p-value means."""
    if not result.has_verdict(level):
        return "No verdict: too few refits succeeded."
    if not result.rejected(level):
        return f"No question is marked ({p_phrase(result)}). That is no proof that the model is right."
    following = [question.name for question, own in result.questions(level).items() if own.follows_from]
    also = f" {joined(following).capitalize()} may follow from that." if following else ""
    return f"Rejected ({p_phrase(result)}): it {misses(result, level)}.{also}"


def grid_key(results: CheckResults) -> str:
    """Explain the marks that the grid has."""
    level = results.settings.level
    follows = any(own.follows_from for each in results.by_model.values() for own in each.questions(level).values())
    marks = "✗ marks a fault, and (✗) one that may follow from another." if follows else "✗ marks a fault."
    return f"{marks} Distribution does not count in Overall."


def about_a_dip(result: ModelResult, level: float) -> str:
    """Say why a panel lies deep in the shaded zone though its question is not marked. Empty if none does."""
    by_question = result.questions(level)

    def dips(test: str) -> bool:
        return test in result.p_values and bool((result.p_values[test][: panel_lags(result.batch)] <= DEEP).any())

    for question, column in COLUMNS.items():
        classical = column.classical_test(result.batch.n_series)
        if by_question[question].rejected or not (dips(classical) or dips(column.on_ranks)):
            continue
        if dips(classical) and (pair := outliers.deciding_pair(result.batch, *column.powers)):
            dates = outliers.dates(result.fit, pair)
            return f"The dip in {lookup(classical).short_label} comes from one pair of values ({dates})."
        return f"The dip under {question.name.capitalize()} is not enough, among so many tests and lags."
    return ""


def rejection_caution(result: ModelResult, level: float) -> str:
    """Return the warning that goes beside a rejected model's forecast. It is empty for any other."""
    return f"This model is rejected: it {misses(result, level)}." if result.rejected(level) else ""


def distribution_faults(result: ModelResult, level: float) -> list[str]:
    """Return a clause for each thing that the fitted distribution cannot account for."""
    found = [f"there is {event}" for event in result.events]
    if result.law_rejected(level) and not result.events:
        found.append(f"its {result.fit.standardised.law.label} distribution does not fit")
    return [*found, RECURRING] if result.recurs else found


def about_distribution(result: ModelResult, level: float) -> str:
    """Say what the mark of the distribution means."""
    fitted = result.fit.standardised.law
    p = "" if np.isnan(result.law_p_value) else f" The test of its shape has p = {p_text(result.law_p_value)}."
    p = p.replace("= <", "< ")
    if not (found := distribution_faults(result, level)):
        return f"The errors may be {fitted.label}.{p}" if p else "The distribution was not tested."
    is_another_closer = result.law_rejected(level) and result.likeliest_law != fitted
    closer = f" The closest is {result.likeliest_law.label}." if is_another_closer else ""
    text = joined(found)
    return f"{text[0].upper()}{text[1:]}.{p}{closer}"


def method_text(results: list[ModelResult]) -> str:
    """How the p-values were found, and how finely."""
    drawn = [result for result in results if result.method != "asymptotic"]
    if not drawn:
        return "Asymptotic p-values, with which the plain tests can mislead under heavy tails or skew."
    attempted = max(result.replicates + result.failed_refits for result in drawn)
    how = METHODS["rwb"] if drawn[0].method == "rwb" else " and ".join(dict.fromkeys(r.fit.calibration for r in drawn))
    text = f"{how.capitalize()} with {attempted:,} replicates"
    if drawn[0].method == "rwb":
        return f"{text}. The verdict is asymptotic."
    notes = dict.fromkeys(result.fit.bootstrap_note for result in drawn)
    coarser = ", or coarser where refits failed" * any(result.failed_refits for result in drawn)
    return " ".join([f"{text}, so p-values come in steps of {1 / (attempted + 1):.2g}{coarser}.", *filter(None, notes)])


def about_a_screen(verdicts: pd.DataFrame, model: str, is_adjusted: bool) -> str:
    """Sum up a table from `screen.verdict_table`."""
    counts = verdicts["outcome"].value_counts()
    was_searched = model == SEARCH
    subject = "The model found for it" if was_searched else model
    adjusted = ", with false discoveries controlled" if is_adjusted else ""
    passing = counts.get("passes", 0)
    checked = len(verdicts) - counts.get("failed", 0)
    sentences = [f"{subject} passes on {passing} of {checked} series{adjusted}."]
    if counts.get("rejected", 0):
        faults = verdicts["fault"][verdicts["outcome"] == "rejected"].value_counts()
        main = joined(f"{fault} on {count}" for fault, count in faults.items())
        sentences.append(f"The main fault is {main}.")
    if unsound := counts.get("unsound", 0):
        sentences.append(f"Its estimates are unsound on {unsound}.")
    if failed := counts.get("failed", 0):
        sentences.append(f"{failed} more could not be checked.")
    if was_searched:
        sentences.append("The same data chose the models, so the p-values are optimistic.")
    return " ".join(sentences)
