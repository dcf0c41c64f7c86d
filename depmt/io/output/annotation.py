"""Results in an AnnData's `var` and `uns`."""

import copy
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.labels import labels
from depmt.io.annotated_data import is_anndata
from depmt.io.annotated_files import read_annotated, save_h5ad
from depmt.results.result import Result

# Releases before 0.3 kept no list of the columns that they wrote, which were among these.
_EARLIER_COLUMNS = re.compile(
    r"effect|t|df|p_value|bh_adjusted|statistic|q_value|rejected|status|stage|adjusted_effect"
    r"|q_deconfounded|weight|log_odds|fdp|local_fdr|fdr_contribution|contribution_\w+|pruned"
    r"|decorrelated_p|ks_only|block|in_reference|standard_error|ci_low|ci_high|(mean|n)_.+"
    r"|(un)?adjusted_\w+|protein_\w+|only_in|presence_\w+|.+_input"
)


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
        They take the place of all that an earlier call wrote under this key.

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
    key = key.replace("/", "_")
    results = {key: result} if isinstance(result, Result) else _by_key(result, key)
    if any(labels(data.var_names) != labels(one.table.index) for one in results.values()):
        raise InputError("The result's features are not this AnnData's variables, in their order.")
    earlier = _earlier_runs(data, key)
    stale = [name for columns in earlier.values() for name in columns]
    inputs = {*data.var.columns}
    data.var = data.var.drop(columns=stale, errors="ignore")
    for name in earlier:
        del data.uns[name]
    for own, one in results.items():
        table = _storable(_own_columns(one.table, inputs, key)).add_prefix(f"{own}_")
        for name, column in table.items():
            data.var[name] = column.array
        about = {"method": one.method, "guarantee": one.guarantee, "notes": list(one.notes)}
        written = {"key": key, "columns": list(table.columns)}
        # The file gets passed on, and the arguments may hold full paths.
        details = {name: item for name, item in one.details.items() if name != "arguments"}
        data.uns[own] = _storable(about | {"details": details} | written)


def _own_columns(table: pd.DataFrame, inputs: set[str], key: str) -> pd.DataFrame:
    """Leave out a result's copies of `var`, in which a name that was taken ends with _input."""
    fixed = table.columns[: list(table.columns).index("status") + 1]
    copies = {f"{name}_input" if f"{name}_input" in table else name for name in inputs}
    is_copy = table.columns.isin(copies) | table.columns.astype(str).str.startswith(f"{key}_")
    return table.loc[:, table.columns.isin(fixed) | ~is_copy]


def _by_key(results: Mapping[str, Result], key: str) -> dict[str, Result]:
    return {f"{key}_{level}".replace("/", "_"): one for level, one in results.items()}


def _earlier_runs(data: Any, key: str) -> dict[str, list[str]]:
    """Return the entries of `uns` that were written under a key, each with its columns of `var`."""
    found = {}
    for name, about in data.uns.items():
        if not isinstance(about, Mapping) or not {"method", "guarantee", "details"} <= set(about):
            continue
        if "columns" in about:
            if key in (name, about.get("key")):
                found[name] = list(about["columns"])
            continue
        is_part = name.startswith(f"{key}_") and {"group", "comparison"} & set(about["details"])
        if name == key or is_part:
            own = (one for one in labels(data.var.columns) if one.startswith(f"{name}_"))
            found[name] = [one for one in own if _EARLIER_COLUMNS.fullmatch(one[len(name) + 1 :])]
    return found


def write_h5ad(result: Result | Mapping[str, Result], path: Path, source: Path | None) -> None:
    """Write a copy of the AnnData that was analysed, or else a new one, with the result in it."""
    import anndata

    table = (result if isinstance(result, Result) else next(iter(result.values()))).table
    ids = pd.Index(labels(table.index), dtype=object)
    with warnings.catch_warnings(action="ignore"):
        data = None if source is None else read_annotated(source)
        if data is None or labels(data.var_names) != list(ids):
            data = anndata.AnnData(np.empty((0, len(ids))), var=pd.DataFrame(index=ids))
        annotate(data, result)
        save_h5ad(data, path)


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
