"""The papers' procedures beside their authors' packages, and the passage from R.

It prints its tables. Run it on a machine that is otherwise idle. All inputs are simulated.
"""

import argparse
import time
from functools import partial

import numpy as np
from peers import print_comparison, print_comparison_header, r_seconds, seconds
from workloads import analyze, simulated, with_signals

import depmt


def correlated(correlation, rng):
    return correlation.multiply(correlation.whiten(rng.normal(size=correlation.size)))


def autoregressive(m):
    """The paper's timing scenario: the first 30 means are sqrt(2 log m)."""
    correlation = depmt.BlockCorrelation(np.zeros(m), 0.8)
    z = correlated(correlation, np.random.default_rng(0))
    z[:30] += np.sqrt(2 * np.log(m))
    return z, correlation


def dbh(options):
    rng, limit = np.random.default_rng(0), options.limit
    factors = depmt.FactorCorrelation(rng.uniform(-0.55, 0.55, (2000, 3)))
    z = correlated(factors, rng) + 3 * (np.arange(2000) < 100)
    ar = "Sigmafun = function(i) 0.8^abs(seq_along(z) - i)"
    by_factors = "Sigmafun = function(i) replace(drop(l %*% l[i, ]), i, 1)"
    tasks = [
        ("dBH, AR(0.8), 1,000", *autoregressive(1000), ar, False, 30),
        ("dBH, AR(0.8), 100,000", *autoregressive(100_000), ar, False, 30),
        ("dBH, 3 factors, 2,000", z, factors, by_factors, False, 30),
        ("dBY², AR(0.8), 1,000", *autoregressive(1000), ar, True, 100),
    ]
    print_comparison_header()
    for task, z, correlation, rows, refine, target in tasks:
        ours = seconds(
            partial(depmt.dbh, z, correlation, gamma="safe" if refine else 0.9, refine=refine)
        )
        choice = "niter = 2" if refine else "gamma = 0.9"
        call = f"dBH_mvgauss(z, {rows}, side = 'two', alpha = 0.05, {choice}, avals_type = 'BH')"
        theirs = r_seconds(["dbh"], call, limit=limit, z=z, l=factors.loadings)
        print_comparison(task, ours, "dbh", theirs, target, limit)
    million = seconds(partial(depmt.dbh, *autoregressive(1_000_000)), repeats=1)
    print(f"\ndBH on a million AR(0.8) statistics with 30 signals: {million:.2g} s (target 10).")


def step_downs(options):
    rng, m = np.random.default_rng(0), 2000
    matrix = np.corrcoef(
        rng.normal(size=(m, 5)) @ rng.normal(size=(5, 2 * m)) / 2 + rng.normal(size=(m, 2 * m))
    )
    z = np.linalg.cholesky(matrix) @ rng.normal(size=m) + 3 * (np.arange(m) < m // 10)
    print_comparison_header()
    for procedure in (depmt.mrd, depmt.bsd):
        ours = seconds(partial(procedure, z, matrix))
        order = procedure(z, matrix).table["stage"].dropna().sort_values().index.to_numpy()
        start = time.perf_counter()
        for stage in range(len(order) + 1):
            active = np.setdiff1d(np.arange(m), order[:stage])
            np.linalg.inv(matrix[np.ix_(active, active)])
        task = f"{procedure.__name__}, dense 2,000, {len(order)} stages"
        print_comparison(task, ours, "one inverse per stage", time.perf_counter() - start, 50)


def poet(options):
    values, sheet = with_signals(simulated(1000, 100))
    fit = depmt.fit(values, sheet, group="group", contrast=(1, 0))
    ours = seconds(lambda: depmt.estimate_factors(fit, 3, estimator="poet").remainder)
    theirs = r_seconds(["POET"], "POET(y, 3, 0.5, 'soft', 'vad')", y=values)
    print_comparison_header()
    print_comparison("POET, 1,000 x 100", ours, "POET", theirs, 100)


def bridge(options):
    """Method bh does next to nothing, so R's time less Python's is that of the passage."""
    values, sheet = with_signals(simulated(20_000, 100))
    ours = seconds(partial(analyze, values, sheet, method="bh"))
    setup = "dimnames(y) <- list(paste0('g', 1:20000), paste0('s', 1:100))\n"
    setup += "s <- data.frame(group = g, row.names = colnames(y))\n"
    call = "depmt::analyze(y, s, group = 'group', contrast = c(1, 0), method = 'bh')"
    theirs = r_seconds(["depmt"], call, setup + call, y=values, g=sheet["group"])
    if theirs is None:
        print("The R package depmt is not installed.")
    else:
        print(f"20,000 x 100 from R and the result back adds {theirs - ours:.2f} s (target 1).")


PARTS = {part.__name__: part for part in (step_downs, poet, dbh, bridge)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--limit", type=float, default=120, help="seconds that a peer may take")
    options = parser.parse_args()
    for part in options.parts:
        print(f"\n## {part}\n")
        PARTS[part](options)


if __name__ == "__main__":
    main()
