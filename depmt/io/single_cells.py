"""Sums the counts of single cells by sample, a part of the matrix at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice, check_count
from depmt.core.errors import InputError, abridged, counted, listing
from depmt.core.labels import label, labels, resolved
from depmt.core.limits import check_size
from depmt.core.types import Floats, Indices
from depmt.io.annotated_data import chosen_matrix
from depmt.io.dataset import Dataset, Origin
from depmt.io.sheets.subset import described, in_subset, subset_of
from depmt.io.source import Source, Sums

# A part holds about this many entries if it is dense, and far fewer if it is not.
_ENTRIES_AT_ONCE = 2**25
_LARGE_LOG = 50


def summed(data: Any, options: Mapping[str, Any]) -> Source:
    """Sum by `sum_by` and `by`, within `subset`. The sheet keeps what is constant within sums."""
    matrix, features = chosen_matrix(data, options["layer"])
    cells = data.obs.set_axis(labels(data.obs.columns), axis=1)
    columns, given = list(cells.columns), options["sum_by"]
    keys = labels([given] if isinstance(given, str) else given)
    keys = [check_choice("column of obs", resolved(name, columns), columns) for name in keys]
    by = None if options.get("by") is None else resolved(label(options["by"]), columns)
    of_sample = [name for name in keys if name != by]
    if not of_sample:
        raise InputError("sum_by must name the column of samples, such as the donor.")
    keys += [by] if by and by in columns and by not in keys else []
    # A column that the cells lack is left for the sample sheet.
    subset = subset_of(options.get("subset"))
    subset = {name: one for name, one in subset.items() if resolved(name, columns) in columns}

    codes = cells.groupby(keys, sort=False, observed=True).ngroup().fillna(-1).to_numpy(np.intp)
    if codes.max(initial=-1) < 0:
        raise InputError(f"No cell has a value for {listing(keys)}.")
    numbers, firsts = np.unique(codes, return_index=True)
    rows = cells.iloc[firsts[numbers >= 0]]
    names, wanted = _names(rows[keys]), in_subset(cells, subset, "obs")
    sizes = np.bincount(codes[wanted & (codes >= 0)], minlength=len(names))
    least = max(check_count("min_cells", options["min_cells"]), 1)
    if not (kept := sizes >= least).any():
        raise InputError(
            f"No sum by {listing(keys)} has {counted(least, 'cell')}; the largest has "
            f"{sizes.max():,}. Sum by the column of samples, or lower min_cells (--min-cells)."
        )
    check_size("the AnnData", matrix.shape[1], int(kept.sum()))
    places = np.where(wanted, np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[codes], -1)
    grouped = cells[places >= 0].groupby(places[places >= 0])
    constant = (grouped.nunique(dropna=False) <= 1).all()
    sheet = grouped.first().loc[:, constant].set_axis(names[kept])

    note = f"Summed {counted(int(sizes[kept].sum()), 'cell')}"
    note += f" with {described(subset)}" * bool(subset)
    note += f" into {counted(len(sheet), 'sample')} by {listing(keys)}."
    if n_unknown := int(np.sum(wanted & (codes < 0))):
        note += f" Left out {counted(n_unknown, 'cell')} with no value there."
    if len(varying := constant.index[~constant]):
        note += f" These columns vary within a sample, and were dropped: {listing(varying)}."
    few = ~kept & (sizes > 0)
    small = [f"{name} ({size})" for name, size in zip(names[few], sizes[few], strict=True)]
    left_out = (
        f"Left out {counted(len(small), 'sum')} of fewer than {least} cells (min_cells): "
        f"{abridged(small)}."
    )
    values = pd.DataFrame(_sums(matrix, places).T, features.index, sheet.index, copy=False)
    notes = (note, left_out)[: 1 + bool(small)]
    dataset = Dataset(values, features.copy(), sheet, notes=notes, _origin=Origin("counts"))
    samples = ["_".join(labels(row)) for row in rows[of_sample].itertuples(index=False)]
    sums = Sums(dict(zip(names, samples, strict=True)), tuple(subset))
    return replace(Source.of_dataset(dataset), sums=sums, spent=frozenset(names[~kept]))


def _names(keys: pd.DataFrame) -> pd.Index:
    """Join each row's values. With underscores, a_b and c could pass for a and b_c."""
    for mark in ("_", " | "):
        names = pd.Index([mark.join(labels(row)) for row in keys.itertuples(index=False)])
        if names.is_unique:
            return names
    raise InputError(
        f"Some values of {listing(keys.columns)} differ only in spaces: "
        f"{listing(names[names.duplicated()], 3)}. Give each one spelling."
    )


def _sums(matrix: Any, places: Indices) -> Floats:
    """Add each cell to the row that `places` gives it, unless that is -1."""
    from scipy import sparse

    used = np.flatnonzero(places >= 0)
    shape = int(places.max()) + 1, len(places)
    member = sparse.csc_array((np.ones(len(used)), (places[used], used)), shape)
    sums, whole, highest = np.zeros((shape[0], matrix.shape[1])), True, 0.0
    for cells, genes, part in _parts(matrix):
        stored = part.data if sparse.issparse(part) else np.asarray(part)
        whole = whole and bool((stored == np.abs(np.round(stored))).all())
        highest = max(highest, float(stored.max(initial=0)))
        own = member[:, cells].tocsr()
        touched = np.flatnonzero(np.diff(own.indptr))
        product = own[touched] @ part
        if sparse.issparse(product):
            entries = product.tocoo()
            sums[:, genes][touched[entries.row], entries.col] += entries.data
        else:
            sums[touched, genes] += product
    if not whole and highest < _LARGE_LOG:
        raise InputError(
            "Only counts can be summed, and these values look like logs. Choose the layer that "
            "holds the counts."
        )
    return sums


def _parts(matrix: Any) -> Iterator[tuple[slice, slice, Any]]:
    """Follow the order on disk: to take rows of a CSC matrix would read all of it each time."""
    by_gene = getattr(matrix, "format", None) == "csc"
    length, width = matrix.shape[::-1] if by_gene else matrix.shape
    size, everything = max(_ENTRIES_AT_ONCE // max(width, 1), 1), slice(None)
    for start in range(0, length, size):
        part = slice(start, min(start + size, length))
        yield (everything, part, matrix[:, part]) if by_gene else (part, everything, matrix[part])
