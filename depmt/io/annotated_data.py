"""AnnData in and out. Its observations are the samples, and its variables the features."""

import copy
import io
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice
from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.labels import labels
from depmt.core.limits import check_size
from depmt.io.dataset import Dataset, Origin
from depmt.results.result import Result

# So many observations, with so many zeros, are taken to be single cells.
_MANY_CELLS, _MANY_SPARSE_CELLS, _SPARSE = 2000, 100, 0.5
_ROWS_AT_ONCE = 2000


def is_anndata(data: object) -> bool:
    """Tell an AnnData without importing the package."""
    return any(kind.__name__ == "AnnData" for kind in type(data).__mro__)


def is_h5ad(path: Path) -> bool:
    """Tell an HDF5 file by its first bytes."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as stream:
            return stream.read(4) == b"\x89HDF"
    except OSError:
        return False


def open_h5ad(path: Path, backed: bool = False, content: bytes | None = None) -> Any:
    """Open an .h5ad file, or its `content` if it was piped or packed."""
    import anndata

    file = path if content is None else io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):  # repeated names are ours to judge
            return anndata.read_h5ad(file, backed="r" if backed else None)
    except Exception as error:  # h5py and anndata raise many kinds
        raise InputError(f"{path} is damaged, truncated or not an .h5ad file ({error}).") from None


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


def annotate(data: Any, result: Result | Mapping[str, Result], *, key: str = "depmt") -> None:
    """Write a result into an AnnData.

    Parameters
    ----------
    data : AnnData
        With the result's features as its variables, in the same order. It is changed in place.
    result : Result, or a screen's
    key : str
        The columns go to `var` as KEY_effect, KEY_rejected and so on, and the method, guarantee,
        notes and details to `uns[KEY]`. Each level of a screen has the key KEY_LEVEL.

    Examples
    --------
    >>> import anndata
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> result = depmt.analyze(table, sheet, group="subtype", contrast=("A", "B"))
    >>> data = anndata.AnnData(depmt.read(table).values.T)
    >>> depmt.annotate(data, result)
    >>> "depmt_q_value" in data.var
    True
    """
    if not is_anndata(data):
        raise InputError(f"Expected an AnnData, not a {type(data).__name__}.")
    if not isinstance(result, Result):
        for level, one in result.items():
            annotate(data, one, key=f"{key}_{level}")
        return
    if labels(data.var_names) != labels(result.table.index):
        raise InputError("The result's features are not this AnnData's variables, in their order.")
    key = key.replace("/", "_")
    for name, column in _storable(result.table).items():
        if name not in data.var.columns:
            data.var[f"{key}_{name}"] = column.array
    about = {"method": result.method, "guarantee": result.guarantee, "notes": list(result.notes)}
    data.uns[key] = _storable(about | {"details": result.details})


def write_h5ad(result: Result | Mapping[str, Result], path: Path, source: Path | None) -> None:
    """Write a copy of the .h5ad that was analysed, or else a new one, with the result in it."""
    import anndata

    table = (result if isinstance(result, Result) else next(iter(result.values()))).table
    ids = pd.Index(labels(table.index), dtype=object)
    with warnings.catch_warnings(action="ignore"):
        data = None if source is None else open_h5ad(source)
        if data is None or labels(data.var_names) != list(ids):
            data = anndata.AnnData(np.empty((0, len(ids))), var=pd.DataFrame(index=ids))
        annotate(data, result)
        data.write_h5ad(path)


def _storable(value: Any) -> Any:
    """Keep to what HDF5 can hold: no None, no mixed columns and no slash in a name."""
    if isinstance(value, pd.Series):
        value = value.to_frame()
    if isinstance(value, pd.DataFrame):
        columns = {}
        for name, column in value.items():
            plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
            kept: Any = column.to_numpy()
            if not plain:
                codes, texts = pd.factorize(column.astype(object).map(str, na_action="ignore"))
                kept = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
            columns[str(name).replace("/", "_")] = kept
        return pd.DataFrame(columns, pd.Index(labels(value.index), dtype=object))
    if isinstance(value, Mapping):
        items = ((str(name).replace("/", "_"), item) for name, item in value.items())
        return {name: _storable(item) for name, item in items if item is not None}
    return (
        copy.copy(value) if isinstance(value, str | int | float | list | np.generic) else str(value)
    )
