"""From whatever the user gives as `sets` to each set's rows of the table, with their signs."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, abridged, counted, listing, unknown
from depmt.core.labels import labels, resolved
from depmt.core.types import Flags, Indices
from depmt.inference.sets.scores import Members
from depmt.io.r.objects import from_r
from depmt.io.resources.set_tables import Memberships, memberships_of, read_sets
from depmt.workflows.given.set_matching import Features, coded, incidence, names_in_cells

# PTMsigDB's mark of a member that goes up or down.
_SIGNED = re.compile(r"(.+);([ud])")
_FORMS = (
    "Give a GMT file, a file or table of ids, sets and perhaps weights, the name of an annotation "
    "column, or a mapping from each set's name to its ids."
)


@dataclass(frozen=True)
class Sets:
    """`members` is sets x input features: 1, or -1 for a member that should move the other way.

    `listed` counts each set's ids, matched or not. If those are sites, `sites` numbers the
    features' own.
    """

    names: pd.Index
    members: Members
    listed: Indices
    notes: tuple[str, ...]
    inputs: tuple[str, ...] = ()
    sites: Indices | None = None

    def single(self, rows: Indices) -> Flags:
        """Flag the sets that have one member among these rows, or several rows of one site."""
        sites = np.arange(len(rows)) if self.sites is None else self.sites[rows]
        of_site = incidence(np.arange(len(rows)), sites, (len(rows), self.members.shape[1]))
        return np.asarray(np.diff((abs(self.members[:, rows]) @ of_site).indptr) == 1)


def resolve_sets(annotations: pd.DataFrame, sets: object, match_by: object = None) -> Sets:
    """Match sets to the features that `annotations` describes."""
    sets, columns = from_r(sets), labels(annotations.columns)
    if isinstance(sets, str) and (name := resolved(sets, columns)) in columns:
        if match_by is not None:
            raise InputError(f"The sets are the column {name!r}, so there are no ids for match_by.")
        return _labelled(annotations.iloc[:, columns.index(name)], f"column {name!r}")
    features = Features(annotations, match_by)
    if isinstance(sets, str | os.PathLike):
        if isinstance(sets, str) and not Path(sets).exists():
            raise unknown("file or annotation column of sets", sets, columns)
        given = read_sets(path := Path(sets))
        if isinstance(given, pd.DataFrame):
            given = memberships_of(given, path.name, features.count)
        return replace(_matched(features, given, path.name), inputs=(str(path.absolute()),))
    if isinstance(sets, pd.Series) and sets.index.equals(annotations.index):
        return _labelled(sets, "the labels")
    if isinstance(sets, Mapping | pd.Series) and not _is_plain_list(sets):
        return _matched(features, _of_mapping(sets, features), "the sets")
    if isinstance(sets, pd.DataFrame):
        named = sets.set_axis(labels(sets.columns), axis=1)
        return _matched(features, memberships_of(named, "the sets", features.count), "the sets")
    if isinstance(sets, list | tuple | np.ndarray | pd.Series | pd.Categorical):
        if len(sets) == len(annotations) and not any(map(pd.api.types.is_list_like, sets)):
            return _labelled(sets, "the labels")
        raise InputError(f"The sets have no names, and are not a label for each feature. {_FORMS}")
    raise InputError(f"sets cannot be a {type(sets).__name__}. {_FORMS}")


def _is_plain_list(sets: object) -> bool:
    return isinstance(sets, pd.Series) and isinstance(sets.index, pd.RangeIndex)


def _of_mapping(sets: "Mapping[object, object] | pd.Series", features: Features) -> Memberships:
    """Take {set: ids}, {set: {id: weight}} or {id: set}."""
    each = [_weighted(ids) for _, ids in sets.items()]
    ids = np.fromiter((one for members in each for one, _ in members), dtype=object)
    names = np.array(labels(sets.keys()), dtype=object).repeat([len(one) for one in each])
    if not any(pd.api.types.is_list_like(one) for _, one in sets.items()):
        ids, names = max((ids, names), (names, ids), key=lambda way: features.count(way[0]))
    return Memberships(ids, names, np.sign([weight for one in each for _, weight in one]))


def _weighted(ids: object) -> list[tuple[object, float]]:
    if isinstance(ids, Mapping) and ids and all(isinstance(one, Real) for one in ids.values()):
        return list(ids.items())
    found = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    return [(one, 1.0) for one in found or [None]]


def _labelled(cells: Iterable[object], source: str) -> Sets:
    names, members = names_in_cells(cells, whole=False)
    if not len(names):
        raise InputError(f"The sets match no feature: there are only missing values in {source}.")
    note = (
        f"The sets are those in {source}, and hold {len(np.unique(members.indices)):,} of "
        f"{counted(members.shape[1], 'feature')}."
    )
    return Sets(names.rename("set"), members, np.diff(members.indptr), (note,))


def _matched(features: Features, given: Memberships, source: str) -> Sets:
    given = _of_one_organism(features, _with_marked_signs(given), source)
    (id_codes, ids), (set_codes, names) = coded(given.ids), coded(given.sets)
    if not len(ids):
        raise InputError(f"There is no id in {source}. {_FORMS}")
    assert given.signs is not None
    match, shape = features.match(ids, given.sites), (len(names), len(ids))
    rising, falling = (
        (incidence(set_codes, id_codes, shape, flags) @ match.features).sign()
        for flags in (given.signs > 0, given.signs < 0)
    )
    members = rising - falling
    members.eliminate_zeros()
    covered = len(np.unique(members.indices))
    doubts = features.doubts(match, source, covered)
    notes = (
        *given.notes,
        f"Of {counted(len(ids), 'id')} in {source}, such as {listing(ids[:1])}, {match.counts()}. "
        f"The sets hold {covered:,} of {counted(members.shape[1], 'feature')}.",
    )
    notes += match.unusable()
    if falling.nnz:
        torn = (rising.nnz + falling.nnz - members.nnz) // 2
        notes += (
            f"Signs count: {np.sum(members.data < 0):,} of the sets' {members.nnz:,} members "
            "should fall when their set is up. A set is up when its members move as it says."
            + f" Left out {torn:,} that a set lists with both signs."
            * bool(torn),
        )
    listed = np.diff(incidence(set_codes, id_codes, shape).indptr)
    sites = None if match.listed is None else features.site_numbers()
    return Sets(names.rename("set"), members, listed, notes + doubts, sites=sites)


def _with_marked_signs(given: Memberships) -> Memberships:
    codes, texts = coded(given.ids)
    marks = [_SIGNED.fullmatch(text) for text in texts]
    ids = [mark[1] if mark else text for mark, text in zip(marks, texts, strict=True)]
    signs = np.array([-1.0 if mark and mark[2] == "d" else 1.0 for mark in [*marks, None]])[codes]
    signs *= 1 if given.signs is None else given.signs
    return replace(given, ids=np.array([*ids, None], dtype=object)[codes], signs=signs)


def _of_one_organism(features: Features, given: Memberships, source: str) -> Memberships:
    """Keep the members of the organism that matches best: a gene's sites differ in the others."""
    if given.organisms is None:
        return given
    codes, organisms = coded(given.organisms)
    if len(organisms) < 2:
        return given
    matches = [
        features.match(coded(given.ids[codes == at])[1], given.sites)
        for at in range(len(organisms))
    ]
    order = sorted(range(len(organisms)), key=lambda at: matches[at].sureness, reverse=True)
    kept = (codes == order[0]) | (codes < 0)
    others = abridged([f"{organisms[at]} ({np.sum(codes == at):,})" for at in order[1:]], 3)
    note = (
        f"Used the {counted(int(kept.sum()), 'row')} of {source} whose members are of "
        f"{listing([organisms[order[0]]])}, the organism that matches best, and not those of "
        f"{others}."
    )
    assert given.signs is not None
    notes = (*given.notes, note)
    return Memberships(
        given.ids[kept], given.sets[kept], given.signs[kept], None, given.sites, notes
    )
