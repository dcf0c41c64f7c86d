"""The sizes beyond which depmt refuses at once, rather than run out of memory later."""

import os
from contextlib import suppress
from pathlib import Path

from depmt.core.errors import InputError

MOST_FEATURES, MOST_SAMPLES = 5_000_000, 20_000
# An analysis holds about this many copies of its matrix at once.
_COPIES = 5


def memory_bytes() -> float:
    """Return the memory of the machine or of its container, or infinity where that is unknown."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def check_memory(what: str, n_bytes: float, remedy: str) -> None:
    """Refuse something of this size if the work on it would not fit in memory."""
    if _COPIES * n_bytes > (available := memory_bytes()):
        raise InputError(
            f"{what} would not fit in memory: it needs {_COPIES * n_bytes / 1e9:.3g} GB or more, "
            f"and this machine has {available / 1e9:.3g} GB. {remedy}"
        )


def check_size(name: str, n_features: int, n_samples: int) -> None:
    """Refuse a table beyond the limits."""
    if n_features > MOST_FEATURES:
        raise InputError(
            f"There are {n_features:,} features in {name}, and the limit is {MOST_FEATURES:,}. "
            "Filter them first."
        )
    if n_samples > MOST_SAMPLES:
        raise InputError(
            f"There are {n_samples:,} samples in {name}, and the limit is {MOST_SAMPLES:,}. "
            "Features belong in rows. If these are single cells, sum them by sample (sum_by)."
        )
    size = f"A table of {n_features:,} x {n_samples:,}"
    check_memory(size, 8.0 * n_features * n_samples, "Filter its features first.")
