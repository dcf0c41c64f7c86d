"""Writes results, whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from depmt.core.errors import InputError, counted, warn
from depmt.io.annotated_data import is_h5ad, write_h5ad
from depmt.io.text import file_and_worksheet
from depmt.io.workbook import write_workbook
from depmt.results.inputs import inputs_of
from depmt.results.result import Result, checked_results, table_of

_DELIMITERS = {".tsv": "\t", ".txt": "\t", ".csv": ","}
TABLE_ENDINGS = (*_DELIMITERS, *(f"{ending}.gz" for ending in _DELIMITERS), ".xlsx")
RESULT_ENDINGS = (*TABLE_ENDINGS, ".h5ad")
REPORT_ENDINGS = (".html", ".htm")


def write(result: Result | Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Write the table of a result, or of a screen, as the name says: TSV, CSV, xlsx or h5ad.

    Add .gz to compress TSV or CSV. The file is written whole or not at all, and never over an input
    of the analysis. An .h5ad that was analysed is copied, with the result in `var` and `uns`.
    """
    results = checked_results(result)
    inputs = input_files(results)
    check_destination(Path(path), inputs, RESULT_ENDINGS)
    if Path(path).suffix.lower() == ".h5ad":
        with replacing(Path(path)) as partial:
            write_h5ad(result, partial, next(filter(is_h5ad, inputs), None))
    else:
        write_table(table_of(result), Path(path), results)


def input_files(results: Iterable[Any]) -> list[Path]:
    """Return the files that results were made from."""
    return [Path(name) for result in results for name in inputs_of(result)]


def check_destination(path: Path, inputs: Iterable[Path], endings: tuple[str, ...]) -> None:
    """Refuse, before any work is done, a destination that cannot or must not be written."""
    if not path.name.lower().endswith(endings):
        raise InputError(
            f"Cannot tell the format from the name {path}. End it with {', '.join(endings)}."
        )
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file.")
    files = [file_and_worksheet(source)[0] for source in inputs]
    if path.exists() and any(file.exists() and path.samefile(file) for file in files):
        raise InputError(f"{path} is an input of this run. Choose another name for the result.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch file that takes the place of `path` only if it is written to the end."""
    target = path.resolve()
    partial = target.with_name(f".depmt-{secrets.token_hex(8)}.partial")
    try:
        yield partial
        with partial.open("r+b") as stream:
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        partial.unlink(missing_ok=True)


def write_table(table: pd.DataFrame, path: Path, results: Iterable[Result] = ()) -> None:
    """Write a table in the format of one of TABLE_ENDINGS. A workbook summarises `results` too."""
    name = path.name.lower()
    with replacing(path) as partial:
        if name.endswith(".xlsx"):
            summary = "\n\n".join(one.summary() for one in results) or None
            write_workbook(table, _heading(table), partial, summary)
            return
        delimiter = _DELIMITERS[name.removesuffix(".gz")[-4:]]
        packing = {"method": "gzip", "mtime": 0, "filename": ""} if name.endswith(".gz") else None
        with partial.open("xb") as stream:
            table.to_csv(stream, compression=packing, **_layout(table, delimiter))
    # A mark in front would change the ids for every program that reads the file.
    if formulas := sum(str(text).startswith(("=", "+", "@")) for text in table.index):
        warn(
            f"A spreadsheet would take {counted(formulas, 'id')} in {path} for a formula. To open "
            "the result in one, write it as .xlsx, where ids stay text."
        )


def print_table(table: pd.DataFrame, stream: BinaryIO) -> None:
    """Write TSV to an open stream, in UTF-8 whatever the locale."""
    table.to_csv(stream, **_layout(table, "\t"))


def _heading(table: pd.DataFrame) -> str:
    heading = str(table.index.name or "id")
    while heading in table.columns:
        heading += "_input"
    return heading


def _layout(table: pd.DataFrame, delimiter: str) -> dict[str, Any]:
    return {
        "sep": delimiter,
        "na_rep": "NA",
        "index_label": _heading(table),
        "lineterminator": "\n",
    }
