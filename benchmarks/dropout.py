"""The error rate and power of missing="informative", beside the same method on the values alone.

Samples of one real cohort are labelled at random. Some features change, and then values go missing.
docs/phospho.md describes the results.
"""

import argparse
import warnings
import zlib
from itertools import product

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option
from scipy import special
from tables import print_header, print_row

import depmt

ALPHA, FEATURES, MISSING, PLEX = 0.1, 1000, 0.3, 3
RECORD = Record("dropout", ("data", "gaps", "n", "changed", "method", "seed"))
COHORTS = ("csf_alzheimer", "dia_froehlich", "lung_michigan")
# "own" keeps a cohort's real gaps. With "plex", the samples are in the order of their groups.
GAPS = ("dropout", "limit", "random", "plex", "plex+dropout", "own")


def cohort(name):
    """Return logs that are centred on each sample's complete features, without any spike-in."""
    sheet = pd.read_csv(real_data.FOLDER / f"{name}_samples.tsv", sep="\t", index_col=0)
    table = pd.read_csv(real_data.FOLDER / f"{name}.tsv.gz", sep="\t", index_col=0)
    values = table.loc[table.get("truth", pd.Series(0, table.index)) == 0, sheet.index]
    if values.max().max() > 100:
        values = np.log2(values.where(values > 0))
    complete = values[values.notna().mean(axis=1) > 0.9]
    return (values - complete.sub(complete.mean(axis=1), axis=0).median()).to_numpy()


def lost(values, gaps, rng):
    """Flag the values that go missing. Samples differ in depth, and features in how they fly."""
    m, n = values.shape
    level = (values - np.nanquantile(values, MISSING)) / np.nanstd(values)
    level += rng.normal(0, 0.1, n) + rng.normal(0, 0.2, (m, 1))
    plexes = (np.arange(n) + 1) // PLEX
    flags = {
        "dropout": rng.random((m, n)) > special.expit(3 * level),
        "limit": level < 0,
        "random": rng.random((m, n)) < MISSING,
        "plex": (rng.random((m, n)) < MISSING)[:, plexes],
    }
    return np.any([flags[one] for one in gaps.split("+")], axis=0)


def mock_study(pool, gaps, n, share, rng):
    """Return a table, and its true effects. A change lowers one group by 1 to 4 of its own SDs."""
    values = pool[:, rng.choice(pool.shape[1], 2 * n, replace=False)]
    usable = ~np.isnan(values).all(axis=1) if gaps == "own" else ~np.isnan(values).any(axis=1)
    rows = rng.permutation(np.flatnonzero(usable))[:FEATURES]
    values, size = values[rows], np.nan_to_num(np.nanstd(pool[rows], axis=1))
    sides = rng.choice([-1, 1], len(rows)) * (rng.random(len(rows)) < share) * (size > 0)
    lowered = np.outer(sides, np.repeat([-1, 1], n)) > 0
    fall = lowered * (size * rng.uniform(1, 4, len(rows)))[:, None]
    if gaps == "own":  # a lowered value stays as often as a curve of detection says
        level = 3 * (values - np.nanquantile(values, 0.1)) / np.nanstd(values)
        kept = special.expit(level - 3 * fall / np.nanstd(values)) / special.expit(level)
        return np.where(rng.random(values.shape) > kept, np.nan, values - fall), sides
    return np.where(lost(values - fall, gaps, rng), np.nan, values - fall), sides


def replicate(pool, gaps, n, share, method, rng):
    values, sides = mock_study(pool, gaps, n, share, rng)
    sheet = pd.DataFrame({"group": np.repeat(["a", "b"], n)}).rename("s{}".format)
    options = {"group": "group", "contrast": ("a", "b"), "scale": "log", "normalize": "none"}
    table, measures = pd.DataFrame(values, columns=sheet.index), {}
    for prefix, missing in (("", "informative"), ("values_", "ignore")):
        fit = depmt.fit(table, sheet, missing=missing, **options)
        found = depmt.discover(fit, method, alpha=ALPHA).rejected
        measures[f"{prefix}fdr"] = np.sum(found & (sides == 0)) / max(found.sum(), 1)
        measures[f"{prefix}power"] = found[sides != 0].mean() if share else np.nan
    return measures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", default=COHORTS)
    parser.add_argument("--gaps", nargs="+", default=GAPS, choices=GAPS)
    parser.add_argument("--n", nargs="+", type=int, default=[3, 5, 10], help="samples a group")
    parser.add_argument("--changed", nargs="+", type=float, default=[0, 0.1])
    parser.add_argument("--method", default="auto")
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_header("data", "gaps", "n", "changed", "FDR", "power", "values' FDR", "values' power")
    for name in options.data:
        pool = cohort(name)
        for gaps, n, share in product(options.gaps, options.n, options.changed):
            if gaps == "own" and not np.isnan(pool).any():
                continue
            rng = np.random.default_rng([options.seed, zlib.crc32(f"{name}{gaps}{n}".encode())])
            runs = pd.DataFrame(
                replicate(pool, gaps, n, share, options.method, rng)
                for _ in range(options.replicates)
            )
            row = {"data": name, "gaps": gaps, "n": n, "changed": share, "method": options.method}
            row |= {"seed": options.seed, "replicates": options.replicates, **runs.mean()}
            row |= {"fdr_se": runs["fdr"].sem(), "version": depmt.__version__}
            RECORD.save([row], options.out)
            print_row(name, gaps, n, share, *(f"{one:.3f}" for one in runs.mean()))


if __name__ == "__main__":
    main()
