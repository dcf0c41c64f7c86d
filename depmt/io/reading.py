"""`read`: the one way in, for files, DataFrames, arrays, AnnData and R's containers."""

import os
from collections.abc import Sequence
from dataclasses import replace
from inspect import signature
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice, check_numbers
from depmt.core.errors import InputError, unknown
from depmt.io.annotated_data import from_anndata, is_anndata, is_h5ad, open_h5ad
from depmt.io.dataset import Dataset
from depmt.io.formats import recognise
from depmt.io.formats.choices import Choices
from depmt.io.r.objects import from_r
from depmt.io.source import Source
from depmt.io.text import read_text

_MIN_LOCALIZATION = 0.75


def read(
    path: object,
    *,
    quantity: str | None = None,
    min_localization: float = _MIN_LOCALIZATION,
    layer: str | None = None,
    sum_by: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Dataset:
    """Read a table of features x samples, as its file holds it.

    Parameters
    ----------
    path : path, AnnData, or a Bioconductor container by way of rpy2
        A text table, gzipped or not; a workbook, or `book.xlsx#Name`; an .h5ad; or an export of
        MaxQuant, Perseus, FragPipe, DIA-NN, Spectronaut, GCT, featureCounts or GEO.
    quantity : str, optional
        Which of an export's quantities to read, such as "LFQ intensity". A note lists them.
    min_localization : float
        Sites whose best localisation probability is lower are set aside.
    layer : str, optional
        Of an AnnData: a layer or "raw", instead of X. Of a SummarizedExperiment: an assay.
    sum_by : str or sequence of str, optional
        Columns of an AnnData's `obs`. The cells that share their values are summed.
    encoding : str, optional
        For a text file that is neither Unicode nor Windows-1252.
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it in doubt.

    Returns
    -------
    Dataset

    Notes
    -----
    In a plain table, the first column holds the ids, and the columns that hold mostly numbers are
    the samples. `fit` takes a path and these options too, and then the sheet names the samples.
    """
    given = {"quantity": quantity, "min_localization": min_localization, "layer": layer}
    source = open_source(path, given | {"sum_by": sum_by, "encoding": encoding, "decimal": decimal})
    return source.dataset(source.evident_samples())


READING_OPTIONS = tuple(signature(read).parameters)[1:]


def open_source(data: object, options: dict[str, Any]) -> Source:
    """Open any accepted kind of data, with the options of `read`."""
    for name in options:
        if name not in READING_OPTIONS:
            raise unknown("option", name, READING_OPTIONS)
    layer, sum_by, decimal = (options.get(name) for name in ("layer", "sum_by", "decimal"))
    if isinstance(data, str | os.PathLike) and is_h5ad(Path(data)):
        opened = open_h5ad(Path(data), backed=True)
        try:
            return replace(open_source(opened, options), name=str(data))
        finally:
            opened.file.close()
    if is_anndata(data):
        return Source.of_dataset(from_anndata(data, layer, sum_by))
    if (converted := from_r(data, layer)) is not data:
        data, layer = converted, None
    if layer is not None or sum_by is not None:
        raise InputError("The options layer and sum_by are for an AnnData or an .h5ad file.")
    if decimal is not None:
        check_choice("decimal mark", decimal, (".", ","))
    if isinstance(data, str | os.PathLike):
        least = options.get("min_localization", _MIN_LOCALIZATION)
        if not isinstance(least, Real) or not 0 <= float(least) <= 1:
            raise InputError(f"min_localization must be a probability; got {least!r}.")
        choices = Choices(options.get("quantity"), float(least), decimal)
        text = replace(read_text(Path(data), options.get("encoding")), decimal=decimal)
        return replace(recognise(text, choices), decimal=decimal)
    if options.get("quantity") is not None:
        raise InputError(
            "The option quantity is for a file that a program exported: give its path."
        )
    if isinstance(data, Dataset):
        return Source.of_dataset(data)
    if isinstance(data, pd.DataFrame):
        return replace(Source.of_frame(data), decimal=decimal)
    return replace(Source.of_frame(pd.DataFrame(_matrix(data), copy=False)), named=False)


def _matrix(data: object) -> np.ndarray:
    if not isinstance(data, np.ndarray | list | tuple):
        raise InputError(
            "The data must be a path, DataFrame, array, Dataset or AnnData, not a "
            f"{type(data).__name__}."
        )
    # A plain array of floats is never written to, so it needs no copy.
    array = (
        data
        if type(data) is np.ndarray and data.dtype == float
        else check_numbers("The data", data)
    )
    if array.ndim != 2:
        raise InputError(f"The data must be features x samples; its shape is {array.shape}.")
    return array
