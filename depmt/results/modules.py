"""What `modules` returns, and what modules say of a list of discoveries."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import abridged, counted
from depmt.core.types import Floats, Indices
from depmt.results.summary import labelled_paragraphs
from depmt.results.warned import Warned

_SHOWN, _MEMBERS_SHOWN = 5, 3
# Members that are correlated less than this within the groups have only the change in common.
_LOOSE = 0.1
# That is said if they make up this share of the discoveries in modules.
_WORTH_SAYING = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class Modules(Warned):
    """Groups of features that vary together, each tested as one.

    Attributes
    ----------
    table
        A row for each module, from the largest. `effect` is its members' mean, and `statistic` the
        z-score of their change together; `p_value`, `q_value` and `rejected` go with that.
        `leading` names its most central members, and `correlation` is the members' mean one within
        the groups. If sets were given, `sets` names those that it overlaps beyond chance.
    membership
        Each input feature's module, or a missing value if it is in none.
    guarantee, notes, warnings, details
        As in a Result.
    """

    table: pd.DataFrame
    membership: pd.Series
    guarantee: str
    notes: tuple[str, ...]
    details: dict[str, Any]

    def __repr__(self) -> str:
        return f"<depmt.Modules: {headline(self.table, self.details['alpha'])}>"

    def summary(self) -> str:
        """Return the modules that changed, as plain text."""
        table = self.table
        changed = table[table["rejected"]].sort_values("p_value", kind="stable")
        held = f"{table['size'].sum():,} of {counted(len(self.membership), 'feature')}"
        return labelled_paragraphs(
            [
                *(("Warning", warning) for warning in self.warnings),
                ("Contrast", self.details["contrast"]),
                ("Guarantee", self.guarantee),
                ("Modules", f"{headline(table, self.details['alpha'])}; {held} are in a module"),
                *((str(name), _described(row)) for name, row in changed[:_SHOWN].iterrows()),
                *(("Note", note) for note in self.notes if note not in self.warnings),
            ]
        )


def module_name(number: int) -> str:
    """Name the module that has this number, from 0."""
    return f"M{number + 1}"


def headline(table: pd.DataFrame, alpha: float) -> str:
    """Count the modules that changed."""
    found = int(table["rejected"].sum())
    return f"{found:,} of {counted(len(table), 'module')} changed at alpha = {alpha:g}"


def _described(row: pd.Series) -> str:
    leading = ", ".join(row["leading"].split(";")[:_MEMBERS_SHOWN])
    text = f"{row['size']:,} features led by {leading}; mean effect {row['effect']:.3g}"
    overlaps = f"; overlaps {row['sets'].replace(';', ', ')}" if row.get("sets") else ""
    return f"{text}, q = {row['q_value']:.2g}{overlaps}"


def account_of_list(labels: Indices, correlations: Floats) -> str:
    """Say what some discoveries amount to, from their modules' numbers and correlations."""
    total, counts = len(labels), np.bincount(labels[labels >= 0], minlength=len(correlations))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    if not len(order):
        return f"All {total:,} discoveries stand alone: none is in a module of correlated features."
    named = abridged([f"{counts[at]:,} with {module_name(at)}" for at in order], _SHOWN)
    text = (
        f"Of the {counted(total, 'discovery', 'discoveries')}, {counts.sum():,} move with "
        f"{counted(len(order), 'module')} ({named}), and {total - counts.sum():,} stand alone."
    )
    loose = [at for at in order if correlations[at] < _LOOSE]
    if counts[loose].sum() <= _WORTH_SAYING * counts.sum():
        return f"{text} A module's members vary together, so they are not separate evidence."
    return (
        f"{text} The members of {abridged([module_name(at) for at in loose])} have only the change "
        "in common: within the groups they are hardly correlated."
    )
