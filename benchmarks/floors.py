"""Null tables with many values at a floor: how often does each method give a list?

Real samples are split at random into two groups of 8. docs/real-studies.md describes the floors.
Unfiltered voom needs rpy2.
"""

import argparse
import itertools
import warnings
import zlib
from functools import cache

import cohorts
import numpy as np
import pandas as pd
import rivals
from records import Record, add_out_option

import depmt

RECORD = Record("floors", ("floor", "share", "method"))
FLOORS = {
    "imputed": "ovarian_phospho",
    "censored": "breast_vdx",
    "centred": "lung_michigan",
    "log CPM": "lcl_pickrell",
    "voom": "lcl_pickrell",
}
METHODS = ("auto", "mrd-gbs", "deconfounded", "bh", "storey")
N, FEATURES, ALPHA = 16, 1500, 0.1


@cache
def values_of(name):
    return cohorts.read(name)[0].to_numpy()


def with_floor(floor, share, rng):
    """Return a table with about that share of its values at the floor."""
    pool = values_of(FLOORS[floor])
    values = pool[:, rng.permutation(pool.shape[1])[:N]]
    if floor == "imputed":  # sites are taken from the fullest on, until that share is missing
        missing = np.isnan(values).mean(axis=1)
        order = np.argsort(missing + rng.normal(0, 0.3, len(missing)))
        count = np.sum(np.cumsum(missing[order]) <= share * np.arange(1, len(order) + 1))
        filled = np.where(np.isnan(values), np.nanquantile(values, 0.01, axis=0), values)
        return filled[rng.permutation(order[: max(count, 500)])[:FEATURES]]
    if floor in ("log CPM", "voom"):
        counts = values[values.mean(axis=1) >= 1]
        counts = counts[rng.permutation(len(counts))[: round(FEATURES * (1 - share))]]
        rare = rng.poisson(rng.exponential(0.03, (FEATURES - len(counts), 1)) * np.ones(N))
        counts = np.vstack([counts, rare])
        return counts if floor == "voom" else np.log2((counts + 0.5) / counts.sum(axis=0) * 1e6)
    values = values[rng.permutation(len(values))[:FEATURES]]
    if floor == "censored":
        return np.maximum(values, np.quantile(values, share, axis=0))
    values = np.maximum(values, np.quantile(values, share))
    return values - values.mean(axis=0)


def fitted(floor, values):
    sheet = pd.DataFrame({"group": np.arange(N) % 2})
    options = {"group": "group", "contrast": (1, 0)}
    if floor == "voom":
        values = rivals.voom(values, np.column_stack([np.ones(N), sheet["group"]]))
    return depmt.fit(values, sheet, scale="log", **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("floors", nargs="*", default=list(FLOORS))
    parser.add_argument("--replicates", type=int, default=50)
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for floor, share in itertools.product(options.floors, (0.2, 0.45, 0.7)):
        rng, runs = np.random.default_rng(zlib.crc32(f"{floor} {share}".encode())), []
        for _ in range(options.replicates):
            fit = fitted(floor, with_floor(floor, share, rng))
            for method in METHODS:
                result = depmt.discover(fit, method, alpha=ALPHA)
                found, details = result.rejected.sum(), result.details
                runs.append([method, found > 0, found, "at_floor" in details, "unsound" in details])
        table = pd.DataFrame(runs, columns=["method", "listed", "found", "noticed", "netted"])
        table = table.groupby("method", sort=False, as_index=False).mean()
        table = table.assign(floor=floor, share=share, replicates=options.replicates)
        RECORD.save(table, options.out)
        print(table.round(2).to_string(header=False))


if __name__ == "__main__":
    main()
