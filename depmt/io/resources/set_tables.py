"""Tables of sets with further columns: signs, organisms, or sites that are spelt over several."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import label, labels
from depmt.core.types import Floats
from depmt.io.resources.sets import memberships_in
from depmt.io.resources.site_columns import mostly, sites_of, spells_a_site
from depmt.io.resources.sites import Site
from depmt.io.text.encoding import read_text
from depmt.io.text.grid import choose_delimiter
from depmt.io.text.numbers import MISSING
from depmt.io.text.rows import records

# The headings of a column of sets, the likeliest first.
_OF_SETS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"kinases?|(gene.?)?sets?(.name)?|gs.name|signature|pathways?(.name)?|term(.name)?",
        r"(enzyme|source|kinase).(gene)?.?(symbol|name)?",
        r"source|enzyme|regulator|tf",
    )
]
_OF_MEMBERS = re.compile(r"(?i)sub|target|site|member|feature|gene|prot|symbol|accession|id$")
_OF_SUBSTRATES = re.compile(r"(?i)sub(strate|[ ._])|target")
_OF_SITES = re.compile(r"(?i)site|residue|position|window|flank|amino")
_OF_SIGNS = re.compile(r"(?i)weights?|mor|(.*[ ._])?(sign|direction)|effect|mode|interaction")
_OF_ORGANISMS = re.compile(r"(?i)((sub(strate)?|target).)?(org(anism)?|species)")
_WORDS = {"u": 1, "up": 1, "+": 1, "d": -1, "down": -1, "-": -1}
_WORDS |= {"activation": 1, "inhibition": -1, "phosphorylation": 1, "dephosphorylation": -1}
_LINES_ABOVE = 20


@dataclass(frozen=True)
class Memberships:
    """A row for each id in each set. `sites` describes ids that stand for several columns."""

    ids: np.ndarray
    sets: np.ndarray
    signs: Floats | None = None
    organisms: np.ndarray | None = None
    sites: dict[str, list[Site]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def read_sets(path: Path) -> Memberships | pd.DataFrame:
    """Read a GMT file; or a table, whose columns are numbered unless their headings are known."""
    text = read_text(path)
    if ".gmt" not in map(str.lower, path.suffixes):
        rows = records(text, choose_delimiter(text), ())
        start = [[cell.strip() for cell in row] for _, _, row in islice(rows, _LINES_ABOVE)]
        at = next((at for at, row in enumerate(start) if _is_header(row)), None)
        body = start + [[cell.strip() for cell in row] for _, _, row in rows]
        if at is not None:
            return _headed(path.name, body[at], body[at + 1 :])
        filled = [sum(map(bool, row)) for row in body]
        if 2 * filled.count(3) > len(body) and max(filled) == 3:
            table = pd.DataFrame([row for row in body if sum(map(bool, row)) > 1], dtype=object)
            return table.loc[:, table.fillna("").ne("").any()]
    pairs, is_gmt = memberships_in(text, path, "sets")
    if is_gmt:
        return Memberships(pairs["first"].to_numpy(), pairs["second"].to_numpy())
    return pairs.set_axis([0, 1], axis=1)


def _is_header(row: list[str]) -> bool:
    sets = _set_column(row)
    return sets is not None and any(
        _OF_MEMBERS.match(cell) and not re.search(r"\d{2}|\d$", cell)
        for at, cell in enumerate(row)
        if at != sets
    )


def _set_column(headings: list[str]) -> int | None:
    found = (at for kind in _OF_SETS for at, name in enumerate(headings) if kind.fullmatch(name))
    return next(found, None)


def _headed(name: str, header: list[str], body: list[list[str]]) -> pd.DataFrame:
    if body and all(len(row) == len(header) + 1 and row[-1] for row in body):
        header = ["", *header]  # R's write.table gives the row names no heading
    if long := [row for row in body if any(row[len(header) :])]:
        raise InputError(
            f"{name} has {counted(len(long), 'row')} with more fields than its header, such as "
            f"{listing(long[0][:4])}. Quote the names that hold its delimiter."
        )
    rows = [(row + [""] * len(header))[: len(header)] for row in body if row != header]
    table = pd.DataFrame(rows, columns=header, dtype=object)
    return table.loc[:, [bool(heading) for heading in header]]


def memberships_of(
    table: pd.DataFrame, source: str, count: Callable[[np.ndarray], float]
) -> Memberships:
    """Tell a table's columns apart. `count` says how well a column matches the features."""
    headings, is_named = labels(table.columns), table.columns.inferred_type != "integer"
    if len(headings) < 2 or (len(headings) > 3 and _set_column(headings) is None):
        raise InputError(
            f"There {'is' if len(headings) == 1 else 'are'} {counted(len(headings), 'column')} in "
            f"{source}. A table of sets has an id and a set, and perhaps a weight; with more, "
            "head them source, target and weight."
        )
    if table.empty:
        raise InputError(f"There is no id in {source}.")
    columns = [_cells(column) for _, column in table.items()]
    sets = _set_column(headings)
    signs = _sign_column(headings, columns, sets)
    others = [at for at in range(len(columns)) if at not in (sets, signs)]
    if about := [at for at in others if _OF_SUBSTRATES.match(headings[at])]:
        others = [at for at in others if at in about or _OF_SITES.search(headings[at])]
    ids = max(others, key=lambda at: count(columns[at]))
    if sets is None:  # a description repeats as its set does, and another kind of id does not
        rest = [at for at in others if at != ids]
        n_ids = len(set(columns[ids]))
        sets = next((at for at in rest if len(set(columns[at])) < n_ids), rest[0])
        others = [ids]
    members, sites = _members(table.iloc[:, others], columns[ids])
    organism = _organism_column(headings, columns)

    kept = pd.notna(columns[sets]) & pd.notna(members)
    if not is_named and _looks_like_a_header(columns, ids, sets, count):
        kept[0] = False
    names = [repr(name) if is_named else str(at + 1) for at, name in enumerate(headings)]
    notes: tuple[str, ...] = ()
    if len(headings) > 2:
        said = "" if sites else f", and their members in column {names[ids]}"
        notes = (f"The sets of {source} are in column {names[sets]}{said}.",)
        if lost := int(np.sum(~kept[1:]) + (is_named and not kept[0])):
            notes = (f"{notes[0]} Left out {counted(lost, 'row')} with no set or no member.",)
    weights = None
    if signs is not None:
        weights, note = _weights(columns[signs][kept], f"column {names[signs]}", source)
        notes = (f"{notes[0]} {note}",)
    organisms = None if organism is None else columns[organism][kept]
    return Memberships(members[kept], columns[sets][kept], weights, organisms, sites, notes)


