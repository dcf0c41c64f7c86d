"""The report's section on modules: the groups of features that vary together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.types import Indices
from depmt.report.features import strongest_first, symbols_of
from depmt.report.sets import Group, by_symbol
from depmt.report.tables import grid
from depmt.results.modules import module_name
from depmt.results.result import Result

_MOST_NAMED = 10
_HEADINGS = {
    "rejected": ("found", "Whether the module, tested as one, changed"),
    "size": ("members", "The features in it"),
    "discoveries": ("discoveries", "Its members that are discoveries by themselves"),
    "effect": ("mean effect", "The mean of its members' effects"),
    "p_value": ("p-value", "Of the test of its members' mean"),
    "q_value": ("q-value", "The smallest false discovery rate among modules at which it is found"),
    "correlation": ("correlation", "Its members' mean correlation within the groups"),
    "sets": ("sets", "The sets that it overlaps beyond chance"),
    "leading": ("leading members", "Those most typical of it"),
    "strongest": ("strongest members", "Those with the most evidence of a change"),
}
_WHAT = "A module is a group of features that vary together. It can be a pathway, or a batch."
_UNTESTED = " To test each module as one, use modules=True (--modules-out)."
_METHODS = (
    "Modules were found without the labels, from the varimax-rotated principal components. Each "
    "was tested by its members' mean standardised value, and their p-values were adjusted by the "
    "Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)."
)


def sections_of_modules(
    results: Mapping[str, Result], label: object
) -> tuple[list[dict[str, Any]], list[Group]]:
    """Return a section for each result that has modules, and their members."""
    sections, groups = [], []
    for at, (name, result) in enumerate(results.items()):
        if not (members := _members(result)):
            continue
        groups += [Group("module", module, name, rows) for module, rows in members.items()]
        sections.append(
            {
                "view": at,
                "headline": "",
                "lead": result.details.get("in_modules", ""),
                "facts": [],
                "table": grid(_table(result, members, label), _HEADINGS, "module"),
                "left_out": _WHAT + _UNTESTED * ("modules" not in result.details),
                "picks": True,
            }
        )
    return sections, groups


def methods_of_modules(results: Mapping[str, Result]) -> str:
    """Return what the methods paragraph says of the modules, if they were tested."""
    return _METHODS * any("modules" in one.details for one in results.values())


def _members(result: Result) -> dict[str, Indices]:
    """Return each module's rows, the strongest first."""
    order, details = strongest_first(result), result.details
    if "modules" in details:
        names = result.table["module"].to_numpy(dtype=object, na_value="")[order]
        return {name: order[names == name] for name in details["modules"].index}
    numbers = np.asarray(details.get("module_numbers", np.full(len(order), -1)))[order]
    return {module_name(at): order[numbers == at] for at in range(int(numbers.max()) + 1)}


def _table(result: Result, members: dict[str, Indices], label: object) -> pd.DataFrame:
    found = [int(result.rejected[rows].sum()) for rows in members.values()]
    tests: pd.DataFrame | None = result.details.get("modules")
    if tests is None:
        symbols = np.array(symbols_of(result, label), dtype=object)
        columns = {
            "size": list(map(len, members.values())),
            "discoveries": found,
            "strongest": ["; ".join(symbols[rows[:_MOST_NAMED]]) for rows in members.values()],
        }
        table = pd.DataFrame(columns, list(members))
        return table.sort_values("discoveries", ascending=False, kind="stable")
    table = tests.assign(discoveries=found, leading=by_symbol(tests["leading"], result, label))
    lists = {
        name: table[name].str.replace(";", "; ") for name in ("leading", "sets") if name in table
    }
    return table.assign(**lists).sort_values("p_value", kind="stable")
