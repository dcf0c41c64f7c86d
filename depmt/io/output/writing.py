"""Writes results, whole or not at all."""

import gzip
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from depmt.core.errors import InputError
from depmt.core.progress import step
from depmt.io.annotated_files import is_annotated_file
from depmt.io.output.delimited import warn_of_formulas, write_delimited
from depmt.io.output.destination import check_destination, input_files, replacing
from depmt.results.enrichment import Enrichment
from depmt.results.formats import Format, checked_format
from depmt.results.reference import Reference
from depmt.results.result import Result, checked_results, table_of

_DELIMITERS = {".tsv": "\t", ".txt": "\t", ".csv": ","}
TABLE_ENDINGS = (*_DELIMITERS, *(f"{ending}.gz" for ending in _DELIMITERS), ".xlsx")
RESULT_ENDINGS = (*TABLE_ENDINGS, ".h5ad")
REPORT_ENDINGS = (".html", ".htm")
# Digits pack little better at higher levels, which take several times as long.
_PACKING_LEVEL = 1


@step("Writing")
def write(
    result: Result | Mapping[str, Result] | Reference | Enrichment,
    path: str | os.PathLike[str],
    *,
    format: Format = "depmt",
) -> None:
    """Write the table of a result, or of a screen, as the name says: TSV, CSV, xlsx or h5ad.

    Add .gz to compress TSV or CSV. The file is written whole or not at all, and never over an input
    of the analysis. An .h5ad that was analysed is copied, with the result in `var` and `uns`.
    A reference is written in a format of its own, under any name.

    Parameters
    ----------
    result : Result, the results of `screen` or `compare`, Enrichment or Reference
    path : path
    format : {"depmt", "limma", "deseq2"}
        The table's columns, as in `Result.to_frame`.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> result = depmt.analyze(table, sheet, group="subtype", contrast=("A", "B"))
    >>> depmt.write(result, "result.csv")
    >>> len(pd.read_csv("result.csv"))
    600
    """
    check_format(format, Path(path), not isinstance(result, Reference | Enrichment))
    if isinstance(result, Reference):
        from depmt.io.resources.reference_file import write_reference

        write_reference(result, Path(path))
        return
    if isinstance(result, Enrichment):
        check_destination(Path(path), input_files([result]), TABLE_ENDINGS)
        write_table(result.table, Path(path), [result])
        return
    results = checked_results(result)
    inputs = input_files(results)
    check_destination(Path(path), inputs, RESULT_ENDINGS)
    if Path(path).suffix.lower() == ".h5ad":
        with replacing(Path(path)) as partial:
            from depmt.io.output.annotation import write_h5ad

            write_h5ad(result, partial, next(filter(is_annotated_file, inputs), None))
    else:
        write_table(table_of(result, format), Path(path), results)


def check_format(format: object, path: Path | None, of_features: bool = True) -> None:
    """Refuse another program's columns where they have no place."""
    if checked_format(format) == "depmt":
        return
    if not of_features:
        raise InputError(f"The format {format!r} is for a table of features. Leave it out.")
    if path is not None and path.suffix.lower() == ".h5ad":
        raise InputError(
            f"An .h5ad has depmt's own columns. Write the format {format!r} to a table."
        )


@step("Writing")
def write_table(
    table: pd.DataFrame, path: Path, results: Iterable[Result | Enrichment] = ()
) -> None:
    """Write a table in the format of one of TABLE_ENDINGS. A workbook summarises `results` too."""
    name = path.name.lower()
    with replacing(path) as partial:
        if name.endswith(".xlsx"):
            summary = "\n\n".join(one.summary() for one in results) or None
            from depmt.io.workbook import write_workbook

            write_workbook(table, _heading(table), partial, summary)
            return
        delimiter = _DELIMITERS[name.removesuffix(".gz")[-4:]]
        with partial.open("xb") as stream:
            if name.endswith(".gz"):
                with gzip.GzipFile("", "wb", _PACKING_LEVEL, stream, mtime=0) as packed:
                    write_delimited(table, _heading(table), delimiter, packed.write)
            else:
                write_delimited(table, _heading(table), delimiter, stream.write)
    warn_of_formulas(table, str(path))


def print_table(table: pd.DataFrame, stream: BinaryIO) -> None:
    """Write TSV to an open stream, in UTF-8 whatever the locale."""
    write_delimited(table, _heading(table), "\t", stream.write)
    warn_of_formulas(table, "the table")


def _heading(table: pd.DataFrame) -> str:
    heading = str(table.index.name or "id")
    while heading in table.columns:
        heading += "_input"
    return heading
