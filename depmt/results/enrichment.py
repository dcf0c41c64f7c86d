"""What `enrich` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import abridged, counted
from depmt.core.types import TESTED
from depmt.results.result import Result, stacked
from depmt.results.summary import labelled_paragraphs
from depmt.results.warned import Warned

# For each question: what a rejected set did, and what that means.
QUESTIONS = {
    "changed": (
        "changed at all",
        "A set changed at all if any of its members did, whatever the other features did.",
    ),
    "enriched": (
        "changed more than the rest",
        "A set changed more than the rest if its members moved together, and further than "
        "features drawn at random would have.",
    ),
}
_SIDES = {"two-sided": "in either direction", "greater": "upwards", "less": "downwards"}
_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Enrichment(Warned):
    """The tests of sets of features.

    Attributes
    ----------
    table
        A row for each set, in input order. `size` counts its tested features, and `listed` the ids
        given for it. `direction` is "up", "down" or "mixed"; `effect` is its members' mean, and
        `statistic` the z-score of their change together. `p_value`, `q_value` and `rejected` answer
        the question. `leading` names the members that carry it, strongest first. If the contrast
        is confounded with hidden factors, `q_deconfounded` is for a change beyond them. `status` is
        "tested" or the reason why not. `single` marks a set of one feature or site. A member with a
        negative sign counts with its change reversed.
    question
        "changed" or "enriched".
    guarantee, notes, warnings, details
        As in a Result. In `details["members"]`, set i has the features at the positions
        `rows[starts[i] : starts[i + 1]]` of the input.
    """

    table: pd.DataFrame
    question: str
    guarantee: str
    notes: tuple[str, ...]
    details: dict[str, Any]
    _inputs: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<depmt.Enrichment: {headline(self.table, self.question, self.details['alpha'])}>"

    def summary(self) -> str:
        """Return the question, the answer and the strongest sets, as plain text."""
        details = self.details
        return labelled_paragraphs(
            [
                *(("Warning", warning) for warning in self.warnings),
                ("Contrast", details["contrast"]),
                ("Question", in_words(self.question, details["alternative"])),
                ("Guarantee", self.guarantee),
                ("Sets", headline(self.table, self.question, details["alpha"])),
                ("Strongest", _strongest(self.table)),
                *(("Note", note) for note in self.notes if note not in self.warnings),
            ]
        )


def headline(table: pd.DataFrame, question: str, alpha: float) -> str:
    """Count the sets that were found. Those of one member say no more than it does."""
    tested, found = int((table["status"] == TESTED).sum()), table["direction"][table["rejected"]]
    ways = ", ".join(
        f"{count:,} {way}" for way in ("up", "down", "mixed") if (count := (found == way).sum())
    )
    text = f"{len(found):,} of {counted(tested, 'set')} {QUESTIONS[question][0]}"
    text += f" at alpha = {alpha:g}" + f" ({ways})" * bool(ways)
    if alone := int(np.sum(are_single(table) & table["rejected"])):
        text += f", {len(found) - alone:,} of several members and {alone:,} of a single one"
    return text


def are_single(table: pd.DataFrame) -> "pd.Series[bool]":
    """Flag the sets of one member. Tables of version 0.2 lack the column."""
    return table["single"] if "single" in table else table["size"] == 1


def in_words(question: str, alternative: str) -> str:
    """Say plainly what was asked."""
    asked, meaning = QUESTIONS[question]
    return f"Which sets {asked}, {_SIDES[alternative]}? {meaning}"


def strongest_sets(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows from the smallest p-value, with those not tested last."""
    return table.sort_values("p_value", kind="stable")


def _strongest(table: pd.DataFrame) -> str:
    found = strongest_sets(table[table["rejected"]])
    ways = found["direction"] + are_single(found).map({True: ", single", False: ""})
    order = np.argsort(are_single(found).to_numpy(), kind="stable")
    return abridged([f"{name} ({way})" for name, way in ways.iloc[order].items()], _SHOWN)


def with_enrichment(result: Result, found: Enrichment) -> Result:
    """Keep the sets in a result: the table as `sets`, and what is said of it as `set_test`."""
    warnings = [text for text in found.warnings if text not in result.warnings]
    notes = [note for note in found.notes if note not in found.warnings]
    named = _strongest(found.table)
    answer = headline(found.table, found.question, found.details["alpha"])
    answer += f": {named}." if named else "."
    about = {"question": found.question, "guarantee": found.guarantee, "notes": notes}
    about |= {"answer": answer, "factors": found.details["factors"]}
    about["members"] = found.details["members"]
    details = {"sets": found.table, "set_test": about, "warnings": [*result.warnings, *warnings]}
    return replace(
        result,
        notes=(*warnings, *result.notes, answer, *notes),
        details=result.details | details,
        _inputs=tuple(dict.fromkeys(result._inputs + found._inputs)),
    )


def sets_of(results: Result | Mapping[str, Result]) -> pd.DataFrame:
    """Return a result's table of sets, or several stacked under their contrast or level."""
    if isinstance(results, Result):
        table: pd.DataFrame = results.details["sets"]
        return table
    return stacked(results, map(sets_of, results.values()))
