"""AnnData as an input. Its observations are the samples, and its variables the features."""

from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice
from depmt.core.errors import InputError, listing, warn
from depmt.core.limits import check_size
from depmt.io.dataset import Dataset

# So many observations, with so many zeros, are taken to be single cells.
_MANY_CELLS, _MANY_SPARSE_CELLS, _SPARSE = 2000, 100, 0.5
_ROWS_AT_ONCE = 2000


def is_anndata(data: object) -> bool:
    """Tell an AnnData without importing the package."""
    return any(kind.__name__ in ("AnnData", "OnDisk") for kind in type(data).__mro__)


def chosen_matrix(data: Any, layer: str | None) -> tuple[Any, pd.DataFrame]:
    """Return X or a layer, dense, sparse or on disk; and what describes its features."""
    layers = [name for name in data.layers if name is not None]
    chosen = check_choice("layer", layer or "X", ["X", *layers, *["raw"] * (data.raw is not None)])
    holder = data.raw if chosen == "raw" and chosen not in layers else data
    matrix = data.layers[chosen] if chosen in layers else holder.X
    if matrix is None:
        raise InputError(f"This AnnData has no X. Choose a layer: {listing(layers)}.")
    return matrix, holder.var


def from_anndata(data: Any, layer: str | None) -> Dataset:
    """Take each observation as a sample, with `obs` as the sheet."""
    (matrix, features), notes = chosen_matrix(data, layer), tuple[str, ...]()
    check_size("the AnnData", *matrix.shape[::-1])
    values = np.vstack([_dense(rows) for _, rows in _in_parts(matrix)])
    zeros = np.mean(values == 0)
    if len(values) >= (_MANY_SPARSE_CELLS if zeros > _SPARSE else _MANY_CELLS):
        notes = warn(
            f"These {len(values):,} observations look like single cells, which are not "
            "replicates: cells of one sample are not independent, and nearly any gene will "
            "seem to differ. Sum them by sample with sum_by (--sum-by COLUMN)."
        )
    table = pd.DataFrame(values.T, features.index, data.obs.index, copy=False)
    return Dataset(table, features.copy(), data.obs.copy(), notes=notes)


def _in_parts(matrix: Any) -> Any:
    for start in range(0, max(matrix.shape[0], 1), _ROWS_AT_ONCE):
        rows = slice(start, min(start + _ROWS_AT_ONCE, matrix.shape[0]))
        yield rows, matrix[rows]


def _dense(part: Any) -> np.ndarray:
    return np.asarray(part.toarray() if hasattr(part, "toarray") else part, dtype=float)
