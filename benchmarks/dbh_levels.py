"""dBH with weights, and with its allowance for the null share, on simulated z-statistics."""

import argparse

import numpy as np
import pandas as pd
from records import Record, add_out_option

import depmt

RECORD = Record("dbh_levels", ("correlation", "changed", "method"))
M, ALPHA = 200, 0.1


def correlations():
    yield "AR(0.8)", 0.8 ** np.abs(np.subtract.outer(np.arange(M), np.arange(M)))
    yield "equal 0.6", 0.6 + 0.4 * np.eye(M)


def replicate(matrix, root, share, rng):
    """The weights are informative: a changed feature's is twice as large on average."""
    changed = rng.permutation(M) < share * M
    z = root @ rng.normal(size=M) + 2.5 * changed * rng.choice([-1, 1], M)
    options = {
        "dbh": {},
        "weighted": {"weights": rng.gamma(2 + 2 * changed)},
        "adaptive": {"adaptive": True},
    }
    results = {name: depmt.dbh(z, matrix, alpha=ALPHA, **one) for name, one in options.items()}
    found = {name: (one.rejected, one.details["pruned"]) for name, one in results.items()}
    found["storey"] = depmt.adjust(results["dbh"].table["p_value"], "storey") <= ALPHA, False
    for name, (rejected, pruned) in found.items():
        fdp = np.sum(rejected & ~changed) / max(rejected.sum(), 1)
        yield name, fdp, np.sum(rejected & changed) / max(changed.sum(), 1), pruned


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=60)
    add_out_option(parser)
    arguments, rng = parser.parse_args(), np.random.default_rng(0)
    count = arguments.replicates
    for name, matrix in correlations():
        root = np.linalg.cholesky(matrix)
        for share in (0, 0.1, 0.6):
            rows = [row for _ in range(count) for row in replicate(matrix, root, share, rng)]
            table = pd.DataFrame(rows, columns=["method", "fdr", "power", "pruned"])
            by_method = table.groupby("method", sort=False)
            means = by_method.mean().assign(fdr_se=by_method["fdr"].sem()).reset_index()
            means.insert(1, "replicates", count)
            means = means.assign(correlation=name, changed=share)
            print(means.round(3).to_string(index=False, header=False), flush=True)
            RECORD.save(means, arguments.out)


if __name__ == "__main__":
    main()
