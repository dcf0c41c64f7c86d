"""How far one sample, or the seed, moves the number of discoveries: two mouse strains at 6 v 6."""

import argparse
import warnings

import cohorts
import numpy as np
from records import Record, add_out_option

import depmt

RECORD = Record("stability", ("draw", "change", "method"))
OPTIONS = {"group": "strain", "contrast": ("DBA/2J", "C57BL/6J"), "scale": "counts"}


def counts(fits, method, seeds=(0,)):
    found = [
        depmt.discover(f, method, alpha=0.1, seed=s).rejected.sum() for f in fits for s in seeds
    ]
    spread = {"least": min(found), "most": max(found), "sd_of_log": np.log(found).std()}
    return {"method": method, **spread, "replicates": len(found)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=4)
    add_out_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    values, _, sheet = cohorts.read("mouse_bottomly")
    for draw in range(options.draws):
        drawn = sheet.groupby("strain").sample(6, random_state=draw)
        sheets = [drawn, *(drawn.drop(name) for name in drawn.index)]
        whole, *fewer = (depmt.fit(values[one.index], one, **OPTIONS) for one in sheets)
        rows = [counts(fewer, name) | {"change": "sample"} for name in ("auto", "storey", "bh")]
        rows.append(counts([whole], "auto", range(10)) | {"change": "seed"})
        RECORD.save([row | {"draw": draw} for row in rows], options.out)
        print(*rows, sep="\n")


if __name__ == "__main__":
    main()
