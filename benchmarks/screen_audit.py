"""`depmt.audit` on one level of a screen: few samples against the rest, and sparse sites.

docs/validation.md describes the results.
"""

import argparse

import pandas as pd
import real_data
from records import Record, add_out_option
from spike_in import beside_bh, print_cell, print_cells_header

import depmt

METHODS = ["dab-pfa", "mrd-gbs"]
LEVEL, MIN_VALUES = "Mesenchymal", 4
TEST = {"alpha": 0.1, "alternative": "greater"}
RECORD = Record("screen_audit", ("data", "n", "signal", "method", *TEST, "min_values", "seed"))


def one_level():
    """Return the fit of one subtype against the others, and its number of samples."""
    values = depmt.read(real_data.FOLDER / "ovarian_phospho.tsv.gz").values
    sheet = pd.read_csv(real_data.FOLDER / "ovarian_phospho_samples.tsv", sep="\t", index_col=0)
    subtype = sheet["mrna_subtype"].dropna()
    groups = subtype.where(subtype == LEVEL, "rest").to_frame("group")
    fit = depmt.fit(
        values[groups.index], groups, group="group", contrast=(LEVEL, "rest"), min_values=MIN_VALUES
    )
    return fit, len(groups)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    add_out_option(parser)
    options = parser.parse_args()
    fit, n = one_level()
    running = {"replicates": options.replicates, "seed": options.seed, "jobs": options.jobs}
    audit = depmt.audit(fit, [*METHODS, "bh"], signals=["none", "up-1", "up-10"], **TEST, **running)
    if audit.table["failed"].any():
        raise RuntimeError(audit.notes[0])
    print_cells_header(METHODS)
    for _, table in audit.table.groupby("scenario", sort=False):
        print_cell("ovarian", n, table)
        settings = {"data": "ovarian", "n": n, "min_values": MIN_VALUES, "seed": options.seed}
        RECORD.save(beside_bh(table).assign(**settings, **TEST), options.out)


if __name__ == "__main__":
    main()
