"""Writes result tables, whole or not at all."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from depmt._errors import InputError

_DELIMITERS = {".tsv": "\t", ".txt": "\t", ".csv": ","}


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, a destination that cannot or must not be written."""
    _delimiter(path)
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input of this run. Choose another name for the result.")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write TSV or CSV, gzipped or not, as the name says. A failure leaves any old file intact."""
    target = path.resolve()
    partial = target.with_name(f".depmt-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as stream:
            packing = {"method": "gzip", "mtime": 0, "filename": ""} if _gzipped(path) else None
            table.to_csv(stream, compression=packing, **_layout(table, _delimiter(path)))
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        partial.unlink(missing_ok=True)


def print_table(table: pd.DataFrame, stream: BinaryIO) -> None:
    """Write TSV to an open stream, in UTF-8 whatever the locale."""
    table.to_csv(stream, **_layout(table, "\t"))


def _layout(table: pd.DataFrame, delimiter: str) -> dict[str, Any]:
    heading = str(table.index.name or "id")
    while heading in table.columns:
        heading += "_input"
    return {"sep": delimiter, "na_rep": "NA", "index_label": heading, "lineterminator": "\n"}


def _gzipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _delimiter(path: Path) -> str:
    suffix = (path.with_suffix("") if _gzipped(path) else path).suffix.lower()
    if suffix not in _DELIMITERS:
        raise InputError(
            f"Cannot tell the format from the name {path}. End it with .tsv, .txt or .csv, and "
            "add .gz to compress it."
        )
    return _DELIMITERS[suffix]
