"""`read`: the one way in, for files, DataFrames, arrays, AnnData and R's containers."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from depmt.core.checks import check_numbers
from depmt.core.errors import InputError
from depmt.core.labels import label
from depmt.core.progress import step
from depmt.io.annotated_data import from_anndata, is_anndata
from depmt.io.annotated_files import is_annotated_file, opened
from depmt.io.dataset import Dataset
from depmt.io.files import open_table
from depmt.io.formats import recognise, recognise_frame
from depmt.io.formats.choices import Choices
from depmt.io.formats.plexes import over_reference
from depmt.io.layouts import as_named
from depmt.io.r.objects import from_r
from depmt.io.single_cells import summed
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid
from depmt.options.declaration import declared, settled
from depmt.options.fitting import ReadingOptions
from depmt.options.signatures import with_options


@with_options
def read(path: object, **options: Unpack[ReadingOptions]) -> Dataset:
    """Read a table of features x samples, as its file holds it.

    Parameters
    ----------
    path : path, AnnData, or a Bioconductor container by way of rpy2
        A text table, packed or not, or `-` for standard input; a workbook, or `book.xlsx#Name`;
        Parquet, .rds, .h5ad or zarr; or an export of MaxQuant, Perseus, FragPipe, DIA-NN,
        Spectronaut, Proteome Discoverer, MSstats, Olink, SomaScan, mzTab, GCT, featureCounts or
        GEO. An export in a DataFrame is read as its file is.

    Returns
    -------
    Dataset

    Notes
    -----
    In a plain table, the first column holds the ids, and the columns that hold mostly numbers are
    the samples. `fit` takes a path and these options too, and then the sheet names the samples.

    Examples
    --------
    >>> data = depmt.read("data/simulated_proteins.tsv")
    >>> data.values.shape
    (125, 36)
    """
    source = open_source(path, options)
    return source.dataset(source.evident_samples())


@step("Reading")
def open_source(data: object, reading: Mapping[str, object]) -> Source:
    """Open any accepted kind of data, with the options of `read` that are among those given."""
    options: dict[str, Any] = dict(settled(ReadingOptions, reading))
    if (
        options["sum_by"] is None
        and options["min_cells"] != declared(ReadingOptions)["min_cells"].default
    ):
        raise InputError("min_cells is about sums of single cells: give sum_by (--sum-by) too.")
    options |= {name: reading.get(name) for name in ("subset", "by")}  # which act before a sum
    least = options["min_localization"]
    if not isinstance(least, Real) or not 0 <= float(least) <= 1:
        raise InputError(f"min_localization must be a probability; got {least!r}.")
    quantity, id_column, sample_column = (
        None if options.get(name) is None else label(options[name])
        for name in ("quantity", "id_column", "sample_column")
    )
    decimal, multiplicity = options.get("decimal"), options.get("multiplicity")
    wanted = "min_localization" in reading and float(least) > 0
    to_summarise = reading.get("summarize_by") is not None
    choices = Choices(
        quantity,
        float(least),
        wanted,
        decimal,
        multiplicity,
        id_column,
        sample_column,
        to_summarise,
    )
    source = _opened(data, choices, options)
    source = replace(source, decimal=decimal or source.decimal, id_column=id_column)
    source = as_named(source, sample_column)
    if (channel := options.get("reference_channel")) is not None:
        return over_reference(source, channel)
    return source


def _opened(data: object, choices: Choices, options: dict[str, Any], file: str = "") -> Source:
    layer, sum_by = options.get("layer"), options.get("sum_by")
    if isinstance(data, str | os.PathLike):
        if is_annotated_file(Path(data)):
            with opened(Path(data)) as annotated:
                return _opened(annotated, choices, options, str(data))
        inside = open_table(Path(data), options.get("encoding"), layer)
        if not isinstance(inside, Text | Grid):
            rest = options if is_anndata(inside) else options | {"layer": None}
            return _opened(inside, choices, rest, str(data))
        data = inside
    if is_anndata(data) and sum_by is not None:
        source = replace(summed(data, options), name=file or "the table")
        return choices.honoured(choices.sole(source), is_export=False)
    if is_anndata(data):
        data, layer = from_anndata(data, layer), None
    elif (converted := from_r(data, layer)) is not data:
        data, layer = converted, None
    if layer is not None or sum_by is not None:
        raise InputError("The options layer and sum_by are for an AnnData or an .h5ad file.")
    if isinstance(data, Text | Grid):
        return recognise(data, choices)
    name = file or "the table"
    if isinstance(data, pd.DataFrame):
        unnamed = bool(file) and isinstance(data.index, pd.RangeIndex)
        return recognise_frame(replace(Source.of_frame(data, name), indexed=not unnamed), choices)
    if isinstance(data, Dataset):
        source = Source.of_dataset(data)
    else:
        source = replace(Source.of_frame(pd.DataFrame(_matrix(data), copy=False)), named=False)
    return choices.honoured(choices.sole(replace(source, name=name)), is_export=False)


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
