"""The samples that `check` flags in each real data set, with its whole sheet and with none."""

import argparse

import pandas as pd
import real_data
from records import Record, add_out_option

import depmt

RECORD = Record("sample_flags", ("data", "sheet"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_out_option(parser)
    options = parser.parse_args()
    for path in sorted(real_data.FOLDER.glob("*_samples.tsv")):
        name = path.name.removesuffix("_samples.tsv")
        if name.startswith("hiv"):  # mutations, not abundances
            continue
        sheet = pd.read_csv(path, sep="\t", index_col=0)
        file = next(real_data.FOLDER.glob(f"{name}*.tsv.gz"))
        table = pd.read_csv(file, sep="\t", index_col=0)[sheet.index]
        bad = sheet.pop("bad_replicate") if "bad_replicate" in sheet else None
        for given in (sheet, None):
            flags = depmt.check(table, given).table["flags"]
            flags = flags[flags != ""]
            row = {
                "data": name,
                "sheet": "no" if given is None else "yes",
                "replicates": 1,
                "samples": len(sheet),
                "flagged": len(flags),
                "flagged_known_bad": None if bad is None else int(bad[flags.index].sum()),
                "flags": "; ".join(f"{sample}: {text}" for sample, text in flags.items()),
            }
            RECORD.save([row], options.out)
            print(*row.values(), sep="\t")


if __name__ == "__main__":
    main()
