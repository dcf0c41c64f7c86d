"""Finds each site's row in a table of proteins, by the names that both tables hold."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import label, labels, resolved
from depmt.core.types import Indices

ABSENT, AMBIGUOUS = -1, -2
_NAMES_PROTEINS = re.compile(r"(?i)prot|gene|accession|symbol")
_THE_PROTEIN = re.compile(r"(?i)(leading.)?(razor.)?protein(.?id)?")
_FASTA = re.compile(r"(?:sp|tr)\|([^|]+)\|\S*")
_ISOFORM = re.compile(r"([A-Z]\d[A-Z\d]{3}\d(?:[A-Z][A-Z\d]{2}\d)?)-\d+")
# A hyphen or a point ends a protein's name only before a residue, as AAAS-S495 beside NKX2-1 shows.
_END_OF_NAME = re.compile(r"[_:|( ]|[-.](?=p?[A-Za-z]\d)")
# The ways to match are tried on so many sites. The first that is nearly the best is taken.
_TRIED, _NEARLY = 500, 0.9


@dataclass(frozen=True)
class Matches:
    """Each site's row among the proteins, or ABSENT or AMBIGUOUS; and in words, what matched."""

    rows: Indices
    by: str


def match_proteins(sites: pd.DataFrame, proteins: pd.DataFrame, column: object) -> Matches:
    """Match the annotations of two tables. `column` is the sites' column of proteins, if known."""
    ways = _of_sites(sites, column)
    lookups = {name: _lookup(names) for name, names in _of_proteins(proteins).items()}
    tried = np.unique(np.linspace(0, len(sites) - 1, _TRIED).astype(int))
    counts = {}
    for way, (names, are_ids) in ways.items():
        some = [list(_spellings(name, are_ids)) for name in _texts(names.iloc[tried])]
        for among, lookup in lookups.items():
            counts[among, way] = sum(_row(spellings, lookup) >= 0 for spellings in some)
    least = _NEARLY * max(counts.values())
    among, way = next((one, way) for one in lookups for way in ways if counts[one, way] >= least)

    names, are_ids = ways[way]
    codes, distinct = pd.factorize(np.array(_texts(names), dtype=object))
    rows = np.array([_row(_spellings(name, are_ids), lookups[among]) for name in distinct])[codes]
    if rows.max() >= 0:
        return Matches(rows, f"{way} to {among}")
    repeats = f", {np.sum(rows == AMBIGUOUS):,} since several rows have their protein's name"
    raise InputError(
        f"None of the {counted(len(sites), 'site')} matches one of the "
        f"{counted(len(proteins), 'protein')}{repeats * bool(np.any(rows == AMBIGUOUS))}. In "
        f"{way} are names such as {listing(distinct[distinct != ''][:3])}; the proteins' ids are "
        f"such as {listing(proteins.index[:3])}. Both tables need the same kind of id: name the "
        "sites' column that holds it with protein_column (--protein-column)."
    )


def _of_sites(sites: pd.DataFrame, column: object) -> dict[str, tuple[pd.Series, bool]]:
    """Return what may name the sites' proteins, likeliest first, and whether it is their ids."""
    headings, ids = labels(sites.columns), (sites.index.to_series(), True)
    if column is not None:
        own = [] if sites.index.name is None else [label(sites.index.name)]
        if (name := resolved(label(column), headings + own)) not in headings + own:
            raise unknown("protein_column of the site table", column, own + headings)
        found = (sites.iloc[:, headings.index(name)], False) if name in headings else ids
        return {f"the sites' column {name!r}": found}
    columns = {name: (values, False) for name, values in _naming_columns(sites)}
    first = {name: one for name, one in columns.items() if _THE_PROTEIN.fullmatch(name)}
    before, after = (
        {f"the sites' column {name!r}": one for name, one in part.items()}
        for part in (first, columns)
    )
    return before | {"the sites' ids": ids} | after


def _of_proteins(proteins: pd.DataFrame) -> dict[str, pd.Series]:
    return {"the proteins' ids": proteins.index.to_series()} | {
        f"the proteins' column {name!r}": values for name, values in _naming_columns(proteins)
    }


def _naming_columns(annotations: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Numbers are passed over: a position or a count would match some protein's number."""
    for name, values in annotations.items():
        if _NAMES_PROTEINS.search(label(name)):
            cells = _texts(values.dropna().iloc[:100])
            if any(re.search(r"[^\W\d]", cell) for cell in cells):
                yield label(name), values


def _texts(names: pd.Series) -> list[str]:
    return ["" if gap else label(name) for name, gap in zip(names, names.isna(), strict=True)]


def _members(group: str) -> list[str]:
    """Split a protein group, and take the accession from a FASTA name."""
    members = filter(None, map(str.strip, group.split(";")))
    return [found[1] if (found := _FASTA.fullmatch(one)) else one for one in members]


def _lookup(names: pd.Series) -> dict[str, int]:
    """Give each name its row: the one of that whole name, else one it leads, else one it is in."""
    groups = [(name, _members(name)) for name in _texts(names)]
    lookup: dict[str, int] = {}
    for rank in range(3):
        found: dict[str, int] = {}
        for row, (whole, members) in enumerate(groups):
            for name in (members[1:], members[:1], [whole])[rank]:
                found[name] = row if found.get(name, row) == row else AMBIGUOUS
        lookup |= found
    lookup.pop("", None)
    return lookup


def _spellings(name: str, is_id: bool) -> Iterator[str]:
    """Yield the names that a site's protein may have, the closest first."""
    ends = [found.start() for found in _END_OF_NAME.finditer(name)] if is_id else []
    for group in (name, *(name[:end] for end in reversed(ends))):
        yield group
        members = _members(group)
        yield from members
        yield from (found[1] for one in members if (found := _ISOFORM.fullmatch(one)))


def _row(spellings: Iterable[str], lookup: dict[str, int]) -> int:
    return next((lookup[name] for name in spellings if name in lookup), ABSENT)
