"""The spike-in test on counts: signals are added by binomial thinning, before filter and voom.

docs/validation.md describes the designs and their results.
"""

import argparse
import itertools
import zlib
from functools import cache, partial

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option
from spike_in import beside_bh, print_cell, print_cells_header, summarised

import depmt
from depmt.simulation.replicates import Workers, run_replicates
from depmt.simulation.spike_in import Signal, random_signal
from depmt.simulation.verdicts import scored

ALPHA = 0.1
RECORD = Record("counts", ("data", "n", "signal", "method", "alpha", "log2_fold"))


@cache
def airway():
    table = depmt.read(real_data.FOLDER / "airway_counts.tsv.gz").values.astype(int)
    sheet = pd.read_csv(real_data.FOLDER / "airway_samples.tsv", sep="\t", index_col=0)
    return table[table.sum(axis=1) >= 15].to_numpy(), sheet.loc[table.columns]


def airway_split(covariates, n, rng):
    """Put one sample of each cell line, two treated and two not, into each group."""
    counts, sheet = airway()
    chosen = sheet["cell"].isin(rng.choice(sheet["cell"].unique(), 2, replace=False))
    return counts, sheet.assign(g=1 * (chosen == (sheet["dex"] == "trt"))), covariates


def arrays_as_rates(n, rng):
    """Simulate Poisson counts whose rates are real arrays, and so have a real correlation."""
    logs = real_data.load("ALL").pool.null_experiment(n, rng)[::2]
    depth = rng.uniform(0.5, 1.5, n)
    return rng.poisson(depth * 2**logs), pd.DataFrame({"g": np.arange(n) % 2}), []


# Each design: its name, its samples, the log2 fold change, and what draws its null counts.
DESIGNS = [
    ("airway, ~ cell + dex", 8, 1.0, partial(airway_split, ["cell", "dex"])),
    ("airway, ~ dex", 8, 1.0, partial(airway_split, ["dex"])),
    ("simulated from ALL", 12, 1.0, arrays_as_rates),
    ("simulated from ALL", 40, 0.5, arrays_as_rates),
]


def replicate(draw, n, fold, signal, rng):
    counts, sheet, covariates = draw(n, rng)
    direction = np.sign(random_signal(len(counts), signal.share, rng))
    lowered = direction[:, None] == 1 - 2 * sheet["g"].to_numpy()
    thinned = np.where(lowered, rng.binomial(counts, 2**-fold), counts)
    fit = depmt.fit(
        thinned, sheet, group="g", contrast=(1, 0), covariates=covariates, scale="counts"
    )
    run = partial(depmt.discover, fit, alpha=ALPHA, seed=int(rng.integers(2**31)))
    return [scored(name, signal, partial(run, name), direction != 0) for name in ("auto", "BH")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=80)
    parser.add_argument("--jobs", type=int, default=-1)
    add_out_option(parser)
    options = parser.parse_args()
    print_cells_header(["auto"])
    signals = ["none", "random-1", "random-10"]
    for (name, n, fold, draw), text in itertools.product(DESIGNS, signals):
        one = partial(replicate, draw, n, fold, Signal.parse(text))
        key = [zlib.crc32(f"{name} {n} {text}".encode())]
        runs = run_replicates(one, options.replicates, key, Workers(options.jobs))
        print_cell(name, n, table := summarised(runs, ALPHA))
        rows = beside_bh(table).assign(
            data=name, n=n, alpha=ALPHA, log2_fold=fold, version=depmt.__version__
        )
        RECORD.save(rows, options.out)


if __name__ == "__main__":
    main()
