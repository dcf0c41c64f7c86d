"""AnnData as an input. Its observations are the samples, and its variables the features."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice
from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.labels import labels
from depmt.core.limits import check_size
from depmt.io.dataset import Dataset, Origin

# So many observations, with so many zeros, are taken to be single cells.
_MANY_CELLS, _MANY_SPARSE_CELLS, _SPARSE = 2000, 100, 0.5
_ROWS_AT_ONCE = 2000


def is_anndata(data: object) -> bool:
    """Tell an AnnData without importing the package."""
    return any(kind.__name__ == "AnnData" for kind in type(data).__mro__)


def from_anndata(data: Any, layer: str | None, sum_by: str | Sequence[str] | None) -> Dataset:
    """Take X or a layer, dense, sparse or backed, with `obs` as the sheet."""
    layers = [name for name in data.layers if name is not None]
    chosen = check_choice("layer", layer or "X", ["X", *layers, *["raw"] * (data.raw is not None)])
    holder = data.raw if chosen == "raw" and chosen not in layers else data
    matrix = data.layers[chosen] if chosen in layers else holder.X
    if matrix is None:
        raise InputError(f"This AnnData has no X. Choose a layer: {listing(layers)}.")
    sheet, notes = data.obs.copy(), tuple[str, ...]()
    if sum_by is not None:
        values, sheet, notes = _summed(
            matrix, sheet, labels([sum_by] if isinstance(sum_by, str) else sum_by)
        )
    else:
        check_size("the AnnData", *matrix.shape[::-1])
        values = np.vstack([_dense(rows) for _, rows in _in_parts(matrix)])
        zeros = np.mean(values == 0)
        if len(values) >= (_MANY_SPARSE_CELLS if zeros > _SPARSE else _MANY_CELLS):
            notes = warn(
                f"These {len(values):,} observations look like single cells, which are not "
                "replicates: cells of one sample are not independent, and nearly any gene will "
                "seem to differ. Sum them by sample with sum_by (--sum-by COLUMN)."
            )
    table = pd.DataFrame(values.T, holder.var.index, sheet.index, copy=False)
    origin = Origin(None if sum_by is None else "counts")
    return Dataset(table, holder.var.copy(), sheet, notes=notes, _origin=origin)


def _in_parts(matrix: Any) -> Any:
    for start in range(0, max(matrix.shape[0], 1), _ROWS_AT_ONCE):
        rows = slice(start, min(start + _ROWS_AT_ONCE, matrix.shape[0]))
        yield rows, matrix[rows]


def _dense(part: Any) -> np.ndarray:
    return np.asarray(part.toarray() if hasattr(part, "toarray") else part, dtype=float)


def _summed(
    matrix: Any, cells: pd.DataFrame, by: list[str]
) -> tuple[np.ndarray, pd.DataFrame, tuple[str, ...]]:
    """Sum the cells of each sample. The sheet keeps the columns that are constant within them."""
    from scipy import sparse

    keys = cells[[check_choice("column of obs", name, labels(cells.columns)) for name in by]]
    known = keys.notna().all(axis=1).to_numpy()
    names = pd.Series(["_".join(labels(row)) for row in keys.itertuples(index=False)]).where(known)
    codes, samples = pd.factorize(names)
    check_size("the AnnData", matrix.shape[1], len(samples))
    member = sparse.csc_array((known * 1.0, (np.maximum(codes, 0), np.arange(len(codes)))))
    sums, whole, highest = np.zeros((member.shape[0], matrix.shape[1])), True, 0.0
    for rows, part in _in_parts(matrix):
        stored = part.data if sparse.issparse(part) else np.asarray(part)
        whole = whole and bool((stored == np.abs(np.round(stored))).all())
        highest = max(highest, float(stored.max(initial=0)))
        sums += _dense(member[:, rows] @ part)
    if not whole and highest < 50:
        raise InputError(
            "Only counts can be summed, and these values look like logs. Choose the layer that "
            "holds the counts."
        )
    grouped = cells[known].groupby(codes[known])
    constant = (grouped.nunique(dropna=False) <= 1).all()
    note = (
        f"Summed {counted(int(known.sum()), 'cell')} into {counted(len(samples), 'sample')} by "
        f"{listing(by)}."
    )
    if not known.all():
        note += f" Left out {counted(int(np.sum(~known)), 'cell')} with no value there."
    if not constant.all():
        note += (
            " These columns vary within a sample, and were dropped: "
            f"{listing(constant.index[~constant])}."
        )
    return sums, grouped.first().loc[:, constant].set_axis(pd.Index(samples)), (note,)
