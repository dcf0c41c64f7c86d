"""The sizes beyond which depmt refuses at once, rather than run out of memory later."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from depmt.core.errors import InputError

MOST_FEATURES, MOST_SAMPLES = 5_000_000, 20_000
# An analysis holds about this many copies of its matrix at once.
_COPIES = 5
_PROCESS, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def memory_bytes() -> float:
    """Return the memory that this process may use, or infinity where that is unknown."""
    limits = [float("inf"), *_cgroup_limits(), *_process_limits()]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of the process's cgroup and of those above it, in version 1 or 2."""
    lines = ["0::/"]
    with suppress(OSError):
        lines = (_PROCESS / "cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        own = Path(name.lstrip("/"))
        file = "memory.limit_in_bytes" if controllers else "memory.max"
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no limit is written as "max"
                yield int((_CGROUPS / controllers / group / file).read_text())


def _process_limits() -> Iterator[int]:
    """Yield what `ulimit -v` and `ulimit -d` leave. Libraries take much of it before any data."""
    if sys.platform == "win32":
        return
    import resource

    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            with suppress(OSError):
                pages = int((_PROCESS / "statm").read_text().split()[field])
                limit -= pages * resource.getpagesize()
            yield max(limit, 0)


def check_memory(what: str, n_bytes: float, remedy: str) -> None:
    """Refuse something of this size if the work on it would not fit in memory."""
    if _COPIES * n_bytes > (available := memory_bytes()):
        raise InputError(
            f"{what} would not fit in memory: it needs {_COPIES * n_bytes / 1e9:.3g} GB or more, "
            f"and this process may use {available / 1e9:.3g} GB. {remedy}"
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
