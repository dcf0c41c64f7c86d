"""R's objects as depmt's inputs, and a result as R's data frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Floats
from depmt.io.dataset import Dataset, Origin
from depmt.io.formats.thresholds import AGAINST_A_THRESHOLD
from depmt.io.r.normalisation import own_offsets
from depmt.io.r.plain import Tagged
from depmt.io.r.session import is_r_object, pull, push
from depmt.results.result import Result, checked_results, table_of


def from_r(value: Any, layer: str | None = None) -> Any:
    """Return an R object as a Python one, a container as a Dataset, and anything else as it is."""
    if is_r_object(value):
        value = pull(value, layer)
    if isinstance(value, Tagged) and value.tag == "table":
        if value.items.get("threshold"):
            raise InputError(f"This table {AGAINST_A_THRESHOLD}")
        return value.items["table"]
    if isinstance(value, Tagged) and value.tag == "raw arrays":
        raise raw_arrays(value.items["kind"])
    return _dataset(value.items) if isinstance(value, Tagged) and value.tag == "dataset" else value


def raw_arrays(kind: str) -> InputError:
    """Return the error for limma's containers of arrays that are not yet normalised."""
    step = "normalizeWithinArrays" if kind == "RGList" else "normalizeBetweenArrays"
    return InputError(f"An {kind} holds raw intensities. Give the result of limma's {step}.")


def to_r(result: Result | Mapping[str, Result]) -> Any:
    """Return the table of a result, or of a screen, as an R data.frame. This needs rpy2.

    Parameters
    ----------
    result : Result, or the results of `screen` or `compare`

    Returns
    -------
    rpy2 DataFrame
        The ids are its row names. If they repeat, they are in a column `ID` too.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> result = depmt.analyze(table, sheet, group="subtype", contrast=("A", "B"))
    >>> depmt.to_r(result).nrow
    600
    """
    checked_results(result)
    return push(table_of(result))


def weights_for(weights: object, shape: tuple[int, ...]) -> Floats:
    """Return a weight for each value, given one for each value, feature or sample.

    As in limma, a vector that could be either is taken to run along the features.
    """
    try:
        given = np.asarray(weights, dtype=float)
        if given.shape in ((shape[0],), (shape[0], 1)):
            given = given.reshape(-1, 1)
        elif given.shape == (shape[1], 1):
            given = given.T
        full = np.broadcast_to(given, shape)
    except (TypeError, ValueError):
        raise InputError(
            f"There must be a weight for each sample, each feature, or each value: {shape}."
        ) from None
    if (full < 0).any() or np.isinf(full).any():
        raise InputError("Weights must be finite, and not negative.")
    return np.asarray(np.nan_to_num(full))


def _dataset(parts: dict[str, Any]) -> Dataset:
    values = pd.DataFrame(parts["values"])
    features, samples, weights = (parts.get(name) for name in ("features", "samples", "weights"))
    notes: tuple[str, ...] = (parts["note"],) if parts.get("note") else ()
    offsets = None
    if parts.get("scale") == "counts":
        offsets, said = own_offsets(values.to_numpy(dtype=float), parts)
        notes += said
    return Dataset(
        values,
        pd.DataFrame(index=values.index) if features is None else features.set_axis(values.index),
        samples.set_axis(values.columns) if samples is not None and samples.shape[1] else None,
        notes=notes,
        _origin=Origin(
            parts.get("scale"),
            weights=None if weights is None else weights_for(weights, values.shape),
            library=parts.get("library"),
            offsets=offsets,
            design=tuple(parts.get("design") or ()),
        ),
    )
