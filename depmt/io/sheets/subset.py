"""The option `subset`: which rows of a sheet, or which cells, are analysed."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, abridged, unknown
from depmt.core.labels import folded, label, labels, resolved
from depmt.core.types import Flags
from depmt.io.r.objects import from_r

Subset: TypeAlias = dict[str, list[str]]


def subset_of(given: object) -> Subset:
    """Take {column: level or levels}, or the command line's texts COLUMN=LEVEL."""
    given, found = from_r(given), Subset()
    if isinstance(given, Mapping | pd.Series):
        pairs: list[Any] = list(given.items())
    else:
        texts = _several(given) if given is not None else []
        pairs = [tuple(text.split("=", 1)) for text in texts if isinstance(text, str)]
        if sum(len(pair) == 2 for pair in pairs) < len(texts):
            raise InputError(
                'subset names a column and its levels, as {"sex": "F"} or --subset sex=F; got '
                f"{abridged(list(map(repr, texts)), 3)}."
            )
    for column, levels in pairs:
        found.setdefault(label(column), []).extend(labels(_several(levels)))
    return found


def _several(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def in_subset(sheet: pd.DataFrame, subset: Subset, what: str = "the sample sheet") -> Flags:
    """Flag the rows that have one of the levels in every column. Some row must."""
    kept = np.ones(len(sheet), dtype=bool)
    for name, wanted in subset.items():
        kept &= with_levels(sheet, name, wanted, what)
    if not kept.any():
        raise InputError(f"No row of {what} has {described(subset)}.")
    return kept


def with_levels(
    sheet: pd.DataFrame, name: str, wanted: list[str], what: str = "the sample sheet"
) -> Flags:
    """Flag the rows with these levels, in any letter case unless that tells genotypes apart."""
    columns = labels(sheet.columns)
    if (heading := resolved(name, columns)) not in columns:
        raise unknown(f"column of {what}", name, columns)
    codes, distinct = pd.factorize(sheet.iloc[:, columns.index(heading)])
    levels, chosen = labels(distinct), list[int]()
    for one in wanted:
        is_genotype = len(key := folded(one)) == 2 and key[0] == key[1] and one in levels
        alike = [level == one if is_genotype else folded(level) == key for level in levels]
        if not any(alike):
            raise unknown(f"level of {name!r}", one, sorted(levels))
        chosen += np.flatnonzero(alike).tolist()
    return np.isin(codes, chosen)


def described(subset: Subset) -> str:
    """Return "sex = F and stage = I or II"."""
    return " and ".join(f"{name} = {' or '.join(levels)}" for name, levels in subset.items())
