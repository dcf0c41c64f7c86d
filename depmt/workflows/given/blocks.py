"""From whatever the user gives as `blocks` to a Partition of a fit's features."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import pandas as pd

from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import labels, resolved
from depmt.correlation.partition import Partition
from depmt.fitting.loading import files_among
from depmt.inference.blocks.labels import Blocks
from depmt.io.r.objects import from_r
from depmt.io.resources.sets import read_memberships
from depmt.io.text.numbers import MISSING
from depmt.model.fit import Fitted
from depmt.workflows.given.ids import composed, keys_of


def resolve_blocks(fit: Fitted, blocks: object) -> tuple[Blocks | Literal["auto"], tuple[str, ...]]:
    """Take an annotation column, a file, a mapping, or a label per feature. Name the file too.

    "auto" stays as it is, since those blocks depend on the values.
    """
    blocks, columns = from_r(blocks), labels(fit.annotations.columns)
    if isinstance(blocks, str) and (name := resolved(blocks, columns)) in columns:
        column = fit.annotations.iloc[:, columns.index(name)].astype(object)
        return _labelled(column.mask(column.isin(MISSING)).to_numpy(), f"Column {blocks!r}"), ()
    if isinstance(blocks, str) and blocks == "auto":
        return "auto", ()
    if isinstance(blocks, str | os.PathLike):
        if isinstance(blocks, str) and not Path(blocks).exists():
            error = unknown("file or annotation column", blocks, ["auto", *fit.annotations.columns])
            raise InputError(f"The blocks match no feature. {error}")
        memberships, is_gmt = read_memberships(Path(blocks))
        memberships = memberships.dropna()
        found = _matched(fit, memberships, str(blocks), ordered=not is_gmt, either_way=not is_gmt)
        return found, files_among(blocks)
    return _in_memory(fit, blocks), ()


def _in_memory(fit: Fitted, blocks: object) -> Blocks:
    if isinstance(blocks, Mapping):
        return _matched(fit, *_from_mapping(blocks))
    if isinstance(blocks, pd.Series) and not (
        isinstance(blocks.index, pd.RangeIndex) or blocks.index.equals(fit.table.index)
    ):
        return _matched(fit, blocks.dropna().reset_index(name=0), "the Series", ordered=True)

    found = _labelled(blocks, "The list of labels")
    if len(found.partition.codes) != len(fit.table):
        raise InputError(
            f"The labels of the blocks have the wrong length: {len(found.partition.codes):,} for "
            f"{counted(len(fit.table), 'feature')}. Give one for each, in input order, with a "
            "missing value for a feature that is in no block."
        )
    return found


def _labelled(values: object, what: str) -> Blocks:
    partition = Partition.from_labels(values)
    if not len(partition.names):
        raise InputError(f"The blocks match no feature. {what} holds only missing values.")
    return Blocks(partition, ordered=True)


def _from_mapping(mapping: Mapping[object, object]) -> tuple[pd.DataFrame, str, bool]:
    """Take {id: block}, or {set: its ids}."""
    if any(map(pd.api.types.is_list_like, mapping.values())):
        pairs = pd.Series(mapping, dtype=object).explode().dropna()
        return pd.DataFrame({"id": pairs.to_numpy(), "set": pairs.index}), "the sets", False
    return pd.Series(mapping, dtype=object).dropna().reset_index(name=0), "the mapping", True


def _matched(
    fit: Fitted, memberships: pd.DataFrame, source: str, ordered: bool, either_way: bool = False
) -> Blocks:
    """Match ids to the table's own, or to the annotation column that holds more of them."""
    keys = keys_of(fit.annotations)
    sides = [composed(column) for _, column in memberships.items()]
    ways = [sides, sides[::-1]] if either_way else [sides]
    by, (ids, sets) = max(
        ((by, way) for way in ways for by in keys),
        key=lambda choice: choice[1][0][choice[1][0].isin(keys[choice[0]])].nunique(),
    )
    found = pd.DataFrame({"id": ids, "set": sets})[ids.isin(keys[by])].drop_duplicates()
    if found.empty:
        raise InputError(
            f"The blocks match no feature: the ids in {source} look like {listing(ids, 3)}, and "
            f"the table's like {listing(fit.table.index, 3)}. Use the same kind of id in both, or "
            "add it to the table as a column."
        )
    found["size"] = found.groupby("set")["id"].transform("size")
    chosen = found.sort_values(["size", "set"]).drop_duplicates("id").set_index("id")["set"]
    block = keys[by].map(chosen)
    note = (
        f"Of {counted(ids.nunique(), 'id')} in {source}, {len(chosen):,} matched {by}, and put "
        f"{block.notna().sum():,} of {counted(len(block), 'feature')} into blocks."
    )
    if overlapping := found["id"][found["id"].duplicated()].nunique():
        note += f" Each of the {overlapping:,} in several sets went to the smallest of them."
    return Blocks(Partition.from_labels(block.to_numpy()), ordered, (note,))
