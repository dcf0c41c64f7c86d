"""Which column of a sheet names the samples, where more than one could."""

import re
from dataclasses import dataclass

import pandas as pd

from depmt.core.errors import InputError
from depmt.core.labels import labels
from depmt.io.sheets.names import match_names

_OF_SAMPLES = re.compile(r"(?i)[\W_]*samples?[\W_]*(ids?|names?|no|nr|num(ber)?|code|label)?\W*")
_OF_NAMES = re.compile(
    r"(?i)(run|(raw.?)?file|array|lib(rary)?|col(umn)?|specimen|assay)[\W_]*(id|name)?|id|name"
)


@dataclass(frozen=True)
class Naming:
    """A column of a sheet, or its index at place 0; and the heading of each cell that has one."""

    place: int
    heading: str
    names: list[str]
    matched: dict[str, str]

    @property
    def is_numbers(self) -> bool:
        """Whether it holds bare numbers, which can match by luck."""
        return all(name.isdigit() for name in self.names)

    @property
    def claim(self) -> int:
        """How plainly it is meant to name the samples."""
        if len(set(self.names)) < len(self.names):
            return 0
        if is_sample_heading(self.heading):
            return 4
        return 2 * (self.place == 0 and not self.is_numbers) + bool(
            _OF_NAMES.fullmatch(self.heading)
        )

    @property
    def shown(self) -> str:
        """What a message calls it."""
        return repr(self.heading) if self.heading else "the unnamed first column"


def is_sample_heading(heading: str) -> bool:
    """Say whether a column is headed as the samples' names."""
    return bool(_OF_SAMPLES.fullmatch(heading))


def namings(sheet: pd.DataFrame, known: dict[str, str]) -> list[Naming]:
    """Match each column to the `known` spellings: loosely too, unless one column needs no more."""
    heading = "" if sheet.index.name is None else str(sheet.index.name)
    columns = [(heading, list(sheet.index)), *((str(x), labels(one)) for x, one in sheet.items())]
    whole = any(len(known.keys() & names) == len(names) for _, names in columns)
    return [
        Naming(at, name, names, match_names(names, known))
        for at, (name, names) in enumerate(columns)
        if not whole or is_sample_heading(name) or not known.keys().isdisjoint(names)
    ]


def best_naming(sheet: pd.DataFrame, known: dict[str, str]) -> Naming:
    """Return the column that matches most, or one of those that do."""
    return max(namings(sheet, known), key=lambda one: (len(one.matched), one.claim))


def chosen_naming(
    sheet: pd.DataFrame, known: dict[str, str], what: str
) -> tuple[Naming, tuple[str, ...]]:
    """Return the column that names the samples, and a note unless it plainly is the first; or ask.

    Row numbers or a run order can match better than the samples' own numbers, if one of those is
    mistyped. The column that is headed as samples still holds, and its mistake is reported.
    """
    found = namings(sheet, known)
    best = max(found, key=lambda one: (len(one.matched), one.claim))
    # An array's columns and a DataFrame's rows both count from 0, and match by position.
    if best.is_numbers and best.names != labels(range(len(sheet))):
        fair = (one for one in found if one.claim == 4 and 2 * len(one.matched) >= len(sheet))
        best = max(fair, key=lambda one: len(one.matched), default=best)
    rivals = [
        one
        for one in found
        if len(one.matched) == len(sheet)
        and [*map(one.matched.get, one.names)] != [*map(best.matched.get, best.names)]
    ]
    if len(best.matched) == len(sheet) and (equal := [x for x in rivals if x.claim == best.claim]):
        raise InputError(
            f"In the {what}, both {best.shown} and {equal[0].shown} could name the samples, and "
            "they disagree. Head the right column 'sample', and no other like it."
        )
    if not rivals and best.place == 0 and (best.claim or not best.is_numbers):
        return best, ()
    others = " or ".join(one.shown for one in rivals)
    also = f", and not by {others}, which would match too" if rivals else ""
    return best, (f"The {what}'s rows were matched to the samples by {best.shown}{also}.",)
