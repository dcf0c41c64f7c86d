"""What a reference is worth: in samples for limma, and on real contrasts in small subsets."""

import argparse
import warnings

import numpy as np
import pandas as pd
from records import Record, add_out_option
from reference_cohorts import fit_groups, pairs, read
from references import ALPHA, Cell, effects, shifted

import depmt
from depmt.model.fit import check_fit
from depmt.simulation.measures import score, with_errors

SAMPLES = Record("reference_samples", ("data", "per_group"))
CONTRASTS = Record("reference_contrasts", ("contrast", "per_group", "method"))
# A table, a column with two of its levels, and how many people go to the reference.
REAL = {
    "BCR/ABL": ("ALL", "mol.biol", "BCR/ABL", "NEG", 40),
    "lineage": ("ALL", "lineage", "T", "B", 40),
    "colon tumour": ("colon_paired_protein", "group", "tumour", "normal", 24),
    "sex": ("lcl_pickrell", "sex", "male", "female", 0),
}


def limma_power(data, n, replicates):
    """Give limma n a group, and the changes that are 3 standard errors at 3 against 3."""
    rng, options, rows = np.random.default_rng([19, n]), pairs(data), []
    for number in range(replicates):
        pair = options[number % len(options)]
        values = pair.study.iloc[:, rng.choice(pair.study.shape[1], 2 * n, replace=False)]
        null = check_fit(fit_groups(values, n, pair.scale))
        effect, tested = effects("random-1", pair, Cell(data, 3, 3), rng), null.model.tested
        found = depmt.discover(shifted(null, effect), "bh", alpha=ALPHA).rejected
        rows.append({"data": data, "per_group": n, **score(found[tested], effect[tested] != 0)})
    return with_errors(pd.DataFrame(rows), ["data", "per_group"], ["fdr", "power"]).assign(
        replicates=replicates
    )


def confirmed(name, sizes, replicates):
    """Count discoveries, and those that limma confirms, with their sign, in the people left out."""
    data, column, *levels, n_reference = REAL[name]
    values, _, sheet = read(data)
    scale, rng = "counts" if data.startswith("lcl") else "log", np.random.default_rng(20)
    people = sheet["pair"] if "pair" in sheet else sheet.index.to_series()
    cohort = people.isin(rng.choice(people.unique(), n_reference, replace=False))
    if n_reference:
        known = "lineage" if data == "ALL" else column
        reference = depmt.learn_reference(values.loc[:, cohort], sheet[cohort], known, scale=scale)
    else:
        others, _, their_sheet = read("lcl_montgomery")
        reference = depmt.learn_reference(others, their_sheet, column, scale=scale)
    free = ~cohort & ((sheet["lineage"] == "B") if column == "mol.biol" else True)

    def compared(first, second):
        return fit_groups(values[[*first, *second]], len(first), scale)

    for n in sizes:
        for _ in range(replicates):
            left, drawn = free, []
            for level in levels:
                drawn.append(rng.choice(sheet.index[left & (sheet[column] == level)], n, False))
                left = left & ~people.isin(people[drawn[-1]])
            rest = compared(*(sheet.index[left & (sheet[column] == level)] for level in levels))
            truth, fit = depmt.discover(rest, "bh", alpha=ALPHA), compared(*drawn)
            for method, result in {
                "reference": depmt.discover(fit, alpha=ALPHA, reference=reference),
                "auto": depmt.discover(fit, alpha=ALPHA),
                "limma": depmt.discover(fit, "bh", alpha=ALPHA),
            }.items():
                agrees = truth.rejected & (truth.table["t"] * result.table["statistic"] > 0)
                counts = {
                    "found": result.rejected.sum(),
                    "confirmed": agrees[result.rejected].sum(),
                }
                yield {"contrast": name, "per_group": n, "method": method, **counts}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=["samples", "contrasts"])
    parser.add_argument("--replicates", type=int, default=20)
    add_out_option(parser)
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for data in ("lcl_pickrell", "ALL", "colon-protein") * ("samples" in given.parts):
        table = pd.concat(limma_power(data, n, given.replicates) for n in (4, 5, 6, 7))
        SAMPLES.save(table, given.out)
        print(table.round(2))
    for name in REAL if "contrasts" in given.parts else ():
        runs = pd.DataFrame(confirmed(name, (3, 6), given.replicates))
        table = with_errors(runs, list(CONTRASTS.keys), ["found", "confirmed"])
        CONTRASTS.save(table.assign(replicates=given.replicates), given.out)
        print(table.round(1).to_string())


if __name__ == "__main__":
    main()
