"""Where a file may be written, and how it gets there whole."""

import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from depmt.core.errors import InputError
from depmt.io.text.packing import file_and_part
from depmt.results.inputs import inputs_of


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
