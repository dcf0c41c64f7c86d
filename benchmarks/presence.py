"""The false discovery rate of presence against absence, on real patterns of missing values.

Samples of one condition are labelled at random. Some features then lose their values on one side.
docs/phospho.md describes the results.
"""

import argparse
import zlib

import numpy as np
import pandas as pd
import real_data
from records import Record, add_out_option
from tables import print_header, print_row

import depmt
from depmt.procedures.presence import presence_tests

ALPHA = 0.1
# A table, the column within whose levels samples are drawn and stratified, and the sides' sizes.
CELLS = [
    ("phospho_insulin", ["cell_line", "treatment"], 3, 3),
    ("ovarian_phospho", [], 4, 4),
    ("ovarian_phospho", [], 15, 46),
    ("colon_paired_phospho", ["pair"], 1, 1),
    ("lfq_ionstar", ["group"], 2, 2),
    ("dia_froehlich", ["spike"], 6, 6),
]
RECORD = Record("presence", ("data", "strata", "tested", "others", "switched_off", "alpha", "seed"))
MOST_STRATA = 12


def replicate(seen, pools, sizes, share, rng):
    """Return the false share and the power. A feature that is switched off had half its values."""
    chosen = rng.permutation(len(pools))[:MOST_STRATA]
    strata = [np.split(rng.permutation(pools[at])[: sum(sizes)], sizes[:1]) for at in chosen]
    tested, others = map(np.concatenate, zip(*strata, strict=True))
    off = (rng.random(len(seen)) < share) & (seen[:, np.append(tested, others)].mean(axis=1) >= 0.5)
    seen = seen.copy()
    seen[np.ix_(off, others)] = False
    found = presence_tests(seen, strata, "two-sided").q_value <= ALPHA
    return np.sum(found & ~off) / max(found.sum(), 1), found[off].mean() if share else np.nan


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    add_out_option(parser)
    options = parser.parse_args()
    print_header("data", "strata", "sides", "switched off", "FDR", "power")
    for name, within, *sizes in CELLS:
        sheet = pd.read_csv(real_data.FOLDER / f"{name}_samples.tsv", sep="\t", index_col=0)
        values = depmt.read(real_data.FOLDER / f"{name}.tsv.gz").values[sheet.index]
        seen = (values.notna() & (values != 0)).to_numpy()
        seen = seen[seen.any(axis=1)]
        pools = list(sheet.groupby(within).indices.values()) if within else [np.arange(len(sheet))]
        for share in (0, 0.05):
            rng = np.random.default_rng(
                [options.seed, zlib.crc32(f"{name}{sizes}{share}".encode())]
            )
            runs = pd.DataFrame(
                [replicate(seen, pools, sizes, share, rng) for _ in range(options.replicates)],
                columns=["fdr", "power"],
            )
            row = {"data": name, "strata": min(len(pools), MOST_STRATA), "tested": sizes[0]}
            row |= {"others": sizes[1], "switched_off": share, "alpha": ALPHA, **vars(options)}
            row |= {"fdr": runs["fdr"].mean(), "fdr_se": runs["fdr"].sem()}
            row |= {"power": runs["power"].mean(), "version": depmt.__version__}
            del row["out"]
            RECORD.save([row], options.out)
            figures = (f"{row[key]:.3f}" for key in ("fdr", "power"))
            print_row(name, row["strata"], f"{sizes[0]} v {sizes[1]}", share, *figures)


if __name__ == "__main__":
    main()
