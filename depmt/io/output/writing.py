"""Writes results, whole or not at all."""

import gzip
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from depmt.core.errors import InputError
from depmt.core.progress import step
from depmt.io.annotated_data import is_h5ad, write_h5ad
from depmt.io.output.delimited import warn_of_formulas, write_delimited
from depmt.io.text.packing import file_and_part
from depmt.io.resources.reference_file import write_reference
from depmt.io.workbook import write_workbook
from depmt.results.enrichment import Enrichment
from depmt.results.inputs import inputs_of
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
    result: Result | Mapping[str, Result] | Reference | Enrichment, path: str | os.PathLike[str]
) -> None:
    """Write the table of a result, or of a screen, as the name says: TSV, CSV, xlsx or h5ad.

    Add .gz to compress TSV or CSV. The file is written whole or not at all, and never over an input
    of the analysis. An .h5ad that was analysed is copied, with the result in `var` and `uns`.
    A reference is written in a format of its own, under any name.
    """
    if isinstance(result, Reference):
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
    with _failing_plainly(path):
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        files = [file_and_part(source)[0] for source in inputs]
        if path.exists() and any(file.exists() and path.samefile(file) for file in files):
            raise InputError(f"{path} is an input of this run. Choose another name for the result.")
        _check_replaceable(path)
        trial = _beside(path)
        try:
            trial.touch(exist_ok=False)
        finally:
            trial.unlink(missing_ok=True)


def _check_replaceable(path: Path) -> None:
    """Renaming asks leave of the folder alone, and root may write anything; so look at the file."""
    try:
        file, folder = path.stat(), path.resolve().parent.stat()
    except FileNotFoundError:
        return
    if not stat.S_ISREG(file.st_mode):
        raise InputError(f"Cannot write {path}: it is not a regular file.")
    if not file.st_mode & 0o222 or not os.access(path, os.W_OK):
        raise InputError(
            f"Cannot write {path}: it is read-only. Choose another name, or make it writable."
        )
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, file.st_uid, folder.st_uid):
        raise InputError(f"Cannot write {path}: it belongs to another user. Choose another name.")


def _beside(path: Path) -> Path:
    return path.resolve().with_name(f".depmt-{secrets.token_hex(8)}.partial")


@contextmanager
def _failing_plainly(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch file that takes the place of `path` only if it is written to the end."""
    with _failing_plainly(path):
        _check_replaceable(path)
        partial = _beside(path)
        try:
            yield partial
            with partial.open("r+b") as stream:
                os.fsync(stream.fileno())
            with suppress(OSError):  # a private file stays private
                partial.chmod(stat.S_IMODE(path.stat().st_mode))
            partial.replace(path.resolve())
        finally:
            partial.unlink(missing_ok=True)


@step("Writing")
def write_table(
    table: pd.DataFrame, path: Path, results: Iterable[Result | Enrichment] = ()
) -> None:
    """Write a table in the format of one of TABLE_ENDINGS. A workbook summarises `results` too."""
    name = path.name.lower()
    with replacing(path) as partial:
        if name.endswith(".xlsx"):
            summary = "\n\n".join(one.summary() for one in results) or None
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
