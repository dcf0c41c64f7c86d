"""The report's section on sets, and the page of an Enrichment by itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from depmt.core.errors import counted
from depmt.report.figures import picture_of
from depmt.report.provenance import provenance
from depmt.report.tables import grid
from depmt.results.enrichment import QUESTIONS, Enrichment, headline, in_words, strongest_sets
from depmt.results.result import Result

# The rows of one page, which its contrasts or levels share; and the fewest that each has.
_MOST_ROWS, _LEAST_ROWS = 1000, 50
_HEADINGS = {
    "rejected": ("found", "Whether it is among the discoveries"),
    "direction": ("direction", "Mixed means that its members disagree"),
    "size": ("members", "Those that were tested"),
    "single": ("single", "It has one feature or site, and says no more than that does"),
    "effect": ("mean effect", "The mean of its members' effects, each with its sign in the set"),
    "p_value": ("p-value", "Of the question above"),
    "q_value": ("q-value", "The smallest false discovery rate at which the set is found"),
    "q_deconfounded": ("q beyond factors", "The q-value of a change beyond the hidden factors"),
    "leading": ("leading members", "The members that carry its change, strongest first"),
}


def with_sets(content: dict[str, Any], results: Mapping[str, Result]) -> dict[str, Any]:
    """Add a section for each result that has sets, and what the methods paragraph says of them."""
    rows = max(_MOST_ROWS // len(results), _LEAST_ROWS)
    having = {at: one.details for at, one in enumerate(results.values()) if "sets" in one.details}
    if not having:
        return content
    sections = [
        _section(details["sets"], details | details["set_test"], rows) | {"view": at}
        for at, details in having.items()
    ]
    tests = [details["set_test"] for details in having.values()]
    said = _methods(tests[0]["question"], [one["factors"] for one in tests])
    sections[0]["figures"] = (
        [picture_of(results, "activity")] if len(having) == len(results) else []
    )
    return content | {"sets": sections, "methods": f"{content['methods']} {said}"}


def of_enrichment(found: Enrichment, inputs: list[Path]) -> dict[str, Any]:
    """Return the content of a page that has sets alone."""
    details = found.details | {"question": found.question, "guarantee": found.guarantee}
    section = _section(found.table, details, _MOST_ROWS)
    level = (
        f"The false discovery rate among the sets was {details['alpha']:g}, with depmt "
        f"{details['version']}."
    )
    return {
        "answer": [section["headline"]],
        "warnings": found.warnings,
        "facts": [("Comparison", details["contrast"])],
        "notes": [note for note in found.notes if note not in found.warnings],
        "sets": [section | {"view": 0, "headline": "", "figures": [picture_of(found, "activity")]}],
        "methods": f"{_methods(found.question, [found.details['factors']])} {level}",
        "provenance": provenance(found.details, inputs, (), None),
    }


def _section(table: pd.DataFrame, details: dict[str, Any], rows: int) -> dict[str, Any]:
    question, tested = details["question"], table[table["p_value"].notna()]
    shown = strongest_sets(tested).iloc[:rows]
    left_out = (
        f"The table shows the strongest {len(shown):,} of {counted(len(tested), 'set')}. For all "
        "of them, write the table of sets to a file (--sets-out)."
    )
    return {
        "headline": headline(table, question, details["alpha"]),
        "facts": [
            ("Question", in_words(question, details["alternative"])),
            ("Guarantee", details["guarantee"]),
        ],
        "table": grid(
            shown.assign(leading=shown["leading"].str.replace(";", "; ")), _HEADINGS, "set"
        ),
        "left_out": left_out * (len(shown) < len(tested)),
    }


def _methods(question: str, factors: list[int]) -> str:
    adjusted = ""
    if any(factors):
        adjusted = ", with principal components of the other features as covariates"
        adjusted += " where that was safe and gained power" * (not all(factors))
    further = {
        "changed": "combined with Simes's test of its members",
        "enriched": "and by the same score less that of the other features",
    }
    return (
        f"Each set was tested for having {QUESTIONS[question][0]}, by a t-test of its members' "
        f"mean standardised value in each sample{adjusted}, {further[question]}. The sets' "
        "p-values were adjusted by the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)."
    )
