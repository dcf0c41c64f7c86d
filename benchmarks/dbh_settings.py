"""dBH for network edges and for comparisons to a control, beside the marginal adjustments.

All data are simulated, but for the rows of metab_urine. Those are made null in two ways: shuffling
each metabolite keeps its own tails, and random signs also keep which values are large together.
"""

import argparse
import time
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
from real_data import FOLDER
from records import Record, add_out_option
from scipy import stats

import depmt

RECORD = Record("dbh_settings", ("function", "scenario", "method"))
ALPHA = 0.05


def network(rng, d, n, link, tail_df=None):
    """Neighbours in a chain have the partial correlation `link`."""
    precision = np.eye(d) - link * (np.eye(d, k=1) + np.eye(d, k=-1))
    x = np.linalg.solve(np.linalg.cholesky(precision).T, rng.normal(size=(d, n)))
    x = x if tail_df is None else x / np.sqrt(rng.chisquare(tail_df, n))
    return (x,), precision[np.triu_indices(d, 1)] != 0


@cache
def urine():
    table = pd.read_csv(FOLDER / "metab_urine.tsv.gz", sep="\t", index_col=0)
    return table.sub(table.mean(axis=1), axis=0)


def null_urine(rng, signs, scores=False):
    x = urine().to_numpy()
    x = stats.norm.ppf(stats.rankdata(x, axis=1) / (x.shape[1] + 1)) if scores else x
    x = x * rng.choice([-1, 1], x.shape) if signs else rng.permuted(x, axis=1)
    return (x,), np.zeros(len(x) * (len(x) - 1) // 2, dtype=bool)


def rates(rng, n_changed, n=100):
    changed = np.arange(40) < n_changed
    return (rng.binomial(n, [0.2, *(0.2 + 0.18 * changed)]), n), changed


def wells(rng, n_changed, n, n_control, shift, digits=9):
    changed = np.arange(30) < n_changed
    arms = rng.standard_t(5, (30, n)) + shift * changed[:, None]
    return ([rng.standard_t(5, n_control).round(digits), *arms.round(digits)],), changed


SCENARIOS = {
    "dbh_edges": {
        "30 x 60, no edge": partial(network, d=30, n=60, link=0),
        "30 x 60, chain": partial(network, d=30, n=60, link=0.48),
        "100 x 200, chain": partial(network, d=100, n=200, link=0.35),
        "100 x 200, chain, t samples of 6 df": partial(network, d=100, n=200, link=0.35, tail_df=6),
        "metab_urine, shuffled": partial(null_urine, signs=False),
        "metab_urine, random signs": partial(null_urine, signs=True),
        "metab_urine, normal scores, random signs": partial(null_urine, signs=True, scores=True),
    },
    "dbh_binomial": {
        "40 arms of 100, none changed": partial(rates, n_changed=0),
        "40 arms of 100, 8 changed": partial(rates, n_changed=8),
    },
    "dbh_permutation": {
        "30 arms of 4 v 16, none changed": partial(wells, n_changed=0, n=4, n_control=16, shift=0),
        "30 arms of 4 v 16, 6 changed": partial(wells, n_changed=6, n=4, n_control=16, shift=2.5),
        "30 arms of 4 v 16, 6 changed, whole numbers": partial(
            wells, n_changed=6, n=4, n_control=16, shift=2.5, digits=0
        ),
        "30 arms of 12 v 12, 6 changed": partial(wells, n_changed=6, n=12, n_control=12, shift=1.5),
    },
}


def replicate(function, arguments, changed, seed):
    found = {}
    for name, gamma in (("dbh", None), ("dby", "safe")):
        start = time.process_time()
        result = function(*arguments, ALPHA, gamma=gamma, seed=seed)
        more = {"pruned": result.details["pruned"], "warned": bool(result.warnings)}
        found[name] = result.rejected, more | {"cpu_seconds": time.process_time() - start}
    for name in ("bh", "by", "storey"):
        found[name] = depmt.adjust(result.table["p_value"], name) <= ALPHA, {}
    for name, (rejected, more) in found.items():
        yield {
            "method": name,
            "fdr": np.sum(rejected & ~changed) / max(rejected.sum(), 1),
            "power": rejected[changed].mean() if changed.any() else np.nan,
            "lacks_one_of_by": (found["by"][0] & ~rejected).any(),
        } | more


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=400)
    parser.add_argument("--functions", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    add_out_option(parser)
    options = parser.parse_args()
    edges = depmt.dbh_edges(urine())
    print(edges.summary(), edges.table.query("rejected").sort_values("p_value")["effect"], sep="\n")
    by = depmt.adjust(edges.table["p_value"], "by") <= ALPHA
    print(f"dBY finds {depmt.dbh_edges(urine(), gamma='safe').rejected.sum()}, and BY {by.sum()}.")
    warnings.filterwarnings("ignore", "The samples have heavier tails")
    for name in options.functions:
        for scenario, draw in SCENARIOS[name].items():
            rng, function, count = (
                np.random.default_rng(0),
                getattr(depmt, name),
                options.replicates,
            )
            rows = [row for seed in range(count) for row in replicate(function, *draw(rng), seed)]
            by_method = pd.DataFrame(rows).set_index("method").astype(float).groupby("method")
            means = by_method.mean().assign(fdr_se=by_method["fdr"].sem()).reset_index()
            print(f"\n{name}: {scenario}\n{means.round(3).to_string(index=False)}", flush=True)
            means.insert(1, "replicates", count)
            RECORD.save(means.assign(function=name, scenario=scenario), options.out)


if __name__ == "__main__":
    main()
