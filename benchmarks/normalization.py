"""The false share of the discoveries on real spike-ins, under each normalisation.

E. coli proteins were added to a human background, so every human discovery is false. The rows
"known nulls" centre each sample on its human proteins, which no real study could do.
"""

import argparse
import itertools
import warnings

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option

import depmt
from depmt.preprocess.normalization import sample_levels

ALPHA = 0.05
RECORD = Record("normalization", ("data", "tested", "reference", "normalize", "method", "alpha"))
GROUPS = {"dia_froehlich": "spike", "lfq_ionstar": "group"}


def load(name):
    """Return the logs, the sheet, and flags of the features that did not change."""
    sheet = pd.read_csv(real_data.FOLDER / f"{name}_samples.tsv", sep="\t", index_col=0)
    table = pd.read_csv(real_data.FOLDER / f"{name}.tsv.gz", sep="\t", index_col=0)
    values = table[sheet.index]
    logs = np.log2(values.where(values > 0)) if name == "dia_froehlich" else values
    return logs, sheet, (table["truth"] == 0).to_numpy()


def measure(name, method):
    logs, sheet, null = load(name)
    group = GROUPS[name]
    contrasts = list(itertools.combinations(sorted(set(sheet[group])), 2))
    runs = {how: (logs, how) for how in ("none", "median", "quantile", "stable")}
    runs["known nulls"] = logs - sample_levels(logs.to_numpy()[null]), "none"
    for label, (values, how) in runs.items():
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            results = depmt.compare(
                values,
                sheet,
                group=group,
                contrasts=contrasts,
                normalize=how,
                method=method,
                alpha=ALPHA,
            )
        for (tested, reference), result in zip(contrasts, results.values(), strict=True):
            found, false = int(result.rejected.sum()), int(result.rejected[null].sum())
            yield {
                **dict(
                    zip(RECORD.keys, (name, tested, reference, label, method, ALPHA), strict=True)
                ),
                "replicates": 1,
                "discoveries": found,
                "false": false,
                "false_share": false / max(found, 1),
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    add_out_option(parser)
    options = parser.parse_args()
    for name in GROUPS:
        rows = pd.DataFrame(measure(name, options.method))
        RECORD.save(rows, options.out)
        by_method = rows.groupby("normalize", sort=False)
        table = by_method[["discoveries", "false"]].sum()
        table["false_share"] = table["false"] / table["discoveries"]
        table["worst"] = by_method["false_share"].max()
        table["above_twice_alpha"] = by_method["false_share"].agg(lambda x: (x > 2 * ALPHA).sum())
        print(name, table.round(3), sep="\n")


if __name__ == "__main__":
    main()
