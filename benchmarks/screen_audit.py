"""One level of a screen on sparse tables: 15 tumours against 46, with known sites raised.

The subtypes are dealt at random, and sites are raised by 3 of the standard errors that they would
have with no missing value. docs/phospho.md describes the results.
"""

import argparse
import zlib
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option
from spike_in import beside_bh, print_cell, print_cells_header, summarised

import depmt
from depmt.fitting.layout import Layout
from depmt.fitting.levels import fit_levels
from depmt.model.fit import published
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_scale
from depmt.simulation.replicates import Workers, run_replicates
from depmt.simulation.spike_in import Pool, Signal
from depmt.simulation.verdicts import scored

# The sizes of the ovarian subtypes. The first is tested.
LEVELS = np.repeat(list("ABCD"), [15, 16, 16, 14])
SAMPLES = {"ovarian": "mrna_subtype.notna()", "colon": "group == 'tumour'"}
TABLES = {"ovarian": "ovarian_phospho", "colon": "colon_paired_phospho"}
TEST = {"alpha": 0.1, "alternative": "greater"}
RECORD = Record("screen_audit", ("data", "n", "signal", "method", *TEST, "min_values", "seed"))
LAYOUT = Layout.of({"group": "subtype"})


def pool_of(name):
    """Return the tumours' values at the sites that have two."""
    path = real_data.FOLDER / TABLES[name]
    sheet = pd.read_csv(f"{path}_samples.tsv", sep="\t", index_col=0).query(SAMPLES[name])
    values = depmt.read(f"{path}.tsv.gz").values[sheet.index]
    return Pool(values[values.count(axis=1) > 1].to_numpy(), paired=False)


def replicate(pool, signals, methods, min_values, rng):
    """Score the methods on the fit that `screen` makes of its first level."""
    values, tested = pool.null_experiment(len(LEVELS), rng), 1.0 * (LEVELS == "A")
    study = on_scale(LAYOUT.load(values, pd.DataFrame({"subtype": LEVELS}), {}, []), Scaling("log"))
    fitting = {"moderate": True, "trend": False, "min_values": min_values}
    # A signal leaves the residuals as they are, so the runs share their calibration.
    rows, memory, seed = [], {}, int(rng.integers(2**31))
    for signal in signals:
        effect = signal.effects(pool, tested, rng, real=None)
        raised = replace(study, values=values + np.outer(effect, tested))
        fitted = next(fit_levels(raised, LAYOUT, 2, fitting))
        fit = published(replace(fitted, memory=memory, shared=memory))
        for method in methods:
            run = partial(depmt.discover, fit, method, seed=seed, **TEST)
            rows.append(scored(method, signal, run, effect > 0))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--method", nargs="+", default=["auto", "dab-pfa"])
    parser.add_argument("--signals", nargs="+", default=["none", "up-2", "up-10"])
    parser.add_argument("--min-values", type=int, default=0)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    add_out_option(parser)
    options = parser.parse_args()
    signals, methods = list(map(Signal.parse, options.signals)), [*options.method, "bh"]
    settings = {"n": len(LEVELS), "min_values": options.min_values, "seed": options.seed} | TEST
    print_cells_header(options.method)
    for name in options.data:
        one = partial(replicate, pool_of(name), signals, methods, options.min_values)
        key = [options.seed, zlib.crc32(name.encode())]
        runs = run_replicates(one, options.replicates, key, Workers(options.jobs))
        for _, table in summarised(runs, TEST["alpha"]).groupby("scenario", sort=False):
            print_cell(name, len(LEVELS), table)
            rows = beside_bh(table).assign(data=name, **settings, version=depmt.__version__)
            RECORD.save(rows, options.out)


if __name__ == "__main__":
    main()
