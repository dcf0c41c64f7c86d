"""What subtracting the proteins does to real sites: a yeast spike-in, and colon tumours.

docs/phospho.md describes the results.
"""

import argparse

import real_data
from records import Record, add_out_option

import depmt

ALPHA = 0.1
RECORD = Record("proteins", ("data", "contrast", "proteins", "alternative", "min_effect", "sites"))


def files(name):
    return real_data.FOLDER / f"{name}.tsv.gz", real_data.FOLDER / f"{name}_samples.tsv"


def spike_in():
    """Yeast sites are 1, 6, 6 in c1, c2, c3, and their proteins 1, 2, 6."""
    proteins = depmt.read(files("tmt_spike_protein")[0])
    options = {"group": "condition", "against": "c1", "normalize": "stable", "alpha": ALPHA}
    for alternative, size in [("greater", 0), ("greater", 0.5), ("two-sided", 0)]:
        for given in (None, proteins):
            test = {"alternative": alternative, "min_effect": size}
            results = depmt.compare(*files("tmt_spike_phospho"), proteins=given, **options, **test)
            for contrast, result in results.items():
                table = result.table
                has = table["protein"].isin(proteins.values.index)
                kinds = table["species"].str.lower() + has.map({True: "", False: ", no protein"})
                row = {"data": "tmt_spike", "contrast": contrast, "proteins": int(bool(given))}
                for kind, part in table.groupby(kinds):
                    yield row | test | {"sites": kind} | counts(part)


def colon():
    """Tumours against their own normal tissue."""
    options = {"group": "group", "contrast": ("tumour", "normal"), "pair": "pair", "alpha": ALPHA}
    before, after = (
        depmt.analyze(*files("colon_paired_phospho"), proteins=given, normalize="median", **options)
        for given in (None, files("colon_paired_protein")[0])
    )
    has = after.table["protein_adjusted"].to_numpy()
    for subtracted, result in enumerate([before, after]):
        row = {"data": "colon", "contrast": "tumour vs normal", "proteins": subtracted}
        row |= {"alternative": "two-sided", "min_effect": 0}
        for kind, rows in [("human", has), ("human, no protein", ~has)]:
            part = result.table[rows]
            like = part["effect"].corr(after.table["protein_effect"][rows]) if rows is has else None
            yield row | {"sites": kind} | counts(part) | {"correlation_with_protein": like}


def counts(table):
    return {
        "replicates": 1,
        "rows": len(table),
        "tested": table["p_value"].count(),
        "discoveries": table["rejected"].sum(),
        "median_effect": table["effect"].median(),
        "version": depmt.__version__,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_out_option(parser)
    out = parser.parse_args().out
    RECORD.save([*spike_in(), *colon()], out)
    print(RECORD.read(out).to_string(index=False))


if __name__ == "__main__":
    main()