def _cells(column: pd.Series) -> np.ndarray:
    cells = column.to_numpy(dtype=object)
    gaps = [pd.isna(one) is True or (isinstance(one, str) and one in MISSING) for one in cells]
    return np.where(gaps, np.array(None), cells)


def _looks_like_a_header(
    columns: list[np.ndarray], ids: int, sets: int, count: Callable[[np.ndarray], float]
) -> bool:
    alone = np.sum(columns[sets] == columns[sets][0]) == 1
    return bool(len(columns[ids]) > 1 and alone and count(columns[ids][:1]) < 1)


def _members(part: pd.DataFrame, ids: np.ndarray) -> tuple[np.ndarray, dict[str, list[Site]]]:
    """Return the ids as they are, unless a site's protein and residue have a column each."""
    texts = ["" if one is None else label(one) for one in ids]
    if part.shape[1] < 2 or mostly(texts, spells_a_site):
        return ids, {}
    if sum(bool(re.search("(?i)gene|acc", label(name))) for name in part) > 1:
        part = part.drop(columns="SUBSTRATE", errors="ignore")  # a common name, and no symbol
    found = sites_of(part.set_axis(pd.Index([""] * len(part))))
    if 2 * sum(map(bool, found)) <= len(found):
        return ids, {}
    names = [str(sites[0]) if sites else None for sites in found]
    described = {name: sites for name, sites in zip(names, found, strict=True) if name}
    return np.array(names, dtype=object), described


def _organism_column(headings: list[str], columns: list[np.ndarray]) -> int | None:
    """Old releases of PhosphoSitePlus have the organisms under their neighbour's heading."""
    headed = [at for at, name in enumerate(headings) if _OF_ORGANISMS.fullmatch(name)]
    about = [at for at, name in enumerate(headings) if _OF_SUBSTRATES.match(name)]
    evident = [at for at in about if {"human", "mouse"} <= set(columns[at])]
    return next(iter(evident + headed), None)


def _number(cell: object) -> float:
    text = label(cell).lower().replace("\N{MINUS SIGN}", "-").replace(",", ".")
    try:
        return float(_WORDS.get(text, text))
    except ValueError:
        return np.nan


def _sign_column(headings: list[str], columns: list[np.ndarray], sets: int | None) -> int | None:
    """Return the column that is headed as signs; or of three, one that has negative numbers."""
    if len(columns) < 3:
        return None
    for at, name in enumerate(headings):
        if _OF_SIGNS.fullmatch(name):
            return at
    for at, column in enumerate(columns):
        if at != sets and (len(columns) == 3 or headings[at].lower() == "modification"):
            numbers = np.array([_number(one) for one in set(column)])
            if np.any(numbers < 0) and 2 * np.sum(~np.isnan(numbers)) >= len(numbers):
                return at
    return None


def _weights(cells: np.ndarray, column: str, source: str) -> tuple[Floats, str]:
    weights = np.array([_number(one) for one in cells])
    if len(bad := cells[np.isnan(weights)]):
        raise InputError(
            f"In {source}, {column} has no sign in {len(bad):,} of {counted(len(cells), 'row')}: "
            f"{listing(dict.fromkeys('' if one is None else one for one in bad), 3)}. Give each "
            "member a positive or a negative number, or u or d."
        )
    note = f"The signs are those of {column}"
    note += ", whose sizes play no part" * (len(set(np.abs(weights[weights != 0]))) > 1)
    if zeros := int(np.sum(weights == 0)):
        note += f"; {counted(zeros, 'row has', 'rows have')} weight 0, and no say"
    return np.sign(weights), f"{note}."
