"""Settings that make a command quicker, and that a library must not impose on its caller."""

import atexit
import gc
import os


def prepare_process() -> None:
    """Call this before the numerical libraries are imported."""
    # Imports make few cycles, and a search for them at the end would only delay the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # OpenBLAS's idle threads spin for 2^28 cycles by default, on the cores that ours need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
