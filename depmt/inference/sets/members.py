"""From whatever the user gives as `sets` to each set's rows of the table."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy  # loads sparse on first use

from depmt.core.errors import Caution, InputError, counted, listing, unknown
from depmt.core.labels import label, labels, resolved
from depmt.core.types import Indices
from depmt.inference.sets.scores import Members
from depmt.io.r.objects import from_r
from depmt.io.resources.sets import read_memberships
from depmt.io.text.numbers import MISSING

_OWN_IDS = "the table's ids"
# What separates several ids, or several sets, in one cell.
_SEPARATOR = re.compile(";|///")
# Positions and counts would match Entrez ids by chance, so a column of numbers needs such a name.
_NUMBERS_GENES = re.compile("entrez|gene|ncbi", re.IGNORECASE)
# A match is suspect if it covers less than this share both of the sets' ids and of the features.
_FEW = 0.05
_FORMS = (
    "Give a GMT file, a file or table of two columns (id and set), the name of an annotation "
    "column, or a mapping from each set's name to its ids."
)


@dataclass(frozen=True)
class Sets:
    """`members` is sets x input features. `listed` counts each set's ids, matched or not."""

    names: pd.Index
    members: Members
    listed: Indices
    notes: tuple[str, ...]
    inputs: tuple[str, ...] = ()


def resolve_sets(annotations: pd.DataFrame, sets: object, match_by: object = None) -> Sets:
    """Match sets to the features that `annotations` describes."""
    sets, columns = from_r(sets), labels(annotations.columns)
    if isinstance(sets, str) and (name := resolved(sets, columns)) in columns:
        if match_by is not None:
            raise InputError(f"The sets are the column {name!r}, so there are no ids for match_by.")
        return _labelled(annotations.iloc[:, columns.index(name)], f"column {name!r}")
    keys = _keys(annotations, match_by)
    if isinstance(sets, str | os.PathLike):
        if isinstance(sets, str) and not Path(sets).exists():
            raise unknown("file or annotation column of sets", sets, columns)
        pairs, is_gmt = read_memberships(path := Path(sets), "sets")
        found = _matched(keys, pairs, path.name, either_way=not is_gmt, headed=not is_gmt)
        return Sets(found.names, found.members, found.listed, found.notes, (str(path.absolute()),))
    if isinstance(sets, pd.Series) and sets.index.equals(annotations.index):
        return _labelled(sets, "the labels")
    if isinstance(sets, Mapping | pd.Series) and not _is_plain_list(sets):
        listed = any(pd.api.types.is_list_like(ids) for _, ids in sets.items())
        ids = pd.Series([_as_list(ids) for _, ids in sets.items()], dtype=object).explode()
        names = np.array(labels(sets.keys()), dtype=object)[ids.index.to_numpy(dtype=int)]
        return _matched(keys, pd.DataFrame({0: ids.to_numpy(), 1: names}), "the sets", not listed)
    if isinstance(sets, pd.DataFrame):
        if sets.shape[1] != 2:
            raise InputError(f"The table of sets has {counted(sets.shape[1], 'column')}. {_FORMS}")
        return _matched(keys, sets.dropna(), "the sets", either_way=True)
    if isinstance(sets, list | tuple | np.ndarray | pd.Series | pd.Categorical):
        if len(sets) == len(annotations) and not any(map(pd.api.types.is_list_like, sets)):
            return _labelled(sets, "the labels")
        raise InputError(f"The sets have no names, and are not a label for each feature. {_FORMS}")
    raise InputError(f"sets cannot be a {type(sets).__name__}. {_FORMS}")


def _is_plain_list(sets: object) -> bool:
    return isinstance(sets, pd.Series) and isinstance(sets.index, pd.RangeIndex)


def _as_list(ids: object) -> list[object]:
    found = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    return found or [None]


def _coded(values: Iterable[object]) -> tuple[Indices, pd.Index]:
    """Return a number for each value, -1 if it is missing, and the distinct values as text."""
    try:
        codes, distinct = pd.factorize(np.fromiter(values, dtype=object))
    except TypeError:
        raise InputError(f"An id or a set's name must be text or a number. {_FORMS}") from None
    texts = pd.Series([unicodedata.normalize("NFC", label(one)) for one in distinct], dtype=object)
    again, names = pd.factorize(texts.mask(texts == ""))
    return np.append(again, -1)[codes], pd.Index(names, dtype=object)


def _incidence(rows: Indices, columns: Indices, shape: tuple[int, int]) -> Members:
    kept = (rows >= 0) & (columns >= 0)
    return scipy.sparse.csr_array((np.ones(kept.sum()), (rows[kept], columns[kept])), shape).sign()


def _cells(cells: Iterable[object], whole: bool) -> tuple[pd.Index, Members]:
    """Return the names in the features' cells, and names x features. A `whole` cell counts too."""
    codes, texts = _coded(cells)
    parts = [[*[text] * whole, *map(str.strip, _SEPARATOR.split(text))] for text in texts]
    of_text = np.repeat(np.arange(len(texts)), [len(part) for part in parts])
    named, names = _coded(None if one in MISSING else one for part in parts for one in part)
    by_text = _incidence(named, of_text, (len(names), len(texts)))
    return names, by_text @ _incidence(codes, np.arange(len(codes)), (len(texts), len(codes)))


