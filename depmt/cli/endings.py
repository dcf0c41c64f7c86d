"""How a command ends when it is told to stop."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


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
