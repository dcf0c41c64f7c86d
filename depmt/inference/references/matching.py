"""Finds a study's features in a reference, by id or by an annotation column."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, listing
from depmt.core.labels import label
from depmt.core.types import Flags, Floats, Indices

LEAST_MATCHED = 100
_ENSEMBL_VERSION = re.compile(r"^(ENS[A-Z]*\d{6,})\.\d+")
_NUMERIC_IDS = re.compile(r"entrez|gene.?id|ncbi", re.IGNORECASE)
# A column must match this many times as many features as the ids do, to be preferred to them.
_BETTER = 1.1


@dataclass(frozen=True, eq=False)
class Matched:
    """A reference, set beside one fit. Arrays cover the fit's input features.

    Attributes
    ----------
    found : whether the reference has the feature. If not, its entries below stand for nothing.
    loadings, variance, unique_variance, df : the reference's, in the units of the log values.
    level : the feature's mean, along which its variance may have a trend.
    unit : the size of the fit's unit, which differs between weighted features.
    by : how the features were matched, in words.
    own_samples : the names of the study's samples that the reference was learnt from.
    """

    found: Flags
    loadings: Floats
    variance: Floats
    unique_variance: Floats
    df: Floats
    level: Floats
    unit: Floats
    samples: int
    by: str = "id"
    own_samples: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()


def aliases_in(annotations: pd.DataFrame) -> pd.DataFrame:
    """Return, as text, the columns that could name features.

    Numbers are left out unless their heading says that they are ids: they may be a sample's values.
    """
    found = {}
    for name, column in annotations.items():
        some = column.iloc[:: 1 + len(column) // 200].dropna().astype(str).str.replace(",", ".")
        if pd.to_numeric(some, errors="coerce").notna().mean() > 0.1 and not _NUMERIC_IDS.search(
            str(name)
        ):
            continue
        if (present := column.dropna().astype(str)).nunique() > max(len(present) / 2, 1):
            found[str(name)] = ["" if pd.isna(cell) else label(cell) for cell in column]
    return pd.DataFrame(found, annotations.index, dtype=object)


def match_features(
    annotations: pd.DataFrame, tested: Flags, aliases: pd.DataFrame
) -> tuple[Indices, str]:
    """Return each feature's position in the reference, or -1; and by what they were matched.

    Both frames are indexed by id. Of the ids and columns on either side, the pair that matches most
    features is taken. A name that repeats on either side matches nothing.
    """
    ids = _plain(annotations.index.tolist())
    same = annotations.index.dtype == aliases.index.dtype and annotations.index.equals(
        aliases.index
    )
    best = _positions(ids, ids if same else _plain(aliases.index.tolist()))
    pair, most = ("id", "id"), int(np.sum(tested & (best >= 0))) * _BETTER
    if most < min(tested.sum(), len(aliases)):
        theirs = _names(aliases.index, aliases)
        for own, names in _names(annotations.index, aliases_in(annotations)).items():
            for other, known in theirs.items():
                positions = _positions(names, known)
                if (count := int(np.sum(tested & (positions >= 0)))) > most:
                    best, pair, most = positions, (own, other), count
    if (count := int(np.sum(tested & (best >= 0)))) < LEAST_MATCHED:
        raise InputError(
            f"The reference matches {count or 'none'} of the {tested.sum():,} tested features, "
            f"and it takes {LEAST_MATCHED}. The study has ids such as "
            f"{listing(annotations.index[:3])}, and the reference {listing(aliases.index[:3])}. "
            "Give both the same kind of id, as their ids or in an annotation column."
        )
    own, other = pair
    return best, own if own == other else f"the study's {own} and the reference's {other}"


def _names(ids: pd.Index, columns: pd.DataFrame) -> dict[str, pd.Index]:
    named = {"id": ids.tolist()} | {f"column {name!r}": columns[name].tolist() for name in columns}
    return {name: _plain(names) for name, names in named.items()}


def _plain(names: list[object]) -> pd.Index:
    """Return names as text, without spaces around them or Ensembl versions."""
    texts = [(name if isinstance(name, str) else label(name)).strip() for name in names]
    return pd.Index(
        [_ENSEMBL_VERSION.sub(r"\1", text) if "." in text else text for text in texts], dtype=object
    )


def _positions(names: pd.Index, known: pd.Index) -> Indices:
    if known.is_unique and "" not in known and (names is known or names.is_unique):
        return np.arange(len(names)) if names is known else known.get_indexer(names)
    single = np.flatnonzero(~known.duplicated(keep=False) & (known != ""))
    at = np.append(single, -1)[known[single].get_indexer(names)]
    return np.where(names.duplicated(keep=False), -1, at)
