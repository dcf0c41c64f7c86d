"""Runs replicates through joblib. Each has its own random numbers, whichever worker takes it."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from depmt.core.checks import check_count
from depmt.core.errors import InputError, InputWarning
from depmt.core.progress import listening, report

# One experiment, scored: a row for each method.
Replicate: TypeAlias = Callable[[np.random.Generator], list[dict[str, Any]]]

_LEAST_BATCHES = 20


@dataclass(frozen=True)
class Workers:
    """So many processes on this machine, -1 for one on each core; or those of a Dask scheduler."""

    jobs: int = -1
    scheduler: str | None = None

    @classmethod
    def checked(cls, jobs: object, scheduler: object) -> "Workers":
        """Check the user's options."""
        if jobs == 0:
            raise InputError("jobs must be a number of processes, or -1 for one on each core.")
        count = -1 if jobs == -1 else check_count("jobs", jobs)
        return cls(count, None if scheduler is None else str(scheduler))

    @contextmanager
    def backend(self) -> Iterator[None]:
        """Point joblib at the scheduler, if there is one."""
        if self.scheduler is None:
            yield
            return
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask: install depmt's extra `cluster`.") from None
        from joblib import parallel_config

        try:
            client = Client(self.scheduler, timeout=10)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {self.scheduler}: {error}"
            ) from None
        with client, parallel_config(backend="dask"):
            yield


def check_replicates(replicates: object) -> int:
    """Return a number of replicates that gives a standard error."""
    count = check_count("replicates", replicates)
    if count < 2:
        raise InputError("replicates must be at least 2, so that there is a standard error.")
    return count


def run_replicates(
    replicate: Replicate,
    count: int,
    key: Sequence[int],
    workers: Workers,
    name: str = "Replicates",
    first: int = 0,
) -> pd.DataFrame:
    """Return the rows of `count` replicates from `first` on. Number i is seeded by `key` and i."""
    from joblib import Parallel, delayed, effective_n_jobs

    rows: list[dict[str, Any]] = []
    report(name, first, first + count)
    with workers.backend():
        n_batches = min(count, max(_LEAST_BATCHES, 4 * effective_n_jobs(workers.jobs)))
        batches = np.array_split(first + np.arange(count), n_batches)
        tasks = (delayed(_run_batch)(replicate, key, batch.tolist()) for batch in batches)
        try:
            found = Parallel(workers.jobs, return_as="generator")(tasks)
            for batch, more in zip(batches, found, strict=True):
                rows += more
                report(name, int(batch[-1]) + 1, first + count)
        except BrokenExecutor:
            raise InputError(
                "A worker process died, most likely for want of memory, so there is no result. "
                "Try fewer jobs."
            ) from None
    return pd.DataFrame(rows)


def _run_batch(
    replicate: Replicate, key: Sequence[int], numbers: list[int]
) -> list[dict[str, Any]]:
    with listening(None), warnings.catch_warnings(action="ignore", category=InputWarning):
        return [
            {"replicate": number, **row}
            for number in numbers
            for row in replicate(np.random.default_rng([*key, number]))
        ]
