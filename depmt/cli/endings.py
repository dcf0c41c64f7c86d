"""How a command ends when it is told to stop, or runs out of memory."""

import errno
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# Libraries that are refused memory for code or for a thread's stack raise no MemoryError.
_SIGNS = (
    "failed to map segment",
    "cannot allocate memory",
    "can't start new thread",
    "failed to launch worker thread",
    "out of memory",
    "bad_alloc",
)
OUT_OF_MEMORY = (
    "depmt ran out of memory. Give it more (see `ulimit -v`, or the limit of your job or "
    "container), filter the table's features first, or use fewer --jobs."
)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Turn a request to stop into an exit, on whose way out partial files are removed."""
    in_charge = threading.current_thread() is threading.main_thread()
    # A signal that is ignored, as under nohup, stays so.
    taken = [one for one in _STOPS if in_charge and signal.getsignal(one) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _stop(number: int, frame: object) -> None:
    # `timeout` signals twice, and the second must not cut the cleaning short.
    if not isinstance(sys.exception(), SystemExit):
        raise SystemExit(128 + number)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, is for want of memory."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if any(sign in str(error).lower() for sign in _SIGNS):
            return True
        error = error.__cause__ or error.__context__
    return False
