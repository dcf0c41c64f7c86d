"""Speed beside the peers, and scaling. docs/speed.md holds the results.

Run it on a machine that is otherwise idle. All inputs but ALL are simulated.
"""

import argparse
from functools import partial

import numpy as np
from peers import print_comparison, print_comparison_header, r_seconds, seconds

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


PARTS = {"dbh": dbh}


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