def _labelled(cells: Iterable[object], source: str) -> Sets:
    names, members = _cells(cells, whole=False)
    if not len(names):
        raise InputError(f"The sets match no feature: there are only missing values in {source}.")
    note = (
        f"The sets are those in {source}, and hold {len(np.unique(members.indices)):,} of "
        f"{counted(members.shape[1], 'feature')}."
    )
    return Sets(names.rename("set"), members, np.diff(members.indptr), (note,))


def _keys(annotations: pd.DataFrame, match_by: object) -> dict[str, tuple[pd.Index, Members]]:
    """Return what the sets' ids may be matched to."""
    columns = dict(
        zip(labels(annotations.columns), (one for _, one in annotations.items()), strict=True)
    )
    if match_by is None:
        keys = {_OWN_IDS: _cells(annotations.index, whole=True)}
        for name, column in columns.items():
            if _NUMBERS_GENES.search(name) or not _holds_numbers(column):
                keys[f"column {name!r}"] = _cells(column, whole=True)
        return keys
    name, own = resolved(label(match_by), columns), label(annotations.index.name or "id")
    if name in columns:
        return {f"column {name!r}": _cells(columns[name], whole=True)}
    if name != own:
        raise unknown("column for match_by", match_by, [own, *columns])
    return {_OWN_IDS: _cells(annotations.index, whole=True)}


def _holds_numbers(column: "pd.Series[str]") -> bool:
    texts = [text for text in labels(column.dropna().iloc[:200]) if text not in MISSING]
    return bool(texts) and all(re.fullmatch(r"[-+\d.e; ]+|True|False", text) for text in texts)


def _matched(
    keys: dict[str, tuple[pd.Index, Members]],
    pairs: pd.DataFrame,
    source: str,
    either_way: bool,
    headed: bool = False,
) -> Sets:
    """Match the ids to the key that holds most of them. The `pairs` are an id and its set."""
    sides = [_coded(column.to_numpy(dtype=object)) for _, column in pairs.items()]
    if not len(sides[0][1]):
        raise InputError(f"There is no id in {source}. {_FORMS}")
    # On a tie the ids are the side that matches the table's own, or else the first.
    by, ((id_codes, ids), (set_codes, names)) = max(
        ((by, way) for by in keys for way in ([sides, sides[::-1]] if either_way else [sides])),
        key=lambda choice: choice[1][0][1].isin(keys[choice[0]][0]).sum(),
    )
    known, features = keys[by]
    at = known.get_indexer(ids)
    if not (n_matched := int(np.sum(at >= 0))):
        raise InputError(f"The sets match no feature. {_mismatch(keys, ids, source, 'None')}")
    if headed and at[id_codes[0]] < 0 and np.sum(set_codes == set_codes[0]) == 1:
        return _matched(keys, pairs.iloc[1:], source, either_way)  # the first row is a header
    listed = _incidence(set_codes, id_codes, (len(names), len(ids)))
    members = listed @ _incidence(np.arange(len(ids)), at, (len(ids), len(known))) @ features
    n_features, covered = members.shape[1], len(np.unique(members.indices))
    notes: tuple[str, ...] = (
        f"Of {counted(len(ids), 'id')} in {source}, such as {listing(ids[:1])}, {n_matched:,} "
        f"matched {by}. The sets hold {covered:,} of {counted(n_features, 'feature')}.",
    )
    scarce = n_matched < _FEW * len(ids) and covered < _FEW * n_features
    by_chance = n_matched < len(ids) and _are_positions(known)
    if scarce or by_chance or _in_another_case(ids, known) > n_matched:
        few = _mismatch(keys, ids[at < 0], source, f"Only {n_matched:,}", len(ids))
        notes += (Caution(f"The sets may use another kind of id than the table. {few}"),)
    return Sets(names.rename("set"), members.sign(), np.diff(listed.indptr), notes)


def _are_positions(names: pd.Index) -> bool:
    """Row numbers would match any kind of numbered id."""
    return any(list(names) == [str(at + first) for at in range(len(names))] for first in (0, 1))


def _in_another_case(ids: pd.Index, known: pd.Index) -> int:
    return int(ids[~ids.isin(known)].str.casefold().isin([one.casefold() for one in known]).sum())


def _mismatch(
    keys: dict[str, tuple[pd.Index, Members]],
    ids: pd.Index,
    source: str,
    count: str,
    total: int = 0,
) -> str:
    text = (
        f"{count} of the {counted(total or len(ids), 'id')} in {source} matched. They look like "
        f"{listing(ids[:3])}; "
        + "; ".join(f"{by} like {listing(known[:3])}" for by, (known, _) in [*keys.items()][:4])
        + "."
    )
    if alike := max(_in_another_case(ids, known) for known, _ in keys.values()):
        return f"{text} {alike:,} differ only in letter case, as the symbols of two species do."
    return (
        f"{text} Use the same kind of id in both, or add the sets' kind to the table as a column."
    )
