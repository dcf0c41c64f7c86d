"""Runs replicates through joblib. Each has its own random numbers, whichever worker takes it."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from depmt._checks import check_count
from depmt._errors import InputError
from depmt._progress import listening, report

# One experiment, scored: a row for each method.
Replicate: TypeAlias = Callable[[np.random.Generator], list[dict[str, Any]]]

_BATCHES = 20


def check_replicates(replicates: object) -> int:
    """Return a number of replicates that gives a standard error."""
    count = check_count("replicates", replicates)
    if count < 2:
        raise InputError("replicates must be at least 2, so that there is a standard error.")
    return count


def check_jobs(jobs: object) -> int:
    """Return joblib's number of workers."""
    if jobs is None or jobs == -1:
        return -1
    if jobs == 0:
        raise InputError("jobs must be a number of processes, or -1 for one on each core.")
    return check_count("jobs", jobs)


def run_replicates(
    replicate: Replicate, count: int, key: Sequence[int], jobs: int, name: str = "Replicates"
) -> pd.DataFrame:
    """Return the rows of all the replicates, in order. Number i is seeded by `key` and i."""
    from joblib import Parallel, delayed

    batches = np.array_split(np.arange(count), min(count, _BATCHES))
    rows: list[dict[str, Any]] = []
    report(name, 0, count)
    tasks = (delayed(_run_batch)(replicate, key, batch.tolist()) for batch in batches)
    for batch, found in zip(batches, Parallel(jobs, return_as="generator")(tasks), strict=True):
        rows += found
        report(name, int(batch[-1]) + 1, count)
    return pd.DataFrame(rows)


def _run_batch(
    replicate: Replicate, key: Sequence[int], numbers: list[int]
) -> list[dict[str, Any]]:
    with listening(None):
        return [
            {"replicate": number, **row}
            for number in numbers
            for row in replicate(np.random.default_rng([*key, number]))
        ]
