"""What makes a command quicker, and what a library must not impose on its caller."""

import atexit
import gc
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

from depmt.cli.special import load_bare_functions

_LARGE_FILE = 2**22
_OURS = threading.Event()


def prepare_process() -> None:
    """Call this before the numerical libraries are imported."""
    _OURS.set()
    # Imports make few cycles, and a search for them at the end would only delay the exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # OpenBLAS's idle threads spin for 2^28 cycles by default, on the cores that ours need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")


def load_libraries() -> None:
    """Load what every command needs, in the quickest way if the process is the command's own."""
    if not _OURS.is_set():
        return
    gc.disable()
    load_bare_functions()
    import pandas  # noqa: F401

    gc.freeze()
    gc.enable()


@contextmanager
def reading_ahead(table: str | Path | None) -> Iterator[None]:
    """Read, unpack and checksum a large table on another core, while this one loads libraries."""
    if table is None or not _is_large_text(path := Path(table)):
        yield
        return
    from depmt.io.text.packing import AHEAD, Content, read_afresh
    from depmt.results.checksums import checksums

    def read(waiting: list[Future[Content]]) -> None:
        try:
            waiting[0].set_result(read_afresh(path))
        except Exception as error:
            waiting[0].set_exception(error)
        waiting.clear()  # the content must go as soon as its reader is done with it
        checksums([str(path.absolute())])

    AHEAD[path] = Future()
    threading.Thread(target=read, args=([AHEAD[path]],), daemon=True).start()
    try:
        yield
    finally:
        AHEAD.pop(path, None)


def _is_large_text(path: Path) -> bool:
    """An .h5ad file is not read whole."""
    try:
        if not path.is_file() or path.stat().st_size < _LARGE_FILE:
            return False
        with path.open("rb") as stream:
            return stream.read(4) != b"\x89HDF"
    except OSError:
        return False
