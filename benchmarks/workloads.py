"""The inputs that the timings share."""

import numpy as np
import pandas as pd

import depmt

BLOCK_SIZE = 10


def simulated(m, n):
    """Return null data with five factors, and more correlation within runs of BLOCK_SIZE rows."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(m, n))
    values += rng.normal(0, 0.35, (m, 5)) @ rng.normal(size=(5, n))
    values.reshape(-1, BLOCK_SIZE, n)[:] += rng.normal(0, 0.6, (m // BLOCK_SIZE, 1, n))
    values *= np.sqrt(6 / rng.chisquare(6, (m, 1))) / 2
    return values


def with_signals(values, n_groups=2):
    """Split the samples at random. In each group but the first, a tenth of the features move by 3
    standard errors of a contrast."""
    rng, (m, n) = np.random.default_rng(0), values.shape
    group, values = rng.permutation(n) % n_groups, values.copy()
    errors = values.std(axis=1) * np.sqrt(2 * n_groups / n)
    for moved in range(1, n_groups):
        changed = rng.choice(m, m // 10, replace=False)
        shift = rng.choice([-3, 3], len(changed)) * errors[changed]
        values[changed] += np.outer(shift, group == moved)
    return values, pd.DataFrame({"group": group})


def analyze(values, sheet, **options):
    return depmt.analyze(values, sheet, group="group", contrast=(1, 0), **options)
