"""Forgives stray spaces and letter case in a sheet's names and levels; warns of slips."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from depmt.core.errors import abridged, warn
from depmt.core.labels import folded, label, resolved

_MOST_LEVELS = 50
_NUMERAL = re.compile(r"[IVX]+[a-cA-C]?$|\b[ivx]+$")


def tidy_sheet(
    sheet: pd.DataFrame,
    columns: Sequence[str],
    pair: str | None,
    wanted: Iterable[str] = (),
    slips: bool = True,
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
        asked = list(wanted) if name == names[0] else []
        changes = _respellings(counts, name == pair, asked)
        if changes:
            respelt = column.astype(object).map(label, na_action="ignore").replace(changes)
            sheet = sheet.assign(**{name: respelt})
            shown = abridged([f"{old!r} as {new!r}" for old, new in changes.items()], 6)
            notes += (f"In column {name!r}, took {shown}.",)
        merged = Counter(changes.get(level, level) for level in counts.elements())
        if slips and (alike := _near_matches(merged, name == pair, asked)):
            shown = abridged([f"{slip!r} for {meant!r}" for slip, meant in alike.items()], 6)
            notes += warn(
                f"In column {name!r}, a level may be mistyped: {shown}. It counts as a level of "
                "its own. Mend the sheet, or, if it is one, give it a name that differs more."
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


def _near_matches(counts: Counter[str], is_pair: bool, wanted: list[str]) -> dict[str, str]:
    """Return each level that is probably a slip, with the commoner level that it nearly matches."""
    found: dict[str, str] = {}
    by_letters: dict[str, str] = {}
    ordered = sorted(counts, key=lambda level: (-counts[level], level not in wanted, len(level)))
    for at, level in enumerate(ordered):
        count, twin = counts[level], by_letters.setdefault(_letters(level), level)
        meant = [twin] if folded(twin) != folded(level) and (count == 1 or not is_pair) else []
        if not is_pair and len(ordered) <= _MOST_LEVELS:
            meant += [
                other for other in ordered[:at] if _is_misspelt(level, other, count, counts[other])
            ]
        if meant and not (level in wanted and meant[0] in wanted):
            found[level] = meant[0]
    return found


def _letters(level: str) -> str:
    """Drop the marks that carry no meaning: a sign, or a mark between two digits, carries one."""
    text = re.sub(r"(?<=[^\W\d])[ _.-]+(?=\w)|(?<=\d)[ _.-]+(?=[^\W\d])", "", folded(level))
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", text.strip("_").rstrip(".,;:?") or text)


def _is_misspelt(level: str, other: str, count: int, other_count: int) -> bool:
    """Ask more likeness of a commoner level. Numbers and tags tell real levels apart."""
    word, usual = folded(level), folded(other)
    alone = count == 1 < other_count
    if alone and word != usual and word.replace("0", "o") == usual.replace("0", "o"):
        return True
    if min(len(word), len(usual)) < 3 or re.findall(r"\d+", word) != re.findall(r"\d+", usual):
        return False
    if _NUMERAL.sub("", level) == _NUMERAL.sub("", other):
        return False
    start = _shared_start(word, usual)
    end = _shared_start(word[start:][::-1], usual[start:][::-1])
    ours, theirs = word[start : len(word) - end], usual[start : len(usual) - end]
    if not (ours + theirs).isalpha() or _is_tag(level, start) or _is_tag(other, start):
        return False
    if max(len(ours), len(theirs)) == 1 or (len(ours) == 2 and ours[::-1] == theirs):
        inside = start > 0 and end > 0
        return alone or (inside and (len(usual) >= 6 or count <= min(2, other_count - 1)))
    short, long = sorted([word, usual], key=len)
    letters = iter(long)
    abbreviated = long.isalpha() and start > 0 and all(letter in letters for letter in short)
    return alone and abbreviated


def _shared_start(one: str, other: str) -> int:
    differing = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def _is_tag(level: str, at: int) -> bool:
    """Say whether a letter stands by itself, as in "drugB", "drug_b" or "2a"."""
    before, letter, after = level[max(at - 1, 0) : at], level[at : at + 1], level[at + 1 : at + 2]
    apart = not before.isalpha() or (before.islower() and letter.isupper())
    return letter.isalpha() and ((apart and not after.islower()) or before.isdigit())
