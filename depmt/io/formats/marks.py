"""What a program says against its own values, and how that leaves them unused."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.errors import counted, listing
from depmt.core.types import Flags
from depmt.io.formats.choices import POORLY_LOCALISED, Choices
from depmt.io.layouts.long import Key
from depmt.io.source import Source
from depmt.io.text.cells import matching, trimmed
from depmt.io.text.grid import Grid

POORLY_IDENTIFIED, OTHER_MODIFICATION = "poorly identified", "other modification"
TRUE, FALSE = r"(?i)true|t|wahr|vrai|yes|1([.,]0+)?", r"(?i)false|f|falsch|faux|no|0([.,]0+)?"
_PHOSPHO = r"(?i).*(phospho|unimod:21\b).*"
# Every search allows for these. Each is the subject of a study only if none after it is there.
_INCIDENTAL = [
    r"(?i)|carbamidomethyl.*|unimod:4",
    r"(?i)oxidation.*|.*protein n-term.*|.*pyro-?glu.*|unimod:(35|27|28)",
    r"(?i)deamidat.*|unimod:7",
]


@dataclass(frozen=True)
class Mark:
    """Flags some rows. `said` is for a note, and `status` for a feature that has no other row."""

    said: str
    status: str
    rows: Flags


def stated(grid: Grid, heading: str, pattern: str, status: str) -> list[Mark]:
    """Mark the rows in which a column, if there is one, holds the words of a pattern."""
    if heading not in grid.header:
        return []
    cells = trimmed(grid.frame.iloc[:, grid.header.index(heading)])
    rows = matching(cells, pattern)
    return [Mark(f"{heading} = {cells[int(rows.argmax())]}", status, rows)]


def q_above(grid: Grid, choices: Choices, limits: dict[str, float]) -> list[Mark]:
    """Mark the rows whose q-values pass their limits. A column of ones was never computed."""
    found = {name: choices.numbers(grid, name) for name in limits if name in grid.header}
    return [
        Mark(f"{name} > {limits[name]:g}", POORLY_IDENTIFIED, q.round(7) > limits[name])
        for name, q in found.items()
        if not (q == 1).all()
    ]


def unsure_forms(grid: Grid, choices: Choices, confidence: str, key: str) -> list[Mark]:
    """Mark the precursors whose modifications may stand elsewhere, if the search scored that.

    One that has nothing to localise may have a confidence of 0.
    """
    if confidence not in grid.header or not (scored := choices.numbers(grid, confidence) > 0).any():
        return []
    scored |= matching(trimmed(grid.frame[key]), _PHOSPHO)
    rows = scored & choices.poorly_localised(grid, confidence)
    return [Mark(f"{confidence} < {choices.least_probability:g}", POORLY_LOCALISED, rows)]


def incidental(modifications: "pd.Series[str]") -> Mark:
    """Mark the modifications that come of handling a sample, if the table has any other."""
    kinds = Key.of(modifications)
    names, ranks = pd.Series(kinds.names, dtype=object), np.full(len(kinds.names), len(_INCIDENTAL))
    for rank, pattern in enumerate(_INCIDENTAL):
        ranks[matching(trimmed(names), pattern)] = rank
    lesser = ranks < ranks.max()
    return Mark(
        f"the modification {listing(names[lesser])}", OTHER_MODIFICATION, lesser[kinds.codes]
    )


def any_of(marks: Sequence[Mark], n_rows: int) -> Flags:
    """Flag the rows that have a mark."""
    return np.asarray(np.any([np.zeros(n_rows, dtype=bool), *(one.rows for one in marks)], axis=0))


def with_marks(source: Source, marks: Sequence[Mark], features: Key, unit: str = "row") -> Source:
    """Count the marks in a note, and set aside each feature whose rows all have one."""
    if not (marks := [one for one in marks if one.rows.any()]):
        return source
    marked = any_of(marks, len(features.codes))
    # The first mark that covers a feature gives its status; failing that, the first that it has.
    choice = [~features.any(~one.rows) for one in marks] + [features.any(one.rows) for one in marks]
    status = np.select(choice, [one.status for one in marks] * 2, "")
    before = "" if source.set_aside is None else source.set_aside
    lost = ~features.any(~marked)
    counts = "; ".join(f"{int(one.rows.sum()):,} with {one.said}" for one in marks)
    note = f"Did not use {counted(int(marked.sum()), unit)}: {counts}."
    if not lost.any():
        return replace(source, notes=(*source.notes, note))
    note += f" That sets aside {counted(int(lost.sum()), 'feature')}, with their rows kept."
    return replace(source, set_aside=np.where(lost, status, before), notes=(*source.notes, note))
