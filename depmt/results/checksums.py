"""Checksums of the files behind a result."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

# Large, as a thread that reads ahead waits for the interpreter's lock after each.
_CHUNK = 2**23


def checksums(inputs: Iterable[str]) -> list[str]:
    """Return a line for each regular file, as sha256sum prints it, but with no folder."""
    lines = []
    for name in inputs:
        # A worksheet is named as book.xlsx#Name.
        for path in (Path(name), Path(name.rpartition("#")[0])):
            with suppress(OSError):
                if path.is_file():
                    state = path.stat()
                    lines.append(f"{_digest(path, state.st_size, state.st_ctime_ns)}  {path.name}")
                    break
    return list(dict.fromkeys(lines))


@lru_cache(maxsize=32)
def _digest(path: Path, *state: int) -> str:
    """A file is read again only if its `state` has changed."""
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while chunk := stream.read(_CHUNK):
            digest.update(chunk)
    return digest.hexdigest()
