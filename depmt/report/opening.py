"""The first screen of a page: whether to trust the list, in words that need no statistics."""

from collections.abc import Sequence
from typing import TypeVar

from depmt.core.errors import counted
from depmt.core.labels import labels
from depmt.report import prose
from depmt.report.naming import comparison
from depmt.results.enrichment import headline
from depmt.results.result import Result
from depmt.results.sample_check import SampleCheck
from depmt.results.summary import is_f_test

_MOST_NAMED = 6
_Line = TypeVar("_Line")


def opening(result: Result, check: SampleCheck | None) -> list[tuple[str, str]]:
    """Return a heading and a text for each thing to know before the list is used."""
    details = result.details
    lines = [
        ("Comparison", comparison(result) if is_f_test(result.table) else details.get("contrast")),
        ("Can it be trusted?", _trust(result)),
        ("Batch or biology?", _confounding(result)),
        ("Samples", "" if check is None else _flagged(check)),
        ("In one group only", _only_in(result)),
        ("Sets", _sets(result)),
        ("Modules", details.get("in_modules")),
    ]
    return [(heading, text) for heading, text in lines if text]


def shared_and_own(each: Sequence[Sequence[_Line]]) -> tuple[list[_Line], list[list[_Line]]]:
    """Part what is said of every result from what is said of only some."""
    shared = [line for line in each[0] if all(line in own for own in each)]
    return shared, [[line for line in own if line not in shared] for own in each]


def _trust(result: Result) -> str:
    if result.warnings:
        return "Not yet: a warning above names something that probably makes the result wrong."
    if result.guarantee.startswith("none"):
        return "Only as leads to follow up: nothing limits the share of false discoveries here."
    if result.guarantee.startswith("by simulation"):
        backing = "kept near its error rate in tests on data with known changes"
    else:
        backing = "has a proven error rate, under the conditions that Methods gives"
    return f"The analysis gave no warning, and its method {backing}."


def _confounding(result: Result) -> str:
    if not (readings := result.details.get("readings")) or not result.rejected.any():
        return ""
    count = int(readings["deconfounded"])
    return (
        "The samples compared also differ in a pattern that many features share. The data cannot "
        "tell whether that is the biology or a batch. If it is a batch, "
        f"{counted(count, 'feature')} changed beyond it."
    )


def _flagged(check: SampleCheck) -> str:
    flags = check.table["flags"][check.table["flags"] != ""]
    if flags.empty:
        return f"{prose.flagged_samples(check)}."
    first = flags.iloc[:_MOST_NAMED]
    named = [f"{', '.join(labels(own.index))}: {flag}." for flag, own in first.groupby(first)]
    more = " The others are under Samples." * (len(flags) > len(first))
    return f"{prose.flagged_samples(check)}, and none was removed. {' '.join(named)}{more}"


def _only_in(result: Result) -> str:
    found = result.details.get("presence") or {}
    if not (count := int(found.get("only_tested", 0) + found.get("only_other", 0))):
        return ""
    return f"{counted(count, 'feature')}. The table's menu lists them."


def _sets(result: Result) -> str:
    details = result.details
    if "sets" not in details:
        return ""
    return f"{headline(details['sets'], details['set_test']['question'], details['alpha'])}."
