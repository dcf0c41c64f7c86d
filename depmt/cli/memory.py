"""Running under a limit on memory, and telling when it has run out."""

import errno
import os
import sys

# What the numerical libraries reserve before any data, with one thread: addresses, and data.
_LEAST_BYTES = {"RLIMIT_AS": 520e6, "RLIMIT_DATA": 240e6}
# Each thread reserves tens of megabytes of addresses, and Arrow's own allocator a gigabyte.
_FRUGAL = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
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


def prepare_for_limits() -> bool:
    """Under `ulimit -v` or `-d`, see that memory runs out in Python, where that can be reported.

    BLAS hangs or aborts if it is refused its buffers, so it takes them before any data is read.
    Returns whether there is such a limit.
    """
    if sys.platform != "linux":
        return False
    import resource

    limits = {name: resource.getrlimit(getattr(resource, name))[0] for name in _LEAST_BYTES}
    limits = {name: size for name, size in limits.items() if size != resource.RLIM_INFINITY}
    if any(size < _LEAST_BYTES[name] for name, size in limits.items()):
        raise MemoryError
    if limits:
        for name, value in _FRUGAL.items():
            os.environ.setdefault(name, value)
        import numpy as np
        from scipy.linalg.blas import dgemm

        square = np.ones((300, 300))
        dgemm(1.0, square, square @ square)
    return bool(limits)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, is for want of memory."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if any(sign in str(error).lower() for sign in _SIGNS):
            return True
        error = error.__cause__ or error.__context__
    return False
