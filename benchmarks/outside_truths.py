"""Real contrasts whose truth comes from outside the data: sex, E. coli spikes and yeast splits.

Each replicate takes some samples of each group, and the features that are complete in them, so that
sva can run. docs/real-studies.md says what counts as true.
"""

import argparse
import zlib
from functools import cache, partial

import cohorts
import numpy as np
import pandas as pd
import rivals
from records import Record, add_out_option

import depmt
from depmt.model.fit import check_fit
from depmt.simulation.measures import false_discovery_proportion, with_errors
from depmt.simulation.replicates import Workers, run_replicates

RECORD = Record("outside_truths", ("data", "contrast", "per_group", "method"))
# The sheet's column, the two levels, and the samples of each.
CELLS = {
    "pickrell": ("lcl_pickrell", "sex", "male", "female", 15),
    "montgomery": ("lcl_montgomery", "sex", "male", "female", 15),
    "froehlich-high": ("dia_froehlich", "spike", "1-6", "1-12", 10),
    "froehlich-low": ("dia_froehlich", "spike", "1-12", "1-25", 10),
    "ionstar": ("lfq_ionstar", "group", "b", "a", 4),
    "yeast-small": ("yeast_48x2", "genotype", "WT", "WT", 6),
    "yeast-large": ("yeast_48x2", "genotype", "Snf2", "Snf2", 20),
}


@cache
def study(name):
    """Return the values, the sheet, and flags of the changed features and of those in doubt."""
    values, annotations, sheet = cohorts.read(name)
    changed = doubtful = np.zeros(len(values), dtype=bool)
    if name.startswith("lcl"):
        changed = (annotations["truth"] != "none").to_numpy()
        doubtful = annotations["chromosome"].isin(["X", "Y"]).to_numpy() & ~changed
    elif name.startswith("yeast"):
        sheet = sheet[sheet["bad_replicate"] == 0]
    else:
        changed = (annotations["truth"] == 1).to_numpy()
    return values, sheet, changed, doubtful


def replicate(cell, alpha, rng):
    name, column, tested, reference, size = cell
    values, sheet, changed, doubtful = study(name)
    first = rng.permutation(sheet.index[sheet[column] == tested])[:size]
    second = rng.permutation(sheet.index[sheet[column] == reference].difference(first))[:size]
    values, group = values[[*first, *second]].to_numpy(), np.repeat([1, 0], size)
    complete, counts = np.isfinite(values).all(axis=1), name.startswith(("lcl", "yeast"))
    values, changed, doubtful = values[complete], changed[complete], doubtful[complete]
    options = {"scale": "counts"} if counts else {"normalize": "stable"}
    fit = depmt.fit(values, pd.DataFrame({"g": group}), group="g", contrast=(1, 0), **options)
    table = depmt.discover(fit, alpha=alpha, seed=int(rng.integers(2**31))).table
    same, design = values if counts else check_fit(fit).study.values, np.c_[group * 0 + 1, group]
    found = {
        "auto": table["q_value"],
        "deconfounded": depmt.discover(fit, "deconfounded").table["q_value"],
        "limma": table["bh_adjusted"],
        "storey": depmt.adjust(table["p_value"], "storey"),
        "sva": rivals.sva_q_values(same, design, counts),
    }
    lists = {method: np.asarray(q <= alpha) & ~doubtful for method, q in found.items()}
    return [
        {"method": key, "fdr": false_discovery_proportion(one, changed), "true": sum(one & changed)}
        for key, one in lists.items()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", default=list(CELLS))
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--alpha", type=float, default=0.1)
    parser.add_argument("--jobs", type=int, default=1)
    add_out_option(parser)
    options = parser.parse_args()
    for name in options.cells:
        data, _, tested, reference, size = CELLS[name]
        one, key = partial(replicate, CELLS[name], options.alpha), [zlib.crc32(name.encode())]
        runs = run_replicates(one, options.replicates, key, Workers(options.jobs))
        table = with_errors(runs, ["method"], ["fdr", "true"])
        print(name, table.round(3).to_string(index=False), sep="\n", flush=True)
        about = {"data": data, "contrast": f"{tested} v {reference}", "per_group": size}
        RECORD.save(
            table.assign(**about, replicates=options.replicates, alpha=options.alpha), options.out
        )


if __name__ == "__main__":
    main()
