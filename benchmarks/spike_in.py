"""The spike-in test: false discovery rate and power on real data with a known truth.

Prints a Markdown table, then the cells that miss a target, and exits with 1 if any does.
docs/validation.md describes the test and holds the results.
"""

import argparse
import json
import re
import sys
import warnings
import zlib
from functools import partial

import numpy as np
import pandas as pd
import real_data
from tables import print_header, print_row, with_error

import depmt
from depmt._tails import t_to_z
from depmt.simulation.measures import score
from depmt.simulation.replicates import run_replicates
from depmt.simulation.spike_in import block_signal, random_signal, strongest_effects

SIGNALS = [
    "none",
    *("random-1", "random-10"),
    *("module-1", "module-10"),
    *("real-5", "real-20", "real-50"),
]
# The targets: the FDR over alpha, within two standard errors; and the power lost against BH.
MOST_FDR_RATIO = 1.2
MOST_POWER_LOST = 0.02


def experiment(study, n, signal, options, rng):
    """Return a fit of one relabelled draw with the signal added, and the true effects."""
    kind, _, percent = signal.partition("-")
    share = float(percent or 0) / 100
    pool = study.residuals if kind == "real" else study.pool
    n_features = len(pool.values)
    tested = np.ones(n) if pool.paired else 1.0 * (np.arange(n) < round(options.tested_share * n))
    if kind == "real":
        effect = strongest_effects(study.effect, study.t, share)
    else:
        if kind == "module":
            shift = pool.module_signal(share, n_features // 100, rng)
        elif kind == "block":
            shift = block_signal(pd.factorize(study.blocks)[0], share, rng)
        else:
            shift = random_signal(n_features, share, rng)
        shift = np.abs(shift) if kind == "up" else shift
        effect = np.where(shift == 0, options.null_mean, shift) * pool.standard_error(tested)
    values = pool.null_experiment(n, rng) + np.outer(effect, tested)
    if options.features:
        kept = rng.choice(n_features, options.features, replace=False)
        values, effect = values[kept], effect[kept]
    if pool.paired:
        return depmt.fit_paired(values), effect
    return depmt.fit(values, pd.DataFrame({"g": tested}), group="g", contrast=(1, 0)), effect


def run_method(method, fit, **shared):
    """Run a method of `discover`, or "as-known": the mistake that calibration is there to avoid."""
    if method != "as-known":
        return depmt.discover(fit, method, **shared)
    z = t_to_z(fit.table["t"].to_numpy(), fit.table["df"].to_numpy())
    return depmt.mrd(
        z, depmt.estimate_factors(fit), alpha=shared["alpha"], alternative=shared["alternative"]
    )


def replicate(study, n, signal, options, rng):
    """Score the methods and BH on one experiment."""
    fit, effect = experiment(study, n, signal, options, rng)
    truth = {"two-sided": effect != 0, "greater": effect > 0, "less": effect < 0}
    shared = {"alpha": options.alpha, "alternative": options.alternative, **options.options}
    shared["seed"] = int(rng.integers(2**31))
    if options.blocks:
        with warnings.catch_warnings(action="ignore"):  # real blocks are never independent
            blocks = study.blocks if options.blocks == "protein" else "auto"
            shared["correlation"] = depmt.estimate_theta(fit, blocks, options.form)
    rows = []
    for method in options.method:
        result = run_method(method, fit, **shared)
        scores = score(result.rejected, truth[options.alternative])
        rows.append({"method": method, "used_bh": result.method == "bh", **scores})
    bh = result.table["bh_adjusted"].to_numpy() <= options.alpha
    return [*rows, {"method": "BH", **score(bh, truth[options.alternative])}]


def misses(runs, bh, alpha):
    """Name the targets that a cell misses."""
    missed = []
    if runs["fdr"].mean() - 2 * runs["fdr"].sem() > MOST_FDR_RATIO * alpha:
        missed.append("FDR")
    if runs["power"].mean() < bh["power"].mean() - MOST_POWER_LOST:
        missed.append("power")
    return missed


def signal_name(text):
    if not re.fullmatch(r"none|(random|up|module|block|real)-\d+", text):
        raise argparse.ArgumentTypeError("use none, or random, up, module, block or real -PERCENT")
    return text


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", nargs="+", choices=real_data.STUDIES, default=list(real_data.STUDIES)[:4])
    add("--n", nargs="+", type=int, default=[6, 12, 40], help="samples in all, or pairs")
    add("--signals", nargs="+", default=SIGNALS, type=signal_name)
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
    alone = len(options.method) == 1
    if alone:
        print_header("data", "n", "signal", "FDR", "power", "BH's FDR", "BH's power", "BH used")
    else:
        print_header("data", "n", "signal", *options.method, "BH")
    missed = []
    for name, n, signal in [
        (d, n, s) for d in options.data for n in options.n for s in options.signals
    ]:
        # No two cells share their random numbers.
        key = [options.seed, zlib.crc32(f"{name} {n} {signal}".encode())]
        one = partial(replicate, real_data.load(name), n, signal, options)
        found = run_replicates(one, options.replicates, key, options.jobs)
        runs = dict(list(found.groupby("method", sort=False)))
        if alone:
            cells = [with_error(run[key]) for run in runs.values() for key in ("fdr", "power")]
            cells.append(f"{found['used_bh'].mean():.0%}")
        else:
            cells = [
                with_error(run["fdr"])
                + ("" if signal == "none" else f" / {run['power'].mean():.3f}")
                for run in runs.values()
            ]
        print_row(name, n, signal, *cells)
        for method in options.method:
            for what in misses(runs[method], runs["BH"], options.alpha):
                missed.append(f"{method} on {name}, n = {n}, {signal}: {what}")
    print("\nMissed:", "; ".join(missed) or "none")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
