"""The files of AnnData: .h5ad, and zarr as a folder or a zip."""

import io
import os
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from depmt.core.errors import InputError

_OF_ZARR = (".zgroup", "zarr.json")


def is_h5ad(path: Path) -> bool:
    """Tell an HDF5 file by its first bytes."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as stream:
            return stream.read(4) == b"\x89HDF"
    except OSError:
        return False


def is_annotated_file(path: Path) -> bool:
    """Say whether a path is one that `opened` is for."""
    return is_h5ad(path) or _zarr_root(path) is not None


def _zarr_root(path: Path) -> str | None:
    """Return where a zarr store starts within a folder or a zip, if one does."""
    with suppress(OSError, zipfile.BadZipFile):
        if path.is_dir():
            return "" if any((path / name).is_file() for name in _OF_ZARR) else None
        if path.is_file() and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                members = [name.rpartition("/") for name in archive.namelist()]
            return min((at for at, _, name in members if name in _OF_ZARR), key=len, default=None)
    return None


@dataclass(frozen=True)
class OnDisk:
    """The parts of an AnnData that are analysed. Backed mode would load every layer and graph."""

    obs: Any
    var: Any
    X: Any
    layers: dict[str, Any]
    raw: "OnDisk | None" = None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Give the AnnData at a path. The matrices of an .h5ad stay on disk."""
    if is_h5ad(path) and not _stalls(path, None):
        import h5py

        with ExitStack() as files:
            data = None
            with suppress(Exception):  # anndata reads its older layouts, and names any damage
                data = _on_disk(files.enter_context(h5py.File(path, "r")))
            if data is not None:
                try:
                    yield data
                except OSError as error:
                    raise InputError(f"{path} is damaged or truncated ({error}).") from None
                return
    data = read_annotated(path, backed=True)
    try:
        yield data
    finally:
        if data.isbacked:
            data.file.close()


def _on_disk(file: Any, obs: Any = None) -> OnDisk:
    import anndata

    reader = anndata.io if hasattr(anndata, "io") else anndata.experimental

    def matrix(node: Any) -> Any:
        found = node if hasattr(node, "shape") else reader.sparse_dataset(node)
        if tuple(found.shape) != (len(obs), len(var)):
            raise ValueError(node.name)
        return found

    with warnings.catch_warnings(action="error", category=anndata.OldFormatWarning):
        obs, var = (
            reader.read_elem(file["obs"]) if obs is None else obs,
            reader.read_elem(file["var"]),
        )
    layers = {name: matrix(node) for name, node in file.get("layers", {}).items()}
    raw = _on_disk(file["raw"], obs) if "raw/X" in file else None
    return OnDisk(obs, var, matrix(file["X"]) if "X" in file else None, layers, raw)


def read_annotated(path: Path, backed: bool = False, content: bytes | None = None) -> Any:
    """Read an AnnData from a path, or from the `content` of an .h5ad that was piped or packed."""
    root = _zarr_root(path) if content is None else None
    if root is None and _stalls(path, content):
        raise InputError(f"{path} is damaged: HDF5 hangs or crashes on it. Copy or write it again.")
    import anndata

    try:
        with warnings.catch_warnings(action="ignore"):  # repeated names are ours to judge
            if root is not None:
                return _read_zarr(path, root)
            file = path if content is None else io.BytesIO(content)
            return anndata.read_h5ad(file, backed="r" if backed else None)
    except ImportError as error:
        raise InputError(f"To read {path}, install {error.name or 'zarr'}.") from None
    except MemoryError:
        raise
    except Exception as error:  # h5py, zarr and anndata raise many kinds
        kind = "an .h5ad file" if root is None else "an AnnData"
        raise InputError(f"{path} is damaged, truncated or not {kind} ({error}).") from None


def _read_zarr(path: Path, root: str) -> Any:
    import anndata
    import zarr

    is_folder = path.is_dir()
    with nullcontext(str(path)) if is_folder else zarr.storage.ZipStore(path, mode="r") as store:
        # A store's summary of itself would hide what is missing from it.
        afresh: dict[str, Any] = (
            {} if zarr.__version__.startswith("2.") else {"use_consolidated": False}
        )
        group: Any = zarr.open_group(store, mode="r", path=root or None, **afresh)
        if "obs" not in group or "var" not in group:
            raise ValueError("it has no obs and var")
        for name in ("X", "raw/X", *(f"layers/{one}" for one in group.get("layers", ()))):
            if name in group and _lacks_chunks(group[name]):
                raise ValueError(f"parts of {name} are missing")
        return anndata.read_zarr(group)


def _lacks_chunks(matrix: Any) -> bool:
    """zarr reads a missing chunk as zeros, and writes none for zeros: are they likely here?"""
    is_sparse = not hasattr(matrix, "nchunks")
    for array in (matrix["data"], matrix["indices"]) if is_sparse else (matrix,):
        if array.size and (present := array.nchunks_initialized / array.nchunks) < 1:
            values = array[...]
            if is_sparse or ((values != 0) & (values == values)).mean() >= present / 2:
                return True
    return False


def _stalls(path: Path, content: bytes | None) -> bool:
    if content is not None:
        return _probe([], content)
    state = path.stat()
    return _file_stalls(path.absolute(), state.st_size, state.st_ctime_ns)


@lru_cache(maxsize=8)
def _file_stalls(path: Path, *state: int) -> bool:
    """A file is tried again only if its `state` has changed."""
    return _probe([str(path)], b"")


def _probe(arguments: list[str], content: bytes) -> bool:
    if not Path(sys.executable or "").name.lower().startswith("python"):  # it is embedded
        return False
    command = [sys.executable, "-P", str(Path(__file__).with_name("hdf5_probe.py")), *arguments]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # idle ones spin, on the probe's time
    with suppress(OSError):
        done = subprocess.run(command, input=content, capture_output=True, env=one_thread)
        return done.returncode < 0
    return False


def save_h5ad(data: Any, path: Path) -> None:
    """Write an AnnData by way of memory, since HDF5 may crash when a disk refuses its bytes."""
    import anndata
    import h5py

    writer = anndata.io if hasattr(anndata, "io") else anndata.experimental
    settings, allowed = getattr(anndata, "settings", None), "allow_write_nullable_strings"
    buffer = io.BytesIO()
    data.strings_to_categoricals()
    if data.raw is not None:
        data.strings_to_categoricals(data.raw.var)
    with (
        anndata.settings.override(**{allowed: True})
        if hasattr(settings, allowed)
        else nullcontext(),
        h5py.File(buffer, "w") as file,
    ):
        writer.write_elem(file, "/", data)
        for name in [name for name in file if file[name].attrs.get("encoding-type") == "null"]:
            del file[name]  # which an older anndata could not read
    with path.open("xb") as stream:
        stream.write(buffer.getbuffer())
