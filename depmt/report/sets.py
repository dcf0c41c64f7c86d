"""The report's section on sets, and the page of an Enrichment by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import counted
from depmt.core.labels import labels
from depmt.core.types import Indices
from depmt.report.features import symbols_of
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


@dataclass(frozen=True)
class Group:
    """A set or a module of the `result` with this name, and its members' rows in that table."""

    kind: str
    name: str
    result: str
    rows: Indices

    @property
    def key(self) -> tuple[str, str, str | None]:
        """A set is the same in every result, but each has modules of its own."""
        return self.kind, self.name, self.result if self.kind == "module" else None


def sections_of_sets(
    results: Mapping[str, Result], label: object
) -> tuple[list[dict[str, Any]], list[Group]]:
    """Return a section for each result that has sets, and the members of those that it lists."""
    most, sections, groups = max(_MOST_ROWS // len(results), _LEAST_ROWS), [], []
    for at, (name, result) in enumerate(results.items()):
        if "sets" not in (details := result.details):
            continue
        table, test = details["sets"], details["set_test"]
        named = table.assign(leading=by_symbol(table["leading"], result, label))
        # A result of version 0.2 did not keep the members.
        members = test.get("members")
        sections.append(
            _section(named, details | test, most) | {"view": at, "picks": bool(members)}
        )
        if members:
            starts, rows = (
                np.atleast_1d(members[key]).astype(np.intp) for key in ("starts", "rows")
            )
            names = labels(table.index)
            groups += [
                Group("set", names[one], name, rows[starts[one] : starts[one + 1]])
                for one in _listed(table.reset_index(drop=True), most).index
            ]
    return sections, groups


def by_symbol(leading: "pd.Series[Any]", result: Result, label: object) -> list[str]:
    """Turn lists of ids into lists of labels."""
    symbols = dict(zip(labels(result.table.index), symbols_of(result, label), strict=True))
    return [
        ";".join(symbols.get(one, one) for one in text.split(";")) for text in leading.fillna("")
    ]


def methods_of_sets(results: Mapping[str, Result]) -> str:
    """Return what the methods paragraph says of the sets, if there are any."""
    tests = [one.details["set_test"] for one in results.values() if "sets" in one.details]
    return _methods(tests[0]["question"], [one["factors"] for one in tests]) if tests else ""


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
        "sets": [section | {"view": 0, "headline": "", "picks": False}],
        "activity": [picture_of(found, "activity")],
        "methods": f"{_methods(found.question, [found.details['factors']])} {level}",
        "provenance": provenance(found.details, inputs, (), None),
    }


def _listed(table: pd.DataFrame, rows: int) -> pd.DataFrame:
    return strongest_sets(table[table["p_value"].notna()]).iloc[:rows]


def _section(table: pd.DataFrame, details: dict[str, Any], rows: int) -> dict[str, Any]:
    question, tested = details["question"], table[table["p_value"].notna()]
    shown = _listed(table, rows)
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
