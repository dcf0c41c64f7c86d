"""The spike-in test: false discovery rate and power on real data with a known truth.

Prints a Markdown table, then the cells that miss a target, and exits with 1 if any does.
docs/validation.md describes the test and holds the results.
"""

import argparse
import itertools
import json
import sys
import zlib
from functools import partial

import numpy as np
import pandas as pd
import real_data
from tables import fdr_and_power, print_header, print_row, with_error

import depmt
from depmt.analysis.audit import run_method
from depmt.simulation.replicates import Workers, run_replicates
from depmt.simulation.spike_in import Signal, changed_by
from depmt.simulation.verdicts import audit_table, scored, too_liberal

SIGNALS = [
    "none",
    *("random-1", "random-10"),
    *("module-1", "module-10"),
    *("real-5", "real-20", "real-50"),
]
# A method may lose this much power against BH.
MOST_POWER_LOST = 0.02


def experiment(study, n, signal, options, rng):
    """Return a fit of one relabelled draw with the signal added, and the true effects."""
    pool = study.residuals if signal.kind == "real" else study.pool
    tested = np.ones(n) if pool.paired else 1.0 * (np.arange(n) < round(options.tested_share * n))
    blocks = pd.factorize(study.blocks)[0] if signal.kind == "block" else None
    real = study.effect, study.t
    effect = signal.effects(
        pool, tested, rng, real=real, blocks=blocks, null_mean=options.null_mean
    )
    values = pool.null_experiment(n, rng) + np.outer(effect, tested)
    if options.features:
        kept = rng.choice(len(values), options.features, replace=False)
        values, effect = values[kept], effect[kept]
    if pool.paired:
        return depmt.fit_paired(values), effect
    return depmt.fit(values, pd.DataFrame({"g": tested}), group="g", contrast=(1, 0)), effect


def replicate(study, n, signal, options, rng):
    """Score the methods and BH on one experiment."""
    fit, effect = experiment(study, n, signal, options, rng)
    shared = {"alpha": options.alpha, "alternative": options.alternative}
    own, seed = shared | options.options, int(rng.integers(2**31))
    if options.blocks:
        blocks = study.blocks if options.blocks == "protein" else "auto"
        own["correlation"] = depmt.estimate_theta(fit, blocks, options.form)
    runs = {method: partial(run_method, method, fit, seed, **own) for method in options.method}
    runs["BH"] = partial(run_method, "bh", fit, seed, **shared)
    changed = changed_by(effect, options.alternative)
    return [scored(method, signal, run, changed) for method, run in runs.items()]


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", nargs="+", choices=real_data.STUDIES, default=list(real_data.STUDIES)[:4])
    add("--n", nargs="+", type=int, default=[6, 12, 40], help="samples in all, or pairs")
    add("--signals", nargs="+", default=SIGNALS)
    add("--replicates", type=int, default=200)
    add("--method", nargs="+", default=["auto"])
    add("--options", type=json.loads, default={}, help="of the methods, as JSON")
    add("--blocks", choices=["protein", "auto"])
    add("--form", default="equicorrelated")
    add("--alpha", type=float, default=0.1)
    add("--alternative", default="two-sided")
    add("--null-mean", type=float, default=0, help="of unchanged features, in standard errors")
    add("--tested-share", type=float, default=0.5, help="of the samples, in the tested group")
    add("--features", type=int, help="analyse only this many features, drawn at random")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=-1)
    return parser.parse_args()


def main():
    options = parse_options()
    print_cells_header(options.method)
    missed = []
    for name, n, text in itertools.product(options.data, options.n, options.signals):
        # No two cells share their random numbers.
        key = [options.seed, zlib.crc32(f"{name} {n} {text}".encode())]
        one = partial(replicate, real_data.load(name), n, Signal.parse(text), options)
        runs = run_replicates(one, options.replicates, key, Workers(options.jobs))
        table = print_cell(name, n, runs, options.alpha)
        weak = table["power"] < table["power"].iloc[-1] - MOST_POWER_LOST
        for what, rows in [("FDR", too_liberal(table, options.alpha)), ("power", weak)]:
            methods = table["method"][rows & (table["method"] != "BH")]
            missed += [f"{method} on {name}, n = {n}, {text}: {what}" for method in methods]
    print("\nMissed:", "; ".join(missed) or "none")
    return bool(missed)


def print_cells_header(methods):
    alone = ["FDR", "power", "BH's FDR", "BH's power", "BH used"]
    print_header("data", "n", "signal", *(alone if len(methods) == 1 else [*methods, "BH"]))


def print_cell(name, n, runs, alpha):
    """Print one row for the runs of some methods and then BH, and return their audit table."""
    if runs["error"].notna().any():
        raise RuntimeError(runs["error"].dropna().iloc[0])
    table = audit_table(runs, alpha)
    cells = fdr_and_power(table)
    if len(table) == 2:
        cells = [with_error(row, key) for _, row in table.iterrows() for key in ("fdr", "power")]
        cells.append(f"{table['used_bh'][0]:.0%}")
    print_row(name, n, table["scenario"][0], *cells)
    return table


if __name__ == "__main__":
    sys.exit(main())
