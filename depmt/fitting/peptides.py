"""`summarize_by`: a study of peptides or precursors becomes one of proteins or sites."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing, unknown, warn
from depmt.core.labels import folded, label, labels, resolved
from depmt.core.progress import step
from depmt.core.types import Flags, Indices
from depmt.io.resources.site_columns import sites_of
from depmt.io.resources.sites import PHOSPHO, Site
from depmt.io.text.numbers import MISSING
from depmt.model.fit import observed_values
from depmt.model.study import Study
from depmt.preprocess.profiles import profiles_of

_SITE, _COUNT = "site", "n_peptides"
# Carbamidomethyl and oxidation come of handling the sample.
_INCIDENTAL = frozenset("CM")
_MOST_MIXED = 0.1
_OF_PEPTIDES = re.compile(
    r"(?i)(.*[ ._])?(peptide|precursor|(modified|stripped|peptide)?sequence).?(id)?"
)


@dataclass(frozen=True)
class _Grouping:
    """Each of `rows` belongs to the group with the same place in `groups`."""

    names: pd.Index
    rows: Indices
    groups: Indices
    of: str
    rule: str


@step("Summarising")
def summarised(study: Study, by: object) -> Study:
    """Give each protein or site one row. The study is on its scale, and normalised."""
    if study.options["scale"] in ("counts", "beta"):
        raise InputError(
            "summarize_by is for the intensities of peptides, but the values were taken as "
            f'{study.options["scale"]}. If they are intensities, set scale="linear".'
        )
    values, grouping = observed_values(study), _grouping(study.annotations, label(by))
    seen = np.asarray(~np.isnan(values).all(axis=1))
    used, n_groups = seen[grouping.rows], len(grouping.names)
    order = np.argsort(grouping.groups[used], kind="stable")
    sizes = np.bincount(grouping.groups[used], minlength=n_groups)
    found = profiles_of(values, grouping.rows[used][order], sizes)
    first = grouping.rows[np.unique(grouping.groups, return_index=True)[1]]
    aside = None if study.set_aside is None else np.where(sizes > 0, "", study.set_aside[first])
    annotations = _describing(study.annotations, grouping, first)
    return replace(
        study,
        values=found.values,
        annotations=annotations.assign(**{_COUNT: sizes}),
        set_aside=aside,
        weights=None,
        peptides=np.maximum(sizes, 1),
        notes=study.notes
        + _notes(grouping, seen, sizes, found.unlinked, study.weights is not None),
        options=study.options | {"summarize_by": label(by)},
    )


def of_repeated_ids(annotations: pd.DataFrame) -> tuple[str, ...]:
    """Point to summarize_by if the column that the user chose as ids repeats."""
    ids = annotations.index
    if ids.is_unique:
        return ()
    text = (
        f"The {counted(len(ids), 'row')} have only {counted(ids.nunique(), 'id')}, and each row is "
        "tested by itself. If they are peptides, get one test for each protein with "
        f"summarize_by={label(ids.name)!r} (--summarize-by)."
    )
    of_peptides = any(_OF_PEPTIDES.fullmatch(name) for name in labels(annotations.columns))
    return warn(text) if of_peptides else (text,)


def _grouping(annotations: pd.DataFrame, by: str) -> _Grouping:
    columns, own = labels(annotations.columns), label(annotations.index.name or "id")
    # A column named site often holds only the residue, which many proteins share.
    if folded(by) == _SITE and (sites := _by_site(annotations)):
        return sites
    if (name := resolved(by, [*columns, own])) in columns:
        return _by_name(annotations.iloc[:, columns.index(name)], name)
    if name == own and not annotations.index.is_unique:
        return _by_name(annotations.index.to_series(), name)
    if name == own:
        raise InputError(
            f"Each row has its own {name!r} already, so there is nothing to summarise. Of a long "
            "report, choose a quantity of precursors (--quantity)."
        )
    if folded(by) == _SITE:
        raise InputError(
            f"None of the {counted(len(annotations), 'row')} names a site in a protein. That takes "
            "a column such as DIA-NN's Protein.Sites, a protein with a residue and a position, or "
            f"a modified sequence with its protein and start. The table has {listing(columns)}."
        )
    raise unknown("column for summarize_by", by, [*columns, _SITE])


def _by_name(column: pd.Series, heading: str) -> _Grouping:
    """A group of proteins is the same in any order, and keeps the spelling that comes first."""
    codes, cells = pd.factorize(column)
    parts = [[one.strip() for one in label(cell).split(";")] for cell in cells]
    parts = [list(dict.fromkeys(one for one in some if one not in MISSING)) for some in parts]
    again, keys = pd.factorize(pd.Series([";".join(sorted(some)) or None for some in parts]))
    if not len(keys):
        raise InputError(f"None of the {counted(len(column), 'row')} has a name in {heading!r}.")
    spelt = {group: ";".join(some) for group, some in zip(again[::-1], parts[::-1], strict=True)}
    names = pd.Index([spelt[group] for group in range(len(keys))], name=heading)
    groups = np.append(again, -1)[codes]
    rows = np.flatnonzero(groups >= 0)
    rule = ""
    if shared := int(np.sum(np.array([";" in name for name in names])[groups[rows]])):
        rule = (
            f" {counted(shared, 'row names', 'rows name')} several, as in "
            f"{listing([next(name for name in names if ';' in name)])}: each such group has its "
            "own row, and adds nothing to those of its members."
        )
    return _Grouping(names, rows, groups[rows], f"name in {heading!r}", rule)


def _by_site(annotations: pd.DataFrame) -> _Grouping | None:
    """A site is named after its leading protein. Of several modifications, phosphates count."""
    leading = [sites[0] if sites and sites[0].names else Site() for sites in sites_of(annotations)]
    letters = {letter for site in leading for letter, _ in site.residues}
    if not letters:
        return None
    wanted = letters & PHOSPHO or letters - _INCIDENTAL or letters
    pairs = dict.fromkeys(
        (row, f"{site.names[0]}_{letter}{position}")
        for row, site in enumerate(leading)
        for letter, position in site.residues
        if letter in wanted
    )
    rows = np.array([row for row, _ in pairs])
    groups, names = pd.factorize(pd.Series([name for _, name in pairs]))
    rule = ""
    if several := int(np.sum(np.bincount(rows) > 1)):
        rule = f" {counted(several, 'row has', 'rows have')} several sites, and count for each."
    return _Grouping(pd.Index(names, name=_SITE), rows, groups, _SITE, rule)


def _describing(annotations: pd.DataFrame, grouping: _Grouping, first: Indices) -> pd.DataFrame:
    """Keep the columns that are the same in all the rows of nearly every group."""
    kept = {}
    for name, column in annotations.items():
        codes = pd.factorize(column)[0]
        differs = codes[grouping.rows] != codes[first][grouping.groups]
        mixed = np.bincount(grouping.groups, differs) > 0
        several = np.bincount(grouping.groups) > 1
        if label(name) != grouping.names.name and mixed.sum() <= _MOST_MIXED * several.sum():
            kept[name] = column.iloc[first].set_axis(grouping.names).mask(mixed)
    return pd.DataFrame(kept, grouping.names)


def _notes(
    grouping: _Grouping, seen: Flags, sizes: Indices, unlinked: int, weighted: bool
) -> tuple[str, ...]:
    n_used = int(seen[np.unique(grouping.rows)].sum())
    text = (
        f"Summarised {counted(n_used, 'row')} with values into {np.sum(sizes > 0):,}, one for each "
        f"{grouping.of}, by a robust fit of sample and peptide. {_COUNT} counts the rows of each, "
        f"and {np.sum(sizes == 1):,} have one.{grouping.rule}"
    )
    if unlinked:
        text += (
            f" Did not use {counted(unlinked, 'value')} whose peptides share no sample with the "
            "others of their row."
        )
    text += " The values' weights were not used." * weighted
    if not (nameless := int(seen.sum()) - n_used):
        return (text,)
    left = f"Left out {nameless:,} of {counted(int(seen.sum()), 'row')} that have no {grouping.of}."
    # Most peptides of a sample carry no modification, but all come from some protein.
    if nameless > n_used and grouping.of != _SITE:
        return text, *warn(f"{left} Check that summarize_by names the right column.")
    return text, left
