"""A reference's file: a zip of a JSON text and NumPy arrays. docs/references.md defines it."""

import json
import zipfile
import zlib
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.io.output.destination import check_destination, replacing
from depmt.results.reference import COLUMNS, Marks, Reference

FORMAT, VERSION = "depmt-reference", 1
_HEADER = "reference.json"
# A zip's first member has its name at this byte, so even a file that was cut short is recognised.
_NAME_AT = 30
_OWN_ENDING = ".npz"
_OTHER_ENDINGS = (".tsv", ".txt", ".csv", ".gz", ".xlsx", ".h5ad", ".parquet", ".rds", ".html")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError)


def is_reference_file(path: Path) -> bool:
    """Say whether a file is meant as a reference, by its first bytes or else by its name."""
    if path.is_file():
        try:
            with path.open("rb") as stream:
                start = stream.read(_NAME_AT + len(_HEADER))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
        if start.startswith(b"PK") and start[_NAME_AT:] == _HEADER.encode():
            return True
    return path.suffix.lower() == _OWN_ENDING


def read_reference(path: Path) -> Reference:
    """Open a reference's file."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the reference {path}: {error.strerror or error}.") from None
    return reference_from_bytes(content, str(path))


def check_reference_destination(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, a place where a reference cannot or must not be written."""
    if path.name.lower().endswith(_OTHER_ENDINGS):
        raise InputError(
            f"A reference has a format of its own, which the name {path} would hide. End it with "
            f"{_OWN_ENDING}."
        )
    check_destination(path, inputs, ("",))


def write_reference(reference: Reference, path: Path) -> None:
    """Write a reference's file, whole or not at all."""
    check_reference_destination(path, map(Path, reference.inputs))
    with replacing(path) as partial:
        partial.write_bytes(reference_bytes(reference))


def reference_bytes(reference: Reference) -> bytes:
    """Return the content of a reference's file.

    The notes are left out, since they may name samples and paths.
    """
    header = {
        "format": FORMAT,
        "version": VERSION,
        "details": {key: value for key, value in reference.details.items() if key != "warnings"},
        "ids": reference.table.index.tolist(),
        "aliases": {name: column.tolist() for name, column in reference.aliases.items()},
    }
    arrays = {name: reference.table[name].to_numpy("<f8") for name in COLUMNS} | {
        "loadings": reference.loadings.astype("<f4"),
        "anchors": reference.marks.anchors.astype("<i8"),
        "digests": reference.marks.digests.astype("<i8"),
    }
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        # A ZipInfo has a fixed date, so the same reference always gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def reference_from_bytes(content: bytes, name: str = "the reference") -> Reference:
    """Check the content of a reference's file, and return the reference."""
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            header = json.loads(archive.read(_HEADER))
            _check_version(header, name)
            arrays = {
                key: np.load(BytesIO(archive.read(f"{key}.npy")), allow_pickle=False)
                for key in (*COLUMNS, "loadings", "anchors", "digests")
            }
        return _checked(header, arrays)
    except InputError:
        raise
    except (*_DAMAGE, KeyError, TypeError, ValueError, AttributeError) as error:
        cause = str(error.args[0] if isinstance(error, KeyError) else error).rstrip(".")
        raise InputError(
            f"Cannot use {name}: it is damaged, or is not a reference's file ({cause}). Copy it "
            "again, or make it anew with learn_reference (depmt reference)."
        ) from None


def _check_version(header: dict[str, Any], name: str) -> None:
    if header["format"] != FORMAT or header["version"] < 1:
        raise ValueError("its header names another format")
    if header["version"] > VERSION:
        raise InputError(
            f"Cannot use {name}: its format is version {header['version']}, from a later depmt, "
            f"and this one reads up to version {VERSION}. Upgrade depmt, or learn it again."
        )


def _checked(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Reference:
    ids, details = pd.Index([str(one) for one in header["ids"]], dtype=object), header["details"]
    table = pd.DataFrame({name: arrays[name].astype(float) for name in COLUMNS}, ids)
    aliases = pd.DataFrame(header["aliases"], ids, dtype=object)
    loadings = arrays["loadings"].astype(float)
    anchors, digests = (arrays[key].astype(np.int64) for key in ("anchors", "digests"))
    if not loadings.ndim == anchors.ndim == digests.ndim == 2 or len(loadings) != len(ids):
        raise ValueError("its arrays do not fit together")
    if len(anchors) != len(digests) or ((anchors < 0) | (anchors >= len(ids))).any():
        raise ValueError("its anchors are not among its features")
    numbers = table.to_numpy()
    if not (
        np.isfinite(loadings).all() and np.isfinite(numbers).all() and numbers[:, 1:].min() > 0
    ):
        raise ValueError("it holds impossible numbers")
    details |= {
        "samples": int(details["samples"]),
        "scale": str(details["scale"]),
        "covariates": [str(one) for one in details["covariates"]],
    }
    return Reference(table, loadings, aliases, Marks(anchors, digests), (), details)
