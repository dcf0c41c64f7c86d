"""The spike-in test: false discovery rate and power on real data with a known truth.

Prints a Markdown table, then the cells that miss a target, and exits with 1 if any does.
docs/validation.md describes the test and holds the results.
"""

import argparse
import re
import sys
import zlib

import numpy as np
import pandas as pd
import real_data
from joblib import Parallel, delayed

import depmt
from depmt._tails import t_to_z
from depmt.simulation.measures import false_discovery_proportion, power
from depmt.simulation.spike_in import random_signal, strongest_effects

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
    elif kind == "module":
        effect = pool.module_signal(share, n_features // 100, rng) * pool.standard_error(tested)
    else:
        effect = random_signal(n_features, share, rng) * pool.standard_error(tested)
    if kind == "up":
        effect = np.abs(effect)
    values = pool.null_experiment(n, rng) + np.outer(effect, tested)
    if options.features:
        kept = rng.choice(n_features, options.features, replace=False)
        values, effect = values[kept], effect[kept]
    if pool.paired:
        return depmt.fit_paired(values), effect
    return depmt.fit(values, pd.DataFrame({"g": tested}), group="g", contrast=(1, 0)), effect


def run_method(fit, options, seed):
    """Run a method of `discover`, or "as-known": the mistake that calibration is there to avoid."""
    shared = {"alpha": options.alpha, "alternative": options.alternative}
    if options.method != "as-known":
        return depmt.discover(fit, options.method, seed=seed, **shared)
    z = t_to_z(fit.table["t"].to_numpy(), fit.table["df"].to_numpy())
    return depmt.mrd(z, depmt.estimate_factors(fit), **shared)


def replicate(study, name, n, signal, number, options):
    """Score the method and BH on one experiment. No two cells share their random numbers."""
    rng = np.random.default_rng([options.seed, zlib.crc32(f"{name} {n} {signal}".encode()), number])
    fit, effect = experiment(study, n, signal, options, rng)
    changed = {"two-sided": effect != 0, "greater": effect > 0, "less": effect < 0}
    truth = changed[options.alternative]
    result = run_method(fit, options, seed=int(rng.integers(2**31)))
    bh = result.table["bh_adjusted"].to_numpy() <= options.alpha
    return {
        "fdr": false_discovery_proportion(result.rejected, truth),
        "power": power(result.rejected, truth),
        "bh_fdr": false_discovery_proportion(bh, truth),
        "bh_power": power(bh, truth),
        "used_bh": result.method == "bh",
    }


def misses(runs, alpha):
    """Name the targets that a cell misses."""
    missed = []
    if runs["fdr"].mean() - 2 * runs["fdr"].sem() > MOST_FDR_RATIO * alpha:
        missed.append("FDR")
    if runs["power"].mean() < runs["bh_power"].mean() - MOST_POWER_LOST:
        missed.append("power")
    return missed


def with_error(values):
    return "" if values.isna().all() else f"{values.mean():.3f} ({values.sem():.3f})"


def signal_name(text):
    if not re.fullmatch(r"none|(random|up|module|real)-\d+", text):
        raise argparse.ArgumentTypeError("use none, or random, up, module or real and -PERCENT")
    return text


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", nargs="+", choices=real_data.STUDIES, default=list(real_data.STUDIES)[:4])
    add("--n", nargs="+", type=int, default=[6, 12, 40], help="samples in all, or pairs")
    add("--signals", nargs="+", default=SIGNALS, type=signal_name)
    add("--replicates", type=int, default=200)
    add("--method", default="auto")
    add("--alpha", type=float, default=0.1)
    add("--alternative", default="two-sided")
    add("--tested-share", type=float, default=0.5, help="of the samples, in the tested group")
    add("--features", type=int, help="analyse only this many features, drawn at random")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=-1)
    return parser.parse_args()


def main():
    options = parse_options()
    print("| data | n | signal | FDR | power | BH's FDR | BH's power | BH used |")
    print("|---|--:|---|---|---|---|---|--:|")
    missed = []
    cells = [(d, n, s) for d in options.data for n in options.n for s in options.signals]
    with Parallel(options.jobs, batch_size=10) as parallel:
        for name, n, signal in cells:
            runs = pd.DataFrame(
                parallel(
                    delayed(replicate)(real_data.load(name), name, n, signal, number, options)
                    for number in range(options.replicates)
                )
            )
            figures = [with_error(runs[key]) for key in ("fdr", "power", "bh_fdr", "bh_power")]
            row = [name, str(n), signal, *figures, f"{runs['used_bh'].mean():.0%}"]
            print("| " + " | ".join(row) + " |", flush=True)
            missed += [f"{name}, n = {n}, {signal}: {what}" for what in misses(runs, options.alpha)]
    print("\nMissed:", "; ".join(missed) or "none")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
