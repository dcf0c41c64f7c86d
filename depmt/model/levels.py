"""Forgives stray spaces and letter case in a sheet's column names and levels."""

from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from depmt.core.errors import abridged, listing, warn
from depmt.core.labels import folded, label, resolved


def tidy_sheet(
    sheet: pd.DataFrame, columns: Sequence[str], pair: str | None, wanted: Iterable[str] = ()
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Spell the columns, and the `wanted` levels, as the user did; give each level one spelling."""
    names = [*columns, *filter(None, [pair])]
    found = {resolved(name, sheet.columns): name for name in names}
    sheet = sheet.rename(columns={old: new for old, new in found.items() if old not in names})
    notes: tuple[str, ...] = ()
    for name in sheet.columns.intersection(names):
        column = sheet[name]
        if pd.api.types.is_numeric_dtype(column):
            continue
        counts = Counter(label(cell) for cell in column.dropna())
        changes = _respellings(counts, name == pair, list(wanted) if name == names[0] else [])
        if changes:
            respelt = column.astype(object).map(label, na_action="ignore").replace(changes)
            sheet = sheet.assign(**{name: respelt})
            shown = abridged([f"{old!r} as {new!r}" for old, new in changes.items()], 6)
            notes += (f"In column {name!r}, took {shown}.",)
        if alike := [level for level in counts if level != level.rstrip(".,;") in counts]:
            notes += warn(
                f"In column {name!r}, {listing(alike)} may be mistyped: it counts as a level of "
                "its own, and differs from another only in its last mark."
            )
    return sheet, notes


def _respellings(counts: Counter[str], is_pair: bool, wanted: list[str]) -> dict[str, str]:
    families: dict[str, list[str]] = {}
    for level, _ in counts.most_common():
        families.setdefault(folded(level), []).append(level)
    changes: dict[str, str] = {}
    for key, spellings in families.items():
        asked = [level for level in wanted if folded(level) == key]
        # Case can be the very difference: between genotypes, between the two levels that are
        # compared, or between pair ids that are each complete.
        genotypes = len(key) == 2 and key[0] == key[1] and len(spellings) > 1
        complete = is_pair and all(counts[level] > 1 for level in spellings)
        if not (genotypes or complete or len(asked) > 1):
            chosen = (asked or spellings)[0]
            changes |= {level: chosen for level in spellings if level != chosen}
    return changes
