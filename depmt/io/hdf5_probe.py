"""Tries an HDF5 file in a process of its own, since damage can hang or crash the library.

It is run as a script, with the file's path or with its content on standard input. Errors that HDF5
reports are left for the real reading to find. If HDF5 does not return, a signal ends the process.
"""

import io
import signal
import sys
from contextlib import suppress
from typing import Any

# Of this process's own time, so that a busy machine or a slow disk is no damage.
_SECONDS_EACH, _SECONDS_A_STRING = 2.0, 1e-5


def _allow(seconds: float) -> None:
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)


def _visit(item: Any, depth: int = 0) -> None:
    """Read all the structure and the text. Plain numbers point nowhere, and are skipped."""
    _allow(_SECONDS_EACH)
    with suppress(Exception):
        list(item.attrs.values())
    if hasattr(item, "keys"):
        for name in item if depth < 20 else ():
            with suppress(Exception):
                _visit(item[name], depth + 1)
    elif item.dtype.hasobject:
        _allow(_SECONDS_EACH + _SECONDS_A_STRING * item.size)
        item[()]


if __name__ == "__main__":
    import h5py

    given = sys.argv[1] if sys.argv[1:] else io.BytesIO(sys.stdin.buffer.read())
    _allow(_SECONDS_EACH)
    _visit(h5py.File(given, "r"))
